//! The audio thread's end of the deck.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

use triple_buffer::{Input, Output, triple_buffer};

use crate::player::Playable;

/// A triple buffer: only its writer ever drops a sound, and neither side waits.
pub(super) fn channel(first: Arc<Playable>) -> (Inlet, Outlet) {
    let source = Arc::new(AtomicUsize::new(source_of(&first)));
    let (input, output) = triple_buffer(&first);
    (Inlet { input, source: source.clone() }, Outlet { output, source })
}

fn source_of(playable: &Playable) -> usize {
    Arc::as_ptr(&playable.sound.source).addr()
}

pub(super) struct Inlet {
    input: Input<Arc<Playable>>,
    /// Of the newest sound.
    source: Arc<AtomicUsize>,
}

impl Inlet {
    pub fn send(&mut self, playable: Arc<Playable>) {
        self.source.store(source_of(&playable), SeqCst);
        self.input.write(playable.clone());
        // Frees the sound that the audio thread has handed back.
        *self.input.input_buffer_mut() = playable;
    }
}

/// Nothing here allocates, frees, locks or waits, but for its drop.
pub(crate) struct Outlet {
    output: Output<Arc<Playable>>,
    source: Arc<AtomicUsize>,
}

impl Outlet {
    /// The newest sound. If that has another source, `leave` first gets the old one, to fade it out.
    pub fn newest(&mut self, leave: impl FnOnce(&Playable)) -> &Playable {
        if self.output.updated() {
            if self.source.load(SeqCst) != source_of(self.output.output_buffer()) {
                leave(self.output.output_buffer());
            }
            self.output.update();
        }
        self.output.output_buffer()
    }
}
