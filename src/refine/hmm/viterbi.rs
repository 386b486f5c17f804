//! The Viterbi search of one frequency band.
//!
//! A state is the paper's S_k: for each peak of a frame, the peak before it on the same useful
//! trajectory, if any. The score of a transition is equation 15 divided by its value when every
//! peak is spurious, which is the same for all states.

use super::score::{Choice, MAX_LINKS, Node, UNLINKED};

/// Most peaks of one frame in one band.
pub(super) const BAND_PEAKS: usize = 8;
/// What the beam expects a running trajectory to gain yet, so that it spares recent births.
const PROMISE: f32 = 2.0;

/// The peaks of one frame that lie in a band, by their positions in the frame.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Column {
    indices: [u16; BAND_PEAKS],
    len: usize,
}

impl Column {
    pub(super) fn new(members: &[u16]) -> Self {
        let mut column = Self { len: members.len(), ..Self::default() };
        column.indices[..members.len()].copy_from_slice(members);
        column
    }

    pub(super) fn members(&self) -> &[u16] {
        &self.indices[..self.len]
    }
}

/// One [`Choice`] for each peak of a column, two bits each.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct State(u16);

impl State {
    pub(super) fn choice(self, slot: usize) -> Choice {
        (self.0 >> (2 * slot)) as Choice & 3
    }

    fn links(self) -> u32 {
        ((self.0 | self.0 >> 1) & 0x5555).count_ones()
    }

    pub(super) fn with(self, slot: usize, choice: Choice) -> Self {
        Self(self.0 | u16::from(choice) << (2 * slot))
    }
}

/// The best path into a state, or into a part of one while its frame is being built.
#[derive(Clone, Copy, Debug, Default)]
struct Path {
    score: f32,
    /// [`PROMISE`] for each trajectory that is running.
    promise: f32,
    state: State,
    before: State,
    /// The state in the first open frame: all that a sliding window keeps of a path.
    opening: State,
    /// The peaks of the frame before that are already continued, one bit each.
    taken: u8,
}

impl Path {
    fn rank(&self) -> f32 {
        self.score + self.promise
    }
}

#[derive(Debug)]
pub(super) struct Viterbi {
    paths: Vec<Path>,
    beam_width: usize,
    beam_depth: f32,
}

impl Viterbi {
    /// Keeps at most `beam_width` paths, none more than `beam_depth` nats behind the best.
    pub(super) fn new(beam_width: usize, beam_depth: f32) -> Self {
        Self { paths: Vec::with_capacity(beam_width * (MAX_LINKS + 1)), beam_width, beam_depth }
    }

    /// The best path's state in `frames[1]` and its score, given the state of `frames[0]`.
    pub(super) fn decode(
        &mut self,
        frames: &[&[Node]],
        columns: &[Column],
        settled: State,
    ) -> (State, f32) {
        self.paths.clear();
        self.paths.push(Path { state: settled, ..Path::default() });
        for step in 1..frames.len() {
            for path in &mut self.paths {
                path.before = std::mem::take(&mut path.state);
                path.promise = PROMISE * path.before.links() as f32;
                path.taken = 0;
            }
            for (slot, &index) in columns[step].members().iter().enumerate() {
                self.branch(slot, &frames[step][usize::from(index)], &columns[step - 1]);
            }
            self.keep_best_into_each_state();
            if step == 1 {
                self.paths.iter_mut().for_each(|path| path.opening = path.state);
            }
        }
        let best = self.paths.iter().max_by(|a, b| a.score.total_cmp(&b.score));
        best.map_or((State::default(), 0.0), |path| (path.opening, path.score))
    }

    /// Adds every way to continue a trajectory with `node`. The paths as they are leave it out.
    fn branch(&mut self, slot: usize, node: &Node, before: &Column) {
        self.prune();
        let unlinked = self.paths.len();
        for (link, from) in node.predecessors().enumerate() {
            let Some(from) = before.members().iter().position(|&at| usize::from(at) == from) else {
                continue;
            };
            for index in 0..unlinked {
                let path = self.paths[index];
                if path.taken & 1 << from == 0 {
                    let reached = path.before.choice(from);
                    self.paths.push(Path {
                        score: path.score + node.gains[link][usize::from(reached)],
                        promise: path.promise + if reached == UNLINKED { PROMISE } else { 0.0 },
                        state: path.state.with(slot, UNLINKED + 1 + link as Choice),
                        taken: path.taken | 1 << from,
                        ..path
                    });
                }
            }
        }
    }

    fn prune(&mut self) {
        if self.paths.len() > self.beam_width {
            let best = self.paths.iter().fold(f32::MIN, |best, path| best.max(path.rank()));
            self.paths.retain(|path| path.rank() >= best - self.beam_depth);
        }
        if self.paths.len() > self.beam_width {
            self.paths
                .select_nth_unstable_by(self.beam_width, |a, b| b.rank().total_cmp(&a.rank()));
            self.paths.truncate(self.beam_width);
        }
    }

    fn keep_best_into_each_state(&mut self) {
        let mut kept = 0;
        for index in 0..self.paths.len() {
            let path = self.paths[index];
            match self.paths[..kept].iter_mut().find(|rival| rival.state == path.state) {
                Some(rival) if path.score > rival.score => *rival = path,
                Some(_) => {}
                None => {
                    self.paths[kept] = path;
                    kept += 1;
                }
            }
        }
        self.paths.truncate(kept);
    }
}
