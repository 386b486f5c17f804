//! A and B: two sounds to switch between.

use egui::{Rect, Role, Ui};

use super::Notices;
use crate::editor::host::Host;
use crate::editor::options::{Shelf, Side};
use crate::editor::song::Fitted;
use crate::editor::theme;
use crate::editor::widgets::{Button, Cut};
use crate::formats::preset::Preset;
use crate::parameters::Parameters;

pub(in crate::editor) const WIDTH: f32 = 94.0;

pub(in crate::editor) fn show(
    ui: &Ui,
    mut rect: Rect,
    shelf: &mut Shelf,
    parameters: &Parameters,
    host: &mut Host,
    notices: &mut Notices,
) {
    let copy = rect.cut_right(42.0);
    ui.painter().rect_filled(rect, theme::RADIUS, theme::WELL);
    for (letter, is_b) in [("A", false), ("B", true)] {
        let name = format!("Sound {letter}");
        let button = Button::new(&name).text(letter).tinted(theme::ACCENT);
        let button = button.help("Two sounds to compare. Each keeps its own settings.");
        let is_on = shelf.is_b == is_b;
        if button.option(Role::RadioButton, is_on).show(ui, rect.cut_left(26.0)).clicked() && !is_on
        {
            swap(shelf, parameters, host, notices);
        }
    }
    let (name, text) = if shelf.is_b { ("Copy B to A", "B→A") } else { ("Copy A to B", "A→B") };
    let button = Button::new(name).text(text).help("Makes the other sound the same as this one.");
    if button.show(ui, copy).clicked() {
        shelf.other = Some(playing(shelf, parameters));
    }
}

fn playing(shelf: &Shelf, parameters: &Parameters) -> Side {
    let preset = Preset::new(&shelf.preset, &parameters.controls());
    Side {
        sound: preset.with_settings(&parameters.settings()).to_json(),
        loans: shelf.loans.clone(),
    }
}

/// The other side starts as a copy of this one.
fn swap(shelf: &mut Shelf, parameters: &Parameters, host: &mut Host, notices: &mut Notices) {
    let left = playing(shelf, parameters);
    if let Some(Side { sound, loans }) = &shelf.other {
        let mut preset = match Preset::from_json(sound) {
            Ok(preset) => preset,
            Err(error) => {
                return notices.report(Err(format!("Could not load the other sound: {error}")));
            }
        };
        // Both are listened to in the same way.
        preset.controls.solo = parameters.controls().solo;
        shelf.loans = Fitted::whole(&preset, parameters, loans.clone()).load(host);
        shelf.preset = preset.name;
    }
    (shelf.is_b, shelf.other) = (!shelf.is_b, Some(left));
}
