//! The hidden Markov model's search among tracks that contend.
//!
//! As in Kereliuk and Depalle, a state says which track has which peak, and a Viterbi search finds
//! the likeliest run of states. Here a track is judged on its whole past and not on three frames:
//! each survivor carries the tracks' filters along (per-survivor processing).

use super::track::{State, Track, shares_lobe};
use super::{View, reading};
use crate::model::fast_math::ln;
use crate::tracking::{Motion, Reading};

pub(super) const MAX_RIVALS: usize = 4;
/// Frames of the look-ahead that are weighed, and survivors kept after each.
const COLUMNS: usize = 6;
const BEAM: usize = 6;

// Fitted by benches/score/fit.py.
/// Nats for taking a fragment from a mature track.
const SWITCH_COST: f32 = 1.5;
/// Nats against a new track for each independent peak that it takes.
const YOUTH_COST: f32 = 2.2;
/// Typical change of log amplitude.
const LEVEL_SPREAD: f32 = 0.4;

/// For each track, the rival whose fragment it follows.
type Order = [u8; MAX_RIVALS];

#[derive(Clone, Copy)]
struct Survivor {
    cost: f32,
    /// Its first state and its latest, as places among the orders.
    first: usize,
    latest: usize,
    motions: [Motion; MAX_RIVALS],
}

pub(super) struct Search {
    /// Every state. Those of fewer rivals come first, and the first of all changes nothing.
    orders: Vec<Order>,
    survivors: Vec<Survivor>,
    parents: Vec<Survivor>,
    /// For each state, the cost of the best way into it, that way's survivor, and the state.
    ways: Vec<(f32, usize, usize)>,
}

/// The rivals' fragments in one frame.
struct Column {
    /// A peak, its log amplitude, and whether two tracks share it.
    peaks: [Option<(Reading, f32, bool)>; MAX_RIVALS],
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
        let [survivors, parents] = [(); 2].map(|()| Vec::with_capacity(BEAM));
        Self { ways: Vec::with_capacity(orders.len()), orders, survivors, parents }
    }

    /// Gives each of the `rivals` the fragment that it has in the best run's first state.
    pub(super) fn reassign(&mut self, tracks: &mut [Track], rivals: &[usize], view: &View) {
        let states: [&State; MAX_RIVALS] =
            std::array::from_fn(|at| &tracks[rivals[at.min(rivals.len() - 1)]].state);
        let order = self.decode(&states[..rivals.len()], view);
        let held = states.map(|state| (state.fragment, state.seen, state.is_bent, state.host));
        for (&rival, from) in rivals.iter().zip(order) {
            let state = &mut tracks[rival].state;
            // One that loses its peak is silent until it has met its neighbours anew.
            state.is_covered |= state.seen.is_some();
            (state.fragment, state.seen, state.is_bent, state.host) = held[usize::from(from)];
        }
    }

    fn decode(&mut self, states: &[&State], view: &View) -> Order {
        let motions = std::array::from_fn(|at| states[at.min(states.len() - 1)].motion);
        self.survivors.clear();
        self.survivors.push(Survivor { cost: 0.0, first: 0, latest: 0, motions });
        let stride = view.frames_ahead().div_ceil(COLUMNS - 1).max(1);
        let step_s = stride as f32 * view.setup.hop_s;
        for later in (0..=view.frames_ahead()).step_by(stride) {
            if later > 0 {
                self.predict(states, view, later, step_s);
            }
            let column = self.column(states, view, later, step_s);
            self.extend(states, &column, later == 0);
            if self.survivors.iter().all(|other| other.first == self.survivors[0].first) {
                break;
            }
        }
        self.orders[self.survivors[0].first]
    }

    fn predict(&mut self, states: &[&State], view: &View, later: usize, step_s: f32) {
        for (rival, state) in states.iter().enumerate() {
            let guided = state
                .guide
                .and_then(|guide| Some(guide.reading(view.point(guide.fragment, later)?, step_s)));
            for motion in self.survivors.iter_mut().map(|survivor| &mut survivor.motions[rival]) {
                motion.predict(step_s);
                if let Some(reading) = &guided {
                    motion.correct(reading);
                }
            }
        }
    }

    /// All survivors must judge the same readings, so the best says which peaks are shared.
    fn column(&self, states: &[&State], view: &View, later: usize, step_s: f32) -> Column {
        let peaks = std::array::from_fn(|rival| {
            let point = view.point(states.get(rival)?.fragment, later)?;
            let own = reading(point, step_s);
            let sharing =
                states.iter().zip(&self.survivors[0].motions).filter(|(state, motion)| {
                    states[rival].is_bent_by(state)
                        && shares_lobe(motion, own.frequency_hz, own.bin_hz)
                });
            let is_shared = sharing.count() > 1;
            Some((if is_shared { own.shared() } else { own }, point.peak.level(), is_shared))
        });
        Column { peaks }
    }

    /// One step of the Viterbi recursion.
    fn extend(&mut self, states: &[&State], column: &Column, is_first: bool) {
        let count = states.len();
        let orders = &self.orders[..(1..=count).product()];
        self.ways.clear();
        self.ways.extend((0..orders.len()).map(|state| (f32::INFINITY, 0, state)));
        for (parent, survivor) in self.survivors.iter().enumerate() {
            let mut costs = [[0.0; MAX_RIVALS]; MAX_RIVALS];
            for (rival, state) in states.iter().enumerate() {
                let held = usize::from(orders[survivor.latest][rival]);
                // Even a fragment that is absent has a price, so that nothing changes idly.
                let leaving = match column.peaks[held] {
                    Some(_) => SWITCH_COST * state.maturity() + 0.01,
                    None => 0.01,
                };
                for (from, peak) in column.peaks[..count].iter().enumerate() {
                    costs[rival][from] = if from == held { 0.0 } else { leaving }
                        + peak.map_or(0.0, |peak| emission(state, &survivor.motions[rival], peak));
                }
            }
            for (way, order) in self.ways.iter_mut().zip(orders) {
                let taken = (0..count).map(|rival| costs[rival][usize::from(order[rival])]);
                let cost = survivor.cost + taken.sum::<f32>();
                if cost < way.0 {
                    (way.0, way.1) = (cost, parent);
                }
            }
        }
        self.ways.sort_unstable_by(|a, b| a.0.total_cmp(&b.0).then(a.2.cmp(&b.2)));
        std::mem::swap(&mut self.survivors, &mut self.parents);
        self.survivors.clear();
        for &(cost, parent, latest) in self.ways.iter().take(BEAM) {
            let Survivor { first, mut motions, .. } = self.parents[parent];
            for (motion, from) in motions[..count].iter_mut().zip(orders[latest]) {
                if let Some((reading, ..)) = &column.peaks[usize::from(from)] {
                    motion.correct(reading);
                }
            }
            let first = if is_first { latest } else { first };
            self.survivors.push(Survivor { cost, first, latest, motions });
        }
    }
}

/// The cost of a track's taking a peak, in nats.
fn emission(
    state: &State,
    motion: &Motion,
    (reading, level, is_shared): (Reading, f32, bool),
) -> f32 {
    let change = if is_shared { 0.0 } else { (level - state.level) / LEVEL_SPREAD };
    let youth = YOUTH_COST * (1.0 - state.maturity());
    reading.novelty * (motion.cost(&reading) + ln(1.0 + change * change) + youth)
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
