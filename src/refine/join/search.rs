//! The hidden Markov model's search among tracks that contend.
//!
//! As in Kereliuk and Depalle, a state says which track has which peak, and a Viterbi search finds
//! the likeliest run of states. Here a track is judged on its whole past and not on three frames:
//! each survivor carries the tracks' filters along (per-survivor processing).

use fearless_simd::{Level, dispatch, f32x8, f32x16, prelude::*, u32x8};

use super::fragments::{ABSENT, Frame, View};
use super::track::shares_lobe;
use super::tracks::{Ties, Tracks};
use crate::model::fast_math::ln;
use crate::tracking::lanes::{Block, LANES, Row, block_of, each_lane, lanewise, pick};
use crate::tracking::{Motion, Reading, Slot};

pub(super) const MAX_RIVALS: usize = 4;
/// Frames of the look-ahead that are weighed, and survivors kept after each.
const COLUMNS: usize = 6;
const BEAM: usize = 6;
/// A block holds two rivals, each with this many lanes for its survivors.
const WIDTH: usize = LANES / 2;

/// Even leaving a fragment that is absent costs this, so that nothing changes idly.
const IDLE_COST: f32 = 0.01;

// Fitted by benches/score/fit.py.
/// Nats for taking a fragment from a mature track.
const SWITCH_COST: f32 = 1.5;
/// Nats against a new track for each independent peak that it takes.
const YOUTH_COST: f32 = 2.2;
/// Typical change of log amplitude.
const LEVEL_SPREAD: f32 = 0.4;

/// For each track, the rival whose fragment it follows.
type Order = [u8; MAX_RIVALS];

lanewise! {
    /// One rival, as one survivor has it.
    struct Runner in Runners {
        motion: Motion,
        level: f32,
        /// What it pays for each independent peak, and for leaving a fragment.
        youth_cost: f32,
        switch_cost: f32,
        /// Its place among the rivals, and that of the rival whose fragment it follows.
        rival: u32,
        held: u32,
    }
}

lanewise! {
    /// A rival's fragment in one frame.
    struct Offer in Offers {
        reading: Reading,
        level: f32,
        /// Two tracks share it.
        is_shared: bool,
        is_present: bool,
    }
}

/// The rivals' fragments in one frame.
type Column = [Offer; MAX_RIVALS];

/// What does not change in the course of a search.
struct Rivals {
    count: usize,
    ties: [Ties; MAX_RIVALS],
    is_guided: [bool; MAX_RIVALS],
    weights: [f32; MAX_RIVALS],
    tolerances: [f32; MAX_RIVALS],
}

/// The survivors, from the cheapest.
struct Beam {
    count: usize,
    /// Infinite beyond the last.
    costs: [f32; WIDTH],
    /// Each one's first state and its latest, and its place in the beam before.
    firsts: [Order; WIDTH],
    latests: [Order; WIDTH],
    parents: [u32; WIDTH],
}

pub(super) struct Search {
    /// Every state. Those of fewer rivals come first, and the first of all changes nothing.
    orders: Vec<Order>,
}

impl Search {
    pub(super) fn new() -> Self {
        let mut orders = vec![std::array::from_fn(|rival| rival as u8)];
        for last in 1..MAX_RIVALS {
            let fewer = orders.len();
            for (other, place) in (0..last).flat_map(|other| (0..fewer).map(move |at| (other, at)))
            {
                let mut order: Order = orders[place];
                order.swap(other, last);
                orders.push(order);
            }
        }
        Self { orders }
    }

    /// Gives each of the `rivals` the fragment that it has in the best run's first state.
    pub(super) fn reassign(&self, tracks: &mut Tracks, rivals: &[Slot], view: &View) {
        let slots: [Slot; MAX_RIVALS] = std::array::from_fn(|at| rivals[at.min(rivals.len() - 1)]);
        let order =
            dispatch!(Level::new(), simd => self.decode(simd, tracks, slots, rivals.len(), view));
        let held = slots.map(|slot| {
            let state = tracks.states.get(slot);
            (
                tracks.ties[slot as usize].fragment,
                state.seen,
                state.is_measured,
                state.is_bent,
                state.host,
            )
        });
        for (&slot, from) in rivals.iter().zip(order) {
            let (fragment, seen, is_measured, is_bent, host) = held[usize::from(from)];
            tracks.ties[slot as usize].fragment = fragment;
            let (block, lane) = tracks.states.lane_mut(slot);
            // One that loses its peak is silent until it has met its neighbours anew.
            block
                .is_covered
                .set(lane, block.is_covered.get(lane) | (block.seen.get(lane) != ABSENT));
            block.seen.set(lane, seen);
            block.is_measured.set(lane, is_measured);
            block.is_bent.set(lane, is_bent);
            block.host.set(lane, host);
        }
    }

