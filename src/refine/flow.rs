//! The sliding-window LP, solved exactly as a minimum-cost flow.
//!
//! A path pays for its birth and its edges, and earns its peaks' rewards. Each peak carries at most
//! one unit, so the flow is an assignment: every peak's entry chooses a birth, the exit of an
//! earlier peak, or its own exit, which leaves the peak out. An exit that none chooses is a death.
//! A new frame only adds entries, so one shortest augmenting path for each keeps the solution
//! optimal, and nothing is solved twice as the window slides.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::lattice::{Edges, MAX_EDGES, MAX_SPAN};
use crate::model::{History, Mirror, Transfer};

/// Frames in the window: a power of two.
pub(super) const WINDOW: usize = 64;
/// The age at which a frame's choices freeze at the latest, so that no open edge leaves the window.
pub(super) const OLDEST_OPEN: usize = WINDOW - MAX_SPAN - 2;
/// Exits scanned per frame, for each peak that a frame may hold. Past that, the rest of the frame
/// settles for the best path found so far.
const SCANS_PER_PEAK: usize = 24;

/// A peak in the window.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Node {
    slot: u16,
    pub(super) index: u16,
}

impl Node {
    pub(super) fn new(frame: u64, index: usize) -> Self {
        Self { slot: (frame % WINDOW as u64) as u16, index: index as u16 }
    }

    /// The node's frame, given any frame in the window that is not earlier.
    pub(super) fn frame(self, later: u64) -> u64 {
        later - later.wrapping_sub(self.slot.into()) % WINDOW as u64
    }

    fn earlier(self, span: u8, index: u16) -> Self {
        Self { slot: self.slot.wrapping_sub(span.into()) % WINDOW as u16, index }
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
    /// The exit that this entry holds; `None` is a birth.
    held: Option<Node>,
    /// What holding it costs, against a birth.
    held_cost: i32,
    /// The entry that holds this exit.
    holder: Option<Node>,
    /// The exit's dual price: never positive, and 0 while it is free.
    price: i32,
    /// The holder is committed, so the exit is out of the problem.
    frozen: bool,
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
    states: Vec<Vec<State>>,
}

#[derive(Clone, Copy, Default)]
struct Label {
    search: u32,
    distance: i32,
    scanned: bool,
    /// The entry that reaches this exit, and its cost for doing so.
    via: Option<(Node, i32)>,
}

/// Working memory of the shortest-path searches.
pub(super) struct Search {
    width: usize,
    labels: Vec<Label>,
    number: u32,
    queue: BinaryHeap<Reverse<(i32, Node)>>,
    scanned: Vec<Node>,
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
        &mut self.labels[usize::from(exit.slot) * self.width + usize::from(exit.index)]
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
}

/// Where an augmenting path ends.
#[derive(Clone, Copy)]
enum End {
    BirthOf(Node),
    FreeExit(Node),
}

impl Flow {
    /// `depth` is `WINDOW`, or 1 for a copy that only carries news.
    pub(super) fn new(depth: usize, width: usize) -> Self {
        Self {
            options: History::new(depth, width),
            states: (0..WINDOW).map(|_| Vec::with_capacity(width)).collect(),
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
        states.resize(
            count,
            State { held: None, held_cost: 0, holder: None, price: 0, frozen: false },
        );
        search.scans_left = SCANS_PER_PEAK * max_peaks.max(16);
        for index in 0..count {
            self.augment(Node::new(frame, index), search);
        }
    }

    pub(super) fn choice(&self, entry: Node) -> Choice {
        match self.state(entry).held {
            None => Choice::Birth,
            Some(exit) if exit == entry => Choice::Unused,
            Some(exit) => Choice::Follows(exit),
        }
    }

    /// The peak that follows `exit` on its path.
    pub(super) fn successor(&self, exit: Node) -> Option<Node> {
        self.state(exit).holder.filter(|&entry| entry != exit)
    }

    /// Commits `entry`'s choice. The rest stays optimal given it.
    pub(super) fn freeze(&mut self, entry: Node) {
        if let Some(exit) = self.state(entry).held {
            self.state_mut(exit).frozen = true;
        }
    }

    fn state(&self, node: Node) -> &State {
        &self.states[usize::from(node.slot)][usize::from(node.index)]
    }

    fn state_mut(&mut self, node: Node) -> &mut State {
        &mut self.states[usize::from(node.slot)][usize::from(node.index)]
    }

    /// Dijkstra's search on reduced costs, from a new entry to the nearest birth or free exit.
    fn augment(&mut self, root: Node, search: &mut Search) {
        search.begin();
        let newest = self.options.pushed() - 1;
        let mut best = (0, End::BirthOf(root));
        // The entry being expanded, and its distance less its dual.
        let (mut entry, mut offset) = (root, 0);
        loop {
            if offset < best.0 {
                best = (offset, End::BirthOf(entry));
            }
            let options = &self.options.frame(entry.frame(newest))[usize::from(entry.index)];
            let links = options
                .edges
                .all()
                .iter()
                .map(|edge| (entry.earlier(edge.span, edge.index), edge.cost));
            for (exit, cost) in links.chain([(entry, options.reward)]) {
                let (state, cost) = (self.state(exit), cost - options.birth_cost);
                let distance = offset + cost - state.price;
                let number = search.number;
                let label = search.label(exit);
                let known = label.search == number && (label.scanned || label.distance <= distance);
                if distance >= best.0 || state.frozen || known {
                    continue;
                }
                *label =
                    Label { search: number, distance, scanned: false, via: Some((entry, cost)) };
                match state.holder {
                    None => best = (distance, End::FreeExit(exit)),
                    Some(_) => search.queue.push(Reverse((distance, exit))),
                }
            }
            let Some((distance, exit)) = next_exit(search, best.0) else { break };
            let Some(holder) = self.state(exit).holder else { break };
            (entry, offset) =
                (holder, distance - self.state(holder).held_cost + self.state(exit).price);
        }
        for position in 0..search.scanned.len() {
            let exit = search.scanned[position];
            self.state_mut(exit).price += (search.label(exit).distance - best.0).min(0);
        }
        self.reassign(root, best.1, search);
    }

    fn reassign(&mut self, root: Node, end: End, search: &mut Search) {
        let mut vacated = match end {
            End::FreeExit(exit) => Some(exit),
            End::BirthOf(entry) => {
                self.state_mut(entry).held_cost = 0;
                self.state_mut(entry).held.take()
            }
        };
        while let Some(exit) = vacated {
            let Some((entry, cost)) = search.label(exit).via else { break };
            self.state_mut(exit).holder = Some(entry);
            let state = self.state_mut(entry);
            state.held_cost = cost;
            vacated = state.held.replace(exit).filter(|_| entry != root);
        }
    }
}

/// The nearest exit not yet scanned, if it is nearer than `bound` and the budget lasts.
fn next_exit(search: &mut Search, bound: i32) -> Option<(i32, Node)> {
    while search.scans_left > 0 {
        let Reverse((distance, exit)) = search.queue.pop().filter(|next| next.0.0 < bound)?;
        if !std::mem::replace(&mut search.label(exit).scanned, true) {
            search.scans_left -= 1;
            search.scanned.push(exit);
            return Some((distance, exit));
        }
    }
    None
}

impl Mirror for Flow {
    fn mirror(&mut self, source: &mut Self, transfer: Transfer) {
        let Self { options, states } = source;
        self.options.mirror(options, transfer);
        self.states.iter_mut().zip(states).for_each(|(own, other)| own.mirror(other, transfer));
    }
}

#[cfg(test)]
mod tests;
