//! The last step of refinement: joins fragments into tracks.
//!
//! The LP and the paper's HMM link peaks a few frames apart, so their tracks are fragments: they
//! end in a dropout, and two that merge leave by either way. Here each track follows a fragment
//! with a [`Motion`](crate::tracking::Motion) of its own. Where it has no clear peak, a sibling
//! guides it. Where tracks contend for fragments, a Viterbi search over the coming frames decides.

mod guide;
mod search;
#[cfg(test)]
mod tests;
mod track;

use self::search::{MAX_RIVALS, Search};
use self::track::{State, Track};
use crate::model::ranking::key;
use crate::model::{History, Mirror, TrackId, TrackPoint, TrackingSetup, Transfer};
use crate::tracking::{Confirmer, Reading, Roster, is_usable};

/// The most frames that the search looks ahead.
pub(super) const MAX_LOOKAHEAD: usize = 24;
/// These bound the work of one frame. What is left over is tried in the next.
const MAX_SEARCHES: usize = 16;
const MAX_GUIDES_SOUGHT: usize = 12;
/// Tracks that are only close are searched once in this many frames.
const SEARCH_PERIOD: u64 = 3;

// Fitted by benches/score/fit.py.
/// Tracks contend while they are this many bins apart or less, plus their own uncertainty.
const CONTENDING_BINS: f32 = 3.0;

/// The frame being decided, and those after it.
#[derive(Clone, Copy)]
struct View<'a> {
    fragments: &'a History<TrackPoint>,
    frame: u64,
    setup: &'a TrackingSetup,
}

impl<'a> View<'a> {
    fn points(&self) -> &'a [TrackPoint] {
        self.fragments.frame(self.frame)
    }

    fn frames_ahead(&self) -> usize {
        (self.fragments.pushed() - 1 - self.frame) as usize
    }

    fn point(&self, fragment: TrackId, frames_later: usize) -> Option<&'a TrackPoint> {
        let points = self.fragments.frame(self.frame + frames_later as u64);
        Some(&points[points.binary_search_by_key(&fragment, |point| point.id).ok()?])
    }
}

pub(super) struct Joiner {
    lookahead: usize,
    /// How many frames a tentative point can wait to be confirmed.
    patience: usize,
    /// Each frame in rising order of id.
    fragments: History<TrackPoint>,
    roster: Roster<State>,
}

pub(super) struct JoinScratch {
    is_taken: Vec<bool>,
    /// The tracks, in rising order of their predicted frequency.
    by_frequency: Vec<u64>,
    search: Search,
}

impl JoinScratch {
    pub(super) fn new(max_partials: usize) -> Self {
        Self {
            is_taken: Vec::with_capacity(max_partials),
            by_frequency: Vec::with_capacity(2 * max_partials),
            search: Search::new(),
        }
    }
}

impl Joiner {
    /// `depth` limits the history.
    pub(super) fn new(depth: usize, setup: &TrackingSetup) -> Self {
        let fragments = History::new(depth.min(MAX_LOOKAHEAD + 1), setup.max_partials);
        Self { lookahead: 0, patience: 0, fragments, roster: Roster::new(setup) }
    }

    pub(super) fn reset(&mut self, lookahead: usize, patience: usize) {
        (self.lookahead, self.patience) = (lookahead, patience);
        self.fragments.clear();
        self.roster.clear();
    }

    /// Takes one frame of fragments, and fills `points` with the frame `lookahead` before it.
    pub(super) fn push(
        &mut self,
        setup: &TrackingSetup,
        fragments: &[TrackPoint],
        scratch: &mut JoinScratch,
        points: &mut Vec<TrackPoint>,
    ) {
        let newest = self.fragments.pushed();
        let kept = self.fragments.push();
        kept.extend(fragments.iter().filter(|point| is_usable(&point.peak)));
        kept.sort_unstable_by_key(|point| point.id);
        points.clear();
        let Some(frame) = newest.checked_sub(self.lookahead as u64) else { return };
        let view = View { fragments: &self.fragments, frame, setup };
        let roster = &mut self.roster;
        // Frames from before a lower cap are still on their way.
        let max_partials = setup.max_partials.max(view.points().len());
        roster.setup = TrackingSetup { max_partials, ..*setup };

        advance(roster, &view, &mut scratch.is_taken);
        let tracks = &mut roster.tracks[..];
        sort(tracks, &mut scratch.by_frequency);
        mark_crowds(tracks, &scratch.by_frequency);
        guide::steer(tracks, &view, MAX_GUIDES_SOUGHT);
        resolve_contention(tracks, &view, scratch);

        roster.tracks.retain_mut(|t| track::update(t, &view, self.patience));
        roster.emit(points);
        points.retain(|point| point.peak.amplitude > 0.0);
    }
}

