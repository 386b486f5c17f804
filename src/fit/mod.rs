//! From track points to partials with true amplitudes and phases.
//!
//! A first joint fit measures the input. Each later pass synthesises the partials so far, fits the
//! same tracks to what is left through a shorter window, and adds what stands above the noise. A
//! track thus follows a fast change where its SNR shows one, and stays smooth elsewhere.

mod correct;
mod effort;
mod ids;
mod joint;
mod measure;
mod note_ends;
mod open_frame;
mod probe;
mod residual;
mod retune;
mod smooth;

use self::correct::Corrector;
pub(crate) use self::effort::{Effort, MAX_PASSES};
use self::ids::Ids;
use self::joint::{Atom, JointFit};
use self::open_frame::OpenFrame;
use self::probe::Probe;
pub(crate) use self::residual::Residual;
use self::retune::retune;
use crate::analysis::{Bands, OnsetDetector};
use crate::model::{Frame, Partial, Signal, TrackPoint};
use crate::numeric::Fourier;

/// What every fit needs, and none keeps anything in.
struct Tools {
    sample_rate_hz: f64,
    joint_fit: JointFit,
    atoms: Vec<Atom>,
    keys: Vec<u64>,
    fourier: Fourier,
}

/// What the fit needs of the stream's plan.
#[derive(Clone, Copy)]
pub(crate) struct FitPlan {
    pub(crate) bands: Bands,
    pub(crate) hop: usize,
    pub(crate) effort: Effort,
}

pub(crate) struct Fitter {
    plan: FitPlan,
    tools: Tools,
    /// Newest first.
    open: Vec<OpenFrame>,
    correctors: [Corrector; MAX_PASSES],
    ids: Ids,
    frame: Frame,
}

impl Fitter {
    pub(crate) fn new(
        sample_rate_hz: f64,
        channels: usize,
        longest_window: usize,
        max_hop: usize,
        max_partials: usize,
        plan: &FitPlan,
    ) -> Self {
        Self {
            plan: *plan,
            tools: Tools {
                sample_rate_hz,
                joint_fit: JointFit::new(sample_rate_hz, longest_window, max_partials),
                atoms: Vec::with_capacity(max_partials),
                keys: Vec::with_capacity(max_partials),
                fourier: Fourier::new(Probe::size(longest_window)),
            },
            open: (0..Effort::STUDIO.frames_kept())
                .map(|_| OpenFrame::new(channels, max_partials))
                .collect(),
            correctors: std::array::from_fn(|_| Corrector::new(channels, max_hop)),
            ids: Ids::new(max_partials),
            frame: Frame::with_capacity(max_partials),
        }
    }

    /// Forgets the tracks. Unless `keep_ids`, ids start again from 0.
    pub(crate) fn reset(&mut self, plan: &FitPlan, keep_ids: bool) {
        self.plan = *plan;
        self.open.iter_mut().for_each(OpenFrame::clear);
        self.correctors.iter_mut().for_each(Corrector::reset);
        self.ids.reset(keep_ids);
        self.frame.partials.clear();
    }

    /// Takes the points at `position`, and makes their first fit. Each pass and `finish` follow,
    /// with the same `position`.
    pub(crate) fn push(
        &mut self,
        points: &[TrackPoint],
        position: i64,
        input: &Signal,
        onsets: &OnsetDetector,
        selectivity: f32,
    ) {
        let FitPlan { hop, effort, bands, .. } = self.plan;
        let (reach, channels, hop_s) = (effort.reach, input.channels(), self.hop_s());
        let open = &mut self.open[..effort.frames_kept()];
        open.rotate_right(1);
        if let [frame, previous, ..] = open {
            frame.start(
                points,
                previous,
                position,
                onsets.span(position, hop),
                self.tools.sample_rate_hz,
            );
        }
        let smooths = reach > 0 && selectivity > 0.0;
        if smooths {
            smooth::smooth_frequencies(&mut open[..=2 * reach], hop_s, selectivity);
        }
        if let [frame, previous, ..] = &mut open[reach..] {
            measure::measure(frame, previous, &bands, input, hop_s, &mut self.tools);
            if reach > 0 {
                smooth::demodulate(frame, previous, channels, hop_s);
            }
        }
        if smooths {
            smooth::smooth_values(&mut open[reach..=3 * reach], channels, hop_s, selectivity);
        }
        if !effort.passes.is_empty() {
            retune(&mut open[effort.delay_before(0) - 1..][..3], channels, hop_s, selectivity);
        }
    }

    /// Makes one correction, if the plan has that many.
    pub(crate) fn correct(&mut self, pass: usize, position: i64, input: &Signal, selectivity: f32) {
        let (FitPlan { hop, effort, .. }, hop_s) = (self.plan, self.hop_s());
        let Some(window_hops) = effort.passes.get(pass) else { return };
        let (corrector, age) = (&mut self.correctors[pass], effort.delay_before(pass));
        corrector.subtract(
            [&self.open[age + 1], &self.open[age]],
            position - (age * hop) as i64,
            hop,
            input,
            self.tools.sample_rate_hz,
            selectivity,
        );
        let open = &mut self.open[effort.delay_before(pass + 1) - 1..][..3];
        corrector.correct(&mut open[0], window_hops * hop, selectivity, &mut self.tools);
        retune(open, input.channels(), hop_s, selectivity);
    }

    /// The frame that is the effort's delay before `position`.
    pub(crate) fn finish(&mut self, position: i64, onsets: &OnsetDetector) -> &Frame {
        let (age, hop) = (self.plan.effort.delay(), self.plan.hop);
        let position = position - (age * hop) as i64;
        let sample_rate_hz = self.tools.sample_rate_hz;
        self.frame.time_s = position as f64 / sample_rate_hz;
        self.frame.onset_s =
            onsets.attack_heralded(position, hop).map(|attack| attack as f64 / sample_rate_hz);
        let hop_s = self.hop_s();
        // An attack that is an edge has a span of its own, which says when it is due.
        let is_edge = || onsets.attack_before(position + 3 * hop as i64, 6 * hop).is_some();
        let is_soft_attack = self.frame.onset_s.is_some() && !is_edge();
        note_ends::mark(&mut self.open[..age + 2], self.plan.effort.reach, is_soft_attack, hop_s);
        self.ids.name(&self.open[age], self.frame.time_s, &mut self.frame.partials);
        self.frame.partials.retain(Partial::is_sane);
        &self.frame
    }

    /// The frame that `finish` last gave.
    pub(crate) fn frame(&self) -> &Frame {
        &self.frame
    }

    /// That frame's partials under the tracker's ids, then those of each later frame that has had
    /// its first fit.
    pub(crate) fn partials_ahead(&self) -> impl Iterator<Item = &[Partial]> {
        let effort = self.plan.effort;
        self.open[effort.reach..=effort.delay()].iter().rev().map(|frame| &frame.partials[..])
    }

    /// The FFTs, which hold nothing between uses, so that the analyser can borrow them.
    pub(crate) fn transforms(&mut self) -> &mut Fourier {
        &mut self.tools.fourier
    }

    fn hop_s(&self) -> f32 {
        (self.plan.hop as f64 / self.tools.sample_rate_hz) as f32
    }
}
