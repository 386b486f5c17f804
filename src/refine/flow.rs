//! The sliding-window LP, solved exactly as a minimum-cost flow.
//!
//! A path pays for its birth and its edges, and earns its peaks' rewards. Each peak carries at most
//! one unit, so the flow is an assignment: every peak's entry chooses a birth, the exit of an
//! earlier peak, or its own exit, which leaves the peak out. An exit that none chooses is a death.
//! A new frame only adds entries, so one shortest augmenting path for each keeps the solution
//! optimal, and nothing is solved twice as the window slides.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::hint::select_unpredictable;

use super::lattice::{Edge, Edges, INDEX_BITS, MAX_EDGES, MAX_SPAN};
use crate::model::{History, Mirror, Transfer};
use crate::numeric::warm;

/// Frames in the window: a power of two.
pub(super) const WINDOW: usize = 64;
/// The age at which a frame's choices freeze at the latest, so that no open edge leaves the window.
pub(super) const OLDEST_OPEN: usize = WINDOW - MAX_SPAN - 2;
/// Exits scanned per frame, for each peak that a frame may hold. Past that, the rest of the frame
/// settles for the best path found so far.
const SCANS_PER_PEAK: usize = 24;
/// The price of an exit whose holder is committed. It puts the exit beyond any search.
const FROZEN_PRICE: i32 = i32::MIN / 4;

/// A peak in the window: its frame's slot, above its index.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Node(u32);

impl Node {
    const NONE: Self = Self(u32::MAX);

    pub(super) fn new(frame: u64, index: usize) -> Self {
        Self(((frame % WINDOW as u64) as u32) << INDEX_BITS | index as u32)
    }

    fn slot(self) -> usize {
        (self.0 >> INDEX_BITS) as usize % WINDOW
    }

    pub(super) fn index(self) -> usize {
        self.0 as usize % (1 << INDEX_BITS)
    }

    /// The node's frame, given any frame in the window that is not earlier.
    pub(super) fn frame(self, later: u64) -> u64 {
        later - later.wrapping_sub(self.slot() as u64) % WINDOW as u64
    }

    fn along(self, edge: Edge) -> Self {
        Self::new((self.slot() as u64).wrapping_sub(edge.span().into()), edge.index() as usize)
    }
}

/// What a peak's entry has chosen.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Choice {
    Birth,
    Unused,
    Follows(Node),
}

#[derive(Clone, Copy, Debug)]
struct State {
    /// The exit that this entry holds; none is a birth.
    held: Node,
    /// What holding it costs, against a birth.
    held_cost: i32,
    /// The entry that holds this exit, if any.
    holder: Node,
    /// The exit's dual price: never positive, and 0 while it is free.
    price: i32,
    /// The place of the exit's label, if the label there names this exit, and otherwise stale.
    label: u32,
}

/// One peak's costs, each against a birth.
#[derive(Clone, Copy, Debug)]
pub(super) struct Options {
    pub(super) edges: Edges,
    pub(super) reward: i32,
    pub(super) birth_cost: i32,
}

/// An entry's choices are its edges, its own exit, and this.
const BIRTH_CHOICE: usize = MAX_EDGES + 1;

impl Options {
    /// The exit of one of the choices of this `entry`, short of a birth, and its cost.
    #[inline(always)]
    fn choice(&self, entry: Node, choice: usize) -> (Node, i32) {
        let (edge, is_own) = (self.edges[choice % MAX_EDGES], choice == MAX_EDGES);
        let cost = select_unpredictable(is_own, self.reward, edge.cost());
        (select_unpredictable(is_own, entry, entry.along(edge)), cost - self.birth_cost)
    }
}

pub(super) struct Flow {
    options: History<Options>,
    states: Box<[Vec<State>; WINDOW]>,
}

/// A step of an augmenting path: an entry takes an exit, or none for a birth.
#[derive(Clone, Copy)]
struct Step {
    distance: i32,
    entry: Node,
    exit: Node,
    cost: i32,
}

/// Working memory of the shortest-path searches.
pub(super) struct Search {
    /// The best step to each held exit. Once that is scanned, its distance is the least there is.
    labels: Vec<Step>,
    /// Exits, each below its distance.
    queue: BinaryHeap<Reverse<i64>>,
    scanned: Vec<(Node, i32)>,
    scans_left: usize,
}

impl Search {
    pub(super) fn new(width: usize) -> Self {
        let scans = SCANS_PER_PEAK * width.max(16);
        Self {
            labels: Vec::with_capacity((scans + 1) * (MAX_EDGES + 1)),
            queue: BinaryHeap::with_capacity((scans + 1) * (MAX_EDGES + 1)),
            scanned: Vec::with_capacity(scans),
            scans_left: 0,
        }
    }

