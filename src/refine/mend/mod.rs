//! The last step of refinement: carries tracks through what no short link can, a long merge or a
//! dropout, and fills the frames between.
//!
//! Paths are decided a little behind the newest frame, so that each one's next stretch is known.
//! Frames leave much later, so that a gap's far end is known by the time its near end leaves.

mod claims;
mod decide;
mod line;
mod motion;
mod view;

use self::decide::Decider;
use self::line::CROWDED_BINS;
use self::motion::{Course, Step};
use self::view::View;
use super::bridge::{between, on_course};
use crate::model::{History, Mirror, Peak, TrackId, TrackPoint, TrackingSetup, Transfer};

/// How much of a path's future its claim is judged on, and the most of the look-ahead it may take.
const HEAD_S: f32 = 0.1;
const HEAD_SHARE: f32 = 0.6;
/// The longest pause that is filled where lines are not decided here.
const LONGEST_PAUSE: u64 = 24;

/// A bridge stands in for a doubtful peak nearby up to this many times its own amplitude, and for
/// its own path's peak anywhere below that many.
const MERGED_RATIO: f32 = 2.5;
const DROPOUT_RATIO: f32 = 0.5;

/// What was decided of one point.
#[derive(Clone, Copy, Debug)]
struct Label {
    id: TrackId,
    /// A bridge may take its place.
    is_doubtful: bool,
}

/// A line's course between two peaks that it trusts.
#[derive(Clone, Copy, Debug)]
struct Bridge {
    id: TrackId,
    frames: [u64; 2],
    peaks: [Peak; 2],
    courses: [Course; 2],
}

impl Bridge {
    fn point(&self, frame: u64, hop_s: f32) -> Option<TrackPoint> {
        let [start, end] = self.frames;
        (start < frame && frame < end).then(|| {
            let share = (frame - start) as f32 / (end - start) as f32;
            let course =
                self.courses[0].towards(&self.courses[1], (end - start) as f32 * hop_s, share);
            TrackPoint::predicted(self.id, on_course(&self.peaks[0], &self.peaks[1], share, course))
        })
    }
}

pub(super) struct Mender {
    /// False leaves the linker's ids as they are, and only fills its pauses.
    decides: bool,
    lookahead: u64,
    /// The linker's points, in rising order of id.
    paths: History<TrackPoint>,
    labels: History<Label>,
    decider: Decider,
    bridges: Vec<Bridge>,
    last_output: Vec<TrackPoint>,
}

pub(super) struct MendScratch {
    decider: decide::Scratch,
    bridged: Vec<TrackPoint>,
}

impl MendScratch {
    pub(super) fn new(max_partials: usize) -> Self {
        Self {
            decider: decide::Scratch::new(max_partials),
            bridged: Vec::with_capacity(2 * max_partials),
        }
    }
}

impl Mender {
    /// `depth` must exceed the look-ahead, or be 1 for a copy that only carries news.
    pub(super) fn new(depth: usize, max_partials: usize) -> Self {
        Self {
            decides: false,
            lookahead: 0,
            paths: History::new(depth, max_partials),
            labels: History::new(depth, max_partials),
            decider: Decider::new(max_partials),
            bridges: Vec::with_capacity(2 * max_partials),
            last_output: Vec::with_capacity(max_partials),
        }
    }

    pub(super) fn reset(&mut self, decides: bool, lookahead: usize) {
        (self.decides, self.lookahead) = (decides, lookahead as u64);
        self.paths.clear();
        self.labels.clear();
        self.decider.reset();
        self.bridges.clear();
        self.last_output.clear();
    }

