//! The Notes tab: the keyboard, the chosen note's knobs, and the maps that a key suggests.

use egui::{Popup, Rect, vec2};

use super::{MIN_KNOB_WIDTH, Panel, cells};
use crate::editor::param::Param;
use crate::editor::theme;
use crate::editor::widgets::{Button, Control, Cut, Icon, knob, menu_row};
use crate::model::Note;

/// The steps of a major key that are a semitone lower in a minor one.
const MAJOR_STEPS: [usize; 3] = [4, 9, 11];

/// The id of one note's control in a family: "shift", "gain" or "scale".
pub(super) fn id_of(family: &str, class: usize) -> String {
    format!("{family}-{}", Note::NAMES[class].to_lowercase().replace('#', "-sharp"))
}

impl Panel<'_> {
    pub(super) fn notes(&mut self, mut body: Rect, chosen: &mut usize) {
        *chosen %= 12;
        let mut buttons = body.cut_right(84.0);
        let knobs = body.cut_right((0.25 * body.width()).max(2.0 * MIN_KNOB_WIDTH + 12.0));
        self.keyboard(body, chosen);
        let knobs = cells(knobs.shrink2(vec2(4.0, 0.0)), &[MIN_KNOB_WIDTH; 2]);
        for (cell, family) in knobs.into_iter().zip(["shift", "gain"]) {
            let control =
                Control { color: theme::NOTES[*chosen], ..self.control(&id_of(family, *chosen)) };
            knob(self.ui, cell, control, self.host);
        }

        let mut row = || buttons.cut_top(body.height() / 2.0).shrink2(vec2(0.0, 6.0));
        self.fill_menu(row());
        let Some(param) = self.parameters.find("send-notes").map(Param) else { return };
        let is_on = param.normalized() > 0.5;
        let button = Button::new(param.name()).help(param.0.help).raised().tinted(theme::ACCENT);
        if button.toggle(is_on).show(self.ui, row()).clicked() {
            self.host.set(param, f32::from(!is_on));
        }
    }

    fn fill_menu(&mut self, rect: Rect) {
        let button = Button::new("Fill").icon(Icon::Down).raised();
        let response =
            button.help("Sets the whole map, for the key on the Tune tab.").show(self.ui, rect);
        let key = self.controls.key as usize;
        Popup::menu(&response).accessible_name("Maps").gap(4.0).show(|ui| {
            ui.spacing_mut().item_spacing.y = 0.0;
            let name = Note::NAMES[key];
            for (label, lowered, shift) in [
                (format!("{name} major to minor"), 0, -1.0),
                (format!("{name} minor to major"), 1, 1.0),
                ("Clear the map".to_owned(), 0, 0.0),
            ] {
                if menu_row(ui, &label, false, 150.0).clicked() {
                    self.host.edit(|controls| {
                        (controls.note_shifts_semitones, controls.note_gains_db) =
                            Default::default();
                        for step in MAJOR_STEPS {
                            controls.note_shifts_semitones[(key + step - lowered) % 12] = shift;
                        }
                    });
                    ui.close();
                }
            }
        });
    }
}
