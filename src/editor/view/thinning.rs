//! Leaves out the points of a track that the screen could not show.

use std::ops::Range;

use super::Viewport;
use crate::editor::history::{Chunk, Dot, Run};

/// Frames are skipped until the rest are at least this far apart on the screen.
const LINE_STEP: f32 = 1.25;
/// A line strays at most this far from the points that it leaves out, and at most this much in level.
const STRAY: f32 = 0.2;
const STRAY_DB: f32 = 2.0;
/// A wider plot has longer steps and not more of them, which bounds the work.
const FULL_DETAIL_WIDTH: f32 = 850.0;
/// So has a plot with more partials than this.
const FULL_DETAIL_PARTIALS: f32 = 100.0;
/// More lines than this to a step would only blot each other out.
const LINES_PER_STEP: usize = 128;

fn crowding(partials: usize) -> f32 {
    (partials as f32 / FULL_DETAIL_PARTIALS).max(1.0)
}

/// Every how many frames to draw one. A power of two and counted from a fixed frame, so that the
/// same ones are drawn as the view scrolls and nothing shimmers.
pub(super) fn stride(viewport: &Viewport, hop_s: f64, step: f32, partials: usize) -> usize {
    let step = step * (viewport.rect.width() / FULL_DETAIL_WIDTH).max(1.0) * crowding(partials);
    let frames = step / (hop_s as f32 * viewport.points_per_s());
    (frames.ceil().min(128.0) as usize).next_power_of_two()
}

/// What to draw of a chunk, and how finely.
#[derive(Clone, PartialEq)]
pub(super) struct Detail {
    pub frames: Range<usize>,
    stride: usize,
    stray_notes: f32,
}

impl Detail {
    /// `coarseness` is 1 for lines in front, and more for dim ones.
    pub fn new(chunk: &Chunk, frames: Range<usize>, viewport: &Viewport, coarseness: f32) -> Self {
        let times_s = &chunk.times_s;
        let hop_s = times_s.get(1).map_or(1.0, |second_s| second_s - times_s[0]);
        // Dim lines are lost sooner in a crowd.
        let partials = (coarseness * chunk.density() as f32) as usize;
        let stray = STRAY * coarseness * crowding(partials) / viewport.points_per_note();
        Self {
            frames,
            stride: stride(viewport, hop_s, LINE_STEP * coarseness, partials),
            // In steps, so that zooming seldom changes it.
            stray_notes: (0.5 * (2.0 * stray.log2()).round()).exp2(),
        }
    }
}

/// Each with its frame in the chunk.
pub(super) type Knot = (u16, Dot);

/// What is drawn of one chunk, packed together: picking it from the history costs a cache miss
/// per point, so that is done once and not in every frame.
pub(super) struct Thinned {
    pub detail: Detail,
    knots: Vec<Knot>,
    lines: Vec<Line>,
}

struct Line {
    knots: Range<u32>,
    low_note: f32,
    high_note: f32,
}

impl Thinned {
    /// Keeps the loudest runs' ends, and of every `stride`th frame those where they bend.
    pub fn new(chunk: &Chunk, detail: Detail, wanted: impl Fn(&Run) -> bool) -> Self {
        let Detail { ref frames, stride, stray_notes } = detail;
        let shown =
            |run: &Run| run.first.max(frames.start)..(run.first + run.dots.len()).min(frames.end);
        let (mut knots, mut lines) = (Vec::new(), Vec::new());
        let mut runs: Vec<_> =
            chunk.runs.iter().filter(|run| wanted(run) && !shown(run).is_empty()).collect();
        runs.sort_by_key(|run| run.loudest.shade());
        let most = LINES_PER_STEP * frames.len().div_ceil(stride).max(2);
        for run in &runs[runs.len().saturating_sub(most.max(chunk.density()))..] {
            let (start, first, last) = (knots.len(), shown(run).start, shown(run).end - 1);
            let margin = stride / 2;
            let between =
                (first + margin + 1).next_multiple_of(stride)..last.saturating_sub(margin);
            let knot = |frame: usize| (frame as u16, run.dots[frame - run.first]);
            let rest = between.step_by(stride).chain([last]).map(knot);
            add_bends(knot(first), rest, stray_notes, &mut knots);
            let notes = knots[start..].iter().map(|(_, dot)| dot.note());
            lines.push(Line {
                knots: start as u32..knots.len() as u32,
                low_note: notes.clone().fold(f32::MAX, f32::min),
                high_note: notes.fold(f32::MIN, f32::max),
            });
        }
        Self { detail, knots, lines }
    }

    /// The lines that reach into a range of notes. Each has at least two knots.
    pub fn lines(&self, notes: Range<f32>) -> impl Iterator<Item = &[Knot]> {
        let lines = self.lines.iter();
        let shown = lines.filter(move |it| it.high_note > notes.start && it.low_note < notes.end);
        shown.map(|line| &self.knots[line.knots.start as usize..line.knots.end as usize])
    }
}

/// Adds both ends, and a knot wherever a straight line would stray too far. It narrows the slopes
/// that pass near every knot since the last one kept, after Sklansky and Gonzalez, "Fast polygonal
/// approximation of digitized curves".
fn add_bends(
    first: Knot,
    rest: impl Iterator<Item = Knot>,
    stray_notes: f32,
    kept: &mut Vec<Knot>,
) {
    const ANY: [[f32; 2]; 2] = [[f32::MIN, f32::MAX]; 2];
    let strays = [stray_notes, STRAY_DB];
    let slopes_to = |(from_frame, from): Knot, (frame, dot): Knot| {
        let per_frame = 1.0 / f32::from(frame - from_frame).max(1.0);
        (
            [dot.note() - from.note(), dot.level_db() - from.level_db()].map(|d| d * per_frame),
            per_frame,
        )
    };
    let (mut anchor, mut previous, mut allowed) = (first, first, ANY);
    kept.push(first);
    for knot in rest {
        let (mut slopes, mut per_frame) = slopes_to(anchor, knot);
        let fits = |axis: usize| (allowed[axis][0]..=allowed[axis][1]).contains(&slopes[axis]);
        let keeps_hue = knot.1.hue() == anchor.1.hue() && previous.1.hue() == anchor.1.hue();
        if previous.0 != anchor.0 && !(fits(0) && fits(1) && keeps_hue) {
            kept.push(previous);
            (anchor, allowed) = (previous, ANY);
            (slopes, per_frame) = slopes_to(anchor, knot);
        }
        for ((allowed, slope), stray) in allowed.iter_mut().zip(slopes).zip(strays) {
            let room = stray * per_frame;
            *allowed = [allowed[0].max(slope - room), allowed[1].min(slope + room)];
        }
        previous = knot;
    }
    kept.push(previous);
}
