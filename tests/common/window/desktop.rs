//! A host's window round the real editor, with a pointer and a keyboard.

use std::time::{Duration, Instant};

use tiny_skia::{IntSize, Pixmap};

use super::screen::Screen;
use crate::host::Host;

/// Holds the editor at twice its size.
pub const SCREEN_SIZE: [u16; 2] = [2_400, 1_500];
/// Long enough for a few frames drawn in software on a busy machine.
const SETTLE_MS: u64 = 500;

pub enum Input<'a> {
    Point([i32; 2]),
    ButtonDown,
    ButtonUp,
    /// One key, or several that are joined by `+`, as X11 names them.
    Keys(&'a str),
}

pub struct Desktop {
    // Declared first, since its editor must close before the window round it.
    pub host: Host,
    screen: Screen,
    /// How many key presses have reached the host.
    pub host_keys: usize,
    pub is_playing: bool,
}

impl Desktop {
    pub fn with_editor(mut host: Host, dpi: u32, host_scale: Option<f64>) -> Self {
        let screen = Screen::new(dpi);
        host.open_editor(screen.parent(), host_scale);
        let mut desktop = Self { host, screen, host_keys: 0, is_playing: true };
        desktop.await_picture();
        desktop
    }

    pub fn reopen(&mut self) {
        self.host.close_editor();
        self.host.open_editor(self.screen.parent(), None);
        self.await_picture();
    }

    /// The size that the editor's window really has.
    pub fn editor_size(&self) -> [u32; 2] {
        self.screen.editor_size()
    }

    pub fn screenshot(&self) -> Pixmap {
        self.screen.picture(self.editor_size())
    }

    pub fn click(&mut self, at: [f32; 2]) {
        self.drag(at, at);
    }

    /// Points are those of the editor at its default size, however large it is drawn.
    pub fn drag(&mut self, from: [f32; 2], to: [f32; 2]) {
        let scale = self.editor_size()[0] as f32 / partialis::editor::DEFAULT_SIZE.x;
        let [from, to] =
            [from, to].map(|at| Input::Point(at.map(|it| (it * scale).round() as i32)));
        self.make(from, 100);
        self.make(Input::ButtonDown, 200);
        self.make(to, 100);
        self.make(Input::ButtonUp, SETTLE_MS);
    }

    /// Presses each of [`Input::Keys`] in a list that spaces divide.
    pub fn press(&mut self, list: &str) {
        list.split(' ').for_each(|keys| self.make(Input::Keys(keys), 0));
        self.settle();
    }

    pub fn settle(&mut self) {
        self.pause(SETTLE_MS);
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
            self.host_keys = self.screen.serve_events();
            std::thread::sleep(Duration::from_millis(5));
        }
    }

    fn make(&mut self, input: Input, pause_ms: u64) {
        self.screen.start(input);
        self.wait_until("the input is made", |it| it.screen.is_input_made());
        self.pause(pause_ms);
    }

    pub fn pause(&mut self, length_ms: u64) {
        let started = Instant::now();
        self.wait_until("time passes", |_| started.elapsed() > Duration::from_millis(length_ms));
    }

    fn await_picture(&mut self) {
        self.wait_until("the editor is drawn", |it| {
            let corner = it.screen.picture([200, 40]);
            let is_white = |pixel: &[u8]| pixel[..3].iter().all(|&it| it > 200);
            // The name, on a dark ground.
            corner.data().chunks(4).any(is_white) && !is_white(corner.data())
        });
    }
}

impl Drop for Desktop {
    fn drop(&mut self) {
        self.host.close_editor();
    }
}

/// From rows of blue, green, red and a spare byte.
pub fn picture_of(mut pixels: Vec<u8>, [width, height]: [u32; 2]) -> Pixmap {
    for pixel in pixels.as_chunks_mut().0 {
        *pixel = [pixel[2], pixel[1], pixel[0], u8::MAX];
    }
    Pixmap::from_vec(pixels, IntSize::from_wh(width, height).unwrap()).unwrap()
}