    #[inline(always)]
    fn decode<S: Simd>(
        &self,
        simd: S,
        tracks: &Tracks,
        slots: [Slot; MAX_RIVALS],
        count: usize,
        view: &View,
    ) -> Order {
        let orders = &self.orders[..[1, 1, 2, 6, 24][count]];
        let mut rivals = Rivals {
            count,
            ties: slots.map(|slot| tracks.ties[slot as usize]),
            is_guided: [false; MAX_RIVALS],
            weights: [f32::NEG_INFINITY; MAX_RIVALS],
            tolerances: [0.0; MAX_RIVALS],
        };
        let mut runners = [Runners::default(); MAX_RIVALS / 2];
        for (at, &slot) in slots.iter().enumerate() {
            let state = tracks.states.get(slot);
            rivals.is_guided[at] = state.is_guided;
            rivals.weights[at] = pick(at < count, state.weight(), f32::NEG_INFINITY);
            rivals.tolerances[at] = state.tolerance();
            let runner = Runner {
                motion: state.motion,
                level: state.level,
                youth_cost: YOUTH_COST * (1.0 - state.maturity()),
                switch_cost: SWITCH_COST * state.maturity() + IDLE_COST,
                rival: at as u32,
                held: at as u32,
            };
            for survivor in 0..WIDTH {
                runners[at / 2].set(at % 2 * WIDTH + survivor, runner);
            }
        }
        let mut beam = Beam {
            count: 1,
            costs: std::array::from_fn(|at| if at == 0 { 0.0 } else { f32::INFINITY }),
            firsts: [orders[0]; WIDTH],
            latests: [orders[0]; WIDTH],
            parents: [0; WIDTH],
        };
        let stride = view.frames_ahead().div_ceil(COLUMNS - 1).max(1);
        let (step_s, mut later) = (stride as f32 * view.setup.hop_s, 0);
        loop {
            let column = column(&rivals, &runners, view.later(later), step_s);
            let runners = &mut runners[..count.div_ceil(2)];
            beam = extend(simd, &beam, orders, &prices(runners, &column[..count]), count);
            if later == 0 {
                beam.firsts = beam.latests;
            }
            later += stride;
            let is_settled = (1..BEAM).fold(true, |all, at| {
                all & ((at >= beam.count) | (beam.firsts[at] == beam.firsts[0]))
            });
            if is_settled || later > view.frames_ahead() {
                return beam.firsts[0];
            }
            for block in &mut *runners {
                descend(simd, block, &beam, &column, step_s);
            }
            guide(&rivals, runners, view.later(later), step_s);
        }
    }
}

/// All survivors must judge the same readings, so the best says which peaks are shared.
#[inline(always)]
fn column(
    rivals: &Rivals,
    runners: &[Runners; MAX_RIVALS / 2],
    frame: Frame,
    step_s: f32,
) -> Column {
    let best_hz: [f32; MAX_RIVALS] =
        std::array::from_fn(|at| runners[at / 2].motion.frequency_hz.get(at % 2 * WIDTH));
    let mut column = Column::default();
    for (rival, offer) in column.iter_mut().enumerate().take(rivals.count) {
        let index = frame.find(rivals.ties[rival].fragment);
        let sight = frame.sight(index);
        let own = sight.reading.every(step_s);
        let mut sharing = 0;
        for (other_hz, weight) in best_hz.into_iter().zip(rivals.weights) {
            let bends = weight > rivals.tolerances[rival];
            sharing += u32::from(bends & shares_lobe(other_hz, own.frequency_hz, own.bin_hz));
        }
        let is_shared = sharing > 1;
        let reading = pick(is_shared, own.shared(), own);
        *offer = Offer { reading, level: sight.level, is_shared, is_present: index != ABSENT };
    }
    column
}

/// In nats, for each fragment, what each runner pays to follow it.
type Prices = [[Row<f32>; MAX_RIVALS / 2]; MAX_RIVALS];

#[inline(always)]
fn prices(runners: &[Runners], offers: &[Offer]) -> Prices {
    let present =
        offers.iter().rev().fold(0, |bits, offer| bits << 1 | u32::from(offer.is_present));
    let mut prices = Prices::default();
    for (pair, block) in runners.iter().enumerate() {
        for (from, &offer) in offers.iter().enumerate() {
            prices[from][pair] = block_of(
                #[inline(always)]
                |lane| {
                    let runner = block.get(lane);
                    let leaving =
                        pick(present >> (runner.held % 4) & 1 == 1, runner.switch_cost, IDLE_COST);
                    pick(runner.held == from as u32, 0.0, leaving)
                        + pick(offer.is_present, emission(&runner, &offer), 0.0)
                },
            );
        }
    }
    prices
}

#[inline(always)]
fn emission(runner: &Runner, offer: &Offer) -> f32 {
    let change = pick(offer.is_shared, 0.0, (offer.level - runner.level) / LEVEL_SPREAD);
    let cost = runner.motion.cost(&offer.reading) + ln(1.0 + change * change);
    offer.reading.novelty * (cost + runner.youth_cost)
}

