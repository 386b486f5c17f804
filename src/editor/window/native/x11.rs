//! What the editor must settle with the X server itself. A request that fails changes nothing.

use egui::{Key, Modifiers};
use nice_plug_egui::baseview::{PlatformHandle, WindowContext};
use raw_window_handle::{HasDisplayHandle, HasWindowHandle, RawDisplayHandle, RawWindowHandle};
use x11rb::connection::Connection;
use x11rb::errors::ReplyError;
use x11rb::protocol::xproto::{
    AtomEnum, ChangeWindowAttributesAux, ConnectionExt, EventMask, GrabMode, InputFocus,
    KEY_PRESS_EVENT, KEY_RELEASE_EVENT, KeyButMask, KeyPressEvent, MapState, ModMask, Window,
};
use x11rb::xcb_ffi::XCBConnection;
use x11rb::{CURRENT_TIME, NONE, resource_manager};

/// `Xft.dpi` at a scale of 1.
const PLAIN_DPI: f64 = 96.0;
/// The rows of letters on a US keyboard, each with its first key's code.
const US_ROWS: [(u8, &str); 3] = [(24, "QWERTYUIOP"), (38, "ASDFGHJKL"), (52, "ZXCVBNM")];

/// The scale that a window will open at.
pub fn desktop_scale() -> Option<f64> {
    let resources = resource_manager::new_from_default(&x11rb::connect(None).ok()?.0).ok()?;
    let dpi = resources.get_value::<u32>("Xft.dpi", "").ok().flatten();
    Some(dpi.map_or(1.0, |dpi| f64::from(dpi) / PLAIN_DPI))
}

pub struct NativeWindow {
    /// The framework's own, since only the client that asked for key events can turn them off.
    connection: XCBConnection,
    window: Window,
    _owner_of_connection: PlatformHandle,
}

impl NativeWindow {
    pub const UNDOES_BY_FOCUS: bool = false;

    pub fn of(window: &WindowContext) -> Option<Self> {
        let owner = window.platform_handle();
        let display = HasDisplayHandle::display_handle(&owner).ok()?.as_raw();
        let window = HasWindowHandle::window_handle(&owner).ok()?.as_raw();
        let (RawDisplayHandle::Xcb(display), RawWindowHandle::Xcb(window)) = (display, window)
        else {
            return None;
        };
        let raw = display.connection?.as_ptr();
        // SAFETY: `owner` keeps the connection open for as long as `self`, which never closes it.
        #[allow(unsafe_code)]
        let connection = unsafe { XCBConnection::from_raw_xcb_connection(raw, false) }.ok()?;
        Some(Self { connection, window: window.window.get(), _owner_of_connection: owner })
    }

    /// Ardour closes an editor by hiding the window round it, and the framework neither notices
    /// nor stops drawing.
    pub fn is_hidden(&self) -> bool {
        let request = self.connection.get_window_attributes(self.window).ok();
        let attributes = request.and_then(|request| request.reply().ok());
        attributes.is_some_and(|attributes| attributes.map_state != MapState::VIEWABLE)
    }

    /// A GTK host swallows its child's resize, and the framework tells the host of a new size
    /// only once it has happened. This lets the next resize through.
    pub fn allow_resize(&self) {
        self.change(ChangeWindowAttributesAux::new().override_redirect(1)).ok();
    }

    pub fn hold_keyboard(&self) {
        self.listen_to_keys(true).and_then(|()| self.focus(self.window)).ok();
    }

    /// While the host's window has the focus, X gives its keys to any window in it that lies under
    /// the pointer and listens. So returning the focus is not enough.
    pub fn leave_keyboard(&self) {
        let leave = || -> Result<(), ReplyError> {
            self.listen_to_keys(false)?;
            let has_focus = self.connection.get_input_focus()?.reply()?.focus == self.window;
            if has_focus { self.focus(self.host_window()?) } else { Ok(()) }
        };
        leave().ok();
    }

    /// A grab brings just these keys here while the host's window has the focus.
    pub fn claim_undo_keys(&self, claims: bool) {
        let claim = |(key, modifiers): (Key, ModMask)| -> Result<(), ReplyError> {
            let Some(code) = self.key_code(key)? else { return Ok(()) };
            // With and without Caps Lock and Num Lock.
            for locks in
                [ModMask::default(), ModMask::LOCK, ModMask::M2, ModMask::LOCK | ModMask::M2]
            {
                let (modifiers, mode) = (modifiers | locks, GrabMode::ASYNC);
                let request = match claims {
                    true => {
                        self.connection.grab_key(false, self.window, modifiers, code, mode, mode)
                    }
                    false => self.connection.ungrab_key(code, self.window, modifiers),
                };
                request?.check()?;
            }
            Ok(())
        };
        let (control, shifted) = (ModMask::CONTROL, ModMask::CONTROL | ModMask::SHIFT);
        [(Key::Z, control), (Key::Z, shifted), (Key::Y, control)]
            .into_iter()
            .try_for_each(claim)
            .ok();
    }

