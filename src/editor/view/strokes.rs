//! Turns tracks and peaks into meshes, with no more detail than the screen can show.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

use egui::epaint::Vertex;
use egui::{Mesh, Pos2, Shape, TextureId, Vec2, pos2, vec2};

use super::Viewport;
use super::ink::{Ink, Nib};
use crate::editor::history::{Chunk, Dot, Frames, Layer, Run};

/// Frames are skipped until the rest are at least this far apart on the screen.
const LINE_STEP: f32 = 1.25;
const PEAK_STEP: f32 = 2.5;
/// A wider plot has longer steps and not more of them, which bounds the work.
const FULL_DETAIL_WIDTH: f32 = 850.0;
/// So has a plot with more partials than this.
const FULL_DETAIL_PARTIALS: f32 = 100.0;
/// More lines than this to a step would only blot each other out.
const LINES_PER_STEP: usize = 128;
/// The least length of a line, so that a track of one frame shows.
const MIN_LENGTH: f32 = 0.8;

/// Every how many frames to draw one. A power of two and counted from a fixed frame, so that the
/// same ones are drawn as the view scrolls and nothing shimmers.
fn stride(viewport: &Viewport, hop_s: f64, step: f32, partials: usize) -> usize {
    let step = step
        * (viewport.rect.width() / FULL_DETAIL_WIDTH).max(1.0)
        * (partials as f32 / FULL_DETAIL_PARTIALS).max(1.0);
    let frames = step / (hop_s as f32 * viewport.points_per_s());
    (frames.ceil().min(128.0) as usize).next_power_of_two()
}

/// What is drawn of one chunk, packed together: picking it from the history costs a cache miss
/// per point, so that is done once and not in every frame.
struct Thinned {
    frames: usize,
    stride: usize,
    /// Each with its frame in the chunk.
    knots: Vec<(u16, Dot)>,
    lines: Vec<Line>,
}

struct Line {
    knots: Range<u32>,
    low_note: f32,
    high_note: f32,
}

impl Thinned {
    /// Keeps the loudest runs' ends, and every `stride`th frame that is not close to them.
    fn new(chunk: &Chunk, stride: usize, wanted: impl Fn(&Run) -> bool) -> Self {
        let (mut knots, mut lines) = (Vec::new(), Vec::new());
        let mut runs: Vec<_> = chunk.runs.iter().filter(|run| wanted(run)).collect();
        runs.sort_by_key(|run| run.loudest.shade());
        let most = LINES_PER_STEP * chunk.times_s.len().div_ceil(stride).max(2);
        for run in &runs[runs.len().saturating_sub(most.max(chunk.density()))..] {
            let (start, last) = (knots.len(), run.first + run.dots.len() - 1);
            let margin = stride / 2;
            let between =
                (run.first + margin + 1).next_multiple_of(stride)..last.saturating_sub(margin);
            let frames = [run.first].into_iter().chain(between.step_by(stride)).chain([last]);
            knots.extend(frames.map(|frame| (frame as u16, run.dots[frame - run.first])));
            let notes = knots[start..].iter().map(|(_, dot)| dot.note());
            lines.push(Line {
                knots: start as u32..knots.len() as u32,
                low_note: notes.clone().fold(f32::MAX, f32::min),
                high_note: notes.fold(f32::MIN, f32::max),
            });
        }
        Self { frames: chunk.times_s.len(), stride, knots, lines }
    }
}

/// Draws one layer, frame after frame.
#[derive(Default)]
pub(super) struct Pen {
    /// The chunks in view, by the bits of their first time.
    thinned: HashMap<u64, Thinned>,
    /// Used again once egui lets go of it, as fresh pages cost more than filling them.
    mesh: Arc<Mesh>,
}

impl Pen {
    fn blank_mesh(&mut self, texture_id: TextureId) -> &mut Mesh {
        let mesh = Arc::make_mut(&mut self.mesh);
        mesh.vertices.clear();
        mesh.indices.clear();
        mesh.texture_id = texture_id;
        mesh
    }

