//! The status line.

use egui::{Align2, Color32, Rect, Ui, vec2};

use crate::editor::history::History;
use crate::editor::host::Host;
use crate::editor::meters::{FLOOR_DB, Level, Meters};
use crate::editor::theme;
use crate::editor::widgets::{self, Button, Cut, describe, text, tooltip};
use crate::notes::KeyEstimate;
use crate::transform::{Control, Controls, Scale};

pub(in crate::editor) const HEIGHT: f32 = 26.0;

pub(in crate::editor) fn show(
    ui: &Ui,
    rect: Rect,
    meters: &Meters,
    history: &History,
    controls: &Controls,
    host: &mut Host,
) {
    let partials = history.now(&history.fitted).count();
    ui.painter().rect_filled(rect, 0, theme::WELL);
    let mut row = rect.shrink2(vec2(14.0, 0.0));
    let mut figure = |width: f32, name: &str, value: Option<String>, warn: bool, help: &str| {
        widgets::figure(ui, row.cut_left(width), name, &value.unwrap_or("–".into()), warn, help);
    };
    let running = |value: String| meters.latency_s.map(|_| value);
    figure(
        104.0,
        "Latency",
        meters.latency_s.map(|latency_s| format!("{:.0} ms", 1000.0 * latency_s)),
        false,
        "The delay from input to output, which the host compensates. Quality sets it.",
    );
    let help = "How many partials sound now.";
    figure(80.0, "Partials", running(partials.to_string()), false, help);
    figure(
        146.0,
        "Energy in sines",
        meters.sine_share().map(|share| format!("{:.1} %", 100.0 * share)),
        false,
        "The share of the input that the partials explain. The rest is transients and noise.",
    );
    figure(
        82.0,
        "Load",
        running(format!("{:.1} %", 100.0 * meters.load)),
        meters.load > 0.7,
        "The share of the audio thread's time that this instance takes.",
    );
    if let Some(estimate) = history.key() {
        key(ui, row.cut_left(124.0).shrink2(vec2(0.0, 3.0)), estimate, controls, host);
    }
    meter(ui, row.cut_right(158.0), "Out", meters.output, theme::OUTPUT);
    meter(ui, row.cut_right(158.0), "In", meters.input, theme::ACCENT);
}

fn key(ui: &Ui, rect: Rect, estimate: KeyEstimate, controls: &Controls, host: &mut Host) {
    let adopt = |controls: &mut Controls| {
        Control::find("key").inspect(|key| key.set(controls, estimate.tonic.into()));
        controls.scale = if estimate.is_minor { Scale::Minor } else { Scale::Major };
        controls.custom_scale = false;
    };
    let mut adopted = *controls;
    adopt(&mut adopted);
    let words = format!("{} {estimate}", if adopted == *controls { "In" } else { "Use key" });
    let help = "The key of the notes that were heard lately. Click to make it the key and scale.";
    let name = format!("Heard key: {estimate}");
    let button = Button::new(&name).text(&words).help(help);
    if (if adopted == *controls { button } else { button.raised() }).show(ui, rect).clicked() {
        host.edit(adopt);
    }
}

pub(in crate::editor) fn meter(ui: &Ui, rect: Rect, name: &str, level: Level, color: Color32) {
    let peak_db = level.peaks_db[0].max(level.peaks_db[1]);
    let peak = if peak_db > FLOOR_DB { format!("{peak_db:.0} dB") } else { "-inf".into() };
    let help = "Peak level from -60 to 0 dBFS. The figure turns orange above full scale.";
    tooltip(describe(ui, rect, name, &format!("{name} {peak}")), name, help);

    let mut bars = rect;
    let label = bars.cut_left(36.0).shrink2(vec2(6.0, 0.0));
    text(ui, label, Align2::RIGHT_CENTER, name, theme::font(11.0), theme::FAINT);
    let ink = if level.clipped() { theme::WARNING } else { theme::LABEL };
    text(ui, bars.cut_right(44.0), Align2::RIGHT_CENTER, &peak, theme::font(11.0), ink);
    for (offset, peak_db) in [-2.5, 2.5].into_iter().zip(level.peaks_db) {
        let bar =
            Rect::from_center_size(bars.center() + vec2(0.0, offset), vec2(bars.width(), 3.0));
        ui.painter().rect_filled(bar, 1, theme::RAISED);
        let right = egui::remap_clamp(peak_db, FLOOR_DB..=0.0, bar.x_range());
        ui.painter().rect_filled(bar.with_max_x(right), 1, color);
    }
}
