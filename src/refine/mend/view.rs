//! What a path's next stretch says about where it came from.

use super::line::{CROWDED_BINS, Line, level};
use super::motion::{Course, Motion, Step};
use super::{Bridge, find};
use crate::model::fast_math::ln;
use crate::model::{History, Peak, TrackId, TrackPoint};

/// Peaks of a path's next stretch that are weighed.
const HEAD_PEAKS: usize = 9;

/// An unrelated path might have started anywhere within this many bins.
const CHANCE_BINS: f32 = 20.0;
/// Typical change of log amplitude over a coast.
const LEVEL_SPREAD: f32 = 0.3;
/// Nats against a path that ends at once.
const BREVITY_COST: f32 = 4.0;
/// A line born within this many windows of an attack began with it.
const HIDDEN_WINDOWS: f32 = 2.5;

/// The frame being decided, and those after it.
pub(super) struct View<'a> {
    pub(super) paths: &'a History<TrackPoint>,
    pub(super) frame: u64,
    pub(super) step: Step,
    pub(super) max_partials: usize,
    /// Frames back to the last attack.
    pub(super) since_attack: u64,
}

impl View<'_> {
    pub(super) fn points(&self) -> &[TrackPoint] {
        self.paths.frame(self.frame)
    }
}

/// A bridge from the last attack to a line born just after it. The attack's splatter hides its own
/// partials for up to a window.
pub(super) fn reach_back(line: &Line, view: &View) -> Option<Bridge> {
    let start = view.frame.checked_sub(view.since_attack + 2)?;
    let span_s = (view.frame - start) as f32 * view.step.seconds;
    let is_near = |point: &TrackPoint| {
        (point.peak.frequency_hz - line.anchor.frequency_hz).abs() * line.anchor.window_s
            < CROWDED_BINS
    };
    if view.since_attack as f32 * view.step.seconds > HIDDEN_WINDOWS * line.anchor.window_s
        || view.paths.frame(view.frame - 1).iter().any(is_near)
    {
        return None;
    }
    // The path's next stretch, filtered backwards, says where it came from.
    let (head, stride) = head(line.source?, view);
    let step = Step::new(view.step.seconds * stride as f32);
    let mut backwards = head
        .into_iter()
        .rev()
        .flatten()
        .map(|peak| Peak { chirp_hz_per_s: -peak.chirp_hz_per_s, ..*peak });
    let mut motion = Motion::new(&backwards.next()?, step.seconds);
    for peak in backwards {
        motion.predict(&step);
        motion.update(&peak, step.seconds);
    }
    let (frequency_hz, slope_hz_per_s) = (motion.expected_hz().0, -motion.steady_slope_hz_per_s());
    let courses = [
        Course::steady(frequency_hz - slope_hz_per_s * span_s, slope_hz_per_s),
        Course::steady(frequency_hz, slope_hz_per_s),
    ];
    Some(Bridge { id: line.id, frames: [start, view.frame], peaks: [line.anchor; 2], courses })
}

/// Peaks of a path's next stretch for as long as it lasts, and the frames between them.
fn head<'a>(source: TrackId, view: &View<'a>) -> ([Option<&'a Peak>; HEAD_PEAKS], usize) {
    let stride = ((view.paths.pushed() - view.frame) as usize).div_ceil(HEAD_PEAKS);
    let mut peaks = (view.frame..)
        .step_by(stride)
        .map_while(|frame| {
            let points = view.paths.frame(frame);
            Some(&points[find(points, source)?].peak)
        })
        .fuse();
    (std::array::from_fn(|_| peaks.next()), stride)
}

/// The log Bayes factor for the path's next stretch being `line` and not a stranger, and the regime
/// that best explains it.
pub(super) fn weigh(line: &Line, source: TrackId, view: &View) -> (f32, usize) {
    let ahead = (view.paths.pushed() - view.frame) as usize;
    let (head, stride) = head(source, view);
    let step = Step::new(view.step.seconds * stride as f32);
    let mut head = head.into_iter().flatten();
    let Some(first) = head.next() else { return (f32::MIN, 0) };
    let (mut own, mut stranger) = (line.motion, Motion::new(first, step.seconds));
    let mut score = own.update(first, step.seconds) + ln(CHANCE_BINS / first.window_s);
    let (mut level_sum, mut count) = (level(first), 1.0);
    for peak in head {
        own.predict(&step);
        stranger.predict(&step);
        score += own.update(peak, step.seconds) - stranger.update(peak, step.seconds);
        (level_sum, count) = (level_sum + level(peak), count + 1.0);
    }
    let level_change = (level_sum / count - line.level) / LEVEL_SPREAD;
    // A path that soon ends is more likely a fragment of the merge, or noise.
    let brevity = 1.0 - count / ahead.div_ceil(stride) as f32;
    (
        score - 2.0 * ln(1.0 + 0.25 * level_change * level_change) - BREVITY_COST * brevity,
        own.regime(),
    )
}