    /// Takes the linker's points, and fills `points` with the frame `lookahead` before them.
    /// Bit `n` of `attacks` marks an attack `n` frames before `linked`.
    pub(super) fn push(
        &mut self,
        setup: &TrackingSetup,
        linked: &[TrackPoint],
        attacks: u128,
        scratch: &mut MendScratch,
        points: &mut Vec<TrackPoint>,
    ) {
        let newest = self.paths.pushed();
        let paths = self.paths.push();
        paths.extend_from_slice(linked);
        paths.sort_unstable_by_key(|point| point.id);
        let head = (HEAD_S / setup.hop_s).min(HEAD_SHARE * self.lookahead as f32) as u64;
        if let Some(frame) = newest.checked_sub(head).filter(|_| self.decides) {
            let view = View {
                paths: &self.paths,
                frame,
                step: Step::new(setup.hop_s),
                max_partials: setup.max_partials,
                since_attack: (attacks >> head).trailing_zeros().into(),
            };
            self.decider.decide(&view, &mut scratch.decider, self.labels.push(), &mut self.bridges);
        }
        points.clear();
        match newest.checked_sub(self.lookahead) {
            Some(frame) if self.decides => {
                self.emit_lines(frame, setup, &mut scratch.bridged, points)
            }
            Some(frame) => self.emit_paths(frame, setup, points),
            None => {}
        }
    }

    fn emit_lines(
        &mut self,
        frame: u64,
        setup: &TrackingSetup,
        bridged: &mut Vec<TrackPoint>,
        points: &mut Vec<TrackPoint>,
    ) {
        self.bridges.retain(|bridge| bridge.frames[1] > frame);
        bridged.clear();
        bridged.extend(self.bridges.iter().filter_map(|bridge| bridge.point(frame, setup.hop_s)));
        // With little look-ahead, a merge may outlast it.
        let open = self.decider.open_bridges(self.labels.pushed() - 1);
        let room = 2 * setup.max_partials - bridged.len().min(2 * setup.max_partials);
        bridged.extend(open.filter_map(|bridge| bridge.point(frame, setup.hop_s)).take(room));
        for (point, label) in self.paths.frame(frame).iter().zip(self.labels.frame(frame)) {
            let Label { mut id, is_doubtful } = *label;
            if is_doubtful {
                let replaces = |bridge: &TrackPoint| {
                    let bins = (bridge.peak.frequency_hz - point.peak.frequency_hz).abs()
                        * point.peak.window_s;
                    let ratio = point.peak.amplitude / bridge.peak.amplitude;
                    (bins < CROWDED_BINS && ratio < MERGED_RATIO)
                        || (bridge.id == id && ratio < DROPOUT_RATIO)
                };
                if bridged.iter().any(replaces) {
                    continue;
                }
                // The path went after some other sound, which keeps the line's spare id.
                id += TrackId::from(bridged.iter().any(|bridge| bridge.id == id));
            }
            points.push(TrackPoint { id, ..*point });
        }
        // At the cap, a bridge takes the place of the weakest point.
        for bridge in &*bridged {
            if points.len() < setup.max_partials {
                points.push(*bridge);
            } else if let Some(weakest) =
                points.iter_mut().min_by_key(|point| point.peak.amplitude.to_bits())
                && weakest.peak.amplitude < bridge.peak.amplitude
            {
                *weakest = *bridge;
            }
        }
    }

    fn emit_paths(&mut self, frame: u64, setup: &TrackingSetup, points: &mut Vec<TrackPoint>) {
        let present = self.paths.frame(frame);
        points.extend_from_slice(present);
        let paused = self.last_output.iter().filter(|last| find(present, last.id).is_none());
        let filled = paused.filter_map(|last| {
            (1..=LONGEST_PAUSE).find_map(|ahead| {
                let later = self.paths.frame(frame + ahead);
                let (end, hops) = (&later[find(later, last.id)?].peak, (ahead + 1) as f32);
                Some(TrackPoint::predicted(
                    last.id,
                    between(&last.peak, end, hops * setup.hop_s, 1.0 / hops),
                ))
            })
        });
        points.extend(filled.take(setup.max_partials.saturating_sub(present.len())));
        self.last_output.clone_from(points);
    }
}

impl Mirror for Mender {
    fn mirror(&mut self, source: &mut Self, transfer: Transfer) {
        (self.decides, self.lookahead) = (source.decides, source.lookahead);
        self.paths.mirror(&mut source.paths, transfer);
        self.labels.mirror(&mut source.labels, transfer);
        self.decider.mirror(&mut source.decider, transfer);
        self.bridges.mirror(&mut source.bridges, transfer);
        self.last_output.mirror(&mut source.last_output, transfer);
    }
}

fn find(points_by_id: &[TrackPoint], id: TrackId) -> Option<usize> {
    points_by_id.binary_search_by_key(&id, |point| point.id).ok()
}
