//! One refinement job: a frame goes in, and an earlier frame's tracks come out.
//!
//! A job is a pure, bounded function of its frame and the `Refiner`, so it gives the same result on
//! any thread.

use super::hmm::{Hmm, HmmScratch};
use super::join::{self, JoinScratch, Joiner};
use super::lp::{self, Lp, LpScratch};
use crate::model::{Mirror, Peak, Refine, TrackId, TrackPoint, TrackingSetup, Transfer};

pub(crate) const MIN_LOOKAHEAD: usize = 8;
pub(crate) const MAX_LOOKAHEAD: usize = 204;

// Fitted by benches/score/fit.py.
/// The shares of a short look-ahead that linking and searching take.
const LINKING_SHARE: f32 = 0.25;
const SEARCHING_SHARE: f32 = 0.25;
/// What a fragment pays for its birth, against a track: it may continue one that has paid.
const FRAGMENT_BIRTH_SHARE: f32 = 0.7;

/// Frames of look-ahead for each step.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Lookahead {
    linking: usize,
    searching: usize,
    /// Left to a [`Confirmer`](crate::tracking::Confirmer) after the refiner.
    pub(crate) confirming: usize,
}

impl Lookahead {
    pub(crate) fn within(frames: usize, method: Refine) -> Self {
        let share = |share: f32| (share * frames as f32) as usize;
        let (linking, searching) = match method {
            Refine::Lp => (frames, 0),
            _ => (share(LINKING_SHARE), share(SEARCHING_SHARE).min(join::MAX_LOOKAHEAD)),
        };
        let linking = linking.clamp(2, lp::MAX_LOOKAHEAD.min(Hmm::DEPTH - 2));
        Self { linking, searching, confirming: frames - linking - searching }
    }

    pub(crate) fn total(&self) -> usize {
        self.linking + self.searching + self.confirming
    }
}

pub(crate) struct Refiner {
    method: Refine,
    lookahead: Lookahead,
    lp: Lp,
    hmm: Hmm,
    joiner: Joiner,
}

/// Working memory that holds nothing from one job to the next.
pub(crate) struct Scratch {
    lp: LpScratch,
    hmm: HmmScratch,
    joiner: JoinScratch,
    fragments: Vec<TrackPoint>,
}

impl Scratch {
    pub(crate) fn new(max_partials: usize) -> Self {
        Self {
            lp: LpScratch::new(max_partials),
            hmm: HmmScratch::new(max_partials),
            joiner: JoinScratch::new(max_partials),
            fragments: Vec::with_capacity(max_partials),
        }
    }
}

impl Refiner {
    pub(crate) fn new(max_partials: usize) -> Self {
        Self::with_depth(usize::MAX, max_partials)
    }

    /// A copy that runs no jobs, but carries one job's changes from one refiner to another.
    pub(crate) fn messenger(max_partials: usize) -> Self {
        Self::with_depth(1, max_partials)
    }

    fn with_depth(depth: usize, max_partials: usize) -> Self {
        let setup = TrackingSetup::new(1.0, max_partials, 0.0);
        Self {
            method: Refine::Off,
            lookahead: Lookahead::default(),
            lp: Lp::new(depth, &setup),
            hmm: Hmm::new(max_partials, depth.min(Hmm::DEPTH)),
            joiner: Joiner::new(depth, &setup),
        }
    }

    pub(crate) fn reset(&mut self, method: Refine, lookahead: Lookahead, setup: &TrackingSetup) {
        (self.method, self.lookahead) = (method, lookahead);
        self.lp.reset(setup, lookahead.linking);
        self.hmm.reset(setup, lookahead.linking);
        self.joiner.reset(lookahead.searching, lookahead.confirming);
    }

    /// Fills `points`, which has room for twice the cap, with the frame that lies the look-ahead
    /// for linking and searching before `peaks`. `causal_ids` holds each peak's causal track.
    pub(crate) fn push(
        &mut self,
        setup: &TrackingSetup,
        peaks: &[Peak],
        causal_ids: &[Option<TrackId>],
        scratch: &mut Scratch,
        points: &mut Vec<TrackPoint>,
    ) {
        if self.method == Refine::Lp {
            self.lp.retune(setup, 1.0);
            return self.lp.push(peaks, causal_ids, &mut scratch.lp, points);
        }
        if self.method == Refine::Hmm {
            let birth_cost = FRAGMENT_BIRTH_SHARE * setup.birth_cost;
            self.hmm.retune(&TrackingSetup { birth_cost, ..*setup });
            self.hmm.push(peaks, &mut scratch.hmm, &mut scratch.fragments);
        } else {
            self.lp.retune(setup, FRAGMENT_BIRTH_SHARE);
            self.lp.push(peaks, causal_ids, &mut scratch.lp, &mut scratch.fragments);
        }
        self.joiner.push(setup, &scratch.fragments, &mut scratch.joiner, points);
    }
}

impl Mirror for Refiner {
    fn mirror(&mut self, source: &mut Self, transfer: Transfer) {
        let Self { method, lookahead, lp, hmm, joiner } = source;
        (self.method, self.lookahead) = (*method, *lookahead);
        if *method == Refine::Hmm {
            self.hmm.mirror(hmm, transfer);
        } else {
            self.lp.mirror(lp, transfer);
        }
        self.joiner.mirror(joiner, transfer);
    }
}