    /// With Control down, the framework names a letter by its place on a US keyboard.
    pub fn key_in_layout(&self, key: Key, modifiers: Modifiers) -> Key {
        let place = |&(first, row): &(u8, &str)| Some(first + row.find(key.name())? as u8);
        let code = US_ROWS.iter().find_map(place).filter(|_| modifiers.ctrl);
        let letter = code.and_then(|code| {
            let layout = self.connection.get_keyboard_mapping(code, 1).ok()?.reply().ok()?;
            char::from_u32(*layout.keysyms.first()?).filter(char::is_ascii_alphabetic)
        });
        letter.and_then(|letter| Key::from_name(&letter.to_string())).unwrap_or(key)
    }

    pub fn send_to_host(&self, key: Key, pressed: bool, modifiers: Modifiers) {
        let send = || -> Result<(), ReplyError> {
            let Some(detail) = self.key_code(key)? else { return Ok(()) };
            let (response_type, mask) = if pressed {
                (KEY_PRESS_EVENT, EventMask::KEY_PRESS)
            } else {
                (KEY_RELEASE_EVENT, EventMask::KEY_RELEASE)
            };
            let Modifiers { shift, ctrl, alt, .. } = modifiers;
            let state =
                [(shift, KeyButMask::SHIFT), (ctrl, KeyButMask::CONTROL), (alt, KeyButMask::MOD1)]
                    .into_iter()
                    .filter(|(is_down, _)| *is_down)
                    .fold(KeyButMask::default(), |state, (_, bit)| state | bit);
            let host = self.host_window()?;
            let root = self.connection.query_tree(host)?.reply()?.root;
            let event = KeyPressEvent {
                response_type,
                detail,
                root,
                event: host,
                state,
                same_screen: true,
                ..KeyPressEvent::default()
            };
            self.connection.send_event(false, host, mask, event)?.check()
        };
        send().ok();
    }

    fn change(&self, attributes: ChangeWindowAttributesAux) -> Result<(), ReplyError> {
        self.connection.change_window_attributes(self.window, &attributes)?.check()
    }

    fn focus(&self, window: Window) -> Result<(), ReplyError> {
        self.connection.set_input_focus(InputFocus::PARENT, window, CURRENT_TIME)?.check()
    }

    fn listen_to_keys(&self, listens: bool) -> Result<(), ReplyError> {
        let keys = EventMask::KEY_PRESS | EventMask::KEY_RELEASE;
        let events = self.connection.get_window_attributes(self.window)?.reply()?.your_event_mask;
        let events = if listens { events | keys } else { events.remove(keys) };
        self.change(ChangeWindowAttributesAux::new().event_mask(events))
    }

    /// The host's outermost window round ours, inside any frame of the window manager.
    fn host_window(&self) -> Result<Window, ReplyError> {
        let managed = self.connection.intern_atom(false, b"WM_STATE")?.reply()?.atom;
        let mut window = self.window;
        loop {
            let tree = self.connection.query_tree(window)?.reply()?;
            let state =
                self.connection.get_property(false, window, managed, AtomEnum::ANY, 0, 0)?;
            if state.reply()?.type_ != NONE || tree.parent == tree.root {
                return Ok(window);
            }
            window = tree.parent;
        }
    }

    /// Where a key lies in the keyboard's layout, for the keys that the framework reports.
    fn key_code(&self, key: Key) -> Result<Option<u8>, ReplyError> {
        // The symbols of `keysymdef.h`. A letter or digit has its own code.
        let symbol = match (key, key.name().as_bytes()) {
            (Key::Space, _) => 0x20,
            (Key::Backspace, _) => 0xff08,
            (Key::Home, _) => 0xff50,
            (Key::PageUp, _) => 0xff55,
            (Key::PageDown, _) => 0xff56,
            (Key::End, _) => 0xff57,
            (Key::Insert, _) => 0xff63,
            (Key::Delete, _) => 0xffff,
            (_, [character]) => character.to_ascii_lowercase().into(),
            _ => return Ok(None),
        };
        let setup = self.connection.setup();
        let (first, count) = (setup.min_keycode, setup.max_keycode - setup.min_keycode + 1);
        let layout = self.connection.get_keyboard_mapping(first, count)?.reply()?;
        let position = layout.keysyms.iter().position(|&each| each == symbol);
        Ok(position.map(|at| first + (at / usize::from(layout.keysyms_per_keycode)) as u8))
    }
}
