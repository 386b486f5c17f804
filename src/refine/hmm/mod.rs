//! Kereliuk and Depalle's combinatorial hidden Markov model, from "Improved hidden Markov model
//! partial tracking through time-frequency analysis".
//!
//! Each new frame is scored against the two before it. A Viterbi search over a short window then
//! settles the links into the window's oldest open frame, and the rest of the look-ahead decides
//! which trajectories are tracks.

mod bands;
mod births;
mod score;
#[cfg(test)]
mod tests;
mod viterbi;

use super::join::join_all;
use crate::model::{History, Mirror, Peak, TrackPoint, TrackingSetup, Transfer};
use bands::{Bands, MAX_WINDOW};
use births::{Account, Births};
use score::{Choice, Node, Scorer};

/// What the search pays to start a trajectory, for each frame of its window: a weak one must be
/// able to repay it there.
const START_COST_PER_FRAME: f32 = 0.5;
/// The search needs two frames after the one that it settles. The most bounds the memory.
const MIN_LOOKAHEAD_FRAMES: usize = 2;
const MAX_LOOKAHEAD_FRAMES: usize = 48;

/// What makes three peaks a smooth trajectory.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Criterion {
    /// Kereliuk and Depalle (2008): the peaks' measured chirps meet halfway between frames.
    #[default]
    MeasuredChirp,
    /// Depalle, García and Rodet (1993): the frequency's slope from frame to frame is steady.
    /// Measured chirp rates are ignored.
    FrequencySlope,
}

impl Criterion {
    /// What this criterion knows of a peak.
    fn view(self, peak: &Peak) -> Peak {
        match self {
            Self::MeasuredChirp => *peak,
            Self::FrequencySlope => Peak { chirp_hz_per_s: 0.0, ..*peak },
        }
    }
}

/// Variants of the model. The default is what [`Refine::Hmm`](crate::model::Refine::Hmm) runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct HmmOptions {
    /// The matching criterion.
    pub criterion: Criterion,
    /// Joins trajectories across dropouts and merged peaks. The papers do not.
    pub join_trajectories: bool,
}

impl Default for HmmOptions {
    fn default() -> Self {
        Self { criterion: Criterion::default(), join_trajectories: true }
    }
}

/// Tracks a whole sound, and returns the points of each frame. A track may pause and return.
///
/// Each frame's peaks must rise in frequency; those beyond `setup.max_partials` are left out.
///
/// ```
/// use partialis::model::{Peak, TrackingSetup};
/// use partialis::refine::hmm::{HmmOptions, track};
///
/// let frames = vec![vec![Peak::new(440.0, 0.5), Peak::new(660.0, 0.2)]; 20];
/// let points = track(&frames, &TrackingSetup::new(0.01, 8, 0.5), HmmOptions::default());
/// assert!(points.iter().all(|frame| frame.iter().map(|point| point.id).eq([0, 1])));
/// ```
pub fn track(
    frames: &[impl AsRef<[Peak]>],
    setup: &TrackingSetup,
    options: HmmOptions,
) -> Vec<Vec<TrackPoint>> {
    let widest = frames.iter().map(|peaks| peaks.as_ref().len()).max().unwrap_or(0);
    let max_peaks = widest.min(setup.max_partials);
    let mut hmm = Hmm { criterion: options.criterion, ..Hmm::new(max_peaks, Hmm::DEPTH) };
    let mut scratch = HmmScratch::new(max_peaks);
    hmm.reset(setup, MAX_LOOKAHEAD_FRAMES);
    let flush = std::iter::repeat_n(&[][..], MAX_LOOKAHEAD_FRAMES);
    let pushed = frames.iter().map(AsRef::as_ref).chain(flush).map(|peaks| {
        let mut points = Vec::new();
        hmm.push(peaks, &mut scratch, &mut points);
        points
    });
    let mut tracked: Vec<_> = pushed.skip(MAX_LOOKAHEAD_FRAMES).collect();
    if options.join_trajectories {
        for point in tracked.iter_mut().flatten() {
            point.peak = options.criterion.view(&point.peak);
        }
        tracked = join_all(&tracked, &TrackingSetup { max_partials: max_peaks, ..*setup });
        for (points, peaks) in tracked.iter_mut().zip(frames) {
            let measured = |point: &TrackPoint| {
                let index = usize::from(point.peak_index?);
                Some(TrackPoint::measured(point.id, peaks.as_ref()[index], index))
            };
            *points = points.iter().filter_map(measured).collect();
            points.sort_unstable_by_key(|point| point.peak_index);
        }
    }
    tracked
}

/// The model as a stage of the stream.
#[derive(Debug)]
pub(crate) struct Hmm {
    max_peaks: usize,
    criterion: Criterion,
    setup: TrackingSetup,
    lookahead_frames: usize,
    nodes: History<Node>,
    /// For each peak of the frame before the one that a push settled, the peak that continues it.
    successors: History<u16>,
    /// How the peaks of the latest settled frame are reached.
    settled: Vec<Choice>,
    births: Births,
}

/// Working memory of [`Hmm::push`]. It carries nothing from one push to the next.
#[derive(Debug)]
pub(crate) struct HmmScratch {
    nodes: Vec<Node>,
    choices: Vec<Choice>,
    bands: Bands,
    accounts: Vec<Account>,
}

