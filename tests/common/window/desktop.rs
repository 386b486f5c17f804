//! A host's X11 window round the real editor, worked with `xdotool`.

use std::process::Command;
use std::time::{Duration, Instant};

use x11rb::connection::Connection;
use x11rb::protocol::Event;
use x11rb::protocol::xproto::*;
use x11rb::rust_connection::RustConnection;
use x11rb::wrapper::ConnectionExt as _;

use crate::host::Host;

/// Long enough for a few frames drawn in software on a busy machine.
const SETTLE: Duration = Duration::from_millis(500);

pub struct Desktop {
    // Declared first, since its editor must close before the window round it.
    pub host: Host,
    connection: RustConnection,
    window: Window,
    /// How many key presses have reached the host.
    pub host_keys: usize,
    pub is_playing: bool,
}

impl Desktop {
    pub fn with_editor(mut host: Host, dpi: u32, host_scale: Option<f64>) -> Self {
        let (connection, screen) = x11rb::connect(None).unwrap();
        let (root, window) =
            (connection.setup().roots[screen].root, connection.generate_id().unwrap());
        let (name, text) = (AtomEnum::RESOURCE_MANAGER, format!("Xft.dpi:\t{dpi}\n"));
        connection
            .change_property8(PropMode::REPLACE, root, name, AtomEnum::STRING, text.as_bytes())
            .unwrap();
        let keys = CreateWindowAux::new().event_mask(EventMask::KEY_PRESS);
        let class = WindowClass::INPUT_OUTPUT;
        connection.create_window(0, window, root, 0, 0, 2_400, 1_500, 0, class, 0, &keys).unwrap();
        connection.map_window(window).unwrap();
        connection.set_input_focus(InputFocus::PARENT, window, 0_u32).unwrap().check().unwrap();
        host.open_editor(window, host_scale);
        let mut desktop = Self { host, connection, window, host_keys: 0, is_playing: true };
        desktop.await_picture();
        desktop
    }

    pub fn reopen(&mut self) {
        self.host.close_editor();
        self.host.open_editor(self.window, None);
        self.await_picture();
    }

    /// The size that the editor's window really has.
    pub fn editor_size(&self) -> [u32; 2] {
        let editor = self.connection.query_tree(self.window).unwrap().reply().unwrap().children[0];
        let geometry = self.connection.get_geometry(editor).unwrap().reply().unwrap();
        [geometry.width.into(), geometry.height.into()]
    }

    pub fn click(&mut self, at: [f32; 2]) {
        self.drag(at, at);
    }

    /// Points are those of the editor at its default size, however large it is drawn.
    pub fn drag(&mut self, from: [f32; 2], to: [f32; 2]) {
        let scale = self.editor_size()[0] as f32 / partialis::editor::DEFAULT_SIZE.x;
        let [from, to] =
            [from, to].map(|[x, y]| format!("mousemove {:.0} {:.0}", x * scale, y * scale));
        self.input(&format!("{from} sleep 0.1 mousedown 1 sleep 0.2 {to} sleep 0.1 mouseup 1"));
    }

    pub fn input(&mut self, command: &str) {
        let mut tool = Command::new("xdotool").args(command.split(' ')).spawn().unwrap();
        self.wait_until("the input is made", |_| tool.try_wait().unwrap().is_some());
        assert!(tool.wait().unwrap().success());
        self.settle();
    }

    pub fn settle(&mut self) {
        let started = Instant::now();
        self.wait_until("time passes", |_| started.elapsed() > SETTLE);
    }

    /// Runs the host, with a quiet sound if it plays.
    #[track_caller]
    pub fn wait_until(&mut self, what: &str, mut is_done: impl FnMut(&mut Self) -> bool) {
        let started = Instant::now();
        while !is_done(self) {
            assert!(started.elapsed() < Duration::from_secs(20), "waited in vain until {what}");
            if self.is_playing {
                self.host.run(&vec![vec![1e-3; 64]]);
            }
            self.host.serve_requests();
            while let Some(event) = self.connection.poll_for_event().unwrap() {
                self.host_keys += usize::from(matches!(event, Event::KeyPress(_)));
            }
            std::thread::sleep(Duration::from_millis(5));
        }
    }

    fn await_picture(&mut self) {
        self.wait_until("the editor is drawn", |it| {
            let format = ImageFormat::Z_PIXMAP;
            let corner = it.connection.get_image(format, it.window, 0, 0, 200, 40, !0).unwrap();
            // The name, in white.
            corner
                .reply()
                .unwrap()
                .data
                .chunks(4)
                .any(|pixel| pixel[..3].iter().all(|&it| it > 200))
        });
    }
}

impl Drop for Desktop {
    fn drop(&mut self) {
        self.host.close_editor();
    }
}
