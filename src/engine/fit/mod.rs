//! From track points to partials with true amplitudes and phases.
//!
//! A first joint fit measures the input. Each later pass synthesises the partials so far, fits the
//! same tracks to what is left through a shorter window, and adds what stands above the noise. A
//! track thus follows a fast change where its SNR shows one, and stays smooth elsewhere.

mod draft;
mod measure;
mod notes;
mod polish;
mod smooth;

use self::draft::Draft;
use self::notes::Notes;
use self::polish::Polisher;
use super::plan::{Capacity, Fitting, Plan, pass_delay};
use crate::analysis::{Atom, JointFit, OnsetDetector, Signal, Transforms};
use crate::model::{Frame, TrackPoint};

/// What every fit needs, and none keeps anything in.
pub(super) struct Tools {
    sample_rate_hz: f64,
    joint_fit: JointFit,
    atoms: Vec<Atom>,
    pub(super) transforms: Transforms,
}

pub(super) struct Fitter {
    plan: Plan,
    pub(super) tools: Tools,
    /// Newest first.
    drafts: Vec<Draft>,
    polishers: Vec<Polisher>,
    notes: Notes,
    frame: Frame,
}

impl Fitter {
    pub(super) fn new(
        sample_rate_hz: f64,
        channels: usize,
        capacity: &Capacity,
        plan: &Plan,
    ) -> Self {
        Self {
            plan: *plan,
            tools: Tools {
                sample_rate_hz,
                joint_fit: JointFit::new(sample_rate_hz, capacity.window, capacity.partials),
                atoms: Vec::with_capacity(capacity.partials),
                transforms: Transforms::new(capacity.window),
            },
            drafts: (0..Fitting::STUDIO.delay() + 2)
                .map(|_| Draft::new(channels, capacity.partials))
                .collect(),
            polishers: Fitting::STUDIO
                .passes
                .iter()
                .map(|_| Polisher::new(channels, capacity.hop))
                .collect(),
            notes: Notes::new(capacity.partials),
            frame: Frame::with_capacity(capacity.partials),
        }
    }

    /// Forgets the tracks. Unless `keep_ids`, ids start again from 0.
    pub(super) fn reset(&mut self, plan: &Plan, keep_ids: bool) {
        self.plan = *plan;
        self.drafts.iter_mut().for_each(Draft::clear);
        self.polishers.iter_mut().for_each(Polisher::reset);
        self.notes.reset(keep_ids);
        self.frame.partials.clear();
    }

    /// The frame that is the fitting's delay before the last one pushed.
    pub(super) fn frame(&self) -> &Frame {
        &self.frame
    }

    /// Takes the points at `position`.
    pub(super) fn push(
        &mut self,
        points: &[TrackPoint],
        position: i64,
        input: &Signal,
        onsets: &OnsetDetector,
        selectivity: f32,
    ) {
        let Plan { hop, fitting, bands, .. } = self.plan;
        let Fitting { reach, passes } = fitting;
        let (sample_rate_hz, channels) = (self.tools.sample_rate_hz, input.channels());
        let hop_s = (hop as f64 / sample_rate_hz) as f32;
        let drafts = &mut self.drafts[..fitting.delay() + 2];
        drafts.rotate_right(1);
        if let [draft, previous, ..] = drafts {
            draft.start(points, previous, position, onsets.span(position, hop), sample_rate_hz);
        }
        let smooths = reach > 0 && selectivity > 0.0;
        if smooths {
            smooth::smooth_frequencies(&mut drafts[..=2 * reach], hop_s, selectivity);
        }
        if let [draft, previous, ..] = &mut drafts[reach..] {
            measure::measure(draft, previous, &bands, input, hop_s, &mut self.tools);
            if reach > 0 {
                smooth::demodulate(draft, previous, channels, hop_s);
            }
        }
        if smooths {
            smooth::smooth_values(&mut drafts[reach..=3 * reach], channels, hop_s, selectivity);
        }
        let mut age = 2 * reach;
        if !passes.is_empty() {
            age += 1;
            draft::retune(&mut drafts[age - 1..age + 2], channels, hop_s, selectivity);
        }
        for (polisher, &pass) in self.polishers.iter_mut().zip(passes) {
            polisher.subtract(
                &drafts[age + 1],
                &drafts[age],
                position - (age * hop) as i64,
                hop,
                input,
                sample_rate_hz,
            );
            age += pass_delay(pass);
            polisher.correct(&mut drafts[age - 1], pass * hop, selectivity, &mut self.tools);
            draft::retune(&mut drafts[age - 1..age + 2], channels, hop_s, selectivity);
        }
        let position = position - (age * hop) as i64;
        self.frame.time_s = position as f64 / sample_rate_hz;
        self.frame.onset_s =
            onsets.attack_heralded(position, hop).map(|attack| attack as f64 / sample_rate_hz);
        self.notes.name(
            &drafts[age],
            &drafts[age + 1],
            self.frame.time_s,
            &mut self.frame.partials,
        );
    }
}
