//! The levels of the sound's parts, and of the whole.

use egui::{Rect, Stroke, pos2};

use super::{MIN_KNOB_WIDTH, Panel, cells};
use crate::editor::theme;
use crate::editor::widgets::{Button, Cut, fader};
use crate::transform::Solo;

/// Each with whether it is a part of the one before.
const PARTS: [(&str, Solo, bool); 4] = [
    ("sines", Solo::Sines, false),
    ("residual", Solo::Residual, false),
    ("transients", Solo::Transients, true),
    ("noise", Solo::Noise, true),
];
const LABEL_WIDTH: f32 = 68.0;
const INDENT: f32 = 11.0;

impl Panel<'_> {
    pub(super) fn levels(&mut self, rect: Rect) {
        let (mut title, mut body) = self.section(rect, "Levels");
        let knobs = body.cut_right((0.3 * body.width()).max(2.0 * MIN_KNOB_WIDTH));
        let limit = self.control("limit");
        let button = Button::new(limit.label)
            .help(limit.help)
            .raised()
            .tinted(theme::ACCENT)
            .toggle(self.controls.limit);
        let place = title.cut_right(button.width(self.ui) + 6.0);
        if button.show(self.ui, place).clicked() {
            self.host.set(limit.param, f32::from(!self.controls.limit));
        }
        fader(self.ui, title, 40.0, self.control("follow"), self.host);

        let height = body.height() / PARTS.len() as f32;
        let mut stem_top = 0.0;
        for (id, part, is_inner) in PARTS {
            let mut row = body.cut_top(height);
            self.solo_button(row.cut_left(20.0).shrink(1.5), id, part);
            row.cut_left(4.0);
            let indent = row.cut_left(if is_inner { INDENT } else { 0.0 });
            if is_inner {
                let corner = pos2(indent.left() + 2.5, indent.center().y);
                let branch =
                    [pos2(corner.x, stem_top), corner, pos2(indent.right() - 3.0, corner.y)];
                self.ui.painter().line(branch.into(), Stroke::new(1.0, theme::FAINT));
                stem_top = corner.y;
            } else {
                stem_top = row.bottom() - 2.0;
            }
            fader(self.ui, row, LABEL_WIDTH - indent.width(), self.control(id), self.host);
        }
        for (cell, id) in cells(knobs, &[MIN_KNOB_WIDTH; 2]).into_iter().zip(["mix", "gain"]) {
            self.knob(cell, id);
        }
    }

    fn solo_button(&mut self, rect: Rect, id: &str, part: Solo) {
        let (name, on) = (format!("Solo {id}"), self.controls.solo == part);
        let button = Button::new(&name).text("S").help("Plays this part alone.").raised();
        if button.tinted(theme::OUTPUT).toggle(on).show(self.ui, rect).clicked() {
            self.host.edit(|controls| controls.solo = if on { Solo::Off } else { part });
        }
    }
}
