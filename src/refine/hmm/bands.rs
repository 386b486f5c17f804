//! Section 4.3: splits a window into frequency bands, decodes each, and joins the results.
//!
//! Peaks that no gated link connects are independent, so most bands are exact and hold one
//! partial. Only a group too large for one band is cut into bands that overlap by half.

use super::score::{Choice, NO_PEAK, Node, UNLINKED};
use super::viterbi::{BAND_PEAKS, Column, State, Viterbi};

/// Most frames in a window: the settled one, the one being decided, and those after it.
pub(super) const MAX_WINDOW: usize = 6;
/// Paths kept, and nats behind the best. A test holds the loss against enumeration under 1%.
const BEAM_WIDTH: usize = 16;
const BEAM_DEPTH: f32 = 5.0;
const END: u32 = u32::MAX;

/// Working memory. Nodes are numbered through the window, frame after frame.
#[derive(Debug)]
pub(super) struct Bands {
    /// A union-find forest whose roots are each group's lowest node.
    parents: Vec<u32>,
    /// Each node's next higher node in the same group.
    following: Vec<u32>,
    /// The current group's peaks in each frame, rising in frequency.
    members: [Vec<u16>; MAX_WINDOW],
    viterbi: Viterbi,
}

impl Bands {
    pub(super) fn new(max_peaks: usize) -> Self {
        Self {
            parents: Vec::with_capacity(MAX_WINDOW * max_peaks),
            following: Vec::with_capacity(MAX_WINDOW * max_peaks),
            members: std::array::from_fn(|_| Vec::with_capacity(max_peaks)),
            viterbi: Viterbi::new(BEAM_WIDTH, BEAM_DEPTH),
        }
    }

    /// Decides how each peak of `frames[1]` is reached, given the `settled` choices of
    /// `frames[0]`. `successors` gets the same links as seen from `frames[0]`.
    pub(super) fn decide(
        &mut self,
        frames: &[&[Node]],
        settled: &[Choice],
        choices: &mut Vec<Choice>,
        successors: &mut Vec<u16>,
    ) {
        choices.clear();
        choices.resize(frames[1].len(), UNLINKED);
        successors.resize(frames[0].len(), NO_PEAK);
        self.group(frames);
        // A group without a settled peak has no link to decide yet.
        for root in 0..frames[0].len() as u32 {
            if self.parents[root as usize] != root || self.following[root as usize] == END {
                continue;
            }
            self.gather(frames, root);
            let deciding = &self.members[1];
            let core_peaks = if deciding.len() <= BAND_PEAKS { BAND_PEAKS } else { BAND_PEAKS / 2 };
            for core in deciding.chunks(core_peaks) {
                let centre_hz = frames[1][usize::from(core[core.len() / 2])].peak.frequency_hz;
                let mut columns = [Column::default(); MAX_WINDOW];
                for (step, frame) in frames.iter().enumerate() {
                    columns[step] = around(frame, &self.members[step], centre_hz);
                }
                let known = columns[0].members().iter().enumerate();
                let known = known.fold(State::default(), |state, (slot, &index)| {
                    state.with(slot, settled[usize::from(index)])
                });
                let (state, _) = self.viterbi.decode(frames, &columns, known);

                // Each band speaks for its middle half, where it sees all rivals.
                for (slot, &index) in columns[1].members().iter().enumerate() {
                    let choice = state.choice(slot);
                    if choice == UNLINKED || !core.contains(&index) {
                        continue;
                    }
                    let from = frames[1][usize::from(index)].links[usize::from(choice) - 1];
                    if successors[usize::from(from)] == NO_PEAK {
                        successors[usize::from(from)] = index;
                        choices[usize::from(index)] = choice;
                    }
                }
            }
        }
    }

    fn group(&mut self, frames: &[&[Node]]) {
        let count: usize = frames.iter().map(|frame| frame.len()).sum();
        self.parents.clear();
        self.parents.extend(0..count as u32);
        let mut start = 0;
        for pair in frames.windows(2) {
            let next_start = start + pair[0].len();
            for (index, node) in pair[1].iter().enumerate() {
                for from in node.predecessors() {
                    let (a, b) = (self.root(start + from), self.root(next_start + index));
                    self.parents[a.max(b)] = a.min(b) as u32;
                }
            }
            start = next_start;
        }
        self.following.clear();
        self.following.resize(count, END);
        for node in (0..count).rev() {
            let root = self.root(node);
            if root != node {
                self.following[node] = self.following[root];
                self.following[root] = node as u32;
            }
        }
    }

    fn root(&mut self, mut node: usize) -> usize {
        while self.parents[node] as usize != node {
            self.parents[node] = self.parents[self.parents[node] as usize];
            node = self.parents[node] as usize;
        }
        node
    }

    fn gather(&mut self, frames: &[&[Node]], root: u32) {
        let (mut node, mut start) = (root, 0);
        for (members, frame) in self.members.iter_mut().zip(frames) {
            members.clear();
            let end = start + frame.len() as u32;
            while node < end {
                members.push((node - start) as u16);
                node = self.following[node as usize];
            }
            start = end;
        }
    }
}

/// As many `members` as a band holds, half of them on each side of `centre_hz` if possible.
fn around(frame: &[Node], members: &[u16], centre_hz: f32) -> Column {
    if members.len() <= BAND_PEAKS {
        return Column::new(members);
    }
    let below = |&index: &u16| frame[usize::from(index)].peak.frequency_hz < centre_hz;
    let first = members.partition_point(below).saturating_sub(BAND_PEAKS / 2);
    Column::new(&members[first.min(members.len() - BAND_PEAKS)..][..BAND_PEAKS])
}
