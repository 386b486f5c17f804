//! Buttons, toggles and the rows of menus.

use egui::{
    Align2, Color32, CursorIcon, Id, Rect, Response, Role, Sense, StrokeKind, Ui, WidgetInfo, pos2,
    vec2,
};

use super::{Icon, focus_ring, text, tooltip};
use crate::editor::theme;

const FONT_SIZE: f32 = 11.5;
const PADDING: f32 = 9.0;
const ICON_GAP: f32 = 5.0;

#[derive(Clone, Copy)]
pub(in crate::editor) struct Button<'a> {
    name: &'a str,
    text: &'a str,
    help: &'a str,
    icon: Option<Icon>,
    role: Role,
    on: Option<bool>,
    color: Color32,
    fill: Color32,
    tinted: bool,
    enabled: bool,
}

impl<'a> Button<'a> {
    /// `name` is the text, the label for assistive tools and the id, so no two may share one.
    pub fn new(name: &'a str) -> Self {
        Self {
            name,
            text: name,
            help: "",
            icon: None,
            role: Role::Button,
            on: None,
            color: theme::ACCENT,
            fill: Color32::TRANSPARENT,
            tinted: false,
            enabled: true,
        }
    }

    pub fn text(self, text: &'a str) -> Self {
        Self { text, ..self }
    }

    pub fn help(self, help: &'a str) -> Self {
        Self { help, ..self }
    }

    pub fn icon(self, icon: Icon) -> Self {
        Self { icon: Some(icon), ..self }
    }

    /// Has a face even while it is off.
    pub fn raised(self) -> Self {
        Self { fill: theme::RAISED, ..self }
    }

    /// Stands out in `color` while it is on, and always if it is no toggle.
    pub fn tinted(self, color: Color32) -> Self {
        Self { color, tinted: true, ..self }
    }

    /// Shows just its icon in `color` while it is on.
    pub fn swatch(self, color: Color32) -> Self {
        Self { color, ..self }
    }

    pub fn enabled(self, enabled: bool) -> Self {
        Self { enabled, ..self }
    }

    pub fn toggle(self, on: bool) -> Self {
        Self { role: Role::CheckBox, on: Some(on), ..self }
    }

    /// One of several, of which one is on.
    pub fn option(self, role: Role, on: bool) -> Self {
        Self { role, on: Some(on), ..self }
    }

    pub fn width(&self, ui: &Ui) -> f32 {
        self.content_width(ui).ceil() + 2.0 * PADDING
    }

    fn content_width(&self, ui: &Ui) -> f32 {
        let text =
            ui.painter().layout_no_wrap(self.text.into(), theme::font(FONT_SIZE), self.color);
        let gap = if self.text.is_empty() { 0.0 } else { ICON_GAP };
        text.size().x + self.icon.map_or(0.0, |_| Icon::WIDTH + gap)
    }

    pub fn show(self, ui: &Ui, rect: Rect) -> Response {
        let sense = if self.enabled { Sense::click() } else { Sense::hover() };
        let response = ui.interact(rect, Id::unique(("button", self.name)), sense);
        response.widget_info(|| WidgetInfo {
            selected: self.on,
            ..WidgetInfo::labeled(self.role, self.enabled, self.name)
        });
        let (hovered, on) = (response.hovered(), self.on == Some(true));
        let lit = self.tinted && self.on != Some(false);
        let (fill, ink) = match (lit, hovered) {
            _ if !self.enabled => (self.fill, theme::FAINT.gamma_multiply(0.5)),
            (true, _) => (self.color.gamma_multiply(if hovered { 0.3 } else { 0.18 }), self.color),
            (false, true) => (theme::HOVERED, theme::TEXT),
            (false, false) if on => (theme::RAISED, theme::TEXT),
            (false, false) => (self.fill, theme::LABEL),
        };
        let outline = if lit { self.color.gamma_multiply(0.55) } else { Color32::TRANSPARENT };
        ui.painter().rect(rect, theme::RADIUS, fill, (1.0, outline), StrokeKind::Inside);

        let mut left = (rect.center().x - 0.5 * self.content_width(ui)).max(rect.left() + 2.0);
        if let Some(icon) = self.icon {
            let centre = pos2(left + 0.5 * Icon::WIDTH, rect.center().y);
            icon.paint(ui.painter(), centre, if on { self.color } else { ink });
            left += Icon::WIDTH + ICON_GAP;
        }
        let font = theme::font(FONT_SIZE);
        text(ui, rect.with_min_x(left), Align2::LEFT_CENTER, self.text, font, ink);
        focus_ring(ui, &response);
        let cursor = if self.enabled { CursorIcon::PointingHand } else { CursorIcon::Default };
        let response = response.on_hover_cursor(cursor);
        if self.help.is_empty() { response } else { tooltip(response, self.name, self.help) }
    }

    /// Shows the button at its own width as the next item of a popup's layout.
    pub fn add(self, ui: &mut Ui) -> Response {
        let (_, rect) = ui.allocate_space(vec2(self.width(ui), 26.0));
        self.show(ui, rect)
    }
}

/// One choice in a popup's list.
pub(in crate::editor) fn menu_row(ui: &mut Ui, name: &str, chosen: bool, width: f32) -> Response {
    let (rect, response) = ui.allocate_exact_size(vec2(width, 23.0), Sense::click());
    response.widget_info(|| WidgetInfo::selected(Role::MenuItem, true, chosen, name));
    if response.hovered() {
        ui.painter().rect_filled(rect, theme::RADIUS, theme::HOVERED);
    }
    if chosen {
        ui.painter().circle_filled(rect.left_center() + vec2(8.0, 0.0), 2.5, theme::ACCENT);
    }
    let color = if chosen { theme::ACCENT } else { theme::TEXT };
    let room = rect.with_min_x(rect.left() + 17.0);
    text(ui, room, Align2::LEFT_CENTER, name, theme::font(12.0), color);
    focus_ring(ui, &response);
    response
}
