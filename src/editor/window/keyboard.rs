//! Shares the keyboard with the host. The framework takes it at every click, and keeps it.

use egui::{Context, Event, Key};
use nice_plug_egui::{Frame, KeyCapture};

use super::native::NativeWindow;
use crate::editor::panels::undo::shortcut;
use crate::editor::workbench::Command;

/// What works a focused control or a menu. Space is not among them: it belongs to the transport.
const STEERING_KEYS: [Key; 7] = {
    use Key::*;
    [Tab, Enter, Escape, ArrowLeft, ArrowRight, ArrowUp, ArrowDown]
};

/// A text field opens in the frame after its click, and closes if the window has no focus then.
const GRACE_FRAMES: u8 = 3;

#[derive(Default)]
pub(super) struct Keyboard {
    /// The keyboard is held while this is above zero.
    frames_left: u8,
    is_typing: bool,
    /// Whether the keys for undo and redo are ours, and not the host's.
    undoes: bool,
    /// The same for the keys that erase, copy and paste: from a click until the pointer leaves.
    edits: bool,
}

impl Keyboard {
    /// Before a frame: takes the keys that are not ours out of its input, and sends them on.
    pub fn pass_on_unused_keys(&self, context: &Context, native: &NativeWindow) {
        #[cfg(windows)]
        context.input_mut(|input| input.events.extend(native.take_claimed_keys()));
        if self.is_typing {
            return;
        }
        let stays = |event: &mut Event| {
            let Event::Key { key, pressed, modifiers, .. } = event else { return true };
            *key = native.key_in_layout(*key, *modifiers);
            let is_ours = STEERING_KEYS.contains(key)
                || self.undoes && shortcut(*key, *modifiers).is_some()
                || self.edits && Command::of_key(*key, *modifiers).is_some();
            if !is_ours {
                native.send_to_host(*key, *pressed, *modifiers);
            }
            is_ours
        };
        context.input_mut(|input| input.events.retain_mut(stays));
    }

    /// After a frame: holds the keyboard for a click, a menu or a focused control, and no longer.
    /// If the editor `has_steps`, it takes the keys for undo and redo while the pointer is in it.
    pub fn hold_or_leave(
        &mut self,
        context: &Context,
        native: &NativeWindow,
        frame: &mut Frame,
        [has_steps, has_edits]: [bool; 2],
    ) {
        let (is_clicked, is_dragging) = context.input(|input| {
            (input.pointer.any_pressed() || input.pointer.any_released(), input.pointer.any_down())
        });
        if is_clicked {
            native.hold_keyboard();
        }
        let undoes = has_steps && context.input(|input| input.pointer.has_pointer());
        if undoes != std::mem::replace(&mut self.undoes, undoes) {
            native.claim_undo_keys(undoes);
        }
        self.edits = has_edits
            && (self.edits || is_clicked)
            && context.input(|input| input.pointer.has_pointer());
        let has_use = self.edits
            || context.egui_wants_keyboard_input()
            || context.any_popup_open()
            || undoes && NativeWindow::UNDOES_BY_FOCUS;
        if is_clicked || is_dragging || has_use {
            self.frames_left = GRACE_FRAMES;
        } else if self.frames_left > 0 {
            self.frames_left -= 1;
            context.request_repaint();
            if self.frames_left == 0 {
                native.leave_keyboard();
            }
        }
        self.is_typing = context.text_edit_focused();
        // Only macOS heeds this, and there it is all that is needed.
        let erasing = [Key::Delete, Key::Backspace].into_iter().filter(|_| self.edits);
        let names = STEERING_KEYS
            .into_iter()
            .chain(erasing)
            .filter_map(|key| format!("{key:?}").parse().ok());
        frame.set_key_capture(if self.is_typing {
            KeyCapture::CaptureAll
        } else {
            KeyCapture::CaptureKeys(names.collect())
        });
    }
}