impl HmmScratch {
    pub(crate) fn new(max_partials: usize) -> Self {
        Self {
            nodes: Vec::with_capacity(max_partials),
            choices: Vec::with_capacity(max_partials),
            bands: Bands::new(max_partials),
            accounts: Vec::with_capacity(max_partials),
        }
    }
}

impl Hmm {
    /// The depth of a copy that runs. One that only carries a push's news needs 1.
    pub(crate) const DEPTH: usize = MAX_LOOKAHEAD_FRAMES + 2;

    pub(crate) fn new(max_partials: usize, depth: usize) -> Self {
        let max_peaks = max_partials.min(usize::from(score::NO_PEAK));
        Self {
            max_peaks,
            criterion: Criterion::default(),
            setup: TrackingSetup::new(0.01, max_peaks, 0.0),
            lookahead_frames: MIN_LOOKAHEAD_FRAMES,
            nodes: History::new(depth, max_peaks),
            successors: History::new(depth, max_peaks),
            settled: Vec::with_capacity(max_peaks),
            births: Births::new(max_peaks),
        }
    }

    /// Forgets every track. The output will lag by `lookahead_frames` pushes, from 2 to 48.
    pub(crate) fn reset(&mut self, setup: &TrackingSetup, lookahead_frames: usize) {
        self.retune(setup);
        self.lookahead_frames = lookahead_frames.clamp(MIN_LOOKAHEAD_FRAMES, MAX_LOOKAHEAD_FRAMES);
        self.nodes.clear();
        self.successors.clear();
        self.settled.clear();
        self.births.clear();
    }

    /// Takes up a new birth cost or cap, and keeps the tracks.
    pub(crate) fn retune(&mut self, setup: &TrackingSetup) {
        self.setup = *setup;
    }

    /// Takes one frame's peaks, and replaces `points` with those of the frame `lookahead_frames`
    /// before it.
    pub(crate) fn push(
        &mut self,
        peaks: &[Peak],
        scratch: &mut HmmScratch,
        points: &mut Vec<TrackPoint>,
    ) {
        let peaks = &peaks[..peaks.len().min(self.max_peaks)];
        let lag = (self.lookahead_frames / 2).clamp(2, MAX_WINDOW - 2);
        let scorer = Scorer {
            criterion: self.criterion,
            hop_s: self.setup.hop_s,
            start_cost: START_COST_PER_FRAME * (lag + 1) as f32,
        };
        let (previous, earlier) = (self.nodes.back(0), self.nodes.back(1));
        scratch.nodes.clear();
        scratch.nodes.extend((0..peaks.len()).map(|at| scorer.node(peaks, at, previous, earlier)));
        self.nodes.push().extend_from_slice(&scratch.nodes);

        let window: [_; MAX_WINDOW] =
            std::array::from_fn(|step| self.nodes.back((lag + 1).saturating_sub(step)));
        let successors = self.successors.push();
        scratch.bands.decide(&window[..lag + 2], &self.settled, &mut scratch.choices, successors);
        self.settled.clone_from(&scratch.choices);

        let ahead = Trajectories {
            nodes: &self.nodes,
            successors: &self.successors,
            age: self.lookahead_frames,
            settled_frames: self.lookahead_frames - lag,
        };
        points.clear();
        self.births.advance(&ahead, self.setup.birth_cost, &mut scratch.accounts, points);
        // Frames from before a lower cap are still on their way.
        if points.len() > self.setup.max_partials {
            points.sort_unstable_by(|a, b| b.peak.amplitude.total_cmp(&a.peak.amplitude));
            points.truncate(self.setup.max_partials);
        }
    }
}

impl Mirror for Hmm {
    fn mirror(&mut self, source: &mut Self, transfer: Transfer) {
        let Self {
            max_peaks: _fixed,
            criterion,
            setup,
            lookahead_frames,
            nodes,
            successors,
            settled,
            births,
        } = source;
        (self.criterion, self.setup) = (*criterion, *setup);
        self.lookahead_frames = *lookahead_frames;
        self.nodes.mirror(nodes, transfer);
        self.successors.mirror(successors, transfer);
        self.settled.mirror(settled, transfer);
        self.births.mirror(births, transfer);
    }
}

/// The decoded trajectories, from the frame that is due to the latest settled one.
struct Trajectories<'a> {
    nodes: &'a History<Node>,
    successors: &'a History<u16>,
    /// Of the frame that is due.
    age: usize,
    /// How many frames after it are settled.
    settled_frames: usize,
}

impl Trajectories<'_> {
    fn frame(&self, step: usize) -> &[Node] {
        self.nodes.back(self.age - step)
    }

    /// Where each peak of the frame before the due one went.
    fn arrivals(&self) -> &[u16] {
        self.successors.back(self.settled_frames)
    }

    /// The trajectory from a peak of the due frame on.
    fn follow(&self, mut index: usize) -> impl Iterator<Item = &Node> {
        (0..=self.settled_frames).map_while(move |step| {
            if step > 0 {
                index = usize::from(self.successors.back(self.settled_frames - step)[index]);
            }
            self.frame(step).get(index)
        })
    }

    /// Whether the trajectory's summed worth ever reaches `needed`.
    fn gathers(&self, index: usize, needed: f32) -> bool {
        let mut sum = 0.0;
        self.follow(index).any(|node| {
            sum += node.worth;
            sum >= needed
        })
    }
}
