//! Whether the window is on the screen.
//!
//! Ardour closes an editor by hiding the window round it, and under X11 the framework neither
//! notices nor stops drawing. So the editor asks the X server itself. Elsewhere a window that is
//! hidden is not drawn, and the feed stops as soon as its queue is full.

pub(super) use platform::Visibility;

#[cfg(target_os = "linux")]
mod platform {
    use raw_window_handle::{HasWindowHandle, RawWindowHandle};
    use x11rb::protocol::xproto::{ConnectionExt, MapState, Window};
    use x11rb::rust_connection::RustConnection;

    pub struct Visibility {
        connection: RustConnection,
        window: Window,
    }

    impl Visibility {
        pub fn of(window: &impl HasWindowHandle) -> Option<Self> {
            let RawWindowHandle::Xlib(handle) = window.window_handle().ok()?.as_raw() else {
                return None;
            };
            Some(Self { connection: x11rb::connect(None).ok()?.0, window: handle.window as Window })
        }

        /// False if the server does not answer.
        pub fn is_hidden(&self) -> bool {
            let request = self.connection.get_window_attributes(self.window).ok();
            let attributes = request.and_then(|request| request.reply().ok());
            attributes.is_some_and(|attributes| attributes.map_state != MapState::VIEWABLE)
        }
    }
}

#[cfg(not(target_os = "linux"))]
mod platform {
    pub struct Visibility;

    impl Visibility {
        pub fn of<W>(_: &W) -> Option<Self> {
            Some(Self)
        }

        pub fn is_hidden(&self) -> bool {
            false
        }
    }
}
