//! Tracks from the sliding-window LP: commits its paths a fixed number of frames behind the newest.
//!
//! Peaks that were left out stay open to the end of the window. A weak partial can thus gather the
//! evidence for its birth over longer than the look-ahead, and sounds from then on.

use super::bridge::between;
use super::flow::{Choice, Flow, Node, OLDEST_OPEN, Options, Search, WINDOW};
use super::lattice::{Edges, Lattice, MAX_SPAN, MOST_EDGE_COST, units};
use crate::model::{History, Mirror, Peak, TrackId, TrackPoint, TrackingSetup, Transfer};
use crate::numeric::ranking::choose;
use crate::numeric::warm;

/// The longest look-ahead, in frames.
pub(super) const MAX_LOOKAHEAD: usize = OLDEST_OPEN - 2;
/// Links must pay even where births are free. Below this cost, peaks are paid the difference.
const LEAST_BIRTH_COST: f32 = 8.0;

const NO_TRACK: TrackId = TrackId::MAX;

pub(super) struct Lp {
    setup: TrackingSetup,
    /// The share of the birth cost that a track pays here.
    birth_share: f32,
    lookahead: usize,
    peaks: History<Peak>,
    lattice: Lattice,
    flow: Flow,
    /// Per committed frame, each peak's track or `NO_TRACK`.
    ids: History<TrackId>,
    /// The last peaks of the tracks that may yet skip to another.
    skipping: Vec<(TrackId, Node)>,
    next_id: TrackId,
}

pub(super) struct LpScratch {
    search: Search,
    edges: Vec<Edges>,
    ids: Vec<TrackId>,
    used: Vec<u32>,
}

impl LpScratch {
    pub(super) fn new(max_partials: usize) -> Self {
        Self {
            search: Search::new(max_partials),
            edges: Vec::with_capacity(max_partials),
            ids: Vec::with_capacity(max_partials),
            used: Vec::with_capacity(max_partials),
        }
    }
}

impl Lp {
    /// `depth` limits the histories.
    pub(super) fn new(depth: usize, setup: &TrackingSetup) -> Self {
        let width = setup.max_partials;
        Self {
            setup: *setup,
            birth_share: 1.0,
            lookahead: 0,
            peaks: History::new(depth.min(WINDOW), width),
            lattice: Lattice::new(depth, width),
            flow: Flow::new(depth.min(WINDOW), width),
            ids: History::new(depth.min(WINDOW), width),
            skipping: Vec::with_capacity(2 * width),
            next_id: 0,
        }
    }

    pub(super) fn reset(&mut self, setup: &TrackingSetup, lookahead: usize) {
        (self.setup, self.lookahead, self.next_id) = (*setup, lookahead.min(MAX_LOOKAHEAD), 0);
        self.peaks.reset(self.lookahead + MAX_SPAN + 1);
        self.lattice.clear();
        self.flow.clear();
        self.ids.clear();
        self.skipping.clear();
    }

    pub(super) fn retune(&mut self, setup: &TrackingSetup, birth_share: f32) {
        (self.setup, self.birth_share) = (*setup, birth_share);
    }

    /// Takes a frame, and fills `points` with the frame `lookahead` before it.
    pub(super) fn push(
        &mut self,
        peaks: &[Peak],
        causal_ids: &[Option<TrackId>],
        scratch: &mut LpScratch,
        points: &mut Vec<TrackPoint>,
    ) {
        self.peaks.push().extend_from_slice(peaks);
        self.lattice.push(peaks, causal_ids, self.setup.hop_s, &mut scratch.edges);
        let birth_cost = self.setup.birth_cost.clamp(LEAST_BIRTH_COST, MOST_EDGE_COST);
        let subsidy = birth_cost * (1.0 - self.setup.birth_cost / birth_cost).powi(4);
        let options = peaks.iter().zip(&scratch.edges).map(|(peak, &edges)| Options {
            edges,
            reward: units(peak.evidence + subsidy),
            birth_cost: units(self.birth_share * birth_cost),
        });
        self.flow.push(options, self.setup.max_partials, &mut scratch.search);

        points.clear();
        if let Some(frame) = (self.peaks.pushed() - 1).checked_sub(self.lookahead as u64) {
            warm(self.peaks.frame(frame), |peak| peak.frequency_hz.to_bits());
            self.flow.warm(frame);
            self.commit(frame, scratch, points);
            self.bridge_skips(frame, points);
        }
    }

