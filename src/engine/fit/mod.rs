//! From track points to partials with true amplitudes and phases.
//!
//! A first joint fit measures the input. Each later pass synthesises the partials so far, fits the
//! same tracks to what is left through a shorter window, and adds what stands above the noise. A
//! track thus follows a fast change where its SNR shows one, and stays smooth elsewhere.

mod draft;
mod measure;
mod notes;
mod polish;
mod retune;
mod smooth;

use self::draft::Draft;
use self::notes::Notes;
use self::polish::Polisher;
use self::retune::retune;
use super::plan::{Capacity, Fitting, MAX_PASSES, Plan};
use crate::analysis::{Atom, JointFit, OnsetDetector, Signal, Transforms};
use crate::model::{Frame, TrackPoint};

/// What every fit needs, and none keeps anything in.
pub(super) struct Tools {
    sample_rate_hz: f64,
    joint_fit: JointFit,
    atoms: Vec<Atom>,
    keys: Vec<u64>,
    pub(super) transforms: Transforms,
}

pub(super) struct Fitter {
    plan: Plan,
    pub(super) tools: Tools,
    /// Newest first.
    drafts: Vec<Draft>,
    polishers: [Polisher; MAX_PASSES],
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
                keys: Vec::with_capacity(capacity.partials),
                transforms: Transforms::new(capacity.window),
            },
            drafts: (0..Fitting::STUDIO.frames_kept())
                .map(|_| Draft::new(channels, capacity.partials))
                .collect(),
            polishers: std::array::from_fn(|_| Polisher::new(channels, capacity.hop)),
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

    /// Takes the points at `position`, and makes their first fit. Each pass and `finish` follow,
    /// with the same `position`.
    pub(super) fn push(
        &mut self,
        points: &[TrackPoint],
        position: i64,
        input: &Signal,
        onsets: &OnsetDetector,
        selectivity: f32,
    ) {
        let Plan { hop, fitting, bands, .. } = self.plan;
        let (reach, channels, hop_s) = (fitting.reach, input.channels(), self.hop_s());
        let drafts = &mut self.drafts[..fitting.frames_kept()];
        drafts.rotate_right(1);
        if let [draft, previous, ..] = drafts {
            draft.start(
                points,
                previous,
                position,
                onsets.span(position, hop),
                self.tools.sample_rate_hz,
            );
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
        if !fitting.passes.is_empty() {
            retune(&mut drafts[fitting.delay_before(0) - 1..][..3], channels, hop_s, selectivity);
        }
    }

    /// Makes one correction, if the plan has that many.
    pub(super) fn polish(&mut self, pass: usize, position: i64, input: &Signal, selectivity: f32) {
        let (Plan { hop, fitting, .. }, hop_s) = (self.plan, self.hop_s());
        let Some(window_hops) = fitting.passes.get(pass) else { return };
        let (polisher, age) = (&mut self.polishers[pass], fitting.delay_before(pass));
        polisher.subtract(
            [&self.drafts[age + 1], &self.drafts[age]],
            position - (age * hop) as i64,
            hop,
            input,
            self.tools.sample_rate_hz,
            selectivity,
        );
        let drafts = &mut self.drafts[fitting.delay_before(pass + 1) - 1..][..3];
        polisher.correct(&mut drafts[0], window_hops * hop, selectivity, &mut self.tools);
        retune(drafts, input.channels(), hop_s, selectivity);
    }

    /// The frame that is the fitting's delay before `position`.
    pub(super) fn finish(&mut self, position: i64, onsets: &OnsetDetector) -> &Frame {
        let (age, hop) = (self.plan.fitting.delay(), self.plan.hop);
        let position = position - (age * hop) as i64;
        let sample_rate_hz = self.tools.sample_rate_hz;
        self.frame.time_s = position as f64 / sample_rate_hz;
        self.frame.onset_s =
            onsets.attack_heralded(position, hop).map(|attack| attack as f64 / sample_rate_hz);
        self.notes.name(
            &self.drafts[age],
            &self.drafts[age + 1],
            self.frame.time_s,
            &mut self.frame.partials,
        );
        &self.frame
    }

    fn hop_s(&self) -> f32 {
        (self.plan.hop as f64 / self.tools.sample_rate_hz) as f32
    }
}
