//! The editor's window as a VST3 view. The framework's takes no scale or size until it is attached,
//! and sends edits from the window's own thread.

use std::cell::{Cell, RefCell};
use std::error::Error;
use std::ffi::{CStr, c_void};
use std::num::NonZeroIsize;
use std::ptr::NonNull;
use std::rc::{Rc, Weak};
use std::sync::Arc;

use nice_plug::context::gui::GuiContext;
use nice_plug::editor::dpi::{NativeSize, Size};
use nice_plug::editor::{
    Editor, EditorHandle, HostCallbacks, HostMainThreadCaller, HostMethods, ParentWindowHandle,
    SpawnedEditor,
};

use super::doorbell::{Button, Doorbell};
use super::messenger::Messenger;
use super::sdk::Steinberg::*;
use super::sdk::{Class, ComPtr, ComRef, ComWrapper};
use super::{answer, hand_over};
use crate::editor::{Handle, Window};

const PLATFORM: FIDString = cfg_select! {
    windows => kPlatformTypeHWND,
    target_os = "macos" => kPlatformTypeNSView,
    _ => kPlatformTypeX11EmbedWindowID,
};

/// The host calls a view on its UI thread alone, but may do so from within a call of ours.
struct View(Rc<State>);

struct State {
    window: Window,
    messenger: Arc<Messenger>,
    /// The view as the host knows it. The host keeps it alive.
    interface: Cell<*mut IPlugView>,
    frame: RefCell<Option<ComPtr<IPlugFrame>>>,
    doorbell: RefCell<Option<Doorbell>>,
    open: RefCell<Option<Rc<SpawnedEditor<Handle>>>>,
    /// The size that the host has last read or set.
    host_size: Cell<Option<NativeSize<u32>>>,
}

pub(super) fn create(window: Window, messenger: Arc<Messenger>) -> *mut IPlugView {
    let view = ComWrapper::new(View(Rc::new(State {
        window,
        messenger,
        interface: Cell::default(),
        frame: RefCell::default(),
        doorbell: RefCell::default(),
        open: RefCell::default(),
        host_size: Cell::default(),
    })));
    view.0.interface.set(hand_over(&view));
    view.0.interface.get()
}

impl State {
    fn open(&self) -> Option<Rc<SpawnedEditor<Handle>>> {
        self.open.borrow().clone()
    }

    fn attach(self: &Rc<Self>, parent: ParentWindowHandle) -> Result<(), Box<dyn Error>> {
        let weak = Rc::downgrade(self);
        let answer = move || weak.upgrade().as_deref().map_or((), Self::answer_doorbell);
        let run_loop = self.frame.borrow().as_ref().and_then(ComPtr::cast);
        let doorbell = run_loop.and_then(|run_loop| Doorbell::install(run_loop, answer));
        let button = doorbell.as_ref().map(Doorbell::button).unwrap_or_default();
        self.doorbell.replace(doorbell);
        self.messenger.add_button(button.clone());

        let callbacks = Box::new(Resizer(Rc::downgrade(self)));
        let host = HostMethods { callbacks, main_thread_caller: Box::new(button) };
        let context = GuiContext::new(self.messenger.clone());
        let open = Rc::new(self.window.spawn(Some(parent), false, None, context, Some(host))?);
        self.open.replace(Some(open.clone()));
        open.handle.show(&open.window)?;
        // On Windows, only an open window knows its monitor's scale.
        self.ask_for_size(self.window.size());
        Ok(())
    }

    /// A window that closes ends its gestures, and the host hears that too.
    fn detach(&self) {
        if self.open.take().is_some() {
            self.messenger.deliver();
        }
        self.doorbell.take();
    }

    fn answer_doorbell(&self) {
        self.messenger.deliver();
        if let Some(open) = self.open() {
            open.handle.host_main_thread_callback(&open.window);
        }
    }

    /// Whether the host's window has this size now.
    fn ask_for_size(&self, size: NativeSize<u32>) -> bool {
        let Some(frame) = self.frame.borrow().clone() else { return false };
        let before = self.host_size.replace(Some(size));
        let is_granted = before == Some(size)
            || unsafe { frame.resizeView(self.interface.get(), &mut rect_of(size)) } == kResultOk;
        if !is_granted {
            self.host_size.set(before);
        }
        is_granted
    }
}

struct Resizer(Weak<State>);

impl HostCallbacks for Resizer {
    fn request_resize(&mut self, size: Size, scale: f64) -> Result<(), Box<dyn Error>> {
        let size = NativeSize::from_size(size, scale);
        let is_granted = self.0.upgrade().is_some_and(|view| view.ask_for_size(size));
        if is_granted { Ok(()) } else { Err("the host keeps its size".into()) }
    }

    fn destroyed(&mut self) {}
}

impl HostMainThreadCaller for Button {
    fn call_main_thread(&mut self) {
        self.press();
    }
}

