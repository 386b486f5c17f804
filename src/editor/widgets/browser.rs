//! The bar of a browser: a name that opens a list, between two arrows.

use egui::{
    Align2, Id, Popup, PopupCloseBehavior, Rect, RectAlign, Response, Role, Sense, Ui, WidgetInfo,
    vec2,
};

use super::{Button, Cut, Icon, text};
use crate::editor::theme;

pub(in crate::editor) struct BrowserBar {
    /// -1 or 1 if an arrow was clicked.
    pub step: Option<isize>,
    pub response: Response,
}

impl BrowserBar {
    /// `noun` is what it lists, as in "Preset".
    pub fn show(ui: &Ui, mut rect: Rect, noun: &str, label: &str) -> Self {
        ui.painter().rect_filled(rect, theme::RADIUS, theme::WELL);
        let mut step = None;
        for (word, icon, place, way) in [
            ("Previous", Icon::Left, rect.cut_left(28.0), -1),
            ("Next", Icon::Right, rect.cut_right(28.0), 1),
        ] {
            let name = format!("{word} {}", noun.to_lowercase());
            step = Button::new(&name)
                .text("")
                .icon(icon)
                .show(ui, place)
                .clicked()
                .then_some(way)
                .or(step);
        }
        let response = ui.interact(rect, Id::unique(("browser", noun)), Sense::click());
        response.widget_info(|| WidgetInfo {
            current_text_value: Some(label.into()),
            ..WidgetInfo::labeled(Role::ComboBox, true, noun)
        });
        if response.hovered() || response.has_focus() {
            ui.painter().rect_filled(rect, theme::RADIUS, theme::RAISED);
        }
        let room = rect.shrink2(vec2(20.0, 0.0));
        let place = text(ui, room, Align2::CENTER_CENTER, label, theme::font(12.5), theme::TEXT);
        Icon::Down.paint(ui.painter(), place.right_center() + vec2(11.0, 0.0), theme::FAINT);
        Self { step, response }
    }

    /// The list, while it is open.
    pub fn popup<T>(&self, name: &str, content: impl FnOnce(&mut Ui) -> Option<T>) -> Option<T> {
        let popup = Popup::from_toggle_button_response(&self.response).accessible_name(name);
        let popup =
            popup.close_behavior(PopupCloseBehavior::CloseOnClickOutside).align(RectAlign::BOTTOM);
        popup.gap(6.0).show(content)?.inner
    }
}
