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
mod order;
mod overlaps;
mod probe;
mod residual;
mod retune;
mod smooth;

use self::correct::Corrector;
pub(crate) use self::effort::{Effort, MAX_PASSES};
use self::ids::Ids;
use self::joint::JointFit;
use self::note_ends::NoteEnds;
pub(crate) use self::open_frame::OpenFrame;
pub(crate) use self::residual::Residual;
use self::retune::retune;
use crate::analysis::{Bands, OnsetDetector};
use crate::model::{Frame, Signal, TrackPoint};
use crate::numeric::Fourier;
use crate::numeric::simd::widest;

/// What the fit needs of the stream's plan.
#[derive(Clone, Copy)]
pub(crate) struct FitPlan {
    pub(crate) bands: Bands,
    pub(crate) hop: usize,
    pub(crate) effort: Effort,
}

pub(crate) struct Fitter {
    plan: FitPlan,
    joint_fit: JointFit,
    /// Newest first.
    open: Vec<OpenFrame>,
    correctors: [Corrector; MAX_PASSES],
    note_ends: NoteEnds,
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
            joint_fit: JointFit::new(sample_rate_hz, channels, longest_window, max_partials),
            open: (0..Effort::STUDIO.frames_kept())
                .map(|_| OpenFrame::new(channels, max_partials))
                .collect(),
            correctors: std::array::from_fn(|_| Corrector::new(channels, max_hop)),
            note_ends: NoteEnds::new(max_partials),
            ids: Ids::new(max_partials),
            frame: Frame::with_capacity(max_partials),
        }
    }

    /// Forgets the tracks. Unless `keep_ids`, ids start again from 0.
    pub(crate) fn reset(&mut self, plan: &FitPlan, keep_ids: bool) {
        self.plan = *plan;
        self.open.iter_mut().for_each(OpenFrame::clear);
        self.correctors.iter_mut().for_each(Corrector::reset);
        self.joint_fit.decimator.forget();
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
        let (reach, hop_s) = (effort.reach, self.hop_s());
        let open = &mut self.open[..effort.frames_kept()];
        open.rotate_right(1);
        if let [frame, previous, ..] = open {
            frame.start(
                points,
                previous,
                position,
                onsets.span(position, hop),
                self.joint_fit.sample_rate_hz,
            );
        }
        let smooths = reach > 0 && selectivity > 0.0;
        if smooths {
            widest!(simd => smooth::smooth_frequencies(simd, &mut open[..=2 * reach], hop_s, selectivity));
        }
        if let [frame, previous, ..] = &mut open[reach..] {
            measure::measure(frame, previous, &bands, input, hop_s, &mut self.joint_fit);
            if reach > 0 {
                widest!(simd => smooth::demodulate(simd, frame, previous, hop_s));
            }
        }
        if smooths {
            widest!(simd => smooth::smooth_values(simd, &mut open[reach..=3 * reach], hop_s, selectivity));
        }
        if !effort.passes.is_empty() {
            retune(&mut open[effort.delay_before(0) - 1..][..3], hop_s, selectivity);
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
            self.joint_fit.sample_rate_hz,
            selectivity,
        );
        let open = &mut self.open[effort.delay_before(pass + 1) - 1..][..3];
        corrector.correct(&mut open[0], window_hops * hop, selectivity, &mut self.joint_fit);
        retune(open, hop_s, selectivity);
    }

    /// The frame that is the effort's delay before `position`.
    pub(crate) fn finish(&mut self, position: i64, onsets: &OnsetDetector) -> &Frame {
        let (age, hop) = (self.plan.effort.delay(), self.plan.hop);
        let position = position - (age * hop) as i64;
        let sample_rate_hz = self.joint_fit.sample_rate_hz;
        self.frame.time_s = position as f64 / sample_rate_hz;
        self.frame.onset_s =
            onsets.attack_heralded(position, hop).map(|attack| attack as f64 / sample_rate_hz);
        let hop_s = self.hop_s();
        // An attack that is an edge has a span of its own, which says when it is due.
        let is_edge = || onsets.attack_before(position + 3 * hop as i64, 6 * hop).is_some();
        let is_soft_attack = self.frame.onset_s.is_some() && !is_edge();
        let (open, unmeasured) = (&mut self.open[..age + 2], self.plan.effort.reach);
        widest!(simd => {
            self.note_ends.mark(simd, open, unmeasured, is_soft_attack, hop_s);
            for (group, sounding) in self.ids.sounding[..open[age].groups.len()].iter_mut().enumerate() {
                *sounding = self.note_ends.sounding(simd, &open[age], group) & open[age].sane(simd, group);
            }
        });
        self.ids.name(&open[age], self.frame.time_s, &mut self.frame.partials);
        &self.frame
    }

    /// The frame that `finish` last gave.
    pub(crate) fn frame(&self) -> &Frame {
        &self.frame
    }

    /// That frame, and each later one that has had its first fit.
    pub(crate) fn partials_ahead(&self) -> impl Iterator<Item = &OpenFrame> {
        let effort = self.plan.effort;
        self.open[effort.reach..=effort.delay()].iter().rev()
    }

    /// The FFTs, which hold nothing between uses, so that the analyser can borrow them.
    pub(crate) fn transforms(&mut self) -> &mut Fourier {
        &mut self.joint_fit.fourier
    }

    fn hop_s(&self) -> f32 {
        (self.plan.hop as f64 / self.joint_fit.sample_rate_hz) as f32
    }
}
