//! macOS needs nothing settled: sizes are logical, a hidden window is not drawn, and a key that
//! the editor does not capture goes on to the host.

use egui::{Key, Modifiers};
use nice_plug_egui::baseview::WindowContext;

pub fn desktop_scale() -> Option<f64> {
    None
}

pub struct NativeWindow;

impl NativeWindow {
    pub const UNDOES_BY_FOCUS: bool = true;

    pub fn of(_: &WindowContext) -> Option<Self> {
        Some(Self)
    }

    pub fn is_hidden(&self) -> bool {
        false
    }

    pub fn allow_resize(&self) {}

    pub fn hold_keyboard(&self) {}

    pub fn claim_undo_keys(&self, _: bool) {}

    pub fn key_in_layout(&self, key: Key, _: Modifiers) -> Key {
        key
    }

    pub fn leave_keyboard(&self) {}

    pub fn send_to_host(&self, _: Key, _: bool, _: Modifiers) {}
}
