//! The Viterbi recursion over the ways of dealing a few fragments among as many tracks.

use fearless_simd::{f32x16, i32x8, i32x16, prelude::*};

use crate::numeric::lanes::{Row, pick};
use crate::numeric::order::Counts;
use crate::numeric::simd::WIDTH;

pub(super) const MAX_RIVALS: usize = 4;
/// Survivors kept after each frame.
const BEAM: usize = 6;
/// A block holds two rivals, each with this many lanes for its survivors.
pub(super) const SURVIVOR_LANES: usize = WIDTH / 2;

/// A way into a state is one integer: from the top its cost, the state, and the survivor it extends.
type Way = i32;

const COST_SHIFT: u32 = 8;
const UNITS_PER_NAT: f32 = 2048.0;
/// No price is further from 0, and no survivor further behind, so that no sum overflows.
const MOST_PRICE: f32 = 200.0;
const HOPELESS: Way = 1 << 30;

/// For each track, the rival whose fragment it follows.
pub(super) type Order = [u8; MAX_RIVALS];

/// Every state. Those of fewer rivals come first, and the first of all changes nothing.
pub(super) struct Orders([Order; 2 * WIDTH]);

/// The number of states, by the number of rivals.
const STATES: [usize; MAX_RIVALS + 1] = [1, 1, 2, 6, 24];

impl Orders {
    pub fn new() -> Self {
        let mut orders = [std::array::from_fn(|rival| rival as u8); 2 * WIDTH];
        for last in 1..MAX_RIVALS {
            let fewer = STATES[last];
            for state in fewer..STATES[last + 1] {
                orders[state] = orders[state % fewer];
                orders[state].swap(state / fewer - 1, last);
            }
        }
        Self(orders)
    }
}

/// For each fragment, what each rival pays to follow it in each survivor. It is 0 beyond the last.
pub(super) type Prices = [[Row<Way>; MAX_RIVALS / 2]; MAX_RIVALS];

#[inline(always)]
pub(super) fn price<S: Simd>(simd: S, nats: &Row<f32>) -> Row<Way> {
    let nats = f32x16::load_array_ref(simd, &nats.0);
    let nats = nats.abs().simd_lt(MOST_PRICE).select(nats, f32x16::splat(simd, MOST_PRICE));
    Row(((nats * UNITS_PER_NAT).to_int::<i32x16<S>>() << COST_SHIFT).to_array())
}

/// The survivors, from the cheapest.
pub(super) struct Beam {
    /// The cost above the best's, or `HOPELESS`.
    costs: [Way; SURVIVOR_LANES],
    /// Each one's first state and its latest, and its place in the beam before.
    firsts: [u32; SURVIVOR_LANES],
    latests: [u32; SURVIVOR_LANES],
    parents: [u32; SURVIVOR_LANES],
}

impl Beam {
    pub const START: Self = {
        let mut costs = [HOPELESS; SURVIVOR_LANES];
        costs[0] = 0;
        Self {
            costs,
            firsts: [0; SURVIVOR_LANES],
            latests: [0; SURVIVOR_LANES],
            parents: [0; SURVIVOR_LANES],
        }
    };

    /// One step: the best way into each state of that many `rivals`, and the best of those.
    #[inline(always)]
    pub fn extend<S: Simd>(
        &mut self,
        simd: S,
        orders: &Orders,
        rivals: usize,
        prices: &Prices,
        is_first: bool,
    ) {
        let so_far = i32x8::load_array(simd, self.costs) + i32x8::from_fn(simd, |lane| lane as i32);
        let none = i32x16::splat(simd, i32::MAX);
        let best = match rivals {
            ..=2 => [least_ways::<2, 0, S>(so_far, orders, prices), none],
            3 => [least_ways::<3, 0, S>(so_far, orders, prices), none],
            _ => [
                least_ways::<4, 0, S>(so_far, orders, prices),
                least_ways::<4, WIDTH, S>(so_far, orders, prices),
            ],
        };
        let ways = [best[0].to_array(), best[1].to_array()];
        let ways = ways.as_flattened();
        let mut counts = [Counts::new(simd), Counts::new(simd)];
        for pair in ways[..STATES[rivals]].as_chunks::<2>().0 {
            for (sum, &way) in pair.iter().enumerate() {
                counts[0].add(sum, best[0].simd_gt(way));
                counts[1].add(sum, best[1].simd_gt(way));
            }
        }
        let ranks = [counts[0].total(), counts[1].total()];
        let (firsts, mut least) = (self.firsts, 0);
        for place in 0..BEAM {
            let [low, high] = [ranks[0].simd_eq(place as f32), ranks[1].simd_eq(place as f32)];
            // Where there are too few states, this finds the last lane, which holds none.
            let lanes = low.to_bitmask() as u32 | (high.to_bitmask() as u32) << WIDTH | 1 << 31;
            let state = lanes.trailing_zeros() as usize;
            let (cost, parent) = (ways[state] >> COST_SHIFT, ways[state] as usize % SURVIVOR_LANES);
            least = if place == 0 { cost } else { least };
            let survives = cost - least < (MOST_PRICE * UNITS_PER_NAT) as i32;
            self.costs[place] = pick(survives, (cost - least) << COST_SHIFT, HOPELESS);
            self.parents[place] = parent as u32;
            self.latests[place] = u32::from_le_bytes(orders.0[state]);
            self.firsts[place] = pick(is_first, self.latests[place], firsts[parent]);
        }
    }