impl Class for View {
    type Interfaces = (IPlugView, IPlugViewContentScaleSupport);
}

impl Drop for View {
    fn drop(&mut self) {
        self.0.frame.take();
        self.0.detach();
    }
}

impl IPlugViewTrait for View {
    unsafe fn isPlatformTypeSupported(&self, platform: FIDString) -> tresult {
        verdict(
            !platform.is_null() && unsafe { CStr::from_ptr(platform) == CStr::from_ptr(PLATFORM) },
        )
    }

    unsafe fn attached(&self, parent: *mut c_void, platform: FIDString) -> tresult {
        let is_supported = unsafe { self.isPlatformTypeSupported(platform) } == kResultOk;
        let Some(parent) = parent_window(parent).filter(|_| is_supported) else {
            return kInvalidArgument;
        };
        if self.0.open().is_some() {
            return kResultFalse;
        }
        let failed = |error: &_| {
            nice_plug::nice_error!("The editor did not open: {error}");
            self.0.detach();
        };
        verdict(self.0.attach(parent).inspect_err(failed).is_ok())
    }

    unsafe fn removed(&self) -> tresult {
        self.0.detach();
        kResultOk
    }

    unsafe fn setFrame(&self, frame: *mut IPlugFrame) -> tresult {
        if let (true, Some(doorbell)) = (frame.is_null(), self.0.doorbell.borrow_mut().as_mut()) {
            doorbell.mute();
        }
        self.0.frame.replace(unsafe { ComRef::from_raw(frame) }.map(|frame| frame.to_com_ptr()));
        kResultOk
    }

    unsafe fn getSize(&self, rect: *mut ViewRect) -> tresult {
        let size = self.0.window.size();
        self.0.host_size.set(Some(size));
        unsafe { answer(rect, Some(rect_of(size))) }
    }

    unsafe fn onSize(&self, rect: *mut ViewRect) -> tresult {
        let Some(size) = unsafe { rect.as_ref() }.and_then(rect_size) else {
            return kInvalidArgument;
        };
        self.0.host_size.set(Some(size));
        self.0.window.set_size(size);
        let resize = |open: Rc<SpawnedEditor<Handle>>| open.handle.set_size(size, &open.window);
        verdict(self.0.open().is_none_or(|open| resize(open).is_ok()))
    }

    unsafe fn canResize(&self) -> tresult {
        kResultOk
    }

    unsafe fn checkSizeConstraint(&self, rect: *mut ViewRect) -> tresult {
        let Some(rect) = (unsafe { rect.as_mut() }) else { return kInvalidArgument };
        let allowed = self.0.window.allowed_size(rect_size(rect).unwrap_or(NativeSize::new(0, 0)));
        rect.right = rect.left.saturating_add_unsigned(allowed.width);
        rect.bottom = rect.top.saturating_add_unsigned(allowed.height);
        kResultOk
    }

    // The window gets its input from the system, and what the host offers here stays the host's.

    unsafe fn onWheel(&self, _: f32) -> tresult {
        kResultFalse
    }

    unsafe fn onKeyDown(&self, _: char16, _: int16, _: int16) -> tresult {
        kResultFalse
    }

    unsafe fn onKeyUp(&self, _: char16, _: int16, _: int16) -> tresult {
        kResultFalse
    }

    unsafe fn onFocus(&self, _: TBool) -> tresult {
        kResultOk
    }
}

impl IPlugViewContentScaleSupportTrait for View {
    unsafe fn setContentScaleFactor(&self, scale: f32) -> tresult {
        if !self.0.window.set_host_scale(scale.into()) {
            return kResultFalse;
        }
        if let Some(open) = self.0.open() {
            self.0.ask_for_size(self.0.window.size());
            open.handle.set_fallback_scale_factor(scale.into(), &open.window).ok();
        }
        kResultOk
    }
}

fn verdict(is_true: bool) -> tresult {
    if is_true { kResultOk } else { kResultFalse }
}

fn parent_window(parent: *mut c_void) -> Option<ParentWindowHandle> {
    let parent = NonNull::new(parent)?;
    if cfg!(windows) {
        NonZeroIsize::new(parent.as_ptr() as isize).map(ParentWindowHandle::Win32Hwnd)
    } else if cfg!(target_os = "macos") {
        Some(ParentWindowHandle::AppKitNsView(parent))
    } else {
        Some(ParentWindowHandle::XlibWindow(parent.as_ptr() as _))
    }
}

fn rect_of(size: NativeSize<u32>) -> ViewRect {
    ViewRect { left: 0, top: 0, right: size.width as i32, bottom: size.height as i32 }
}

fn rect_size(rect: &ViewRect) -> Option<NativeSize<u32>> {
    let span = |from: i32, to: i32| (to > from).then(|| to.abs_diff(from));
    Some(NativeSize::new(span(rect.left, rect.right)?, span(rect.top, rect.bottom)?))
}
