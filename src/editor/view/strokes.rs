//! Turns tracks and peaks into a mesh.

use std::ops::Range;
use std::sync::Arc;

use egui::epaint::Vertex;
use egui::{Mesh, Pos2, Shape, TextureId, Vec2, pos2, vec2};
use rustc_hash::FxHashMap;

use super::Viewport;
use super::ink::{Ink, Nib};
use super::thinning::{Detail, Knot, Thinned, stride};
use crate::editor::history::{Dot, Frames, Layer, Run};

/// Frames of peaks are skipped until the rest are at least this far apart on the screen.
const PEAK_STEP: f32 = 2.5;
/// The least length of a line, so that a track of one frame shows.
const MIN_LENGTH: f32 = 0.8;

/// egui copies each mesh into new memory in every frame, and fresh pages cost more than filling them.
/// glibc keeps freed pages only up to twice the largest block freed so far, so this frees one that
/// is larger than any mesh. It touches no page.
pub(super) fn make_allocator_keep_pages() {
    drop(std::hint::black_box(Vec::<u8>::with_capacity(16 << 20)));
}

/// One mesh for all layers, used again once egui lets go of it.
#[derive(Default)]
pub(super) struct Sheet(Arc<Mesh>);

impl Sheet {
    pub fn draw(&mut self, profiles: TextureId, draw: impl FnOnce(&mut Mesh)) -> Shape {
        let mesh = Arc::make_mut(&mut self.0);
        mesh.vertices.clear();
        mesh.indices.clear();
        mesh.texture_id = profiles;
        draw(mesh);
        Shape::Mesh(Arc::clone(&self.0))
    }
}

/// Draws one layer, frame after frame.
#[derive(Default)]
pub(super) struct Pen {
    /// The pieces of chunks in view, by the bits of their first time.
    thinned: FxHashMap<u64, Thinned>,
}

impl Pen {
    /// The lines of the runs that `wanted` picks, within `spans` of time. One pen must always get
    /// the same layer and the same choice.
    pub fn lines(
        &mut self,
        mesh: &mut Mesh,
        (layer, spans): (&Layer, &[Range<f64>]),
        viewport: &Viewport,
        ink: &Ink,
        wanted: impl Fn(&Run) -> bool,
    ) {
        let mut known = std::mem::take(&mut self.thinned);
        let notes = viewport.note_at(viewport.rect.bottom() + 4.0)
            ..viewport.note_at(viewport.rect.top() - 4.0);
        let (origin_y, scale) = (viewport.y(0.0), viewport.points_per_note());
        for chunk in layer.between(viewport.start_s(), viewport.end_s) {
            let times_s = &chunk.times_s;
            let xs: Vec<_> = times_s.iter().map(|&time_s| viewport.x(time_s)).collect();
            let place =
                |(frame, dot): Knot| pos2(xs[usize::from(frame)], origin_y - scale * dot.note());
            for span in spans {
                let frames = times_s.partition_point(|&time_s| time_s < span.start)
                    ..times_s.partition_point(|&time_s| time_s <= span.end);
                if frames.is_empty() {
                    continue;
                }
                let key = times_s[frames.start].to_bits();
                let detail = Detail::new(chunk, frames, viewport, ink.coarseness);
                let thinned = known.remove(&key).filter(|thinned| thinned.detail == detail);
                let thinned = thinned.unwrap_or_else(|| Thinned::new(chunk, detail, &wanted));
                thinned.lines(notes.clone()).for_each(|knots| add_line(mesh, knots, place, ink));
                self.thinned.insert(key, thinned);
            }
        }
    }
}

/// A speck for each peak.
pub(super) fn specks(mesh: &mut Mesh, peaks: &Frames<Dot>, viewport: &Viewport, ink: &Ink) {
    let frames = peaks.between(viewport.start_s(), viewport.end_s);
    let mut times_s = frames.clone().map(|(_, header, _)| header.time_s);
    let hop_s = times_s.next().zip(times_s.next()).map_or(1.0, |(a, b)| b - a);
    let is_drawn = |(number, _, dots): &(usize, _, &[Dot])| {
        number & (stride(viewport, hop_s, PEAK_STEP, dots.len()) - 1) == 0
    };
    let (origin_y, scale) = (viewport.y(0.0), viewport.points_per_note());
    for (_, header, dots) in frames.filter(is_drawn) {
        let x = viewport.x(header.time_s);
        for &dot in dots {
            let (centre, nib) = (pos2(x, origin_y - scale * dot.note()), ink.nib(dot));
            if viewport.rect.contains(centre) {
                add_dash(mesh, centre, 1.3 * nib.reach, nib);
            }
        }
    }
}

/// `knots` holds at least two.
#[inline]
fn add_line(mesh: &mut Mesh, knots: &[Knot], place: impl Fn(Knot) -> Pos2, ink: &Ink) {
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
