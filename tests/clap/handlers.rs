//! What the plugin can ask of the test host.

use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

use clack_extensions::gui::{GuiSize, HostGui, HostGuiImpl};
use clack_extensions::latency::{HostLatency, HostLatencyImpl};
use clack_extensions::params::{
    HostParams, HostParamsImplMainThread, HostParamsImplShared, ParamClearFlags, ParamRescanFlags,
};
use clack_extensions::state::{HostState, HostStateImpl};
use clack_extensions::tail::{HostTail, HostTailImpl};
use clack_extensions::thread_check::{HostThreadCheck, HostThreadCheckImpl};
use clack_host::prelude::*;

pub struct Handlers;

impl HostHandlers for Handlers {
    type Shared<'a> = Requests;
    type MainThread<'a> = MainThread<'a>;
    type AudioProcessor<'a> = AudioThread<'a>;

    fn declare_extensions(builder: &mut HostExtensions<Self>, _: &Requests) {
        builder.register::<HostLatency>().register::<HostParams>().register::<HostThreadCheck>();
        builder.register::<HostGui>().register::<HostState>().register::<HostTail>();
    }
}

/// One thread plays both of a host's roles, and tells the plugin which it is in.
#[derive(Default)]
pub struct Requests {
    pub in_audio_thread: AtomicBool,
    pub wants_restart: AtomicBool,
    pub wants_callback: AtomicBool,
    pub wants_block: AtomicBool,
    pub latency_changed: AtomicBool,
    pub rescans: AtomicUsize,
    pub tail_changes: AtomicUsize,
    pub is_dirty: AtomicBool,
    pub editor_size: Mutex<[u32; 2]>,
}

impl SharedHandler<'_> for Requests {
    fn request_restart(&self) {
        self.wants_restart.store(true, Relaxed);
    }

    fn request_process(&self) {
        self.wants_block.store(true, Relaxed);
    }

    fn request_callback(&self) {
        self.wants_callback.store(true, Relaxed);
    }
}

impl HostParamsImplShared for Requests {
    fn request_flush(&self) {
        self.request_process();
    }
}

impl HostGuiImpl for Requests {
    fn request_resize(&self, size: GuiSize) -> Result<(), HostError> {
        *self.editor_size.lock().unwrap() = [size.width, size.height];
        Ok(())
    }

    fn request_show(&self) -> Result<(), HostError> {
        Ok(())
    }

    fn request_hide(&self) -> Result<(), HostError> {
        Ok(())
    }

    fn resize_hints_changed(&self) {}

    fn closed(&self, _: bool) {}
}

impl HostThreadCheckImpl for Requests {
    fn is_main_thread(&self) -> bool {
        !self.is_audio_thread()
    }

    fn is_audio_thread(&self) -> bool {
        self.in_audio_thread.load(Relaxed)
    }
}

pub struct AudioThread<'a>(pub &'a Requests);

impl<'a> AudioProcessorHandler<'a> for AudioThread<'a> {}

impl HostTailImpl for AudioThread<'_> {
    fn changed(&mut self) {
        self.0.tail_changes.fetch_add(self.0.is_audio_thread().into(), Relaxed);
    }
}

pub struct MainThread<'a>(pub &'a Requests);

impl<'a> MainThreadHandler<'a> for MainThread<'a> {}

impl HostLatencyImpl for MainThread<'_> {
    fn changed(&self) {
        self.0.latency_changed.store(true, Relaxed);
    }
}

impl HostStateImpl for MainThread<'_> {
    fn mark_dirty(&self) {
        self.0.is_dirty.store(self.0.is_main_thread(), Relaxed);
    }
}

impl HostParamsImplMainThread for MainThread<'_> {
    fn rescan(&self, _: ParamRescanFlags) {
        self.0.rescans.fetch_add(1, Relaxed);
    }

    fn clear(&self, _: ClapId, _: ParamClearFlags) {}
}
