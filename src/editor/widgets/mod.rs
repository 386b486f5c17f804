//! The editor's own controls. Each is given its rectangle, has a role and a label for assistive
//! tools, and works from the keyboard.

mod browser;
mod button;
mod choice;
mod icon;
mod slider;

pub(super) use browser::BrowserBar;
pub(super) use button::{Button, menu_row};
pub(super) use choice::{dropdown, segments, switch};
pub(super) use icon::Icon;
pub(super) use slider::{fader, knob};

use egui::text::{LayoutJob, TextFormat, TextWrapping};
use egui::{
    Align2, Color32, FontId, Id, Rect, Response, RichText, Role, Sense, StrokeKind, TextEdit, Ui,
    WidgetInfo,
};

use super::param::Param;
use super::theme;

/// A parameter as the editor presents it.
#[derive(Clone, Copy)]
pub(super) struct Control<'a> {
    pub param: Param<'a>,
    /// Shorter than the parameter's name, as its group gives context.
    pub label: &'a str,
    pub help: &'a str,
    pub color: Color32,
    /// Set where other settings leave the control without effect. It can still be changed.
    pub idle: bool,
}

impl Control<'_> {
    fn id(&self) -> Id {
        Id::unique(("parameter", self.param.name()))
    }
}

pub(super) fn tooltip(response: Response, title: &str, help: &str) -> Response {
    response.on_hover_ui(|ui| {
        ui.label(RichText::new(title).font(theme::strong(12.5)));
        ui.label(RichText::new(help).color(theme::LABEL));
    })
}

/// One line of text, cut short with an ellipsis where `rect` is too narrow. Returns its place.
pub(super) fn text(
    ui: &Ui,
    rect: Rect,
    align: Align2,
    text: &str,
    font: FontId,
    color: Color32,
) -> Rect {
    let mut job = LayoutJob::single_section(text.into(), TextFormat::simple(font, color));
    job.wrap = TextWrapping::truncate_at_width(rect.width());
    let galley = ui.painter().layout_job(job);
    let place = align.align_size_within_rect(galley.size(), rect);
    ui.painter().galley(place.min, galley, color);
    place
}

/// The name above a control. It may reach a little into the gaps beside it.
pub(super) fn caption(ui: &Ui, rect: Rect, label: &str, active: bool) {
    let color = if active { theme::TEXT } else { theme::LABEL };
    let room = rect.expand2([6.0, 0.0].into());
    text(ui, room, Align2::CENTER_CENTER, label, theme::font(11.0), color);
}

pub(super) fn caption_width(ui: &Ui, label: &str) -> f32 {
    ui.painter().layout_no_wrap(label.into(), theme::font(11.0), theme::LABEL).size().x
}

/// A heading in small, spaced capitals. Returns its place.
pub(super) fn heading(ui: &Ui, rect: Rect, title: &str, color: Color32) -> Rect {
    let format =
        TextFormat { extra_letter_spacing: 1.1, ..TextFormat::simple(theme::strong(10.5), color) };
    let galley = ui.painter().layout_job(LayoutJob::single_section(title.to_uppercase(), format));
    let place = Align2::LEFT_CENTER.align_size_within_rect(galley.size(), rect);
    ui.painter().galley(place.min, galley, color);
    place
}

/// A heading as the next item of a popup's layout.
pub(super) fn title(ui: &mut Ui, title: &str) {
    let (_, rect) = ui.allocate_space([100.0, 18.0].into());
    heading(ui, rect.translate([2.0, 2.0].into()), title, theme::FAINT);
}

/// Tells assistive tools of something painted in `rect`.
pub(super) fn describe(ui: &Ui, rect: Rect, name: &str, description: &str) -> Response {
    let response = ui.interact(rect, Id::unique(("described", name)), Sense::hover());
    response.widget_info(|| WidgetInfo::labeled(Role::Status, true, description));
    response
}

/// A measured value after its name.
pub(super) fn figure(ui: &Ui, rect: Rect, name: &str, value: &str, warns: bool, help: &str) {
    let label = text(ui, rect, Align2::LEFT_CENTER, name, theme::font(11.0), theme::FAINT);
    let color = if warns { theme::WARNING } else { theme::TEXT };
    let room = rect.with_min_x(label.right() + 6.0);
    text(ui, room, Align2::LEFT_CENTER, value, theme::font(11.0), color);
    tooltip(describe(ui, rect, name, &format!("{name} {value}")), name, help);
}

/// A full-width text field in a popup.
pub(super) fn text_field(ui: &mut Ui, name: &str, content: &mut String, width: f32) -> Response {
    let field = TextEdit::singleline(content)
        .hint_text(RichText::new(name).color(theme::FAINT))
        .desired_width(width)
        .margin(egui::Margin::symmetric(8, 5));
    ui.add(field).accessible_name(name)
}

/// Whether a text field was just left with the Enter key.
pub(super) fn entered(ui: &Ui, field: &Response) -> bool {
    field.lost_focus() && ui.input(|input| input.key_pressed(egui::Key::Enter))
}

pub(super) fn focus_ring(ui: &Ui, response: &Response) {
    if response.has_focus() {
        let stroke = (1.0, theme::TEXT);
        ui.painter().rect_stroke(response.rect, theme::RADIUS, stroke, StrokeKind::Inside);
    }
}

/// Cuts a layout's rectangles off the sides of a larger one.
pub(super) trait Cut {
    fn cut_left(&mut self, width: f32) -> Rect;
    fn cut_right(&mut self, width: f32) -> Rect;
    fn cut_top(&mut self, height: f32) -> Rect;
    fn cut_bottom(&mut self, height: f32) -> Rect;
}

impl Cut for Rect {
    fn cut_left(&mut self, width: f32) -> Rect {
        let piece;
        (piece, *self) = self.split_left_right_at_x(self.left() + width);
        piece
    }

    fn cut_right(&mut self, width: f32) -> Rect {
        let piece;
        (*self, piece) = self.split_left_right_at_x(self.right() - width);
        piece
    }

    fn cut_top(&mut self, height: f32) -> Rect {
        let piece;
        (piece, *self) = self.split_top_bottom_at_y(self.top() + height);
        piece
    }

    fn cut_bottom(&mut self, height: f32) -> Rect {
        let piece;
        (*self, piece) = self.split_top_bottom_at_y(self.bottom() - height);
        piece
    }
}
