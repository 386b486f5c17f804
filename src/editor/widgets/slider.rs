//! Knobs and faders: drag, fine drag, double-click, wheel, keys and typed values.

use std::f32::consts::PI;

use egui::accesskit::{Action, ActionData};
use egui::text::{CCursor, CCursorRange};
use egui::{
    Align2, CursorIcon, Event, EventFilter, Id, Key, Modifiers, MouseWheelUnit, Pos2, Rect,
    Response, Role, Sense, Stroke, TextEdit, Ui, Vec2, WidgetInfo, vec2,
};

use super::{Control, Cut, caption, entered, focus_ring, text, tooltip};
use crate::editor::host::Host;
use crate::editor::theme;

/// How far to drag for the whole range.
const TRAVEL: f32 = 200.0;
const FINE: f32 = 0.1;
/// What a key press or a notch of the wheel moves, unless the parameter has steps of its own.
const NUDGE: f32 = 0.01;
const POINTS_PER_NOTCH: f32 = 20.0;
const SWEEP_RAD: f32 = 1.5 * PI;

/// A dial with its name above and its value below.
pub(in crate::editor) fn knob(ui: &mut Ui, mut rect: Rect, control: Control, host: &mut Host) {
    let value_rect = rect.cut_bottom(18.0);
    let (value, active) = operate(ui, rect, value_rect, control, host);
    caption(ui, rect.cut_top(16.0), control.label, active);
    paint_dial(ui, rect, control, value, active);
}

/// A bar between its name and its value.
pub(in crate::editor) fn fader(
    ui: &mut Ui,
    mut rect: Rect,
    label_width: f32,
    control: Control,
    host: &mut Host,
) {
    let value_rect = rect.cut_right(56.0);
    let (value, active) = operate(ui, rect, value_rect, control, host);
    let (label_rect, painter) = (rect.cut_left(label_width), ui.painter());
    let label_color = if active { theme::TEXT } else { theme::LABEL };
    text(ui, label_rect, Align2::LEFT_CENTER, control.label, theme::font(11.0), label_color);

    let rail = Rect::from_center_size(rect.center(), vec2(rect.width() - 8.0, 3.0));
    let handle = rail.lerp_inside(vec2(value, 0.5));
    let color = if control.idle { theme::FAINT } else { control.color };
    painter.rect_filled(rail, 2, theme::LINE);
    painter.rect_filled(rail.with_max_x(handle.x), 2, color.gamma_multiply(0.8));
    let handle_color = if control.idle { theme::FAINT } else { theme::TEXT };
    painter.circle_filled(handle, if active { 5.0 } else { 4.0 }, handle_color);
}

/// Handles all input. Returns the normalised value to show, and whether the pointer is at work.
fn operate(
    ui: &mut Ui,
    rect: Rect,
    value_rect: Rect,
    control: Control,
    host: &mut Host,
) -> (f32, bool) {
    let param = control.param;
    let response = ui.interact(rect, control.id(), Sense::click_and_drag());
    let value = drag(ui, &response, control, host).unwrap_or(param.normalized());
    if response.double_clicked() {
        host.set(param, param.default_normalized());
    } else if let Some(value) = nudge(ui, &response, control) {
        host.nudge(param, value);
    }

    let active = response.hovered() || response.dragged();
    focus_ring(ui, &response);
    let wants_typing = response.has_focus() && ui.input_mut(|input| consume(input, Key::Enter));
    value_field(ui, value_rect, control, value, wants_typing, host);

    response.widget_info(|| WidgetInfo {
        current_text_value: Some(param.text(value)),
        ..WidgetInfo::slider(true, value.into(), param.name())
    });
    ui.ctx().accesskit_node_builder(response.id, |node| {
        node.set_min_numeric_value(0.0);
        node.set_max_numeric_value(1.0);
        for action in [Action::SetValue, Action::Increment, Action::Decrement] {
            node.add_action(action);
        }
    });
    let help = format!("{}\n\nShift-drag for fine steps. Double-click to reset.", control.help);
    tooltip(response, param.name(), &help);
    (value, active)
}

fn consume(input: &mut egui::InputState, key: Key) -> bool {
    input.consume_key(Modifiers::NONE, key)
}

/// The drag keeps a value of its own, as the parameter's is rounded and may follow late.
fn drag(ui: &Ui, response: &Response, control: Control, host: &mut Host) -> Option<f32> {
    if !response.dragged() && !response.drag_stopped() {
        return None;
    }
    let fine = ui.input(|input| input.modifiers.shift || input.modifiers.command);
    let moved = response.drag_delta().x - response.drag_delta().y;
    let before = ui.data(|data| data.get_temp(response.id)).filter(|_| !response.drag_started());
    let change = moved / TRAVEL * if fine { FINE } else { 1.0 };
    let value = (before.unwrap_or(control.param.normalized()) + change).clamp(0.0, 1.0);
    ui.data_mut(|data| data.insert_temp(response.id, value));
    let value = control.param.detent(fine).map_or(value, |step| step * (value / step).round());
    // What restarts the analysis is set once, on release.
    if response.drag_stopped() == control.param.restarts() {
        host.hold(control.param, value);
    }
    Some(value)
}

