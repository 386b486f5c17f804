//! The framework's VST3 wrapper, dropped so that its helper thread survives.
//!
//! On Linux all instances share one thread, which gets a task for each automated change. It ends for
//! good if a task's instance is gone. And if it is left to drop the last instance, it joins itself
//! and aborts the host.

use std::mem::ManuallyDrop;
use std::sync::Arc;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::Duration;

use nice_plug::prelude::Vst3Plugin;
use nice_plug::wrapper::vst3::Wrapper;

use crate::editor::keep_library_loaded;
use crate::plugin::shared::Instance;

/// A helper that takes longer is held up inside the host.
const PATIENCE: Duration = Duration::from_secs(5);
/// Gives the helper its turn where it shares a core.
const PAUSE: Duration = Duration::from_millis(1);

pub(super) struct Framework<P: Vst3Plugin> {
    pub wrapper: ManuallyDrop<Wrapper<P>>,
    pub instance: Instance,
}

impl<P: Vst3Plugin> Framework<P> {
    pub fn new() -> Self {
        let (wrapper, instance) = Instance::inside(Wrapper::new);
        Self { wrapper: ManuallyDrop::new(wrapper), instance }
    }
}

impl<P: Vst3Plugin> Drop for Framework<P> {
    fn drop(&mut self) {
        // SAFETY: the field is not used again.
        let wrapper = unsafe { ManuallyDrop::take(&mut self.wrapper) };
        if cfg!(target_os = "linux") {
            retire(wrapper, self.instance.clone());
        }
    }
}

fn retire<P: Vst3Plugin>(mut wrapper: Wrapper<P>, mut instance: Instance) {
    for attempt in 0.. {
        // While this idle instance lives, ours is not the last.
        let spare = Instance::inside(Wrapper::new);
        if !wait_for_helper(&instance) {
            keep_library_loaded();
            return std::mem::forget(wrapper);
        }
        thread::sleep(attempt * PAUSE);
        drop(wrapper);
        if instance.shared.dropped_on.get() == Some(&thread::current().id()) {
            return;
        }
        // The helper had not let go yet, and is now dropping it. The spare must outlast that.
        (wrapper, instance) = spare;
    }
}

/// Whether the helper has run every task that was sent so far.
fn wait_for_helper(instance: &Instance) -> bool {
    for _ in 0..PATIENCE.div_duration_f32(PAUSE) as usize {
        let (done, waiting) = mpsc::channel();
        (instance.send_to_helper)(Arc::new(move || done.send(()).unwrap_or_default()));
        match waiting.recv_timeout(PATIENCE) {
            // Its queue was full.
            Err(RecvTimeoutError::Disconnected) => thread::sleep(PAUSE),
            answer => return answer.is_ok(),
        }
    }
    false
}
