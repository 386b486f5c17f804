//! Controls for parameters with a few values.

use egui::{Align2, CursorIcon, Popup, Rect, Role, Sense, Ui, WidgetInfo, vec2};

use super::{Button, Control, Cut, Icon, caption, focus_ring, menu_row, text, tooltip};
use crate::editor::host::Host;
use crate::editor::theme;

/// Each value of a stepped parameter: normalised, as text, and whether it is the current one.
fn options(control: Control<'_>) -> impl ExactSizeIterator<Item = (f32, String, bool)> {
    let steps = control.param.steps().unwrap_or(1);
    let current = (control.param.normalized() * steps as f32).round() as usize;
    (0..steps + 1).map(move |step| {
        let value = step as f32 / steps as f32;
        (value, display_name(&control.param.text(value)), step == current)
    })
}

/// A flag's value as words: "rls-coupled" is "RLS coupled".
fn display_name(value: &str) -> String {
    const INITIALISMS: [&str; 6] = ["ddm", "hmm", "lp", "midi", "mq", "rls"];
    let word =
        |word: &str| if INITIALISMS.contains(&word) { word.to_uppercase() } else { word.into() };
    let mut words = value.split('-').map(word).collect::<Vec<_>>().join(" ");
    if let Some(initial) = words.get_mut(..1) {
        initial.make_ascii_uppercase();
    }
    words
}

/// All values, one above the other.
pub(in crate::editor) fn segments(ui: &Ui, rect: Rect, control: Control, host: &mut Host) {
    ui.painter().rect_filled(rect, theme::RADIUS, theme::WELL);
    let mut column = rect;
    let height = rect.height() / options(control).len() as f32;
    for (value, text, chosen) in options(control) {
        let name = format!("{}: {text}", control.param.name());
        let button = Button::new(&name).text(&text).help(control.help).tinted(control.color);
        if button.option(Role::RadioButton, chosen).show(ui, column.cut_top(height)).clicked() {
            host.set(control.param, value);
        }
    }
}

/// The label and the current value, which opens a list of all.
pub(in crate::editor) fn dropdown(ui: &Ui, rect: Rect, control: Control, host: &mut Host) {
    let param = control.param;
    let response = ui.interact(rect, control.id(), Sense::click());
    let current = display_name(&param.text(param.normalized()));
    response.widget_info(|| WidgetInfo {
        current_text_value: Some(current.clone()),
        ..WidgetInfo::labeled(Role::ComboBox, true, param.name())
    });
    let fill = if response.hovered() { theme::HOVERED } else { theme::RAISED };
    ui.painter().rect_filled(rect, theme::RADIUS, fill);
    let mut inner = rect.shrink2(vec2(7.0, 0.0));
    Icon::Down.paint(ui.painter(), inner.cut_right(9.0).center(), theme::LABEL);
    if !control.label.is_empty() {
        let font = theme::font(11.0);
        let label = text(ui, inner, Align2::LEFT_CENTER, control.label, font, theme::FAINT);
        inner.cut_left(label.width() + 6.0);
    }
    let color = if control.idle { theme::FAINT } else { theme::TEXT };
    text(ui, inner, Align2::LEFT_CENTER, &current, theme::font(11.5), color);
    focus_ring(ui, &response);

    Popup::menu(&response).accessible_name(format!("{} list", param.name())).gap(4.0).show(|ui| {
        ui.spacing_mut().item_spacing.y = 0.0;
        for (value, text, chosen) in options(control) {
            if menu_row(ui, &text, chosen, rect.width().max(150.0)).clicked() {
                host.set(param, value);
                ui.close();
            }
        }
    });
    tooltip(response.on_hover_cursor(CursorIcon::PointingHand), param.name(), control.help);
}

/// On or off, laid out like a knob.
pub(in crate::editor) fn switch(ui: &Ui, mut rect: Rect, control: Control, host: &mut Host) {
    let (param, on) = (control.param, control.param.normalized() > 0.5);
    let response = ui.interact(rect, control.id(), Sense::click());
    response.widget_info(|| WidgetInfo::selected(Role::Switch, true, on, param.name()));
    if response.clicked() {
        host.set(param, if on { 0.0 } else { 1.0 });
    }
    let color = if control.idle { theme::FAINT } else { control.color };
    let ink = if control.idle { theme::FAINT } else { theme::TEXT };
    caption(ui, rect.cut_top(16.0), control.label, response.hovered());
    let state = if on { "On" } else { "Off" };
    text(ui, rect.cut_bottom(18.0), Align2::CENTER_CENTER, state, theme::font(11.5), ink);
    let track = Rect::from_center_size(rect.center() + vec2(0.0, 1.0), vec2(34.0, 18.0));
    ui.painter().rect_filled(track, 9, if on { color } else { theme::PLOT });
    let (offset, thumb) = if on { (8.0, theme::PANEL) } else { (-8.0, theme::FAINT) };
    ui.painter().circle_filled(track.center() + vec2(offset, 0.0), 6.5, thumb);
    focus_ring(ui, &response);
    tooltip(response.on_hover_cursor(CursorIcon::PointingHand), param.name(), control.help);
}