/// One step of the Viterbi recursion: the best way into each state, and the best of those.
#[inline(always)]
fn extend<S: Simd>(simd: S, beam: &Beam, orders: &[Order], prices: &Prices, rivals: usize) -> Beam {
    let so_far = f32x8::load_array(simd, beam.costs);
    let (mut costs, mut parents) = ([f32::INFINITY; 2 * LANES], [0; 2 * LANES]);
    for ((order, cost), parent) in orders.iter().zip(&mut costs).zip(&mut parents) {
        let mut taken = f32x8::splat(simd, 0.0);
        for (rival, &from) in order.iter().enumerate().take(rivals) {
            let row = &prices[usize::from(from) % MAX_RIVALS][rival / 2];
            taken += f32x8::load_array_ref(simd, &row.0.as_chunks().0[rival % 2]);
        }
        // Instruction sets differ on the least of what is not a number.
        let ways = so_far + taken;
        let ways = ways.simd_eq(ways).select(ways, f32x8::splat(simd, f32::INFINITY));
        *cost = ways.reduce_min();
        *parent = ways.simd_eq(*cost).to_bitmask().trailing_zeros() % WIDTH as u32;
    }
    let [low, high] = [0, 1].map(|half| f32x16::load_array_ref(simd, &costs.as_chunks().0[half]));
    let mut ranked = [0; 2 * LANES];
    for (state, &cost) in costs.iter().enumerate().take(orders.len()) {
        let cheaper = low.simd_lt(cost).to_bitmask() | high.simd_lt(cost).to_bitmask() << LANES;
        let equal = low.simd_eq(cost).to_bitmask() | high.simd_eq(cost).to_bitmask() << LANES;
        let rank = (cheaper | equal & ((1 << state) - 1)).count_ones();
        ranked[rank as usize % ranked.len()] = state as u8;
    }
    let mut next = Beam { count: orders.len().min(BEAM), costs: [f32::INFINITY; WIDTH], ..*beam };
    for (at, state) in ranked.into_iter().map(usize::from).enumerate().take(BEAM) {
        next.costs[at] = pick(at < next.count, costs[state], f32::INFINITY);
        (next.parents[at], next.latests[at]) = (parents[state], orders[state]);
        next.firsts[at] = beam.firsts[parents[state] as usize % WIDTH];
    }
    next
}

/// Makes each runner its parent's, corrected by the fragment that it took and moved on a step.
#[inline(always)]
fn descend<S: Simd>(simd: S, block: &mut Runners, beam: &Beam, column: &Column, step_s: f32) {
    let bytes = (u32x8::load_array(simd, beam.parents) * 0x0404_0404 + 0x0302_0100).to_bytes();
    for row in block.motion.estimates() {
        let (lower, upper) = f32x16::load_array_ref(simd, &row.0).split();
        lower.swizzle_dyn(bytes).combine(upper.swizzle_dyn(bytes)).store_array(&mut row.0);
    }
    let latests = u32x8::load_array(simd, beam.latests.map(u32::from_le_bytes));
    let latests = latests.combine(latests).to_array();
    let [a, b, c, d] = *column;
    each_lane(
        block,
        #[inline(always)]
        |lane, runner| {
            runner.held = latests[lane] >> (8 * (runner.rival % 4)) & 3;
            let is_odd = runner.held & 1 == 1;
            let offer = pick(runner.held < 2, pick(is_odd, b, a), pick(is_odd, d, c));
            runner.motion.take(&offer.reading, step_s, offer.is_present, false);
            runner.motion.predict(step_s);
        },
    );
}

/// Corrects each guided rival by its sibling's point in `frame`.
#[inline(always)]
fn guide(rivals: &Rivals, runners: &mut [Runners], frame: Frame, step_s: f32) {
    for rival in (0..rivals.count).filter(|&rival| rivals.is_guided[rival]) {
        let guide = &rivals.ties[rival].guide;
        let index = frame.find(guide.fragment);
        let reading = guide.reading(frame.sight(index).reading.every(step_s));
        each_lane(
            &mut runners[rival / 2],
            #[inline(always)]
            |_, runner| {
                let counts = (runner.rival == rival as u32) & (index != ABSENT);
                runner.motion.take(&reading, step_s, counts, false);
            },
        );
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use super::*;

    #[test]
    fn the_first_states_are_every_order_of_that_many_rivals() {
        let orders = Search::new().orders;
        for count in 1..=MAX_RIVALS {
            let first: HashSet<_> = orders[..(1..=count).product()].iter().collect();
            assert_eq!(first.len(), (1..=count).product::<usize>());
            for order in first {
                let taken: HashSet<_> = order[..count].iter().copied().collect();
                assert_eq!(taken, (0..count as u8).collect());
            }
        }
    }
}
