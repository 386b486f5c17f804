//! The joiner's living tracks: their births, their step from frame to frame, and their points.

use std::hint::select_unpredictable;

use fearless_simd::Simd;

use super::fragments::{ABSENT, View};
use super::guide::{Guide, Pasts};
use super::track::State;
use crate::model::{Mirror, Peak, TrackId, TrackPoint, TrackingSetup, Transfer};
use crate::numeric::lanes::{Block, block_of, each_lane, pick};
use crate::numeric::ranking::choose;
use crate::numeric::ranking::compact;
use crate::numeric::simd::{WIDTH, widest};
use crate::tracking::{Entry, Pool, Roster, Slot};

/// The part of a track's state that no kernel reads.
#[derive(Clone, Copy, Default)]
pub(super) struct Ties {
    pub id: TrackId,
    /// The fragment that it follows, or followed last.
    pub fragment: TrackId,
    /// Valid while it is guided.
    pub guide: Guide,
}

pub(super) struct Tracks {
    pub roster: Roster<Slot>,
    pub states: Pool<State>,
    /// For each slot.
    pub ties: Vec<Ties>,
    pub pasts: Pasts,
}

/// The slots that that many partials can need.
pub(super) fn slots_for(max_partials: usize) -> usize {
    (2 * max_partials).next_multiple_of(WIDTH)
}

impl Tracks {
    pub fn new(setup: &TrackingSetup) -> Self {
        let slots = slots_for(setup.max_partials);
        Self {
            roster: Roster::new(setup),
            states: Pool::new(slots),
            ties: Vec::with_capacity(slots),
            pasts: Pasts::new(slots),
        }
    }

    pub fn clear(&mut self) {
        self.roster.clear();
        self.states.clear();
    }

    /// Predicts the tracks and finds their points. Each fragment that has no track starts one.
    pub fn advance(&mut self, view: &View, is_taken: &mut Vec<bool>, births: &mut Vec<u32>) {
        let Self { roster, states, ties, pasts } = self;
        let (count, hop_s) = (view.now.points.len(), view.setup.hop_s);
        // Frames from before a lower cap are still on their way.
        roster.setup =
            TrackingSetup { max_partials: view.setup.max_partials.max(count), ..view.setup };
        widest!(_ => for (_, block) in states.blocks_mut() {
            each_lane(block, #[inline(always)] |_, state| state.advance(hop_s));
        });
        is_taken.clear();
        is_taken.resize(count + 1, false);
        for Entry { point, state: slot, .. } in &mut roster.tracks {
            let seen = view.now.find(ties[*slot as usize].fragment);
            let (block, lane) = states.lane_mut(*slot);
            block.seen.set(lane, seen);
            block.is_measured.set(lane, view.now.sight(seen).is_measured);
            // The roster counts a track as measured by this.
            point.peak_index = (seen != ABSENT).then_some(0);
            is_taken[count.min(seen as usize)] = true;
        }
        roster.make_room(|&slot| states.free_if(slot, true));

        choose(births, (0..count).map(|index| (index as u32, !is_taken[index])));
        for &index in &*births {
            let point = &view.now.points[index as usize];
            let slot = states.insert(State::new(&view.now.sight(index), index, view.number));
            let id = roster.start(&point.peak, 0, true, slot);
            ties.resize(states.slots(), Ties::default());
            ties[slot as usize] = Ties { id, fragment: point.id, guide: Guide::default() };
            pasts.start(slot);
        }
    }

    /// Takes in the frame, ends the tracks that have waited too long, and fills `points`.
    pub fn update(&mut self, view: &View, patience: u32, points: &mut Vec<TrackPoint>) {
        let Self { roster, states, pasts, .. } = self;
        widest!(simd => update_states(simd, states, view, patience));
        pasts.record(states, view);

        let last = view.now.points.len().saturating_sub(1);
        roster.renew(|&Entry { ref point, state: slot, .. }| {
            let state = states.get(slot);
            states.free_if(slot, !state.is_alive);
            let found = view.now.points.get(last.min(state.seen as usize)).unwrap_or(point);
            let latest = select_unpredictable(state.is_seen(), found, point);
            let [amplitude, evidence] = select_unpredictable(
                state.is_seen(),
                [latest.peak.amplitude, latest.peak.evidence],
                [state.amplitude, 0.0],
            );
            let peak = Peak {
                frequency_hz: state.course.frequency_hz,
                chirp_hz_per_s: state.course.chirp_hz_per_s,
                amplitude,
                evidence,
                ..latest.peak
            };
            let peak_index = select_unpredictable(state.is_seen(), latest.peak_index, None);
            let point = TrackPoint { id: point.id, peak, peak_index, tentative: !state.is_firm };
            (Entry { point, rank: state.level, state: slot }, state.is_alive)
        });
        states.trim();
        roster.emit(points);
        compact(points, |_, point| point.peak.amplitude > 0.0);
    }
}

#[inline(always)]
fn update_states<S: Simd>(simd: S, states: &mut Pool<State>, view: &View, patience: u32) {
    let (setup, now) = (view.setup, view.now);
    for (_, block) in states.blocks_mut() {
        let (seen, host) = (block.seen, block.host);
        let indices =
            block_of(|lane| pick(seen.get(lane) == ABSENT, host.get(lane), seen.get(lane)));
        let sights = now.sights(simd, &indices);
        each_lane(
            block,
            #[inline(always)]
            |lane, state| state.update(&sights.get(lane), &setup, patience),
        );
    }
}

impl Mirror for Tracks {
    fn mirror(&mut self, source: &mut Self, transfer: Transfer) {
        let Self { roster, states, ties, pasts } = source;
        self.roster.mirror(roster, transfer);
        self.states.mirror(states, transfer);
        self.ties.mirror(ties, transfer);
        self.pasts.mirror(pasts, transfer);
    }
}
