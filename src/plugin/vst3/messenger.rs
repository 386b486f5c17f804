//! Tells a VST3 host of edits and of a new latency, on its UI thread as `ivsteditcontroller.h` asks.

use std::collections::VecDeque;
use std::sync::atomic::{AtomicU32, Ordering::SeqCst};
use std::sync::{Arc, Mutex, Weak};
use std::thread::{self, ThreadId};

use nice_plug::context::gui::GuiContextInner;
use nice_plug::prelude::{ParamPtr, PluginApi, PluginState};

use super::doorbell::Button;
use super::sdk::ComPtr;
use super::sdk::Steinberg::Vst::{
    IComponentHandler, IComponentHandler2, IComponentHandler2Trait, IComponentHandlerTrait,
    ParamID, RestartFlags_,
};
use crate::lock::locked;
use crate::parameters::Parameter;
use crate::plugin::shared::{Errand, Instance};

enum News {
    BeginEdit(ParamID),
    Edit(ParamID, f32),
    EndEdit(ParamID),
    NeedsSaving,
}

pub(super) struct Messenger {
    instance: Instance,
    /// In the order of the parameters.
    ids: Vec<ParamID>,
    ui_thread: ThreadId,
    handler: Mutex<Option<ComPtr<IComponentHandler>>>,
    buttons: Mutex<Vec<Button>>,
    outbox: Mutex<VecDeque<News>>,
    told_latency_samples: AtomicU32,
    /// Calls to or from the host that are under way. A new latency waits until they end.
    open_calls: AtomicU32,
    errand: Errand,
}

impl Messenger {
    /// On the UI thread.
    pub fn new(instance: Instance, ids: Vec<ParamID>) -> Arc<Self> {
        Arc::new_cyclic(|weak: &Weak<Self>| {
            let when_alive = |act: fn(&Self)| {
                let weak = weak.clone();
                move || weak.upgrade().as_deref().map_or((), act)
            };
            let saved = &instance.shared.parameters.saved;
            saved.listen_to_edits(when_alive(|this| this.post(News::NeedsSaving)));
            Self {
                errand: Arc::new(when_alive(Self::call_ui_thread)),
                instance,
                ids,
                ui_thread: thread::current().id(),
                handler: Mutex::default(),
                buttons: Mutex::default(),
                outbox: Mutex::default(),
                told_latency_samples: AtomicU32::default(),
                open_calls: AtomicU32::default(),
            }
        })
    }

    pub fn parameters(&self) -> impl Iterator<Item = (ParamID, &Parameter)> {
        self.ids.iter().copied().zip(self.instance.shared.parameters.iter())
    }

    pub fn set_handler(&self, handler: Option<ComPtr<IComponentHandler>>) {
        let _released_after_the_lock = std::mem::replace(&mut *locked(&self.handler), handler);
    }

    /// Adds a way to the UI thread. Its doorbell is to call [`deliver`](Self::deliver).
    pub fn add_button(&self, button: Button) {
        let mut buttons = locked(&self.buttons);
        buttons.retain(Button::is_connected);
        buttons.push(button);
    }

    /// Runs a call by the host that may move the latency, and tells the host if it did.
    pub fn minding_latency<T>(&self, call: impl FnOnce() -> T) -> T {
        let is_outermost = self.open_calls.fetch_add(1, SeqCst) == 0;
        let result = call();
        if is_outermost && thread::current().id() == self.ui_thread {
            self.tell_latency();
        }
        self.open_calls.fetch_sub(1, SeqCst);
        self.notice_latency();
        result
    }

    /// Safe on the audio thread. It asks again with each block until the host has been told.
    pub fn notice_latency(&self) {
        let latency = self.instance.shared.latency_samples();
        // The framework runs an errand under a lock. A second would hang a host that serves its
        // messages during the first.
        let is_free = self.open_calls.load(SeqCst) == 0 && Arc::strong_count(&self.errand) == 1;
        if is_free && latency != self.told_latency_samples.load(SeqCst) {
            (self.instance.send_to_ui)(self.errand.clone());
        }
    }

    /// On the UI thread.
    pub fn deliver(&self) {
        self.tell_news();
        self.tell_latency();
    }

    /// No lock is held during a call, since the host may call back.
    fn tell_news(&self) {
        let handler = locked(&self.handler).clone();
        let waiting = std::mem::take(&mut *locked(&self.outbox));
        let Some(handler) = handler else { return };
        for news in waiting {
            unsafe {
                match news {
                    News::BeginEdit(id) => handler.beginEdit(id),
                    News::Edit(id, value) => handler.performEdit(id, value.into()),
                    News::EndEdit(id) => handler.endEdit(id),
                    News::NeedsSaving => {
                        handler.cast::<IComponentHandler2>().map_or(0, |it| it.setDirty(1))
                    }
                };
            }
        }
    }

    fn tell_latency(&self) {
        let latency = self.instance.shared.latency_samples();
        let has_moved = self.told_latency_samples.swap(latency, SeqCst) != latency;
        let handler = locked(&self.handler).clone();
        if let Some(handler) = handler.filter(|_| has_moved) {
            unsafe { handler.restartComponent(RestartFlags_::kLatencyChanged) };
        }
    }

    fn post(&self, news: News) {
        locked(&self.outbox).push_back(news);
        if thread::current().id() != self.ui_thread {
            return self.call_ui_thread();
        }
        // This is within the editor's frame, which a host that restarts might enter again. So a
        // new latency waits for the next block.
        self.open_calls.fetch_add(1, SeqCst);
        self.tell_news();
        self.open_calls.fetch_sub(1, SeqCst);
    }

    /// A Linux host that offers no run loop hears the news from this thread, rather than never.
    fn call_ui_thread(&self) {
        let is_elsewhere = thread::current().id() != self.ui_thread;
        if !(is_elsewhere && locked(&self.buttons).iter().rev().any(Button::press)) {
            self.deliver();
        }
    }

    fn id_of(&self, pointer: ParamPtr) -> Option<ParamID> {
        self.parameters().find(|(_, parameter)| parameter.as_ptr() == pointer).map(|(id, _)| id)
    }
}

impl GuiContextInner for Messenger {
    fn plugin_api(&self) -> PluginApi {
        PluginApi::Vst3
    }

    unsafe fn raw_begin_set_parameter(&self, pointer: ParamPtr) {
        if let Some(id) = self.id_of(pointer) {
            self.post(News::BeginEdit(id));
        }
    }

    unsafe fn raw_set_parameter_normalized(&self, pointer: ParamPtr, value: f32) {
        if let Some(id) = self.id_of(pointer) {
            self.post(News::Edit(id, value));
        }
    }

    unsafe fn raw_end_set_parameter(&self, pointer: ParamPtr) {
        if let Some(id) = self.id_of(pointer) {
            self.post(News::EndEdit(id));
        }
    }

    fn request_restart(&self) {
        self.call_ui_thread();
    }

    fn get_state(&self) -> PluginState {
        unreachable!("the editor reads single parameters")
    }

    fn set_state(&self, _: PluginState) {
        unreachable!("the editor sets single parameters, so that hosts can record and undo them")
    }
}
