//! One refinement job: a frame goes in, and an earlier frame's tracks come out.
//!
//! A job is a pure, bounded function of its frame and the `Refiner`, so it gives the same result on
//! any thread.

use super::lp::{self, Lp, LpScratch};
use crate::model::{History, Mirror, Peak, Refine, TrackPoint, TrackingSetup};

pub(crate) const MIN_LOOKAHEAD: usize = 8;
pub(crate) const MAX_LOOKAHEAD: usize = 220;

/// Frames of look-ahead for each step.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Lookahead {
    linking: usize,
    mending: usize,
}

impl Lookahead {
    pub(crate) fn within(frames: usize) -> Self {
        let linking = (frames / 2).min(lp::MAX_LOOKAHEAD);
        Self { linking, mending: frames - linking }
    }

    pub(crate) fn total(&self) -> usize {
        self.linking + self.mending
    }
}

pub(crate) struct Refiner {
    method: Refine,
    lookahead: Lookahead,
    lp: Lp,
    linked: History<TrackPoint>,
}

/// Working memory that holds nothing from one job to the next.
pub(crate) struct Scratch {
    lp: LpScratch,
    points: Vec<TrackPoint>,
}

impl Scratch {
    pub(crate) fn new(max_partials: usize) -> Self {
        Self { lp: LpScratch::new(max_partials), points: Vec::with_capacity(max_partials) }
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
            method: Refine::Off,
            lookahead,
            lp: Lp::new(depth, &setup),
            linked: History::new(depth.min(lookahead.mending + 1), max_partials),
        }
    }

    pub(crate) fn reset(&mut self, method: Refine, lookahead: Lookahead, setup: &TrackingSetup) {
        (self.method, self.lookahead) = (method, lookahead);
        self.lp.reset(setup, lookahead.linking);
        self.linked.clear();
    }

    /// Fills `points` with the frame `lookahead.total()` before `peaks`. `causal_links` holds, for
    /// each peak, the peak of the previous frame that the causal tracker joined it to.
    pub(crate) fn push(
        &mut self,
        setup: &TrackingSetup,
        peaks: &[Peak],
        causal_links: &[Option<u16>],
        scratch: &mut Scratch,
        points: &mut Vec<TrackPoint>,
    ) {
        self.lp.retune(setup);
        self.lp.push(peaks, causal_links, &mut scratch.lp, &mut scratch.points);
        self.linked.push().extend_from_slice(&scratch.points);
        points.clear();
        points.extend_from_slice(self.linked.back(self.lookahead.mending));
    }
}

impl Mirror for Refiner {
    fn mirror(&mut self, source: &Self) {
        (self.method, self.lookahead) = (source.method, source.lookahead);
        self.lp.mirror(&source.lp);
        self.linked.mirror(&source.linked);
    }
}
