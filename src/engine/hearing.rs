//! Wakes the note finder while something needs notes, and lets it sleep otherwise.

use super::plan::{Capacity, Plan};
use crate::model::{NoteFrame, Peak, Signal};
use crate::notes::{NoteFinder, Reach, Tone};

/// How long it stays awake after the controls' last need, so that automation does not restart it.
const LINGERING_S: f64 = 5.0;

pub(super) struct Hearing {
    finder: NoteFinder,
    reach: Reach,
    lingering: i64,
    /// The controls need notes for the frames up to here.
    needed_until: Option<i64>,
    /// Whether it has run since its last restart, and whether that was for the controls.
    awake_for_controls: Option<bool>,
}

impl Hearing {
    pub(super) fn new(sample_rate_hz: f64, capacity: &Capacity, plan: &Plan) -> Self {
        Self {
            finder: NoteFinder::new(sample_rate_hz, capacity.frames, capacity.partials),
            reach: reach(plan),
            lingering: (LINGERING_S * sample_rate_hz) as i64,
            needed_until: None,
            awake_for_controls: None,
        }
    }

    /// Forgets the notes. Unless it is the `same_stream`, ids start again from 0.
    pub(super) fn reset(&mut self, plan: &Plan, same_stream: bool) {
        (self.reach, self.awake_for_controls) = (reach(plan), None);
        self.needed_until = self.needed_until.filter(|_| same_stream);
        self.finder.reset(self.reach, same_stream);
    }

    /// Says that the controls at `position` act on notes.
    pub(super) fn need_at(&mut self, position: i64) {
        self.needed_until = Some(position);
    }

    /// Takes the newest peaks, on the way to the frame at `position`.
    pub(super) fn listen(
        &mut self,
        peaks: &[Peak],
        input: &Signal,
        position: i64,
        is_watched: bool,
    ) {
        // Silence ends the lingering, so that a host may leave any amount of it out.
        let lingering = if self.finder.hears_silence(input, position) { 0 } else { self.lingering };
        self.needed_until = self.needed_until.filter(|until| position <= until + lingering);
        let is_needed = self.needed_until.is_some();
        let wanted = (is_needed || is_watched).then_some(is_needed);
        // What the controls get must not depend on whether someone was watching before.
        let is_fresh = wanted != self.awake_for_controls && wanted != Some(false);
        if is_fresh || self.awake_for_controls.is_none() && is_watched {
            self.finder.reset(self.reach, true);
        }
        self.awake_for_controls = wanted;
        if wanted.is_some() {
            let tone =
                |peak: &Peak| Tone { frequency_hz: peak.frequency_hz, amplitude: peak.amplitude };
            self.finder.listen(peaks.iter().map(tone), input, position);
        }
    }

    /// The notes of the frame that `listen` was last told of, if it is awake.
    pub(super) fn finish(&mut self) -> Option<&NoteFrame> {
        self.awake_for_controls?;
        self.finder.finish();
        Some(self.finder.frame())
    }

    pub(super) fn notes(&self) -> &NoteFrame {
        self.finder.frame()
    }
}

fn reach(plan: &Plan) -> Reach {
    Reach {
        hop: plan.hop,
        input_samples: plan.latency - plan.hop - plan.step_leads[0],
        peak_frames: plan.link_delay + plan.fitting.delay(),
    }
}
