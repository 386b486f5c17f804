//! One refinement job: a frame goes in, and an earlier frame's tracks come out.
//!
//! A job is a pure, bounded function of its frame and the `Refiner`, so it gives the same result on
//! any thread.

use super::contest::Contest;
use super::hmm::{Hmm, HmmScratch};
use super::lp::{self, Lp, LpScratch};
use super::mend::{MendScratch, Mender};
use crate::model::{Mirror, Peak, Refine, TrackPoint, TrackingSetup, Transfer};

pub(crate) const MIN_LOOKAHEAD: usize = 8;
pub(crate) const MAX_LOOKAHEAD: usize = 204;

/// Frames of look-ahead for each step.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Lookahead {
    linking: usize,
    mending: usize,
}

impl Lookahead {
    pub(crate) fn within(frames: usize) -> Self {
        let linking = (frames / 2).min(lp::MAX_LOOKAHEAD).min(Hmm::DEPTH - 2);
        Self { linking, mending: frames - linking }
    }

    pub(crate) fn total(&self) -> usize {
        self.linking + self.mending
    }
}

/// What a job knows of its frame beside the peaks.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Cue {
    pub(crate) setup: TrackingSetup,
    /// There was an attack in the hop before the frame.
    pub(crate) is_attack: bool,
}

pub(crate) struct Refiner {
    /// Bit `n` is the cue of `n` frames ago.
    attacks: u128,
    method: Refine,
    lookahead: Lookahead,
    lp: Lp,
    hmm: Hmm,
    contest: Contest,
    mender: Mender,
}

/// Working memory that holds nothing from one job to the next.
pub(crate) struct Scratch {
    lp: LpScratch,
    hmm: HmmScratch,
    mender: MendScratch,
    points: Vec<TrackPoint>,
}

impl Scratch {
    pub(crate) fn new(max_partials: usize) -> Self {
        Self {
            lp: LpScratch::new(max_partials),
            hmm: HmmScratch::new(max_partials),
            mender: MendScratch::new(max_partials),
            points: Vec::with_capacity(max_partials),
        }
    }
}

impl Refiner {
    pub(crate) fn new(lookahead_frames: usize, max_partials: usize) -> Self {
        Self::with_depth(usize::MAX, lookahead_frames, max_partials)
    }

    /// A copy that runs no jobs, but carries one job's changes from one refiner to another.
    pub(crate) fn messenger(max_partials: usize) -> Self {
        Self::with_depth(1, MIN_LOOKAHEAD, max_partials)
    }

    fn with_depth(depth: usize, lookahead_frames: usize, max_partials: usize) -> Self {
        let setup = TrackingSetup::new(1.0, max_partials, 0.0);
        let lookahead = Lookahead::within(lookahead_frames);
        Self {
            attacks: 0,
            method: Refine::Off,
            lookahead,
            lp: Lp::new(depth, &setup),
            hmm: Hmm::new(max_partials, depth.min(Hmm::DEPTH)),
            contest: Contest::new(max_partials, depth.min(Contest::DEPTH)),
            mender: Mender::new(depth.min(lookahead.mending + 1), max_partials),
        }
    }

    pub(crate) fn reset(&mut self, method: Refine, lookahead: Lookahead, setup: &TrackingSetup) {
        (self.method, self.lookahead) = (method, lookahead);
        self.attacks = 0;
        self.lp.reset(setup, lookahead.linking);
        self.hmm.reset(setup, lookahead.linking);
        self.contest.reset(setup);
        self.mender.reset(method == Refine::Both, lookahead.mending - self.contest_lag());
    }

    fn contest_lag(&self) -> usize {
        if self.method == Refine::Both { Contest::LAG } else { 0 }
    }

    /// Fills `points` with the frame `lookahead.total()` before `peaks`. `causal_links` holds, for
    /// each peak, the peak of the previous frame that the causal tracker joined it to.
    pub(crate) fn push(
        &mut self,
        cue: &Cue,
        peaks: &[Peak],
        causal_links: &[Option<u16>],
        scratch: &mut Scratch,
        points: &mut Vec<TrackPoint>,
    ) {
        let setup = &cue.setup;
        self.attacks = self.attacks << 1 | u128::from(cue.is_attack);
        if self.method == Refine::Hmm {
            self.hmm.retune(setup);
            self.hmm.push(peaks, &mut scratch.hmm, &mut scratch.points);
        } else {
            self.lp.retune(setup);
            self.lp.push(peaks, causal_links, &mut scratch.lp, &mut scratch.points);
        }
        if self.method == Refine::Both {
            self.contest.push(&scratch.points, points);
            scratch.points.clone_from(points);
        }
        let attacks = self.attacks >> (self.lookahead.linking + self.contest_lag());
        self.mender.push(setup, &scratch.points, attacks, &mut scratch.mender, points);
    }
}

impl Mirror for Refiner {
    fn mirror(&mut self, source: &mut Self, transfer: Transfer) {
        (self.method, self.lookahead) = (source.method, source.lookahead);
        self.attacks = source.attacks;
        if self.method == Refine::Hmm {
            self.hmm.mirror(&mut source.hmm, transfer);
        } else {
            self.lp.mirror(&mut source.lp, transfer);
        }
        self.contest.mirror(&mut source.contest, transfer);
        self.mender.mirror(&mut source.mender, transfer);
    }
}
