//! One octave, on which the note map and the custom scale are worked.

use egui::{
    Align2, Color32, CursorIcon, Id, Rect, Role, Sense, StrokeKind, WidgetInfo, pos2, vec2,
};

use super::Panel;
use super::notes::id_of;
use crate::editor::param::Param;
use crate::editor::pitch::is_black;
use crate::editor::record::key_of;
use crate::editor::theme;
use crate::editor::widgets::{Cut, focus_ring, tooltip};
use crate::model::Note;
use crate::transform::Controls;

const POINTS_PER_SEMITONE: f32 = 14.0;
const WHITE: Color32 = Color32::from_rgb(58, 68, 90);
const HELP: &str = "Click to choose it. Drag up or down to move it, right-click to mute it, and \
                    double-click to reset it. The dot puts it in the scale.";

/// Black keys stand in a row above the white ones, so that each has room for its words.
fn place(rect: Rect, class: usize) -> Rect {
    let whites_below = (0..class).filter(|&key| !is_black(key as i32)).count() as f32;
    let size = vec2(rect.width() / 7.0, rect.height() / 2.0);
    let offset = if is_black(class as i32) {
        vec2(whites_below - 0.5, 0.0)
    } else {
        vec2(whites_below, 1.0)
    };
    Rect::from_min_size(rect.min + offset * size, size).shrink(1.0)
}

impl Panel<'_> {
    pub(super) fn keyboard(&mut self, rect: Rect, chosen: &mut usize) {
        let mut is_heard = [false; 12];
        self.history
            .now(&self.history.notes)
            .for_each(|(run, _)| is_heard[usize::from(key_of(run.id) % 12)] = true);
        for (class, is_heard) in is_heard.into_iter().enumerate() {
            let mut key = place(rect, class);
            let (color, name) = (theme::NOTES[class], Note::NAMES[class]);
            let face = if is_black(class as i32) { theme::PLOT } else { WHITE };
            let face = face.lerp_to_gamma(color, if is_heard { 0.45 } else { 0.0 });
            let outline = if class == *chosen { color } else { Color32::TRANSPARENT };
            self.ui.painter().rect(key, 4, face, (1.0, outline), StrokeKind::Inside);
            self.scale_dot(key.cut_bottom(12.0), class);
            if self.work_key(key, class) {
                *chosen = class;
            }

            let Controls { note_shifts_semitones: shifts, note_gains_db: gains_db, .. } =
                &self.controls;
            let change = match (shifts[class], gains_db[class]) {
                (_, ..=Controls::SILENT_DB) => "mute".to_owned(),
                (0.0, 0.0) => String::new(),
                (0.0, gain_db) => format!("{gain_db:+.0} dB"),
                (shift, _) if shift.fract() == 0.0 => {
                    format!(
                        "→{}",
                        Note::NAMES[(class as i32 + shift as i32).rem_euclid(12) as usize]
                    )
                }
                (shift, _) => format!("{shift:+.1}"),
            };
            let (painter, x) = (self.ui.painter(), key.center().x);
            let ink = if is_heard { theme::TEXT } else { color };
            painter.text(
                pos2(x, key.top() + 8.0),
                Align2::CENTER_CENTER,
                name,
                theme::strong(10.5),
                ink,
            );
            painter.text(
                pos2(x, key.top() + 20.5),
                Align2::CENTER_CENTER,
                change,
                theme::font(9.5),
                theme::TEXT,
            );
        }
    }

    /// Returns whether the key was touched.
    fn work_key(&mut self, rect: Rect, class: usize) -> bool {
        let name = format!("Note {}", Note::NAMES[class]);
        let response = self.ui.interact(rect, Id::unique(&name), Sense::click_and_drag());
        response.widget_info(|| WidgetInfo::labeled(Role::Button, true, &name));
        let [shift, gain] =
            ["shift", "gain"].map(|family| Param::find(self.parameters, &id_of(family, class)));
        if response.drag_started() {
            self.ui.data_mut(|data| data.insert_temp(response.id, shift.plain()));
        }
        let dragged = response
            .total_drag_delta()
            .filter(|_| response.dragged_by(egui::PointerButton::Primary));
        if let Some(dragged) = dragged {
            let before: f32 = self.ui.data(|data| data.get_temp(response.id)).unwrap_or(0.0);
            self.host
                .hold(shift, shift.normalize((before - dragged.y / POINTS_PER_SEMITONE).round()));
        } else if response.double_clicked() {
            [shift, gain]
                .into_iter()
                .for_each(|param| self.host.set(param, param.default_normalized()));
        } else if response.secondary_clicked() {
            self.host.set(gain, if gain.is_at(0.0) { gain.default_normalized() } else { 0.0 });
        }
        focus_ring(self.ui, &response);
        let is_touched = response.clicked() || response.secondary_clicked() || response.dragged();
        tooltip(response.on_hover_cursor(CursorIcon::ResizeVertical), &name, HELP);
        is_touched
    }

    /// The first click makes a custom scale of the present one.
    fn scale_dot(&mut self, rect: Rect, class: usize) {
        let (param, scale) =
            (Param::find(self.parameters, &id_of("scale", class)), self.controls.scale_notes());
        let is_in = scale.contains(class as u8);
        let response = self.ui.interact(rect, Id::unique(param.name()), Sense::click());
        response.widget_info(|| WidgetInfo::selected(Role::CheckBox, true, is_in, param.name()));
        if response.clicked() {
            self.host.edit(|controls| {
                controls.scale_has =
                    std::array::from_fn(|each| scale.contains(each as u8) != (each == class));
                controls.custom_scale = true;
            });
        }
        let is_idle = self.control("custom-scale").idle;
        let color = if response.hovered() {
            theme::TEXT
        } else if is_idle {
            theme::FAINT
        } else {
            theme::OUTPUT
        };
        let fill = if is_in { color } else { Color32::TRANSPARENT };
        self.ui.painter().circle(rect.center(), 2.8, fill, (1.0, color));
        focus_ring(self.ui, &response);
        let help = "Whether Snap and the added voices may land on this note.";
        tooltip(response.on_hover_cursor(CursorIcon::PointingHand), param.name(), help);
    }
}
