//! What the editor must settle with the X server itself. Other systems need none of it.

pub(super) use platform::NativeWindow;

#[cfg(target_os = "linux")]
mod platform {
    use raw_window_handle::{HasWindowHandle, RawWindowHandle};
    use x11rb::protocol::xproto::{ChangeWindowAttributesAux, ConnectionExt, MapState, Window};
    use x11rb::rust_connection::RustConnection;

    pub struct NativeWindow {
        connection: RustConnection,
        window: Window,
    }

    impl NativeWindow {
        pub fn of(window: &impl HasWindowHandle) -> Option<Self> {
            let RawWindowHandle::Xlib(handle) = window.window_handle().ok()?.as_raw() else {
                return None;
            };
            Some(Self { connection: x11rb::connect(None).ok()?.0, window: handle.window as Window })
        }

        /// Ardour closes an editor by hiding the window round it, and the framework neither notices
        /// nor stops drawing. False if the server does not answer.
        pub fn is_hidden(&self) -> bool {
            let request = self.connection.get_window_attributes(self.window).ok();
            let attributes = request.and_then(|request| request.reply().ok());
            attributes.is_some_and(|attributes| attributes.map_state != MapState::VIEWABLE)
        }

        /// A GTK host swallows its child's resize, and the framework tells the host of a new size
        /// only once it has happened. This lets the next resize through.
        pub fn allow_resize(&self) {
            let attributes = ChangeWindowAttributesAux::new().override_redirect(1);
            if let Ok(request) = self.connection.change_window_attributes(self.window, &attributes)
            {
                // Waits, as the resize goes over another connection. On failure the size just stays.
                request.check().ok();
            }
        }
    }
}

#[cfg(not(target_os = "linux"))]
mod platform {
    pub struct NativeWindow;

    impl NativeWindow {
        pub fn of<W>(_: &W) -> Option<Self> {
            Some(Self)
        }

        /// A hidden window is not drawn here, so the feed stops as soon as its queue is full.
        pub fn is_hidden(&self) -> bool {
            false
        }

        pub fn allow_resize(&self) {}
    }
}
