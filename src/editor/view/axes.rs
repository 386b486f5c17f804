//! The frequency axis: its labels, the keyboard, the grid and the note guides.

use egui::{Align2, Color32, Painter, Rangef, Rect, pos2};

use super::Viewport;
use crate::editor::pitch::{hz_of, is_black, note_of};
use crate::editor::theme;
use crate::model::Note;
use crate::transform::{Controls, HeldNotes, NoteEvent, NoteSet, TuneTo};

const KEYBOARD_WIDTH: f32 = 26.0;
pub(super) const GRID: Color32 = Color32::from_rgba_premultiplied(11, 13, 17, 17);

/// The notes that retuning pulls toward.
#[derive(Clone, Copy, Default)]
pub(in crate::editor) struct Guides {
    targets: NoteSet,
    /// These stand out more, as they are few.
    held: NoteSet,
    /// So does the key note, where the targets are a scale's.
    tonic: Option<i32>,
    /// The reference pitch, in semitones from 440 Hz.
    tuning: f32,
}

impl Guides {
    pub fn new(controls: &Controls, held: NoteSet) -> Self {
        let mut keys = HeldNotes::default();
        held.iter().for_each(|note| keys.apply(NoteEvent::On(note)));
        let tuning = note_of(controls.reference_hz) - 69.0;
        let is_snapping = controls.snap > 0.0 && !controls.bypass;
        let targets = if is_snapping { controls.target_notes(&keys) } else { NoteSet::default() };
        let has_key = controls.tune_to == TuneTo::Scale && !controls.custom_scale;
        Self { targets, held, tonic: has_key.then_some(controls.key as i32), tuning }
    }
}

fn has(notes: NoteSet, key: i32) -> bool {
    u8::try_from(key).is_ok_and(|key| notes.contains(key))
}

/// The least of 1, 2, 5, 10 and so on that is at least `minimum`.
pub(super) fn round_step(minimum: f32) -> f32 {
    let decade = 10f32.powf(minimum.log10().floor());
    [1.0, 2.0, 5.0].iter().map(|m| m * decade).find(|&s| s >= minimum).unwrap_or(10.0 * decade)
}

/// Round frequencies in view, roundest first, none nearer than `gap` to another on the screen.
fn frequency_ticks(viewport: &Viewport, gap: f32) -> Vec<f32> {
    let (low_hz, high_hz) = (hz_of(viewport.zoom.low_note), hz_of(viewport.zoom.high_note));
    let candidates: Vec<f32> = if high_hz > 4.0 * low_hz {
        let roomy = viewport.points_per_note() > 7.0;
        let multiples =
            [1.0, 2.0, 5.0, 3.0, 4.0, 1.5, 6.0, 8.0].into_iter().take(if roomy { 8 } else { 3 });
        multiples.flat_map(|m| [10.0, 100.0, 1e3, 1e4].map(|decade| m * decade)).collect()
    } else {
        let step_hz = round_step(high_hz - viewport.hz_at(viewport.rect.top() + gap));
        ((low_hz / step_hz) as i32..=(high_hz / step_hz) as i32)
            .map(|n| n as f32 * step_hz)
            .collect()
    };
    let mut ticks: Vec<f32> = Vec::new();
    for tick_hz in candidates {
        let y = viewport.y_of_hz(tick_hz);
        let clear = ticks.iter().all(|&other_hz| (viewport.y_of_hz(other_hz) - y).abs() >= gap);
        if clear && viewport.rect.y_range().shrink(6.0).contains(y) {
            ticks.push(tick_hz);
        }
    }
    ticks
}

/// Labels in Hz and a keyboard in `ruler`, and their lines across the plot.
pub(super) fn frequency(painter: &Painter, ruler: Rect, viewport: &Viewport, guides: Guides) {
    let (labels, keyboard) = ruler.split_left_right_at_x(ruler.right() - KEYBOARD_WIDTH);
    for tick_hz in frequency_ticks(viewport, 20.0) {
        let y = painter.round_to_pixel_center(viewport.y_of_hz(tick_hz));
        let text = match (10.0 * tick_hz).round() / 10.0 {
            hz @ ..1000.0 => format!("{hz}"),
            hz => format!("{}k", hz / 1000.0),
        };
        let anchor = pos2(labels.right() - 6.0, y);
        painter.text(anchor, Align2::RIGHT_CENTER, text, theme::font(10.5), theme::LABEL);
        painter.hline(viewport.rect.x_range(), y, (1.0, GRID));
    }
    paint_keyboard(&painter.with_clip_rect(keyboard), keyboard, viewport, guides);

    let plot = painter.with_clip_rect(viewport.rect);
    // Twelve lines to a small octave would be a mere tint.
    let is_tint = viewport.points_per_note() < 8.0 && (0..12).all(|key| has(guides.targets, key));
    let plain = if is_tint { 0.12 } else { 0.25 };
    for key in viewport.keys().filter(|&key| has(guides.targets, key) || has(guides.held, key)) {
        let stands_out = has(guides.held, key) || guides.tonic == Some(key % 12);
        // Above the fundamentals, guides would hide the crowded harmonics.
        let fade = egui::remap_clamp(key as f32, 84.0..=102.0, 1.0..=0.35);
        let color = theme::OUTPUT.gamma_multiply(fade * if stands_out { 0.55 } else { plain });
        let y = painter.round_to_pixel_center(viewport.y(key as f32 + guides.tuning));
        plot.hline(viewport.rect.x_range(), y, (1.0, color));
    }
}

fn paint_keyboard(painter: &Painter, rect: Rect, viewport: &Viewport, guides: Guides) {
    let height = viewport.points_per_note();
    let y = |key: i32| viewport.y(key as f32 + guides.tuning);
    painter.rect_filled(rect, 0, theme::HOVERED);
    for key in viewport.keys() {
        let row = Rect::from_x_y_ranges(rect.x_range(), Rangef::point(y(key)).expand(0.5 * height));
        if is_black(key) {
            painter.rect_filled(row.with_min_x(rect.left() + 0.45 * rect.width()), 0, theme::WELL);
        } else if !is_black(key - 1) {
            let y = painter.round_to_pixel_center(row.bottom());
            painter.hline(rect.x_range(), y, (1.0, theme::PANEL));
        }
        if has(guides.targets, key) || has(guides.held, key) {
            let left = if has(guides.held, key) { rect.left() } else { rect.right() - 7.0 };
            painter.rect_filled(row.with_min_x(left).shrink2([0.0, 0.5].into()), 0, theme::OUTPUT);
        }
    }
    let named = |&key: &i32| key % 12 == 0 || height >= 14.0 && !is_black(key);
    for key in viewport.keys().filter(named) {
        let name = painter.layout_no_wrap(Note::key_name(key), theme::font(9.5), theme::TEXT);
        let place = Align2::LEFT_CENTER.anchor_size(pos2(rect.left() + 2.0, y(key)), name.size());
        if rect.y_range().contains(place.top()) && rect.y_range().contains(place.bottom()) {
            painter.rect_filled(place.expand2([2.0, 0.0].into()), 2, theme::HOVERED);
            painter.galley(place.min, name, theme::TEXT);
        }
    }
}
