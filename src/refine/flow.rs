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
}

/// One peak's costs, each against a birth.
#[derive(Clone, Copy, Debug)]
pub(super) struct Options {
    pub(super) edges: Edges,
    pub(super) reward: i32,
    pub(super) birth_cost: i32,
}

pub(super) struct Flow {
    options: History<Options>,
    states: Box<[Vec<State>; WINDOW]>,
}

#[derive(Clone, Copy, Default)]
struct Label {
    search: u32,
    distance: i32,
    /// The entry that reaches this exit, and its cost for doing so.
    via: Node,
    cost: i32,
}

/// Working memory of the shortest-path searches.
pub(super) struct Search {
    width: usize,
    labels: Vec<Label>,
    number: u32,
    /// Exits, each below its distance.
    queue: BinaryHeap<Reverse<i64>>,
    /// Exits and their distances. The label of one that is scanned has the least distance there is.
    scanned: Vec<(Node, i32)>,
    scans_left: usize,
}

impl Search {
    pub(super) fn new(width: usize) -> Self {
        let scans = SCANS_PER_PEAK * width.max(16);
        Self {
            width,
            labels: vec![Label::default(); WINDOW * width],
            number: 0,
            queue: BinaryHeap::with_capacity((scans + 1) * (MAX_EDGES + 1)),
            scanned: Vec::with_capacity(scans),
            scans_left: 0,
        }
    }

    fn label(&mut self, exit: Node) -> &mut Label {
        &mut self.labels[exit.slot() * self.width + exit.index()]
    }

    fn begin(&mut self) {
        self.number = self.number.wrapping_add(1);
        if self.number == 0 {
            self.labels.fill(Label::default());
            self.number = 1;
        }
        self.queue.clear();
        self.scanned.clear();
    }

    /// Queues the exit of `step`, unless a way to it is known that is as short.
    fn reach(&mut self, &Step { distance, entry, exit, cost }: &Step) {
        let (number, label) = (self.number, self.label(exit));
        if label.search != number || label.distance > distance {
            *label = Label { search: number, distance, via: entry, cost };
            self.queue.push(Reverse(i64::from(distance) << 32 | i64::from(exit.0)));
        }
    }

    /// The nearest exit not yet scanned, if it is nearer than `bound` and the budget lasts.
    fn next_exit(&mut self, bound: i32) -> Option<(i32, Node)> {
        while self.scans_left > 0 {
            let key = self.queue.peek().filter(|key| key.0 >> 32 < bound.into())?.0;
            self.queue.pop();
            let (distance, exit) = ((key >> 32) as i32, Node(key as u32));
            if std::mem::replace(&mut self.label(exit).distance, i32::MIN) != i32::MIN {
                self.scans_left -= 1;
                self.scanned.push((exit, distance));
                return Some((distance, exit));
            }
        }
        None
    }
}

/// A step of an augmenting path: an entry takes an exit, or none for a birth.
#[derive(Clone, Copy)]
struct Step {
    distance: i32,
    entry: Node,
    exit: Node,
    cost: i32,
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
        if let Some(oldest) = frame.checked_sub(OLDEST_OPEN as u64) {
            for index in 0..self.options.frame(oldest).len() {
                self.freeze(Node::new(oldest, index));
            }
        }
        self.options.push().extend(options);
        let count = self.options.back(0).len();
        let states = &mut self.states[(frame % WINDOW as u64) as usize];
        states.clear();
        states
            .resize(count, State { held: Node::NONE, held_cost: 0, holder: Node::NONE, price: 0 });
        search.scans_left = SCANS_PER_PEAK * max_peaks.max(16);
        for index in 0..count {
            self.augment(Node::new(frame, index), search);
        }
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
    fn augment(&mut self, root: Node, search: &mut Search) {
        search.begin();
        let newest = self.options.pushed() - 1;
        let mut best = Step { distance: 0, entry: root, exit: Node::NONE, cost: 0 };
        // The entry being expanded, and its distance less its dual.
        let (mut entry, mut offset) = (root, 0);
        loop {
            let birth = Step { distance: offset, entry, exit: Node::NONE, cost: 0 };
            best = select_unpredictable(offset < best.distance, birth, best);
            let options = &self.options.frame(entry.frame(newest))[entry.index()];
            let mut steps = [Step { exit: entry, cost: options.reward, ..birth }; MAX_EDGES + 1];
            for (step, &edge) in steps.iter_mut().zip(&options.edges) {
                (step.exit, step.cost) = (entry.along(edge), edge.cost());
            }
            // Most searches end at their first step, so only an exit that is worth a fight branches.
            let (mut held, mut nearest) = (0, i64::MAX);
            for (at, step) in steps.iter_mut().enumerate() {
                let State { holder, price, .. } = *self.state(step.exit);
                step.cost -= options.birth_cost;
                step.distance = offset + step.cost - price;
                let key = i64::from(step.distance) << 3 | at as i64;
                nearest = nearest.min(select_unpredictable(holder == Node::NONE, key, i64::MAX));
                held |= u32::from(holder != Node::NONE) << at;
            }
            let free = &steps[(nearest as usize % 8).min(MAX_EDGES)];
            best = *select_unpredictable(nearest >> 3 < best.distance.into(), free, &best);
            for (at, step) in steps.iter().enumerate() {
                held &= !(u32::from(step.distance >= best.distance) << at);
            }
            while held != 0 {
                search.reach(&steps[held.trailing_zeros() as usize]);
                held &= held - 1;
            }
            let Some((distance, exit)) = search.next_exit(best.distance) else { break };
            let State { holder, price, .. } = *self.state(exit);
            (entry, offset) = (holder, distance - self.state(holder).held_cost + price);
        }
        for &(exit, distance) in &search.scanned {
            self.state_mut(exit).price += (distance - best.distance).min(0);
        }
        self.reassign(root, best, search);
    }

    fn reassign(&mut self, root: Node, end: Step, search: &mut Search) {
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
            Label { via: entry, cost, .. } = *search.label(exit);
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
