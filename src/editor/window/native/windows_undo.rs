//! Catches the keys for undo and redo on their way to any window of the host's UI thread.
//!
//! Taking the focus for them would keep most other keys from the host, and the framework drops a
//! letter that comes with Shift or from another script.

// SAFETY: the hook belongs to this thread, and goes with its window. The library stays loaded.
#![allow(unsafe_code)]

use std::cell::RefCell;
use std::ptr::{null, null_mut};

use egui::{Event, Key, Modifiers};
use windows_sys::Win32::Foundation::{HWND, LPARAM, LRESULT, WPARAM};
use windows_sys::Win32::Graphics::Gdi::InvalidateRect;
use windows_sys::Win32::System::Threading::GetCurrentThreadId;
use windows_sys::Win32::UI::Input::KeyboardAndMouse::{
    GetKeyState, VK_CONTROL, VK_MENU, VK_SHIFT, VK_Y, VK_Z,
};
use windows_sys::Win32::UI::WindowsAndMessaging::{
    CallNextHookEx, HC_ACTION, HHOOK, IsWindowVisible, KF_UP, SetWindowsHookExW,
    UnhookWindowsHookEx, WH_KEYBOARD,
};

use crate::editor::panels::undo::shortcut;

struct Claim {
    window: HWND,
    hook: HHOOK,
    caught: Vec<Event>,
}

thread_local! {
    /// Only one editor has the pointer.
    static CLAIM: RefCell<Option<Claim>> = const { RefCell::new(None) };
}

impl Drop for Claim {
    fn drop(&mut self) {
        unsafe { UnhookWindowsHookEx(self.hook) };
    }
}

pub fn claim(window: HWND) {
    let hook =
        unsafe { SetWindowsHookExW(WH_KEYBOARD, Some(hear), null_mut(), GetCurrentThreadId()) };
    CLAIM.set(Some(Claim { window, hook, caught: Vec::new() }));
}

pub fn release(window: HWND) {
    CLAIM.try_with(|claim| claim.borrow_mut().take_if(|claim| claim.window == window)).ok();
}

pub fn take_caught(window: HWND) -> Vec<Event> {
    CLAIM.with_borrow_mut(|claim| {
        let own = claim.as_mut().filter(|claim| claim.window == window);
        own.map(|claim| std::mem::take(&mut claim.caught)).unwrap_or_default()
    })
}

unsafe extern "system" fn hear(code: i32, virtual_key: WPARAM, details: LPARAM) -> LRESULT {
    let is_press = code == HC_ACTION as i32 && (details >> 16) as u32 & KF_UP == 0;
    if is_press && undo_event(virtual_key as u16).is_some_and(catch) {
        return 1;
    }
    unsafe { CallNextHookEx(null_mut(), code, virtual_key, details) }
}

fn undo_event(virtual_key: u16) -> Option<Event> {
    let key = [(VK_Z, Key::Z), (VK_Y, Key::Y)].into_iter().find(|it| it.0 == virtual_key)?.1;
    let [ctrl, shift, alt] =
        [VK_CONTROL, VK_SHIFT, VK_MENU].map(|key| unsafe { GetKeyState(key.into()) } < 0);
    let modifiers = Modifiers { ctrl, command: ctrl, shift, alt, mac_cmd: false };
    shortcut(key, modifiers)?;
    Some(Event::Key { key, physical_key: None, pressed: true, repeat: false, modifiers })
}

fn catch(event: Event) -> bool {
    CLAIM.with_borrow_mut(|claim| {
        // A window that was hidden under the pointer draws no frame in which to let go.
        let shown = claim.as_mut().filter(|claim| unsafe { IsWindowVisible(claim.window) } != 0);
        let Some(claim) = shown else { return false };
        claim.caught.push(event);
        unsafe { InvalidateRect(claim.window, null(), 0) };
        true
    })
}