    /// Queues the exit of `step`, unless a way to it is known that is as short.
    #[inline]
    fn reach(&mut self, step: Step, state: &mut State) {
        match self.labels.get_mut(state.label as usize).filter(|label| label.exit == step.exit) {
            Some(label) if label.distance <= step.distance => return,
            Some(label) => *label = step,
            None => {
                state.label = self.labels.len() as u32;
                self.labels.push(step);
            }
        }
        self.queue.push(Reverse(i64::from(step.distance) << 32 | i64::from(step.exit.0)));
    }
}

impl Flow {
    /// `depth` is `WINDOW`, or 1 for a copy that only carries news.
    pub(super) fn new(depth: usize, width: usize) -> Self {
        Self {
            options: History::new(depth, width),
            states: Box::new(std::array::from_fn(|_| Vec::with_capacity(width))),
        }
    }

    pub(super) fn clear(&mut self) {
        self.options.clear();
        self.states.iter_mut().for_each(Vec::clear);
    }

    /// Adds a frame of at most `max_peaks` and restores the optimum.
    pub(super) fn push(
        &mut self,
        options: impl Iterator<Item = Options>,
        max_peaks: usize,
        search: &mut Search,
    ) {
        let frame = self.options.pushed();
        self.options.push().extend(options);
        let count = self.options.back(0).len();
        let states = &mut self.states[(frame % WINDOW as u64) as usize];
        states.clear();
        states.resize(
            count,
            State { held: Node::NONE, held_cost: 0, holder: Node::NONE, price: 0, label: 0 },
        );
        search.scans_left = SCANS_PER_PEAK * max_peaks.max(16);
        for index in 0..count {
            let root = Node::new(frame, index);
            let options = self.options.back(0)[index];
            if !(self.take_first_edge(root, &options) || self.take_nearest(root, &options)) {
                self.augment(root, search);
            }
        }
    }

    /// Gives a new entry its cheapest edge if that is free and its best choice, as along a steady
    /// partial. No price is positive, so no search could do better.
    #[inline(always)]
    fn take_first_edge(&mut self, root: Node, options: &Options) -> bool {
        let (exit, cost) = options.choice(root, 0);
        let next_best = (options.edges[1].cost().min(options.reward) - options.birth_cost).min(0);
        let is_best = (cost < next_best) & (self.state(exit).holder == Node::NONE);
        if is_best {
            self.take(root, exit, cost, next_best);
        }
        is_best
    }

    /// Gives a new entry the choice of least reduced cost, unless another entry holds that.
    #[inline(always)]
    fn take_nearest(&mut self, root: Node, options: &Options) -> bool {
        // Each is a reduced cost above its choice.
        let (mut best, mut next_best) = (0, 0);
        for choice in 0..BIRTH_CHOICE {
            let (exit, cost) = options.choice(root, choice);
            let key = i64::from(cost - self.state(exit).price) << 3 | choice as i64;
            (best, next_best) = (key.min(best), key.max(best).min(next_best));
        }
        if best == 0 {
            return true;
        }
        let (exit, cost) = options.choice(root, best as usize % 8);
        let is_free = self.state(exit).holder == Node::NONE;
        if is_free {
            self.take(root, exit, cost, (next_best >> 3) as i32);
        }
        is_free
    }

    /// Prices the exit at what its holder would lose by giving it up (Jonker and Volgenant's
    /// reduction transfer). Prices then add up along a run of unused peaks, and no search walks
    /// back through that run until it can pay for its birth.
    #[inline(always)]
    fn take(&mut self, root: Node, exit: Node, cost: i32, next_best: i32) {
        let state = self.state_mut(exit);
        (state.holder, state.price) = (root, cost - next_best);
        let state = self.state_mut(root);
        (state.held, state.held_cost) = (exit, cost);
    }

    pub(super) fn choice(&self, entry: Node) -> Choice {
        match self.state(entry).held {
            Node::NONE => Choice::Birth,
            exit if exit == entry => Choice::Unused,
            exit => Choice::Follows(exit),
        }
    }

    /// The peak that follows `exit` on its path.
    pub(super) fn successor(&self, exit: Node) -> Option<Node> {
        let entry = self.state(exit).holder;
        ((entry != exit) & (entry != Node::NONE)).then_some(entry)
    }

    /// Brings a frame's choices into the cache.
    pub(super) fn warm(&self, frame: u64) {
        warm(&self.states[Node::new(frame, 0).slot()], |state| state.held.0);
    }

    /// Commits `entry`'s choice. The rest stays optimal given it.
    pub(super) fn freeze(&mut self, entry: Node) {
        let exit = self.state(entry).held;
        let is_birth = exit == Node::NONE;
        let price = &mut self.state_mut(select_unpredictable(is_birth, entry, exit)).price;
        *price = (*price).min(select_unpredictable(is_birth, 0, FROZEN_PRICE));
    }

