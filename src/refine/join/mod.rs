//! The last step of refinement: joins fragments into tracks.
//!
//! The LP and the paper's HMM link peaks a few frames apart, so their tracks are fragments: they
//! end in a dropout, and two that merge leave by either way. Here each track follows a fragment
//! with a [`Motion`](crate::tracking::Motion) of its own. Where it has no clear peak, a sibling
//! guides it. Where tracks contend for fragments, a Viterbi search over the coming frames decides.

mod beam;
mod crowd;
mod fragments;
mod guide;
mod search;
#[cfg(test)]
mod tests;
mod track;
mod tracks;

use self::crowd::Crowd;
use self::fragments::{Fragments, View};
use self::search::Search;
use self::tracks::{Tracks, slots_for};
use crate::model::{Mirror, TrackPoint, TrackingSetup, Transfer};
use crate::numeric::order::Sorter;
use crate::tracking::Confirmer;

/// The most frames that the search looks ahead.
pub(super) const MAX_LOOKAHEAD: usize = 24;
/// This bounds the work of one frame. What is left over is tried in the next.
const MAX_GUIDES_SOUGHT: usize = 12;

pub(super) struct Joiner {
    lookahead: usize,
    /// How many frames a tentative point can wait to be confirmed.
    patience: usize,
    fragments: Fragments,
    tracks: Tracks,
}

pub(super) struct JoinScratch {
    is_taken: Vec<bool>,
    chosen: Vec<u32>,
    sorter: Sorter,
    crowd: Crowd,
    search: Search,
}

impl JoinScratch {
    pub(super) fn new(max_partials: usize) -> Self {
        let slots = slots_for(max_partials);
        Self {
            is_taken: Vec::with_capacity(max_partials + 1),
            chosen: Vec::with_capacity(slots),
            sorter: Sorter::new(slots),
            crowd: Crowd::new(slots),
            search: Search::new(),
        }
    }
}

impl Joiner {
    /// `depth` limits the history.
    pub(super) fn new(depth: usize, setup: &TrackingSetup) -> Self {
        let fragments = Fragments::new(depth.min(MAX_LOOKAHEAD + 1), setup.max_partials);
        Self { lookahead: 0, patience: 0, fragments, tracks: Tracks::new(setup) }
    }

    pub(super) fn reset(&mut self, lookahead: usize, patience: usize) {
        (self.lookahead, self.patience) = (lookahead, patience);
        self.fragments.reset(lookahead + 1);
        self.tracks.clear();
    }

    /// Takes one frame of fragments, and fills `points` with the frame `lookahead` before it.
    pub(super) fn push(
        &mut self,
        setup: &TrackingSetup,
        fragments: &[TrackPoint],
        scratch: &mut JoinScratch,
        points: &mut Vec<TrackPoint>,
    ) {
        let JoinScratch { is_taken, chosen, sorter, crowd, search } = scratch;
        let newest = self.fragments.pushed();
        self.fragments.push(fragments, setup.hop_s, sorter);
        points.clear();
        let Some(frame) = newest.checked_sub(self.lookahead as u64) else { return };
        let (view, tracks) = (&View::new(&self.fragments, frame, setup), &mut self.tracks);

        tracks.advance(view, is_taken, chosen);
        crowd.sort(tracks, sorter);
        crowd.meet(tracks, view);
        guide::steer(tracks, view, MAX_GUIDES_SOUGHT, chosen);
        crowd.resolve_contention(tracks, view, search);
        tracks.update(view, self.patience as u32, points);
    }
}

impl Mirror for Joiner {
    fn mirror(&mut self, source: &mut Self, transfer: Transfer) {
        let Self { lookahead, patience, fragments, tracks } = source;
        (self.lookahead, self.patience) = (*lookahead, *patience);
        self.fragments.mirror(fragments, transfer);
        self.tracks.mirror(tracks, transfer);
    }
}

/// Joins the fragments of a whole sound.
pub(super) fn join_all(frames: &[Vec<TrackPoint>], setup: &TrackingSetup) -> Vec<Vec<TrackPoint>> {
    let patience = super::MAX_LOOKAHEAD;
    let mut joiner = Joiner::new(usize::MAX, setup);
    let mut scratch = JoinScratch::new(setup.max_partials);
    let mut confirmer = Confirmer::new(patience, setup.max_partials);
    joiner.reset(MAX_LOOKAHEAD, patience);
    confirmer.reset(patience, setup);
    let flush = std::iter::repeat_n(&[][..], MAX_LOOKAHEAD + patience);
    let mut joined = Vec::new();
    let confirmed = frames.iter().map(Vec::as_slice).chain(flush).map(|fragments| {
        let mut points = Vec::new();
        joiner.push(setup, fragments, &mut scratch, &mut joined);
        confirmer.push(&joined, &mut points);
        points
    });
    confirmed.skip(MAX_LOOKAHEAD + patience).collect()
}
