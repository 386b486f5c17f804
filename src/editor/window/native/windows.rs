//! What the editor must settle with Windows itself.

// SAFETY: no call here takes a pointer, and Windows refuses the handle of a window that is gone.
#![allow(unsafe_code)]

use egui::{Event, Key, Modifiers};
use nice_plug_egui::baseview::WindowContext;
use raw_window_handle::{HasWindowHandle, RawWindowHandle};
use windows_sys::Win32::Foundation::HWND;
use windows_sys::Win32::UI::Input::KeyboardAndMouse::{
    GetFocus, MAPVK_VK_TO_VSC, MapVirtualKeyW, SetFocus, VK_BACK, VK_DELETE, VK_END, VK_HOME,
    VK_INSERT, VK_NEXT, VK_PRIOR, VK_SPACE,
};
use windows_sys::Win32::UI::WindowsAndMessaging::{GetParent, PostMessageW, WM_KEYDOWN, WM_KEYUP};

use super::windows_undo;

/// In a key message: the key was down before, and is now released.
const RELEASE_BITS: u32 = 0b11 << 30;

/// The scale depends on the monitor that the window opens on.
pub fn desktop_scale() -> Option<f64> {
    None
}

pub struct NativeWindow {
    /// As a number, which may cross threads.
    handle: isize,
}

impl NativeWindow {
    pub const UNDOES_BY_FOCUS: bool = false;

    pub fn of(window: &WindowContext) -> Option<Self> {
        let RawWindowHandle::Win32(window) = window.window_handle().ok()?.as_raw() else {
            return None;
        };
        Some(Self { handle: window.hwnd.get() })
    }

    /// A hidden window is not drawn here, so the feed stops as soon as its queue is full.
    pub fn is_hidden(&self) -> bool {
        false
    }

    pub fn allow_resize(&self) {}

    /// The framework has taken the focus with the click.
    pub fn hold_keyboard(&self) {}

    pub fn claim_undo_keys(&self, claims: bool) {
        let window = self.handle as HWND;
        if claims { windows_undo::claim(window) } else { windows_undo::release(window) }
    }

    /// Those of the claimed keys that the framework has not seen.
    pub fn take_claimed_keys(&self) -> Vec<Event> {
        windows_undo::take_caught(self.handle as HWND)
    }

    pub fn key_in_layout(&self, key: Key, _: Modifiers) -> Key {
        key
    }

    pub fn leave_keyboard(&self) {
        if unsafe { GetFocus() } == self.handle as HWND {
            unsafe { SetFocus(self.host_window()) };
        }
    }

    /// The host reads the modifiers from the keyboard's state.
    pub fn send_to_host(&self, key: Key, pressed: bool, _: Modifiers) {
        let virtual_key = match (key, key.name().as_bytes()) {
            (Key::Space, _) => VK_SPACE,
            (Key::Backspace, _) => VK_BACK,
            (Key::Home, _) => VK_HOME,
            (Key::PageUp, _) => VK_PRIOR,
            (Key::PageDown, _) => VK_NEXT,
            (Key::End, _) => VK_END,
            (Key::Insert, _) => VK_INSERT,
            (Key::Delete, _) => VK_DELETE,
            (_, &[character]) => character.into(),
            _ => return,
        };
        let scan_code = unsafe { MapVirtualKeyW(virtual_key.into(), MAPVK_VK_TO_VSC) };
        let (message, bits) = if pressed { (WM_KEYDOWN, 0) } else { (WM_KEYUP, RELEASE_BITS) };
        let details = 1 | scan_code << 16 | bits;
        unsafe { PostMessageW(self.host_window(), message, virtual_key.into(), details as isize) };
    }

    fn host_window(&self) -> HWND {
        unsafe { GetParent(self.handle as HWND) }
    }
}

impl Drop for NativeWindow {
    fn drop(&mut self) {
        self.claim_undo_keys(false);
    }
}