    fn state(&self, node: Node) -> &State {
        &self.states[node.slot()][node.index()]
    }

    fn state_mut(&mut self, node: Node) -> &mut State {
        &mut self.states[node.slot()][node.index()]
    }

    /// Dijkstra's search on reduced costs, from a new entry to the nearest birth or free exit.
    #[inline(never)]
    fn augment(&mut self, root: Node, search: &mut Search) {
        let newest = self.options.pushed() - 1;
        // The entry being expanded, and its distance less its dual.
        let (mut entry, mut offset) = (root, 0);
        // The path's last entry, what that takes, and the distance.
        let (mut last, mut taken, mut bound) = (root, BIRTH_CHOICE, 0);
        search.labels.clear();
        search.queue.clear();
        search.scanned.clear();
        loop {
            let options = &self.options.frame(entry.frame(newest))[entry.index()];
            // Only an exit that is worth a fight costs a branch.
            let mut nearest = i64::from(offset) << 3 | BIRTH_CHOICE as i64;
            let mut held = [i32::MAX; BIRTH_CHOICE];
            for (choice, held) in held.iter_mut().enumerate() {
                let (exit, cost) = options.choice(entry, choice);
                let State { holder, price, .. } = *self.state(exit);
                let (distance, is_free) = (offset + cost - price, holder == Node::NONE);
                let key = i64::from(distance) << 3 | choice as i64;
                nearest = select_unpredictable(is_free & (key >> 3 < nearest >> 3), key, nearest);
                *held = select_unpredictable(is_free, i32::MAX, distance);
            }
            let is_nearer = nearest >> 3 < bound.into();
            last = select_unpredictable(is_nearer, entry, last);
            taken = select_unpredictable(is_nearer, nearest as usize % 8, taken);
            bound = bound.min((nearest >> 3) as i32);
            let mut contested = held
                .iter()
                .rev()
                .fold(0, |bits, &distance| bits << 1 | u32::from(distance < bound));
            while contested != 0 {
                let choice = contested.trailing_zeros() as usize;
                let (exit, cost) = options.choice(entry, choice);
                let step = Step { distance: held[choice], entry, exit, cost };
                let state = &mut self.states[exit.slot()][exit.index()];
                if newest - state.holder.frame(newest) < OLDEST_OPEN as u64 {
                    search.reach(step, state);
                }
                contested &= contested - 1;
            }
            let Some((distance, exit)) = self.next_exit(search, bound) else { break };
            let State { holder, price, .. } = *self.state(exit);
            (entry, offset) = (holder, distance - self.state(holder).held_cost + price);
        }
        for &(exit, distance) in &search.scanned {
            self.state_mut(exit).price += (distance - bound).min(0);
        }
        let (exit, cost) = match taken {
            BIRTH_CHOICE => (Node::NONE, 0),
            _ => self.options.frame(last.frame(newest))[last.index()].choice(last, taken),
        };
        self.reassign(root, Step { distance: bound, entry: last, exit, cost }, search);
    }

    /// The nearest exit not yet scanned, if it is nearer than `bound` and the budget lasts.
    #[inline]
    fn next_exit(&self, search: &mut Search, bound: i32) -> Option<(i32, Node)> {
        while search.scans_left > 0 {
            let key = search.queue.peek().filter(|key| key.0 >> 32 < bound.into())?.0;
            search.queue.pop();
            let (distance, exit) = ((key >> 32) as i32, Node(key as u32));
            let label = &mut search.labels[self.state(exit).label as usize];
            if std::mem::replace(&mut label.distance, i32::MIN) != i32::MIN {
                search.scans_left -= 1;
                search.scanned.push((exit, distance));
                return Some((distance, exit));
            }
        }
        None
    }

    fn reassign(&mut self, root: Node, end: Step, search: &Search) {
        let Step { mut entry, mut exit, mut cost, .. } = end;
        loop {
            if exit != Node::NONE {
                self.state_mut(exit).holder = entry;
            }
            let state = self.state_mut(entry);
            state.held_cost = cost;
            exit = std::mem::replace(&mut state.held, exit);
            if entry == root {
                return;
            }
            Step { entry, cost, .. } = search.labels[self.state(exit).label as usize];
        }
    }
}

impl Mirror for Flow {
    fn mirror(&mut self, source: &mut Self, transfer: Transfer) {
        let Self { options, states } = source;
        self.options.mirror(options, transfer);
        self.states
            .iter_mut()
            .zip(&mut **states)
            .for_each(|(own, other)| own.mirror(other, transfer));
    }
}

#[cfg(test)]
mod tests;
