//! What the pointer is on.

use egui::{Align2, Color32, Id, Pos2, Rect, Role, Sense, StrokeKind, Ui, WidgetInfo, pos2, vec2};

use super::Viewport;
use crate::editor::history::{Dot, Layer, Run};
use crate::editor::pitch::{hz_of, hz_text, note_and_cents};
use crate::editor::theme;
use crate::editor::widgets::describe;

/// How far from a track the pointer may be.
const REACH: f32 = 9.0;
/// A line counts as this much nearer than one of the next layer.
const LAYER_LEAD: f32 = 2.0;

/// The track nearest to the pointer.
pub(super) struct Hit<'a> {
    pub layer: &'a Layer,
    pub run: &'a Run,
    pub dot: Dot,
    pub color: Color32,
}

pub(super) fn find<'a>(
    layers: &[(&'a Layer, Color32)],
    viewport: &Viewport,
    pointer: Pos2,
) -> Option<Hit<'a>> {
    let distance = |hit: &Hit| (viewport.y(hit.dot.note()) - pointer.y).abs();
    // Among close neighbours the eye sees the loud one, so 20 dB count as much as a point.
    let cost = |(rank, hit): &(usize, Hit)| {
        distance(hit) - hit.dot.level_db() / 20.0 + LAYER_LEAD * *rank as f32
    };
    let hits = layers.iter().enumerate().flat_map(|(rank, &(layer, color))| {
        let tracks = layer.at(viewport.time_at(pointer.x));
        tracks.map(move |(run, dot)| (rank, Hit { layer, run, dot, color }))
    });
    let near = hits.filter(|(_, hit)| distance(hit) <= REACH);
    near.min_by(|a, b| cost(a).total_cmp(&cost(b))).map(|(_, hit)| hit)
}

/// A card with the track's frequency, note, level and age, and lines of advice; off the tracks, just
/// the pitch.
pub(super) fn show(
    ui: &Ui,
    viewport: &Viewport,
    pointer: Pos2,
    hit: Option<&Hit>,
    advice: &[String],
) {
    let painter = ui.painter_at(viewport.rect);
    let note = hit.map_or(viewport.note_at(pointer.y), |hit| hit.dot.note());
    let mut cells = vec![hz_text(hz_of(note)), note_and_cents(note)];
    if let Some(hit) = hit {
        let age_s = (viewport.time_at(pointer.x) - hit.run.born_s).max(0.0);
        cells.extend([format!("{:.1} dB", hit.dot.level_db()), format!("{age_s:.2} s old")]);
        painter.circle(pos2(pointer.x, viewport.y(note)), 4.0, theme::PLOT, (2.0, hit.color));
    }

    let figures_height = 10.0 + 9.0 * cells.len() as f32;
    let size = vec2(176.0, figures_height + 15.0 * advice.len() as f32);
    let place = |centre: f32, size: f32, limit: f32| {
        if centre + 14.0 + size < limit { centre + 14.0 } else { centre - 14.0 - size }
    };
    let limit = viewport.rect.max;
    let corner = pos2(place(pointer.x, size.x, limit.x), place(pointer.y, size.y, limit.y));
    let card = Rect::from_min_size(corner, size);
    painter.rect(card, theme::RADIUS, theme::PANEL, (1.0, theme::HOVERED), StrokeKind::Inside);
    for (index, cell) in cells.iter().enumerate() {
        let y = card.top() + 14.0 + 18.0 * (index / 2) as f32;
        let (x, align) = match index % 2 {
            0 => (card.left() + 9.0, Align2::LEFT_CENTER),
            _ => (card.right() - 9.0, Align2::RIGHT_CENTER),
        };
        let color = hit.filter(|_| index < 2).map_or(theme::LABEL, |hit| hit.color);
        painter.text(pos2(x, y), align, cell, theme::font(12.0), color);
    }
    for (index, line) in advice.iter().enumerate() {
        let place = card.min + vec2(9.0, figures_height + 3.0 + 15.0 * index as f32);
        painter.text(place, Align2::LEFT_CENTER, line, theme::font(10.5), theme::FAINT);
    }
    if !advice.is_empty() {
        describe(ui, Rect::from_min_size(card.min, vec2(1.0, 1.0)), "advice", &advice.join(". "));
    }
    ui.interact(card, Id::unique("readout"), Sense::hover())
        .widget_info(|| WidgetInfo::labeled(Role::Tooltip, true, cells.join(", ")));
}