/// The value that the arrow keys, the wheel or an assistive tool ask for.
fn nudge(ui: &Ui, response: &Response, control: Control) -> Option<f32> {
    let (id, focused) = (response.id, response.has_focus());
    let notches = if response.hovered() { wheel_notches(ui, id.with("wheel")) } else { 0.0 };
    if focused {
        let arrows =
            EventFilter { horizontal_arrows: true, vertical_arrows: true, ..Default::default() };
        ui.memory_mut(|memory| memory.set_focus_lock_filter(id, arrows));
    }
    ui.input(|input| {
        for request in input.accesskit_action_requests(id, Action::SetValue) {
            if let Some(ActionData::NumericValue(value)) = request.data {
                return Some(value as f32);
            }
        }
        let requests = |action| input.num_accesskit_action_requests(id, action) as f32;
        let by_key = input.events.iter().map(|event| match *event {
            Event::Key { key, pressed: true, .. } if focused => match key {
                Key::ArrowUp | Key::ArrowRight => 1.0,
                Key::ArrowDown | Key::ArrowLeft => -1.0,
                _ => 0.0,
            },
            _ => 0.0,
        });
        let steps = requests(Action::Increment) - requests(Action::Decrement)
            + by_key.sum::<f32>()
            + notches;
        let size = if input.modifiers.shift { FINE * NUDGE } else { NUDGE };
        let size = control.param.detent(input.modifiers.shift).unwrap_or(size);
        (steps != 0.0).then(|| control.param.normalized() + steps * size)
    })
}

/// Whole notches of the wheel. A touchpad sends small parts of one, which add up under `id`.
fn wheel_notches(ui: &Ui, id: Id) -> f32 {
    let notches = |event: &Event| match *event {
        Event::MouseWheel { unit: MouseWheelUnit::Point, delta, .. } => delta.y / POINTS_PER_NOTCH,
        Event::MouseWheel { delta, .. } => delta.y,
        _ => 0.0,
    };
    let turned: f32 = ui.input(|input| input.events.iter().map(notches).sum());
    ui.data_mut(|data| {
        let total = data.get_temp(id).unwrap_or(0.0) + turned;
        data.insert_temp(id, total.fract());
        total.trunc()
    })
}

fn paint_dial(ui: &Ui, rect: Rect, control: Control, value: f32, active: bool) {
    let (centre, radius) = (rect.center() + Vec2::Y * 2.0, 0.5 * rect.size().min_elem() - 2.0);
    let at = |value: f32, radius: f32| -> Pos2 {
        centre + radius * Vec2::angled((value - 0.5) * SWEEP_RAD - 0.5 * PI)
    };
    let arc = |from: f32, to: f32| -> Vec<Pos2> {
        let steps = (40.0 * (to - from).abs()).ceil() as usize;
        (0..=steps).map(|n| at(egui::lerp(from..=to, n as f32 / steps as f32), radius)).collect()
    };
    let painter = ui.painter();
    painter.line(arc(0.0, 1.0), Stroke::new(3.0, theme::LINE));

    // The arc grows from the default, so that a glance shows what has been changed.
    let default = control.param.default_normalized();
    let color = if control.idle { theme::FAINT } else { control.color };
    if (value - default).abs() > 1e-3 {
        painter.line(arc(default, value), Stroke::new(3.0, color));
        painter.circle_filled(at(value, radius), 1.5, color);
    }
    painter.circle_filled(at(default, radius), 1.5, color);

    let face = if active { theme::HOVERED } else { theme::RAISED };
    painter.circle(centre, radius - 5.0, face, (1.0, theme::HOVERED));
    let pointer = if control.idle { theme::FAINT } else { theme::TEXT };
    painter.line_segment([at(value, 0.25 * radius), at(value, radius - 6.5)], (2.0, pointer));
}

/// The value as text. A click makes it a field, which Enter applies and anything else abandons.
fn value_field(ui: &mut Ui, rect: Rect, control: Control, value: f32, open: bool, host: &mut Host) {
    let (param, id) = (control.param, control.id().with("field"));
    let name = format!("Type {}", param.name());
    let Some(mut typed) = ui.data_mut(|data| data.remove_temp::<String>(id)) else {
        let response = ui.interact(rect, id.with("closed"), Sense::CLICK);
        response.widget_info(|| WidgetInfo::labeled(Role::Button, true, &name));
        if response.hovered() {
            ui.painter().rect_filled(rect, 3, theme::WELL);
        }
        let color = if control.idle { theme::FAINT } else { theme::TEXT };
        let room = rect.expand2(vec2(8.0, 0.0));
        text(ui, room, Align2::CENTER_CENTER, &param.text(value), theme::font(11.5), color);
        if response.on_hover_cursor(CursorIcon::Text).clicked() || open {
            ui.data_mut(|data| data.insert_temp(id, param.text(value)));
            ui.data_mut(|data| data.insert_temp(id.with("fresh"), true));
            ui.ctx().request_repaint();
        }
        return;
    };

    if ui.data_mut(|data| data.remove_temp::<bool>(id.with("fresh"))).is_some() {
        focus_and_select_all(ui, id, &typed);
    }
    let parsed = param.parse(&typed);
    let field = TextEdit::singleline(&mut typed)
        .id(id)
        .font(theme::font(11.5))
        .text_color(if parsed.is_some() { theme::TEXT } else { theme::WARNING })
        .align(Align2::CENTER_CENTER)
        .margin(1);
    let response = ui.place(rect, field).accessible_name(name);
    if entered(ui, &response) {
        match param.parse(&typed) {
            Some(value) => return host.set(param, value),
            None => focus_and_select_all(ui, id, &typed),
        }
    }
    if response.has_focus() {
        ui.data_mut(|data| data.insert_temp(id, typed));
    }
}

fn focus_and_select_all(ui: &Ui, id: Id, text: &str) {
    let mut state = TextEdit::load_state(ui.ctx(), id).unwrap_or_default();
    let all = CCursorRange::two(CCursor::new(0), CCursor::new(text.chars().count()));
    state.cursor.set_char_range(Some(all));
    state.store(ui.ctx(), id);
    ui.memory_mut(|memory| memory.request_focus(id));
}