    /// All survivors begin alike.
    #[inline(always)]
    pub fn is_settled(&self) -> bool {
        let agrees =
            |place: usize| (self.costs[place] == HOPELESS) | (self.firsts[place] == self.firsts[0]);
        (1..BEAM).fold(true, |all, place| all & agrees(place))
    }

    /// The best survivor's first state.
    pub fn first(&self) -> Order {
        self.firsts[0].to_le_bytes()
    }

    /// Each survivor's latest state, with a byte for each rival.
    pub fn latests(&self) -> [u32; SURVIVOR_LANES] {
        self.latests
    }

    pub fn parents(&self) -> [u32; SURVIVOR_LANES] {
        self.parents
    }
}

/// The best way into each of a block of states from `FIRST`.
#[inline(always)]
fn least_ways<const RIVALS: usize, const FIRST: usize, S: Simd>(
    so_far: i32x8<S>,
    orders: &Orders,
    prices: &Prices,
) -> i32x16<S> {
    let simd = so_far.simd;
    let mut ways = [i32x8::splat(simd, i32::MAX); WIDTH];
    for (state, ways) in (FIRST..STATES[RIVALS]).zip(&mut ways) {
        *ways = so_far + (state * SURVIVOR_LANES) as i32;
        for (rival, &from) in orders.0[state][..RIVALS].iter().enumerate() {
            let row = &prices[usize::from(from) % MAX_RIVALS][rival / 2];
            *ways += i32x8::load_array_ref(simd, &row.0.as_chunks().0[rival % 2]);
        }
    }
    let mut quarters = [i32x16::splat(simd, 0); 4];
    for (quarter, &[a, b, c, d]) in quarters.iter_mut().zip(ways.as_chunks().0) {
        *quarter = halved(a.combine(b), c.combine(d));
    }
    halved(halved(quarters[0], quarters[1]), halved(quarters[2], quarters[3]))
}

/// The lesser of each two neighbouring lanes.
#[inline(always)]
fn halved<S: Simd>(first: i32x16<S>, second: i32x16<S>) -> i32x16<S> {
    first.unzip_low(second).min(first.unzip_high(second))
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use fearless_simd::{Level, dispatch};

    use super::*;
    use crate::numeric::lanes::block_of;

    #[test]
    fn the_first_states_are_every_order_of_that_many_rivals() {
        let orders = Orders::new().0;
        for count in 1..=MAX_RIVALS {
            let first: HashSet<_> = orders[..(1..=count).product()].iter().collect();
            assert_eq!(first.len(), (1..=count).product::<usize>());
            for order in first {
                let taken: HashSet<_> = order[..count].iter().copied().collect();
                assert_eq!(taken, (0..count as u8).collect());
            }
        }
    }

    #[test]
    fn survivors_are_the_cheapest_ways_into_the_cheapest_states() {
        let (mut random, orders) = (fastrand::Rng::with_seed(1), Orders::new());
        for (level, rivals) in [Level::new(), Level::baseline()]
            .into_iter()
            .flat_map(|level| [2, 3, 4].map(|rivals| (level, rivals)))
        {
            let mut beam = Beam::START;
            for _ in 0..200 {
                let prices = [[(); 2]; MAX_RIVALS].map(|pairs| {
                    pairs.map(|()| {
                        let nats = block_of(|_| 6.0 * random.f32() - 0.5);
                        dispatch!(level, simd => price(simd, &nats))
                    })
                });
                let way = |order: Order, parent: usize| {
                    let paid = |rival: usize| {
                        prices[usize::from(order[rival])][rival / 2].0
                            [rival % 2 * SURVIVOR_LANES + parent]
                    };
                    (beam.costs[parent] + (0..rivals).map(paid).sum::<i32>(), parent as u32)
                };
                let best = |&order: &Order| {
                    ((0..SURVIVOR_LANES).map(|parent| way(order, parent)).min().unwrap(), order)
                };
                let mut expected: Vec<_> = orders.0[..STATES[rivals]].iter().map(best).collect();
                expected.sort_by_key(|((cost, _), _)| *cost);
                let least = expected[0].0.0;
                expected.retain(|((cost, _), _)| {
                    cost - least < ((MOST_PRICE * UNITS_PER_NAT) as i32) << COST_SHIFT
                });
                expected.truncate(BEAM);

                dispatch!(level, simd => beam.extend(simd, &orders, rivals, &prices, false));
                let survivors = (0..SURVIVOR_LANES).filter(|&place| beam.costs[place] != HOPELESS);
                let found = survivors.map(|at| {
                    ((beam.costs[at] + least, beam.parents[at]), beam.latests[at].to_le_bytes())
                });
                assert_eq!(found.collect::<Vec<_>>(), expected);
            }
        }
    }
}
