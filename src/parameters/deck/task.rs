//! Work on a thread of its own, which shows its progress and can be cancelled.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering::Relaxed};
use std::thread::{self, JoinHandle};

use crate::player::Progress;

#[derive(Default)]
struct Shared {
    /// The bits of an `f32`.
    done: AtomicU32,
    is_cancelled: AtomicBool,
}

/// Dropping it cancels the work, and waits for that.
pub(super) struct Task {
    shared: Arc<Shared>,
    thread: Option<JoinHandle<()>>,
}

impl Task {
    pub fn spawn(work: impl FnOnce(Progress) + Send + 'static) -> std::io::Result<Self> {
        let shared = Arc::<Shared>::default();
        let theirs = shared.clone();
        let progress = move |done: f32| {
            theirs.done.store(done.to_bits(), Relaxed);
            !theirs.is_cancelled.load(Relaxed)
        };
        let thread =
            thread::Builder::new().name("partialis sound".into()).spawn(move || work(&progress))?;
        Ok(Self { shared, thread: Some(thread) })
    }

    /// From 0 to 1, while it runs.
    pub fn progress(&self) -> Option<f32> {
        let is_running = self.thread.as_ref().is_some_and(|thread| !thread.is_finished());
        is_running.then(|| f32::from_bits(self.shared.done.load(Relaxed)))
    }
}

impl Drop for Task {
    fn drop(&mut self) {
        self.shared.is_cancelled.store(true, Relaxed);
        // In telling the host of its result, the work may come to be the plugin's last owner.
        if let Some(thread) =
            self.thread.take().filter(|it| it.thread().id() != thread::current().id())
        {
            thread.join().ok();
        }
    }
}