    fn commit(&mut self, frame: u64, scratch: &mut LpScratch, points: &mut Vec<TrackPoint>) {
        let LpScratch { ids, used, .. } = scratch;
        let count = self.peaks.frame(frame).len();
        let is_used = |index| self.flow.choice(Node::new(frame, index)) != Choice::Unused;
        choose(used, (0..count).map(|index| (index as u32, is_used(index))));
        ids.clear();
        ids.resize(count, NO_TRACK);
        for index in used.iter().map(|&index| index as usize) {
            ids[index] = self.inherit_id(Node::new(frame, index), frame);
        }
        let peaks = self.peaks.frame(frame);
        let point = |index: usize| TrackPoint::measured(ids[index], peaks[index], index);
        points.extend(used.iter().map(|&index| point(index as usize)));
        self.ids.push().extend_from_slice(ids);
    }

    /// Commits the path back to its last peak that has an id, or to its birth.
    fn inherit_id(&mut self, mut node: Node, frame: u64) -> TrackId {
        loop {
            self.flow.freeze(node);
            let Choice::Follows(earlier) = self.flow.choice(node) else { break };
            let earlier_frame = earlier.frame(frame);
            if let Some(&id) = self.ids.frame(earlier_frame).get(earlier.index())
                && id != NO_TRACK
            {
                return id;
            }
            if self.peaks.pushed() - earlier_frame > OLDEST_OPEN as u64 {
                break;
            }
            node = earlier;
        }
        self.next_id += 1;
        self.next_id - 1
    }

    /// Adds a point for each track whose edge passes over `frame`, as far as the cap allows.
    fn bridge_skips(&mut self, frame: u64, points: &mut Vec<TrackPoint>) {
        let newest = self.peaks.pushed() - 1;
        let measured = points.len();
        let (flow, peaks, setup) = (&mut self.flow, &self.peaks, &self.setup);
        self.skipping.retain(|&(id, last)| {
            let from = last.frame(frame);
            let Some(next) = flow.successor(last) else { return frame - from < MAX_SPAN as u64 };
            let to = next.frame(newest);
            if to > frame && points.len() < setup.max_partials {
                let start = &peaks.frame(from)[last.index()];
                let end = &peaks.frame(to)[next.index()];
                let share = (frame - from) as f32 / (to - from) as f32;
                points.push(TrackPoint::predicted(
                    id,
                    between(start, end, (to - from) as f32 * setup.hop_s, share),
                ));
            }
            to > frame
        });
        let room = (2 * self.setup.max_partials).saturating_sub(self.skipping.len());
        let node =
            |point: &TrackPoint| Some((point.id, Node::new(frame, point.peak_index?.into())));
        let skips = |&(_, last): &(TrackId, Node)| {
            flow.successor(last).is_none_or(|next| next.frame(newest) > frame + 1)
        };
        self.skipping.extend(points[..measured].iter().filter_map(node).filter(skips).take(room));
    }
}

impl Mirror for Lp {
    fn mirror(&mut self, source: &mut Self, transfer: Transfer) {
        let Self { setup, birth_share, lookahead, peaks, lattice, flow, ids, skipping, next_id } =
            source;
        (self.setup, self.birth_share) = (*setup, *birth_share);
        (self.lookahead, self.next_id) = (*lookahead, *next_id);
        self.peaks.mirror(peaks, transfer);
        self.lattice.mirror(lattice, transfer);
        self.flow.mirror(flow, transfer);
        self.ids.mirror(ids, transfer);
        self.skipping.mirror(skipping, transfer);
    }
}
