//! Turns tracks and peaks into meshes, with no more detail than the screen can show.

use egui::epaint::Vertex;
use egui::{Mesh, Pos2, Rect, TextureId, Vec2, pos2, vec2};

use super::Viewport;
use super::ink::{Ink, Nib};
use crate::editor::history::{Chunk, Dot, Frames, Layer, Run};

/// Frames are skipped until the rest are at least this far apart on the screen.
const LINE_STEP: f32 = 1.25;
const PEAK_STEP: f32 = 2.5;
/// The most steps across the plot, which bounds the work in a very wide window.
const MAX_STEPS: f32 = 700.0;

/// Every how many frames to draw one. A power of two and counted from a fixed frame, so that the
/// same ones are drawn as the view scrolls and nothing shimmers.
fn stride(viewport: &Viewport, hop_s: f64, step: f32) -> usize {
    let step = step * (viewport.rect.width() / (MAX_STEPS * LINE_STEP)).max(1.0);
    let frames = step / (hop_s as f32 * viewport.points_per_s());
    (frames.ceil().min(128.0) as usize).next_power_of_two()
}

/// The lines of the runs that `wanted` picks, from `start_s` to the plot's right edge.
pub(super) fn lines(
    layer: &Layer,
    viewport: &Viewport,
    start_s: f64,
    ink: &Ink,
    profiles: TextureId,
    wanted: impl Fn(&Run) -> bool,
) -> Mesh {
    let mut mesh = Mesh::with_texture(profiles);
    let mut path = Vec::new();
    let chunks: Vec<_> = layer.between(start_s, viewport.end_s).collect();
    for (index, chunk) in chunks.iter().enumerate() {
        if index == 2 {
            // The first chunks tell the size of the rest, which saves growing by copying.
            mesh.vertices.reserve(mesh.vertices.len() * chunks.len() * 2 / 3);
            mesh.indices.reserve(mesh.indices.len() * chunks.len() * 2 / 3);
        }
        let xs: Vec<_> = chunk.times_s.iter().map(|&time_s| viewport.x(time_s)).collect();
        let stride = stride(viewport, hop_s(chunk), LINE_STEP);
        for run in chunk.runs.iter().filter(|run| wanted(run)) {
            trace(run, &xs, stride, viewport, &mut path);
            let above = |(point, _): &(Pos2, Dot)| point.y < viewport.rect.top() - 4.0;
            let below = |(point, _): &(Pos2, Dot)| point.y > viewport.rect.bottom() + 4.0;
            if !path.iter().all(above) && !path.iter().all(below) {
                add_strip(&mut mesh, &path, ink);
            }
        }
    }
    mesh
}

fn hop_s(chunk: &Chunk) -> f64 {
    chunk.times_s.get(1).map_or(1.0, |second_s| second_s - chunk.times_s[0])
}

/// The run's ends and every `stride`th frame between them, on the screen.
fn trace(run: &Run, xs: &[f32], stride: usize, viewport: &Viewport, path: &mut Vec<(Pos2, Dot)>) {
    let (origin_y, scale) = (viewport.y(0.0), viewport.points_per_note());
    let xs = &xs[run.first..];
    let place = |index: usize| {
        let dot = run.dots[index];
        (pos2(xs[index], origin_y - scale * dot.note()), dot)
    };
    path.clear();
    path.push(place(0));
    path.extend((stride - run.first % stride..run.dots.len() - 1).step_by(stride).map(place));
    path.push(place(run.dots.len() - 1));
    // A track of one frame is a short dash, where it would otherwise have no length.
    if run.dots.len() == 1 {
        path[0].0.x -= 0.4;
        path[1].0.x += 0.4;
    }
}

fn add_strip(mesh: &mut Mesh, path: &[(Pos2, Dot)], ink: &Ink) {
    let (first, last) = (mesh.vertices.len() as u32, path.len() - 1);
    mesh.vertices.extend((0..=last).flat_map(|index| {
        let (point, dot) = path[index];
        let along = path[(index + 1).min(last)].0 - path[index.saturating_sub(1)].0;
        let nib = ink.nib(dot);
        edges(point, along.rot90() * (nib.reach / along.length_sq().max(1e-12).sqrt()), nib)
    }));
    mesh.indices.extend((0..last as u32).flat_map(|segment| quad(first + 2 * segment)));
}

fn edges(middle: Pos2, across: Vec2, nib: Nib) -> [Vertex; 2] {
    [
        Vertex { pos: middle + across, uv: pos2(nib.profile, 0.0), color: nib.color },
        Vertex { pos: middle - across, uv: pos2(nib.profile, 1.0), color: nib.color },
    ]
}

fn quad(first: u32) -> [u32; 6] {
    [0, 1, 2, 2, 1, 3].map(|corner| first + corner)
}

/// A level line across `rect`.
pub(super) fn add_dash(mesh: &mut Mesh, rect: Rect, nib: Nib) {
    mesh.indices.extend(quad(mesh.vertices.len() as u32));
    for end in [rect.left_center(), rect.right_center()] {
        mesh.vertices.extend(edges(end, vec2(0.0, nib.reach), nib));
    }
}

/// A speck for each peak.
pub(super) fn specks(
    peaks: &Frames<Dot>,
    viewport: &Viewport,
    ink: &Ink,
    profiles: TextureId,
) -> Mesh {
    let mut mesh = Mesh::with_texture(profiles);
    let frames = peaks.between(viewport.start_s(), viewport.end_s);
    let mut times_s = frames.clone().map(|(_, header, _)| header.time_s);
    let hop_s = times_s.next().zip(times_s.next()).map_or(1.0, |(first, second)| second - first);
    let stride = stride(viewport, hop_s, PEAK_STEP);
    for (_, header, dots) in frames.filter(|(number, ..)| number % stride == 0) {
        let x = viewport.x(header.time_s);
        for &dot in dots {
            let (centre, nib) = (pos2(x, viewport.y(dot.note())), ink.nib(dot));
            if viewport.rect.contains(centre) {
                add_dash(
                    &mut mesh,
                    Rect::from_center_size(centre, vec2(1.3 * nib.reach, 0.0)),
                    nib,
                );
            }
        }
    }
    mesh
}
