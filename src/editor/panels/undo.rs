//! The buttons and keys for undo and redo.

use egui::{Event, Key, Modifiers, Rect, Ui};

use crate::editor::journal::{Direction, Journal, Step};
use crate::editor::param::Param;
use crate::editor::widgets::{Button, Cut, Icon};
use crate::parameters::Parameters;

pub(in crate::editor) const WIDTH: f32 = 56.0;

/// What a key asks for, outside a text field.
pub(in crate::editor) fn shortcut(key: Key, modifiers: Modifiers) -> Option<Direction> {
    match (key, modifiers.shift) {
        _ if !modifiers.command || modifiers.alt => None,
        (Key::Z, false) => Some(Direction::Undo),
        (Key::Z, true) | (Key::Y, false) => Some(Direction::Redo),
        _ => None,
    }
}

/// Returns what the user has asked for in this frame.
pub(in crate::editor) fn show(
    ui: &Ui,
    mut rect: Rect,
    journal: &Journal,
    parameters: &Parameters,
) -> Vec<Direction> {
    let pressed = |event: &Event| match *event {
        Event::Key { key, modifiers, pressed: true, .. } => shortcut(key, modifiers),
        _ => None,
    };
    let mut asked = Vec::new();
    if !ui.ctx().text_edit_focused() {
        ui.input(|input| asked.extend(input.events.iter().filter_map(pressed)));
    }
    let command = if cfg!(target_os = "macos") { "Cmd" } else { "Ctrl" };
    for (direction, name, icon, keys) in [
        (Direction::Undo, "Undo", Icon::Undo, "Z"),
        (Direction::Redo, "Redo", Icon::Redo, "Shift-Z"),
    ] {
        let subject = journal.steps().next(direction).map(|step| subject(step, parameters));
        let help = match &subject {
            Some(subject) => format!(
                "{name}es the change of {subject}. So does {command}-{keys}, with the pointer in this window."
            ),
            None => format!("There is nothing to {}.", name.to_lowercase()),
        };
        let button = Button::new(name).text("").icon(icon).help(&help).enabled(subject.is_some());
        if button.show(ui, rect.cut_left(0.5 * WIDTH)).clicked() {
            asked.push(direction);
        }
    }
    asked
}

fn subject(step: &Step, parameters: &Parameters) -> String {
    if let Some([before, after]) = &step.sound {
        return match () {
            _ if !std::sync::Arc::ptr_eq(&before.sound.source, &after.sound.source) => {
                format!("sound to {}", after.sound.source.name)
            }
            _ if before.root() != after.root() => "the root".into(),
            _ => "the partials".into(),
        };
    }
    match (&step.shelf, &step.values[..]) {
        (Some([before, after]), _) if before.is_b != after.is_b || before.other != after.other => {
            "A and B".into()
        }
        (Some([_, after]), _) => format!("preset to {}", after.preset),
        (None, []) => "the gain curve".into(),
        (None, [(id, _)]) => Param::find(parameters, id).name().into(),
        (None, all) => format!("{} controls", all.len()),
    }
}
