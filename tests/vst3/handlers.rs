//! What the plugin can ask of the test host. Like Ardour with a parameter that is not automatable,
//! it sends no edit back.

use std::sync::Mutex;
use std::thread::{self, ThreadId};

use crate::sdk::Steinberg::Linux::*;
use crate::sdk::Steinberg::Vst::*;
use crate::sdk::Steinberg::*;
use crate::sdk::{Class, ComPtr, ComRef};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Call {
    Begin(ParamID),
    Edit(ParamID, f64),
    End(ParamID),
    Restart(i32),
    Dirty,
    Resize,
}

/// The component handler, the view's frame and the run loop in one.
#[derive(Default)]
pub struct Handlers {
    pub calls: Mutex<Vec<(Call, ThreadId)>>,
    pub editor_size: Mutex<[u32; 2]>,
    pub listeners: Mutex<Vec<(ComPtr<IEventHandler>, FileDescriptor)>>,
}

impl Class for Handlers {
    type Interfaces = (IComponentHandler, IComponentHandler2, IPlugFrame, IRunLoop);
}

impl Handlers {
    #[cfg(windows)]
    pub fn serve_listeners(&self) {
        crate::window::screen::serve_messages();
    }

    /// One turn of the run loop.
    #[cfg(target_os = "linux")]
    pub fn serve_listeners(&self) {
        let listeners = self.listeners.lock().unwrap().clone();
        for (listener, fd) in listeners {
            if unsafe {
                libc::poll(&mut libc::pollfd { fd, events: libc::POLLIN, revents: 0 }, 1, 0)
            } > 0
            {
                unsafe { listener.onFDIsSet(fd) };
            }
        }
    }

    fn record(&self, call: Call) -> tresult {
        self.calls.lock().unwrap().push((call, thread::current().id()));
        kResultOk
    }
}

impl IComponentHandlerTrait for Handlers {
    unsafe fn beginEdit(&self, id: ParamID) -> tresult {
        self.record(Call::Begin(id))
    }

    unsafe fn performEdit(&self, id: ParamID, value: f64) -> tresult {
        self.record(Call::Edit(id, value))
    }

    unsafe fn endEdit(&self, id: ParamID) -> tresult {
        self.record(Call::End(id))
    }

    unsafe fn restartComponent(&self, flags: i32) -> tresult {
        self.record(Call::Restart(flags))
    }
}

impl IComponentHandler2Trait for Handlers {
    unsafe fn setDirty(&self, is_dirty: TBool) -> tresult {
        if is_dirty == 0 { kResultOk } else { self.record(Call::Dirty) }
    }

    unsafe fn requestOpenEditor(&self, _: FIDString) -> tresult {
        kNotImplemented
    }

    unsafe fn startGroupEdit(&self) -> tresult {
        kNotImplemented
    }

    unsafe fn finishGroupEdit(&self) -> tresult {
        kNotImplemented
    }
}

impl IPlugFrameTrait for Handlers {
    unsafe fn resizeView(&self, view: *mut IPlugView, rect: *mut ViewRect) -> tresult {
        let ViewRect { right, bottom, .. } = unsafe { *rect };
        *self.editor_size.lock().unwrap() = [right as u32, bottom as u32];
        unsafe { ComRef::from_raw(view).unwrap().onSize(rect) };
        self.record(Call::Resize)
    }
}

impl IRunLoopTrait for Handlers {
    unsafe fn registerEventHandler(&self, it: *mut IEventHandler, fd: FileDescriptor) -> tresult {
        let listener = unsafe { ComRef::from_raw(it) }.unwrap().to_com_ptr();
        self.listeners.lock().unwrap().push((listener, fd));
        kResultOk
    }

    unsafe fn unregisterEventHandler(&self, it: *mut IEventHandler) -> tresult {
        self.listeners.lock().unwrap().retain(|(listener, _)| listener.as_ptr() != it);
        kResultOk
    }

    unsafe fn registerTimer(&self, _: *mut ITimerHandler, _: TimerInterval) -> tresult {
        kNotImplemented
    }

    unsafe fn unregisterTimer(&self, _: *mut ITimerHandler) -> tresult {
        kNotImplemented
    }
}
