//! The hidden Markov model's search among tracks that contend.
//!
//! As in Kereliuk and Depalle, a state says which track has which peak, and a Viterbi search finds
//! the likeliest run of states. Here a track is judged on its whole past and not on three frames:
//! each survivor carries the tracks' filters along (per-survivor processing).

use fearless_simd::{f32x16, prelude::*, u32x8};

use super::beam::{Beam, MAX_RIVALS, Order, Orders, Prices, SURVIVOR_LANES, price};
use super::fragments::{ABSENT, Frame, View};
use super::track::shares_lobe;
use super::tracks::{Ties, Tracks};
use crate::numeric::fast_math::ln;
use crate::numeric::lanes::{Block, block_of, each_lane, lanewise, pick};
use crate::numeric::simd::widest;
use crate::tracking::{Motion, Reading, Slot};

/// Frames of the look-ahead that are weighed.
const COLUMNS: usize = 6;
/// Even leaving a fragment that is absent costs this, so that nothing changes idly.
const IDLE_COST: f32 = 0.01;

// Fitted by benches/score/fit.py.
/// Nats for taking a fragment from a mature track.
const SWITCH_COST: f32 = 1.5;
/// Nats against a new track for each independent peak that it takes.
const YOUTH_COST: f32 = 2.2;
/// Typical change of log amplitude.
const LEVEL_SPREAD: f32 = 0.4;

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
struct Rivals<'a> {
    count: usize,
    ties: [&'a Ties; MAX_RIVALS],
    is_guided: [bool; MAX_RIVALS],
    weights: [f32; MAX_RIVALS],
    tolerances: [f32; MAX_RIVALS],
}

pub(super) struct Search {
    orders: Orders,
}

impl Search {
    pub(super) fn new() -> Self {
        Self { orders: Orders::new() }
    }

    /// Gives each of the `rivals` the fragment that it has in the best run's first state.
    pub(super) fn reassign(&self, tracks: &mut Tracks, rivals: &[Slot], view: &View) {
        let slots: [Slot; MAX_RIVALS] = std::array::from_fn(|at| rivals[at.min(rivals.len() - 1)]);
        let order = widest!(simd => self.decode(simd, tracks, slots, rivals.len(), view));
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
        let mut rivals = Rivals {
            count,
            ties: std::array::from_fn(|at| &tracks.ties[slots[at] as usize]),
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
            for survivor in 0..SURVIVOR_LANES {
                runners[at / 2].set(at % 2 * SURVIVOR_LANES + survivor, runner);
            }
        }
        let mut beam = Beam::START;
        let stride = stride(view);
        let (step_s, mut later) = (stride as f32 * view.setup.hop_s, 0);
        loop {
            let column = column(&rivals, &runners, view.later(later), step_s);
            let runners = &mut runners[..count.div_ceil(2)];
            beam.extend(
                simd,
                &self.orders,
                count,
                &prices(simd, runners, &column[..count]),
                later == 0,
            );
            later += stride;
            if beam.is_settled() || later > view.frames_ahead() {
                return beam.first();
            }
            for block in &mut *runners {
                descend(simd, block, &beam, &column, step_s);
            }
            guide(&rivals, runners, view.later(later), step_s);
        }
    }
}

/// Frames from one column to the next.
fn stride(view: &View) -> usize {
    view.frames_ahead().div_ceil(COLUMNS - 1).max(1)
}

/// Brings the frames that searches read into the cache.
pub(super) fn warm_columns(view: &View) {
    for later in (0..=view.frames_ahead()).step_by(stride(view)).skip(1) {
        view.later(later).warm();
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
        std::array::from_fn(|at| runners[at / 2].motion.frequency_hz.get(at % 2 * SURVIVOR_LANES));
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

#[inline(always)]
fn prices<S: Simd>(simd: S, runners: &[Runners], offers: &[Offer]) -> Prices {
    let present =
        offers.iter().rev().fold(0, |bits, offer| bits << 1 | u32::from(offer.is_present));
    let mut prices = Prices::default();
    for (pair, block) in runners.iter().enumerate() {
        for (from, &offer) in offers.iter().enumerate() {
            let nats = block_of(
                #[inline(always)]
                |lane| {
                    let runner = block.get(lane);
                    let leaving =
                        pick(present >> (runner.held % 4) & 1 == 1, runner.switch_cost, IDLE_COST);
                    pick(runner.held == from as u32, 0.0, leaving)
                        + pick(offer.is_present, emission(&runner, &offer), 0.0)
                },
            );
            prices[from][pair] = price(simd, &nats);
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

/// Makes each runner its parent's, corrected by the fragment that it took and moved on a step.
#[inline(always)]
fn descend<S: Simd>(simd: S, block: &mut Runners, beam: &Beam, column: &Column, step_s: f32) {
    let bytes = (u32x8::load_array(simd, beam.parents()) * 0x0404_0404 + 0x0302_0100).to_bytes();
    for row in block.motion.estimates() {
        let (lower, upper) = f32x16::load_array_ref(simd, &row.0).split();
        lower.swizzle_dyn(bytes).combine(upper.swizzle_dyn(bytes)).store_array(&mut row.0);
    }
    let latests = u32x8::load_array(simd, beam.latests());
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
