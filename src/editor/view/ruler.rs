//! The time axis: bars and beats where the host played, seconds elsewhere, and the moment heard.

use egui::{Align2, Color32, Rangef, Rect, Ui, pos2, vec2};

use super::Viewport;
use super::axes::{GRID, round_step};
use crate::editor::history::{Bars, Passage};
use crate::editor::theme;
use crate::editor::widgets::describe;

/// The least distances on the screen between labels of seconds, and of bars or beats.
const SECONDS_GAP: f32 = 80.0;
const BEATS_GAP: f32 = 44.0;
const BAR_LINE: Color32 = Color32::from_rgba_premultiplied(26, 30, 38, 38);

struct Tick {
    time_s: f64,
    label: String,
    is_bar: bool,
}

/// Seconds count from `heard_s`, which is marked while the view `is_running`.
pub(super) fn show(
    ui: &Ui,
    ruler: Rect,
    viewport: &Viewport,
    bars: &Bars,
    heard_s: f64,
    is_running: bool,
) {
    let in_view = |it: &&Passage| it.end_s() >= viewport.start_s() && it.start_s <= viewport.end_s;
    let passages = || bars.passages.iter().filter(in_view);
    let mut ticks: Vec<_> = passages().flat_map(|passage| beats(passage, viewport)).collect();
    ticks.extend(seconds(viewport, heard_s).filter(|tick| {
        !passages().any(|passage| (passage.start_s..=passage.end_s()).contains(&tick.time_s))
    }));
    ticks.sort_by(|a, b| b.is_bar.cmp(&a.is_bar).then(a.time_s.total_cmp(&b.time_s)));

    let taken = Vec::from_iter(is_running.then(|| tag(ui, ruler, viewport.x(heard_s))));
    paint(ui.painter(), ruler, viewport, ticks, taken);
}

/// Seconds from the start of a stored sound.
pub(super) fn show_seconds(ui: &Ui, ruler: Rect, viewport: &Viewport) {
    let ticks =
        seconds(viewport, 0.0).map(|tick| Tick { label: tick.label.replace('+', ""), ..tick });
    paint(ui.painter(), ruler, viewport, ticks.collect(), Vec::new());
}

/// A label is left out where it would cover an earlier one, or what is `taken`.
fn paint(
    painter: &egui::Painter,
    ruler: Rect,
    viewport: &Viewport,
    ticks: Vec<Tick>,
    mut taken: Vec<Rangef>,
) {
    for Tick { time_s, label, is_bar } in ticks {
        let x = painter.round_to_pixel_center(viewport.x(time_s));
        painter.vline(x, viewport.rect.y_range(), (1.0, if is_bar { BAR_LINE } else { GRID }));
        let (font, color) = match is_bar {
            true => (theme::strong(10.5), theme::TEXT),
            false => (theme::font(10.5), theme::FAINT),
        };
        let label = painter.layout_no_wrap(label, font, color);
        let x = ruler.x_range().shrink(0.5 * label.size().x + 2.0).clamp(x);
        let place = Align2::CENTER_CENTER.anchor_size(pos2(x, ruler.center().y), label.size());
        if !taken.iter().any(|other| other.intersects(place.x_range().expand(4.0))) {
            taken.push(place.x_range());
            painter.galley(place.min, label, color);
        }
    }
}

/// Returns the stretch of the ruler that it covers.
fn tag(ui: &Ui, ruler: Rect, x: f32) -> Rangef {
    let size = vec2(42.0, 15.0);
    let x = ruler.x_range().shrink(0.5 * size.x).clamp(x);
    let place = Rect::from_center_size(pos2(x, ruler.center().y), size);
    ui.painter().rect_filled(place, 3, theme::LABEL);
    ui.painter().text(
        place.center(),
        Align2::CENTER_CENTER,
        "Heard",
        theme::strong(10.0),
        theme::PLOT,
    );
    describe(ui, place, "heard", "Heard now");
    place.x_range()
}

/// The line at the moment being heard, with what is still to come in shade.
pub(super) fn mark_heard(ui: &Ui, viewport: &Viewport, heard_s: f64) {
    let (painter, plot) = (ui.painter_at(viewport.rect), viewport.rect);
    let x = painter.round_to_pixel_center(viewport.x(heard_s));
    painter.rect_filled(plot.with_min_x(x.max(plot.left())), 0, theme::PLOT.gamma_multiply(0.35));
    painter.vline(x, plot.y_range(), (1.0, theme::TEXT.gamma_multiply(0.8)));
}

fn seconds(viewport: &Viewport, zero_s: f64) -> impl Iterator<Item = Tick> {
    let step_s = f64::from(round_step(SECONDS_GAP / viewport.points_per_s()));
    let decimals = (-step_s.log10() - 1e-3).ceil().max(0.0) as usize;
    let [first, last] =
        [viewport.start_s(), viewport.end_s].map(|time_s| (time_s - zero_s) / step_s);
    (first.ceil() as i32..=last.floor() as i32).map(move |tick| {
        let offset_s = f64::from(tick) * step_s;
        let label = match tick {
            0 => "0 s".into(),
            _ => format!("{offset_s:+.decimals$} s").replace('-', "−"),
        };
        Tick { time_s: zero_s + offset_s, label, is_bar: false }
    })
}

/// Every beat if there is room, or else every bar, every second one, and so on.
fn beats(passage: &Passage, viewport: &Viewport) -> impl Iterator<Item = Tick> {
    let per_bar = passage.position.beats_per_bar as i64;
    let least = f64::from(BEATS_GAP / viewport.points_per_s()) * passage.position.beats_per_s;
    let bars = ((least / per_bar as f64).ceil() as u64).next_power_of_two() as i64;
    let step = if least <= 1.0 { 1 } else { bars * per_bar };
    let from = passage.beats().start.max(passage.beat_at(viewport.start_s()));
    let to = passage.beats().end.min(passage.beat_at(viewport.end_s));
    let [first, end] = [from, to].map(|beat| (beat / step as f64).ceil() as i64);
    (first..end).map(move |count| {
        let (bar, beat) =
            ((count * step).div_euclid(per_bar) + 1, (count * step).rem_euclid(per_bar) + 1);
        let label = if beat == 1 { bar.to_string() } else { format!("{bar}.{beat}") };
        Tick { time_s: passage.time_of((count * step) as f64), label, is_bar: beat == 1 }
    })
}
