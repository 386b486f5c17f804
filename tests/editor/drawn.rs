//! Reads back what the editor has drawn.

use egui::epaint::Vertex;
use egui::{Color32, Pos2, Shape, TextureId};

use crate::rig::Rig;

/// One cross-section of a drawn line.
#[derive(Clone, Copy)]
pub struct Section {
    pub middle: Pos2,
    pub width: f32,
    pub color: Color32,
}

/// The tracks as they go to the screen: textured strips, two triangles from section to section.
pub fn segments(rig: &Rig) -> Vec<[Section; 2]> {
    let meshes = rig.ui.output().shapes.iter().filter_map(|clipped| match &clipped.shape {
        Shape::Mesh(mesh) if mesh.texture_id != TextureId::default() => Some(mesh),
        _ => None,
    });
    let strips = meshes.filter(|mesh| !mesh.is_empty() && mesh.vertices[0].uv != Pos2::ZERO);
    let section = |pair: &[Vertex]| Section {
        middle: pair[0].pos.lerp(pair[1].pos, 0.5),
        width: pair[0].pos.distance(pair[1].pos),
        color: pair[0].color,
    };
    let segments = strips.flat_map(|mesh| {
        let firsts = mesh.indices.iter().step_by(6).map(|&first| first as usize);
        firsts.map(move |first| [0, 2].map(|offset| section(&mesh.vertices[first + offset..])))
    });
    segments.collect()
}

pub fn sections(rig: &Rig) -> Vec<Section> {
    segments(rig).concat()
}

/// Every line where it passes a time.
pub fn crossings(rig: &Rig, time_s: f64) -> Vec<Section> {
    let x = rig.viewport().x(time_s);
    let passing = segments(rig).into_iter().filter(|[a, b]| (a.middle.x..b.middle.x).contains(&x));
    let crossing = |[a, b]: [Section; 2]| {
        let share = (x - a.middle.x) / (b.middle.x - a.middle.x);
        let (middle, color) =
            (a.middle.lerp(b.middle, share), a.color.lerp_to_gamma(b.color, share));
        Section { middle, color, ..a }
    };
    passing.map(crossing).collect()
}

/// The colour of the most opaque line at a time and frequency.
pub fn color_at(rig: &Rig, time_s: f64, frequency_hz: f32) -> Color32 {
    let y = rig.viewport().y_of_hz(frequency_hz);
    let near = crossings(rig, time_s).into_iter().filter(|it| (it.middle.y - y).abs() < 1.0);
    near.map(|it| it.color).max_by_key(|color| color.a()).unwrap_or_default()
}

/// The words in a rectangle, from left to right, each with its middle.
pub fn words_in(rig: &Rig, rect: egui::Rect) -> Vec<(String, f32)> {
    let words = rig.ui.output().shapes.iter().filter_map(|clipped| match &clipped.shape {
        Shape::Text(text) if rect.contains(text.pos) => {
            Some((text.galley.text().to_owned(), text.pos.x + 0.5 * text.galley.size().x))
        }
        _ => None,
    });
    let mut words: Vec<_> = words.collect();
    words.sort_by(|a, b| a.1.total_cmp(&b.1));
    words
}
