//! What the plot says in words: its key to the levels, why it is empty, and what goes on.

use egui::{Align2, Color32, Rect, StrokeKind, Ui, pos2, vec2};

use super::ink::{self, Palette};
use crate::editor::theme;
use crate::editor::widgets::{Button, Cut, Icon, describe, text};
use crate::model::Settings;

/// Which colour is which level.
pub(super) fn level_key(ui: &Ui, plot: Rect, top_db: f32, has_notes: bool) {
    let palette = if has_notes { Palette::Tint(theme::TEXT) } else { Palette::Partials };
    let mut key = Align2::RIGHT_BOTTOM.align_size_within_rect(vec2(136.0, 18.0), plot.shrink(6.0));
    ui.painter().rect_filled(key, theme::RADIUS, theme::PLOT.gamma_multiply(0.85));
    let mut label = |rect: fn(&mut Rect) -> Rect, label: String| {
        text(ui, rect(&mut key), Align2::CENTER_CENTER, &label, theme::font(10.0), theme::FAINT);
    };
    label(|key| key.cut_left(34.0), format!("{:.0}", top_db - ink::RANGE_DB));
    label(|key| key.cut_right(46.0), format!("{top_db:.0} dB"));
    let mut ramp = key.shrink2(vec2(0.0, 7.0));
    for step in 0..28 {
        ui.painter().rect_filled(ramp.cut_left(2.0), 0, palette.color(step as f32 / 27.0));
    }
}

/// Tells the output's lines from the input's, beside the key to the levels.
pub(super) fn layer_key(ui: &Ui, plot: Rect) {
    let beside = plot.shrink(6.0).translate(vec2(-140.0, 0.0));
    let mut key = Align2::RIGHT_BOTTOM.align_size_within_rect(vec2(128.0, 18.0), beside);
    ui.painter().rect_filled(key, theme::RADIUS, theme::PLOT.gamma_multiply(0.85));
    for (width, name, stroke) in [
        (68.0, "Output", (2.0, theme::TEXT)),
        (60.0, "Input", (1.0, theme::FAINT.gamma_multiply(0.6))),
    ] {
        let mut cell = key.cut_left(width);
        let sample = cell.cut_left(28.0).shrink2(vec2(6.0, 0.0));
        ui.painter().hline(sample.x_range(), sample.center().y, stroke);
        text(ui, cell, Align2::LEFT_CENTER, name, theme::font(10.0), theme::FAINT);
    }
}

/// Names the sidechain's lines, and shows or hides them.
pub(in crate::editor) fn sidechain_key(ui: &Ui, plot: Rect, is_shown: &mut bool) {
    let chip =
        Button::new("Sidechain tracks").text("Sidechain").icon(Icon::Wave).swatch(theme::SIDECHAIN);
    let chip = chip.help("The sidechain's partials, behind the input's.").toggle(*is_shown);
    let beside = plot.shrink(5.0).translate(vec2(-273.0, 0.0));
    let key = Align2::RIGHT_BOTTOM.align_size_within_rect(vec2(chip.width(ui), 20.0), beside);
    ui.painter().rect_filled(key, theme::RADIUS, theme::PLOT.gamma_multiply(0.85));
    *is_shown ^= chip.show(ui, key).clicked();
}

/// A line of news, cut off the top of `room`. Returns whether its button, if any, was clicked.
pub(super) fn banner(
    ui: &Ui,
    room: &mut Rect,
    words: &str,
    color: Color32,
    button: Option<&str>,
) -> bool {
    let galley = ui.painter().layout_no_wrap(words.into(), theme::font(12.0), color);
    let size = vec2(galley.size().x + if button.is_some() { 44.0 } else { 24.0 }, 24.0);
    let mut card = Align2::CENTER_BOTTOM.align_size_within_rect(size, room.cut_top(30.0));
    ui.painter().rect(card, 12, theme::PANEL, (1.0, color.gamma_multiply(0.7)), StrokeKind::Inside);
    ui.painter().galley(card.left_center() + vec2(12.0, -0.5 * galley.size().y), galley, color);
    let close = card.cut_right(28.0).shrink(3.0);
    describe(ui, card, words, words);
    button
        .is_some_and(|name| Button::new(name).text("").icon(Icon::Close).show(ui, close).clicked())
}

pub(super) fn empty_state(ui: &Ui, plot: Rect, refused_rate_hz: Option<u32>) {
    let (low_hz, high_hz) = Settings::SAMPLE_RATE_HZ.into_inner();
    let [title, first, second] = match refused_rate_hz {
        None => [
            "Play something through this track",
            "Each partial of the sound becomes a line: the higher its pitch, the further up.",
            "Click a line to hear it alone, drag a box to hear a band, and scroll to zoom.",
        ]
        .map(String::from),
        Some(rate_hz) => [
            format!("Cannot analyse at {rate_hz} Hz"),
            format!("Set the host to a sample rate from {low_hz} to {high_hz} Hz."),
            "Until then, the sound passes unchanged.".into(),
        ],
    };
    let (painter, centre) = (ui.painter_at(plot), plot.center());
    for harmonic in 1..=5 {
        let harmonic = harmonic as f32;
        let points = (-60..=60).map(|x| {
            let wobble = 2.5 * (x as f32 * 0.22).sin() * (x + 60) as f32 / 120.0;
            centre + vec2(x as f32, wobble - 24.0 - 24.0 * harmonic.log2())
        });
        let color = Palette::Partials.color(0.9 - 0.14 * harmonic);
        painter.line(points.collect(), (2.4 - 0.25 * harmonic, color));
    }
    let line = |y: f32, words: &str, font, color| {
        painter.text(pos2(centre.x, centre.y + y), Align2::CENTER_CENTER, words, font, color)
    };
    describe(ui, line(10.0, &title, theme::strong(16.0), theme::TEXT), "empty", &title);
    line(38.0, &first, theme::font(12.0), theme::LABEL);
    line(57.0, &second, theme::font(12.0), theme::LABEL);
}
