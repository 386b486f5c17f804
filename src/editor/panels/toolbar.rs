//! The row above the view: its layers, which double as its legend, and the pause and zoom buttons.

use egui::{Align2, Rect, Ui, vec2};

use crate::editor::history::History;
use crate::editor::host::Host;
use crate::editor::options::Options;
use crate::editor::theme;
use crate::editor::view::{CURVE_WIDTH, Navigation, Overlays, RULER_WIDTH};
use crate::editor::widgets::{Button, Cut, Icon, heading, text};
use crate::transform::GainCurve;

pub(in crate::editor) const HEIGHT: f32 = 34.0;
const ZOOM_STEP: f32 = 1.5;

/// Returns the room that is left.
pub(in crate::editor) fn show(
    ui: &Ui,
    rect: Rect,
    options: &mut Options,
    navigation: &mut Navigation,
    live: &History,
    host: &mut Host,
) -> Rect {
    let mut row = frame(ui, rect, host);
    overlays(ui, &mut row, &mut options.overlays);
    let pause = row.cut_right(84.0);
    let factor = zoom(ui, &mut row, options.zoom.span_s);
    options.zoom.zoom_time(factor);
    if navigation.paused().is_some() {
        let button = Button::new("Resume").icon(Icon::Play).tinted(theme::ACCENT);
        if button.help("Returns to the live view.").show(ui, pause).clicked() {
            navigation.resume();
        }
    } else {
        let button = Button::new("Pause").icon(Icon::Pause).raised();
        if button.help("Holds the picture. The sound goes on.").show(ui, pause).clicked() {
            navigation.pause(live);
        }
    }

    row
}

/// The buttons at the right of `row`. Returns the factor by which to zoom in.
pub(in crate::editor) fn zoom(ui: &Ui, row: &mut Rect, span_s: f32) -> f32 {
    row.cut_right(12.0);
    let (zoom_in, span, zoom_out) = (row.cut_right(24.0), row.cut_right(46.0), row.cut_right(24.0));
    row.cut_right(12.0);
    let span_s = format!("{span_s:.*} s", usize::from(span_s < 9.95));
    text(ui, span, Align2::CENTER_CENTER, &span_s, theme::font(11.5), theme::LABEL);
    let help = "Or scroll over the view. Ctrl-scroll zooms the frequencies.";
    let buttons = [
        ("Zoom out", Icon::Minus, zoom_out, 1.0 / ZOOM_STEP),
        ("Zoom in", Icon::Plus, zoom_in, ZOOM_STEP),
    ];
    let clicked = buttons.into_iter().filter(|&(name, icon, rect, _)| {
        Button::new(name).text("").icon(icon).help(help).show(ui, rect).clicked()
    });
    clicked.map(|(.., factor)| factor).product()
}

/// The titles of the ruler and of the gain curve. Returns the row between them.
pub(in crate::editor) fn frame(ui: &Ui, rect: Rect, host: &mut Host) -> Rect {
    ui.painter().rect_filled(rect, 0, theme::WELL);
    let mut row = rect.shrink2(vec2(0.0, 5.0));
    let unit = row.cut_left(RULER_WIDTH).with_max_x(rect.left() + 32.0);
    text(ui, unit, Align2::RIGHT_BOTTOM, "Hz", theme::font(10.5), theme::FAINT);
    let mut lane = row.cut_right(CURVE_WIDTH).shrink2(vec2(4.0, 0.0));
    let flat = host.curve().is_flat();
    let flatten = Button::new("Flatten the gain curve").text("").icon(Icon::Close);
    if !flat && flatten.help("Sets 0 dB everywhere.").show(ui, lane.cut_right(20.0)).clicked() {
        host.set_curve(&GainCurve::FLAT);
    }
    lane.cut_left(if flat { 16.0 } else { 8.0 });
    heading(ui, lane, "Gain curve", if flat { theme::FAINT } else { theme::OUTPUT });
    row
}

fn overlays(ui: &Ui, row: &mut Rect, overlays: &mut Overlays) {
    let chip = |name, icon, color, help| Button::new(name).icon(icon).swatch(color).help(help);
    let chips = [
        (
            &mut overlays.heard,
            chip(
                "Output",
                Icon::Wave,
                theme::ACCENT,
                "What is heard, at its true level. Where that is not the input, the input lies \
                 dim behind it. Turn this off to see the input alone.",
            ),
        ),
        (
            &mut overlays.spectrogram,
            chip(
                "Spectrogram",
                Icon::Wash,
                theme::SPECTROGRAM.lerp_to_gamma(theme::TEXT, 0.25),
                "The whole sound behind the partials, noise and attacks included.",
            ),
        ),
        (
            &mut overlays.notes,
            chip(
                "Notes",
                Icon::Wave,
                theme::NOTES[4],
                "Each note's name, and its partials in its colour. Grey ones belong to no note.",
            ),
        ),
        (
            &mut overlays.peaks,
            chip(
                "Raw peaks",
                Icon::Specks,
                theme::PEAKS,
                "Every spectral peak, before any is linked into a track or rejected as noise.",
            ),
        ),
        (
            &mut overlays.causal,
            chip(
                "Causal tracks",
                Icon::Wave,
                theme::CAUSAL,
                "The tracker's first guess in orange, under the refined tracks in blue. Orange \
                 shows where the look-ahead mended a crossing or dropped a false track.",
            ),
        ),
    ];
    for (on, chip) in chips {
        *on ^= chip.toggle(*on).show(ui, row.cut_left(chip.width(ui))).clicked();
        row.cut_left(4.0);
    }
}
