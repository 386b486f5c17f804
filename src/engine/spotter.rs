//! From samples to attacks and peaks.

use super::plan::Capacity;
use crate::analysis::{Analyser, OnsetDetector};
use crate::model::{Settings, Signal};
use crate::numeric::Fourier;

pub(super) struct Spotter {
    pub(super) onsets: OnsetDetector,
    pub(super) analyser: Analyser,
}

impl Spotter {
    /// Its analyser needs a `reset` before the first frame.
    pub(super) fn new(sample_rate_hz: f64, channels: usize, capacity: &Capacity) -> Self {
        Self {
            onsets: OnsetDetector::new(sample_rate_hz),
            analyser: Analyser::new(sample_rate_hz, channels, capacity.window, capacity.partials),
        }
    }

    /// Reads on to the input's end, and measures the spectra of the frame at `position`.
    pub(super) fn listen(
        &mut self,
        input: &Signal,
        (position, hop): (i64, usize),
        settings: &Settings,
        fourier: &mut Fourier,
    ) {
        self.onsets.advance(input);
        let span = self.onsets.span(position, hop).samples;
        self.analyser.listen(input, position, &span, settings.max_hz, fourier);
    }

    /// Whether an attack came in the hop before the frame at `position`.
    pub(super) fn follows_attack(&self, position: i64, hop: usize) -> bool {
        self.onsets.attack_before(position, hop).is_some()
    }
}
