//! Wakes the note finder while something needs notes, and lets it sleep otherwise.

use super::plan::{Capacity, Plan};
use super::vigil::Vigil;
use crate::model::{NoteFrame, Peak, Signal};
use crate::notes::{NoteFinder, Reach, Tone};

pub(super) struct Hearing {
    finder: NoteFinder,
    reach: Reach,
    vigil: Vigil,
}

impl Hearing {
    pub(super) fn new(sample_rate_hz: f64, capacity: &Capacity, plan: &Plan) -> Self {
        Self {
            finder: NoteFinder::new(sample_rate_hz, capacity.frames, capacity.partials),
            reach: reach(plan),
            vigil: Vigil::new(sample_rate_hz),
        }
    }

    /// Forgets the notes. Unless it is the `same_stream`, ids start again from 0.
    pub(super) fn reset(&mut self, plan: &Plan, same_stream: bool) {
        self.reach = reach(plan);
        self.vigil.reset(same_stream);
        self.finder.reset(self.reach, same_stream);
    }

    /// Says that the controls at `position` act on notes.
    pub(super) fn need_at(&mut self, position: i64) {
        self.vigil.need_at(position);
    }

    /// Takes the newest peaks, and makes the notes of the frame at `position`.
    pub(super) fn listen(
        &mut self,
        peaks: &[Peak],
        input: &Signal,
        position: i64,
        is_watched: bool,
    ) {
        let is_needed =
            self.vigil.is_needed_at(position, self.finder.hears_silence(input, position));
        if self.vigil.follow(is_needed, is_watched) {
            self.finder.reset(self.reach, true);
        }
        if self.vigil.is_awake() {
            let tone =
                |peak: &Peak| Tone { frequency_hz: peak.frequency_hz, amplitude: peak.amplitude };
            self.finder.listen(peaks.iter().map(tone), input, position);
            self.finder.finish();
        }
    }

    pub(super) fn is_awake(&self) -> bool {
        self.vigil.is_awake()
    }

    pub(super) fn notes(&self) -> &NoteFrame {
        self.finder.frame()
    }
}

fn reach(plan: &Plan) -> Reach {
    Reach {
        hop: plan.hop,
        input_samples: plan.latency - plan.hop - plan.lead(),
        peak_frames: plan.link_delay + plan.fitting.delay(),
    }
}