    /// The lines of the runs that `wanted` picks, from `start_s` to the plot's right edge. One pen
    /// must always get the same layer and the same choice.
    pub fn lines(
        &mut self,
        layer: &Layer,
        viewport: &Viewport,
        start_s: f64,
        ink: &Ink,
        wanted: impl Fn(&Run) -> bool,
    ) -> Shape {
        let mut known = std::mem::take(&mut self.thinned);
        let mut kept = HashMap::with_capacity(known.len() + 1);
        let mesh = self.blank_mesh(ink.profiles);
        let notes = viewport.note_at(viewport.rect.bottom() + 4.0)
            ..viewport.note_at(viewport.rect.top() - 4.0);
        let (origin_y, scale) = (viewport.y(0.0), viewport.points_per_note());
        for chunk in layer.between(start_s, viewport.end_s) {
            let times_s = &chunk.times_s;
            let hop_s = times_s.get(1).map_or(1.0, |second_s| second_s - times_s[0]);
            let (key, stride) =
                (times_s[0].to_bits(), stride(viewport, hop_s, LINE_STEP, chunk.density()));
            let thinned = known
                .remove(&key)
                .filter(|thinned| (thinned.frames, thinned.stride) == (times_s.len(), stride))
                .unwrap_or_else(|| Thinned::new(chunk, stride, &wanted));

            let xs: Vec<_> = times_s.iter().map(|&time_s| viewport.x(time_s)).collect();
            let place = |(frame, dot): (u16, Dot)| {
                pos2(xs[usize::from(frame)], origin_y - scale * dot.note())
            };
            for line in &thinned.lines {
                if line.high_note > notes.start && line.low_note < notes.end {
                    let knots = &thinned.knots[line.knots.start as usize..line.knots.end as usize];
                    add_line(mesh, knots, place, ink);
                }
            }
            kept.insert(key, thinned);
        }
        self.thinned = kept;
        Shape::Mesh(Arc::clone(&self.mesh))
    }

    /// A speck for each peak.
    pub fn specks(&mut self, peaks: &Frames<Dot>, viewport: &Viewport, ink: &Ink) -> Shape {
        let mesh = self.blank_mesh(ink.profiles);
        let frames = peaks.between(viewport.start_s(), viewport.end_s);
        let mut times_s = frames.clone().map(|(_, header, _)| header.time_s);
        let hop_s = times_s.next().zip(times_s.next()).map_or(1.0, |(a, b)| b - a);
        let is_drawn = |(number, _, dots): &(usize, _, &[Dot])| {
            number % stride(viewport, hop_s, PEAK_STEP, dots.len()) == 0
        };
        for (_, header, dots) in frames.filter(is_drawn) {
            let x = viewport.x(header.time_s);
            for &dot in dots {
                let (centre, nib) = (pos2(x, viewport.y(dot.note())), ink.nib(dot));
                if viewport.rect.contains(centre) {
                    add_dash(mesh, centre, 1.3 * nib.reach, nib);
                }
            }
        }
        Shape::Mesh(Arc::clone(&self.mesh))
    }
}

/// `knots` holds at least two.
#[inline]
fn add_line(mesh: &mut Mesh, knots: &[(u16, Dot)], place: impl Fn((u16, Dot)) -> Pos2, ink: &Ink) {
    let (mut before, mut here) = (place(knots[0]), place(knots[0]));
    if knots[0].0 == knots[1].0 {
        return add_dash(mesh, here, MIN_LENGTH, ink.nib(knots[0].1));
    }
    for (index, &(_, dot)) in knots.iter().enumerate() {
        let next = knots.get(index + 1);
        let after = next.map_or(here, |&knot| place(knot));
        if next.is_some() {
            join_next_sections(mesh);
        }
        let (along, nib) = (after - before, ink.nib(dot));
        add_section(
            mesh,
            here,
            along.rot90() * (nib.reach / (along.length_sq() + 1e-9).sqrt()),
            nib,
        );
        (before, here) = (here, after);
    }
}

fn add_dash(mesh: &mut Mesh, centre: Pos2, length: f32, nib: Nib) {
    join_next_sections(mesh);
    for offset in [-0.5 * length, 0.5 * length] {
        add_section(mesh, centre + vec2(offset, 0.0), vec2(0.0, nib.reach), nib);
    }
}

#[inline]
fn add_section(mesh: &mut Mesh, middle: Pos2, across: Vec2, nib: Nib) {
    mesh.vertices.extend([
        Vertex { pos: middle + across, uv: pos2(nib.profile, 0.0), color: nib.color },
        Vertex { pos: middle - across, uv: pos2(nib.profile, 1.0), color: nib.color },
    ]);
}

/// Fills between the next two sections to be added.
#[inline]
fn join_next_sections(mesh: &mut Mesh) {
    let first = mesh.vertices.len() as u32;
    mesh.indices.extend([first, first + 1, first + 2, first + 2, first + 1, first + 3]);
}
