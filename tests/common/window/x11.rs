//! A host's X11 window, worked with `xdotool`.

use std::process::{Child, Command};

use tiny_skia::Pixmap;
use x11rb::connection::Connection;
use x11rb::protocol::Event;
use x11rb::protocol::xproto::*;
use x11rb::rust_connection::RustConnection;
use x11rb::wrapper::ConnectionExt as _;

use super::desktop::{Input, SCREEN_SIZE, picture_of};

pub struct Screen {
    connection: RustConnection,
    window: Window,
    tool: Option<Child>,
    host_keys: usize,
}

impl Screen {
    pub fn new(dpi: u32) -> Self {
        let (connection, screen) = x11rb::connect(None).unwrap();
        let (root, window) =
            (connection.setup().roots[screen].root, connection.generate_id().unwrap());
        let (name, text) = (AtomEnum::RESOURCE_MANAGER, format!("Xft.dpi:\t{dpi}\n"));
        connection
            .change_property8(PropMode::REPLACE, root, name, AtomEnum::STRING, text.as_bytes())
            .unwrap();
        let keys = CreateWindowAux::new().event_mask(EventMask::KEY_PRESS);
        let (class, [width, height]) = (WindowClass::INPUT_OUTPUT, SCREEN_SIZE);
        connection.create_window(0, window, root, 0, 0, width, height, 0, class, 0, &keys).unwrap();
        connection.map_window(window).unwrap();
        connection.set_input_focus(InputFocus::PARENT, window, 0_u32).unwrap().check().unwrap();
        Self { connection, window, tool: None, host_keys: 0 }
    }

    pub fn parent(&self) -> usize {
        self.window as usize
    }

    pub fn editor_size(&self) -> [u32; 2] {
        let editor = self.connection.query_tree(self.window).unwrap().reply().unwrap().children[0];
        let geometry = self.connection.get_geometry(editor).unwrap().reply().unwrap();
        [geometry.width.into(), geometry.height.into()]
    }

    pub fn start(&mut self, input: Input) {
        let words = match input {
            Input::Point([x, y]) => format!("mousemove {x} {y}"),
            Input::ButtonDown => "mousedown 1".into(),
            Input::ButtonUp => "mouseup 1".into(),
            Input::Keys(keys) => format!("key {keys}"),
        };
        self.tool = Some(Command::new("xdotool").args(words.split(' ')).spawn().unwrap());
    }

    pub fn is_input_made(&mut self) -> bool {
        let status = self.tool.as_mut().unwrap().try_wait().unwrap();
        status.inspect(|status| assert!(status.success())).is_some()
    }

    /// Returns how many key presses have reached the host so far.
    pub fn serve_events(&mut self) -> usize {
        while let Some(event) = self.connection.poll_for_event().unwrap() {
            self.host_keys += usize::from(matches!(event, Event::KeyPress(_)));
        }
        self.host_keys
    }

    pub fn picture(&self, size: [u32; 2]) -> Pixmap {
        let ([width, height], format) = (size.map(|it| it as u16), ImageFormat::Z_PIXMAP);
        let image = self.connection.get_image(format, self.window, 0, 0, width, height, !0);
        picture_of(image.unwrap().reply().unwrap().data, size)
    }
}