impl Mirror for Joiner {
    fn mirror(&mut self, source: &mut Self, transfer: Transfer) {
        let Self { lookahead, patience, fragments, roster } = source;
        (self.lookahead, self.patience) = (*lookahead, *patience);
        self.fragments.mirror(fragments, transfer);
        self.roster.mirror(roster, transfer);
    }
}

/// Predicts the tracks and finds their points. Each fragment that has no track starts one.
fn advance(roster: &mut Roster<State>, view: &View, is_taken: &mut Vec<bool>) {
    let points = view.points();
    is_taken.clear();
    is_taken.resize(points.len(), false);
    for Track { point, state, .. } in &mut roster.tracks {
        state.motion.predict(view.setup.hop_s);
        let found = points.binary_search_by_key(&state.fragment, |point| point.id).ok();
        state.seen = found.map(|index| points[index]);
        (state.is_bent, state.host, state.is_covered) = (false, None, false);
        // The roster counts a track as measured by this.
        point.peak_index = found.map(|index| index as u16);
        if let Some(index) = found {
            is_taken[index] = true;
        }
    }
    roster.make_room();
    for (point, _) in points.iter().zip(&*is_taken).filter(|(_, is_taken)| !**is_taken) {
        roster.start(&point.peak, 0, true, State::new(point, view));
    }
}

fn sort(tracks: &[Track], by_frequency: &mut Vec<u64>) {
    let keys = tracks.iter().enumerate();
    by_frequency.clear();
    by_frequency.extend(keys.map(|(at, track)| key(track.state.motion.frequency_hz.max(0.0), at)));
    by_frequency.sort_unstable();
}

/// Notes for each track whether a neighbour bends or hides its peak.
fn mark_crowds(tracks: &mut [Track], by_frequency: &[u64]) {
    for (place, &lower) in by_frequency.iter().enumerate() {
        for &upper in by_frequency[place + 1..].iter().take(2) {
            let pair = [lower, upper].map(|key| usize::from(key as u16));
            let Ok([low, high]) = tracks.get_disjoint_mut(pair) else { continue };
            if !low.state.is_near(&high.state) {
                break;
            }
            low.state.meet(&high.state);
            high.state.meet(&low.state);
        }
    }
}

/// Searches each run of tracks that are close enough to be confused.
fn resolve_contention(tracks: &mut [Track], view: &View, scratch: &mut JoinScratch) {
    let index = |key: &u64| usize::from(*key as u16);
    let (mut rest, mut searches) = (&scratch.by_frequency[..], 0);
    while rest.len() > 1 && searches < MAX_SEARCHES {
        // How far apart two neighbours are, as a share of the distance at which they contend.
        let gap = |place: usize| {
            let [low, high] = [place - 1, place].map(|place| &tracks[index(&rest[place])].state);
            let spread = low.motion.frequency_variance + high.motion.frequency_variance;
            let reach_hz = CONTENDING_BINS * low.bin_hz.max(high.bin_hz) + 2.0 * spread.sqrt();
            (high.motion.frequency_hz - low.motion.frequency_hz) / reach_hz
        };
        let run = (1..rest.len().min(MAX_RIVALS + 1)).take_while(|&place| gap(place) < 1.0).count();
        let count = match run {
            MAX_RIVALS => (1..=run).max_by(|&a, &b| gap(a).total_cmp(&gap(b))).unwrap_or(1),
            _ => run + 1,
        };
        let rivals: [usize; MAX_RIVALS] = std::array::from_fn(|at| rest.get(at).map_or(0, index));
        let states = || rivals[..count].iter().map(|&rival| &tracks[rival].state);
        let is_news = states().any(|state| state.born == view.frame);
        let is_due = (view.frame + tracks[rivals[0]].point.id).is_multiple_of(SEARCH_PERIOD);
        if count > 1
            && (is_news || is_due)
            && states().any(|state| state.seen.is_some())
            && states().any(|state| state.is_believed)
        {
            scratch.search.reassign(tracks, &rivals[..count], view);
            searches += 1;
        }
        rest = &rest[count..];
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

fn reading(point: &TrackPoint, step_s: f32) -> Reading {
    Reading::new(&point.peak, step_s)
}
