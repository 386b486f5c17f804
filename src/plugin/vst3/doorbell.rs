//! Calls a Linux host's UI thread, through a pipe that its run loop watches.

use std::io::{PipeReader, PipeWriter, Read, Write};
use std::rc::Rc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Arc, Weak};

use super::sdk::Steinberg::Linux::{
    FileDescriptor, IEventHandler, IEventHandlerTrait, IRunLoop, IRunLoopTrait,
};
use super::sdk::Steinberg::kResultOk;
use super::sdk::{Class, ComPtr, ComWrapper};

/// Stays with the host until it is dropped. Both happen on the UI thread.
pub(super) struct Doorbell {
    run_loop: Option<ComPtr<IRunLoop>>,
    listener: ComPtr<IEventHandler>,
    pipe: Arc<Pipe>,
}

/// Rings a doorbell from any thread.
#[derive(Clone, Default)]
pub(super) struct Button(Weak<Pipe>);

struct Pipe {
    reader: PipeReader,
    writer: PipeWriter,
    /// The pipe holds one byte at most, so that neither end waits.
    is_rung: AtomicBool,
}

struct Listener {
    pipe: Weak<Pipe>,
    answer: Rc<dyn Fn()>,
}

impl Doorbell {
    pub fn install(run_loop: ComPtr<IRunLoop>, answer: impl Fn() + 'static) -> Option<Self> {
        let (reader, writer) = std::io::pipe().ok()?;
        let descriptor = descriptor(&reader)?;
        let pipe = Arc::new(Pipe { reader, writer, is_rung: AtomicBool::new(false) });
        let listener = Listener { pipe: Arc::downgrade(&pipe), answer: Rc::new(answer) };
        let listener = ComWrapper::new(listener).to_com_ptr::<IEventHandler>()?;
        let result = unsafe { run_loop.registerEventHandler(listener.as_ptr(), descriptor) };
        (result == kResultOk).then(|| Self { run_loop: Some(run_loop), listener, pipe })
    }

    /// Leaves the run loop. A press still counts, so that its news waits for the owner.
    pub fn mute(&mut self) {
        if let Some(run_loop) = self.run_loop.take() {
            unsafe { run_loop.unregisterEventHandler(self.listener.as_ptr()) };
        }
    }

    pub fn button(&self) -> Button {
        Button(Arc::downgrade(&self.pipe))
    }
}

impl Drop for Doorbell {
    fn drop(&mut self) {
        self.mute();
    }
}

impl Button {
    pub fn is_connected(&self) -> bool {
        self.0.strong_count() > 0
    }

    /// False once the doorbell is gone.
    pub fn press(&self) -> bool {
        let ring = |pipe: Arc<Pipe>| {
            pipe.is_rung.swap(true, SeqCst) || (&pipe.writer).write_all(&[0]).is_ok()
        };
        self.0.upgrade().is_some_and(ring)
    }
}

impl Class for Listener {
    type Interfaces = (IEventHandler,);
}

impl IEventHandlerTrait for Listener {
    unsafe fn onFDIsSet(&self, _: FileDescriptor) {
        let Some(pipe) = self.pipe.upgrade().filter(|pipe| pipe.is_rung.load(SeqCst)) else {
            return;
        };
        (&pipe.reader).read_exact(&mut [0]).ok();
        pipe.is_rung.store(false, SeqCst);
        // The host may close the editor, and so drop this listener, from within the answer.
        self.answer.clone()();
    }
}

#[cfg(target_os = "linux")]
fn descriptor(reader: &PipeReader) -> Option<FileDescriptor> {
    Some(std::os::fd::AsRawFd::as_raw_fd(reader))
}

/// Elsewhere the editor runs on the UI thread, and the framework can reach that from any other.
#[cfg(not(target_os = "linux"))]
fn descriptor(_: &PipeReader) -> Option<FileDescriptor> {
    None
}
