//! The real editor in a headless window, with a pointer to work it and a stream to feed it.

use std::cell::RefCell;
use std::f64::consts::TAU;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use egui::{
    ColorImage, Event, ImageData, Key, Modifiers, MouseWheelUnit, PointerButton, Pos2, Rect,
    TexturesDelta, Vec2,
};
use egui_kittest::kittest::{NodeT, Queryable};
use egui_kittest::{Harness, TestRenderer};
use partialis::editor::feed::{self, Feed, Tap};
use partialis::editor::{App, DEFAULT_SIZE, Desktop, FileDialog, Journal, Viewport};
use partialis::model::Partial;
use partialis::{Engine, Frame, Observer};
use tempfile::TempDir;

use crate::host::{Call, Host};
use crate::{measure, signals};

pub const RATE_HZ: f64 = 8_000.0;
pub const HOP_S: f64 = 0.01;

pub struct Rig<A = App> {
    pub ui: Harness<'static, Option<A>>,
    /// How its editor is opened and shown.
    face: (Opener<A>, fn(&mut A, &mut egui::Ui)),
    pub host: Arc<Host>,
    pub feed: Feed,
    pub tap: Tap,
    journal: Journal,
    pub folder: TempDir,
    /// How much has been played.
    pub time_s: f64,
    performance: Option<Performance>,
}

struct Performance {
    engine: Engine,
    notes: Vec<(u8, f64, f64)>,
    samples: usize,
}

thread_local! {
    /// The textures that this test's editor has sent to the screen.
    pub static UPLOADED: RefCell<Vec<Arc<ColorImage>>> = RefCell::default();
}

struct Screen;

impl TestRenderer for Screen {
    fn handle_delta(&mut self, delta: &mut TexturesDelta) {
        let images = delta.set.drain().flat_map(|(_, deltas)| deltas).map(|delta| delta.image);
        UPLOADED.with_borrow_mut(|all| all.extend(images.map(|ImageData::Color(image)| image)));
        delta.clear();
    }
}

pub type Opener<A> = Arc<dyn Fn(&egui::Context, &Arc<Host>, (&Tap, &Journal), Desktop) -> A>;

fn open<A: 'static>(
    opener: &Opener<A>,
    host: &Arc<Host>,
    (tap, journal): (&Tap, &Journal),
    folder: &Path,
    dialog: FileDialog,
    show: fn(&mut A, &mut egui::Ui),
) -> Harness<'static, Option<A>> {
    let (opener, host, tap, journal) = (opener.clone(), host.clone(), tap.clone(), journal.clone());
    let folder = folder.to_owned();
    let show = move |ui: &mut egui::Ui, app: &mut Option<A>| match app {
        Some(app) => show(app, ui),
        None => {
            let [preset_folder, sound_folder] =
                ["presets", "sounds"].map(|name| Some(folder.join(name)));
            let desktop = Desktop {
                dialog,
                open_dialog: dialog,
                export_folder: folder.clone(),
                preset_folder,
                sound_folder,
            };
            *app = Some(opener(ui.ctx(), &host, (&tap, &journal), desktop));
        }
    };
    let builder = Harness::builder().with_size(DEFAULT_SIZE).with_step_dt(0.02).renderer(Screen);
    let mut ui = builder.build_ui_state(show, None);
    ui.run_steps(2);
    ui
}

impl Rig {
    /// On a desktop without a file dialog.
    pub fn new() -> Self {
        Self::with_dialog(|_| None)
    }

    pub fn with_dialog(dialog: FileDialog) -> Self {
        let opener: Opener<App> = Arc::new(|context, host, kept, desktop| {
            App::new(context, host.parameters.clone(), kept, host.context(), desktop)
        });
        Self::of(Arc::default(), (opener, App::show), dialog)
    }

    /// Plays `(id, Hz, amplitude)` as fitted partials.
    pub fn play(&mut self, duration_s: f64, partials: impl Fn(f64) -> Vec<(u64, f32, f32)>) {
        self.play_with(duration_s, |feed, time_s| feed.frame(&frame(time_s, &partials(time_s))));
    }

    /// Calls `stages` once a hop.
    pub fn play_with(&mut self, duration_s: f64, stages: impl Fn(&mut Feed, f64)) {
        for _ in 0..(duration_s / HOP_S).round() as usize {
            self.feed.input(&[&mut [0.01; (HOP_S * RATE_HZ) as usize]]);
            stages(&mut self.feed, self.time_s);
            self.time_s += HOP_S;
            self.ui.state_mut().as_mut().unwrap().receive();
        }
        self.ui.run_steps(15);
    }

    /// Plays notes, each a key with its start and end, through a real engine with the editor's controls.
    pub fn perform(&mut self, duration_s: f64, notes: &[(u8, f64, f64)]) -> Vec<f32> {
        let engine = Engine::new(RATE_HZ, 1, &self.host.parameters.settings()).unwrap();
        self.performance = Some(Performance { engine, notes: notes.into(), samples: 0 });
        self.feed.restart(RATE_HZ);
        self.listen(duration_s)
    }

    /// Goes on with the performance, and returns the output.
    pub fn listen(&mut self, duration_s: f64) -> Vec<f32> {
        let Performance { engine, notes, samples } = self.performance.as_mut().unwrap();
        let sample = |n: usize| {
            let time_s = n as f64 / RATE_HZ;
            let sounding = notes.iter().filter(|note| (note.1..note.2).contains(&time_s));
            let cycles = sounding.map(|note| f64::from(hz_of(note.0)) * (time_s - note.1));
            let harmonics = |cycles: f64| {
                (1..=5).map(f64::from).map(move |k| 0.1 / k * (TAU * k * cycles).sin())
            };
            cycles.flat_map(harmonics).sum::<f64>() as f32
        };
        let mut audio: Vec<_> =
            (*samples..).take((duration_s * RATE_HZ) as usize).map(sample).collect();
        *samples += audio.len();
        for block in audio.chunks_mut(400) {
            engine.set_controls(&self.host.parameters.controls());
            self.feed.process(engine, &mut [block], &mut ());
            self.ui.state_mut().iter_mut().for_each(App::receive);
        }
        self.time_s += duration_s;
        if self.ui.state().is_some() {
            self.ui.run_steps(30);
        }
        audio
    }

    pub fn viewport(&self) -> Viewport {
        self.ui.state().as_ref().unwrap().viewport()
    }

    pub fn point(&self, time_s: f64, frequency_hz: f32) -> Pos2 {
        Pos2::new(self.viewport().x(time_s), self.viewport().y_of_hz(frequency_hz))
    }
}

impl<A: 'static> Rig<A> {
    pub fn of(
        host: Arc<Host>,
        face: (Opener<A>, fn(&mut A, &mut egui::Ui)),
        dialog: FileDialog,
    ) -> Self {
        let ((mut feed, tap), folder, journal) =
            (feed::channel(), TempDir::new().unwrap(), Journal::default());
        feed.restart(RATE_HZ);
        let ui = open(&face.0, &host, (&tap, &journal), folder.path(), dialog, face.1);
        Self { ui, face, host, feed, tap, journal, folder, time_s: 0.0, performance: None }
    }

    pub fn reopen(&mut self) {
        *self.ui.state_mut() = None;
        self.ui = open(
            &self.face.0,
            &self.host,
            (&self.tap, &self.journal),
            self.folder.path(),
            |_| None,
            self.face.1,
        );
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn value(&self, id: &str) -> f32 {
        self.host.parameters.find(id).unwrap().value()
    }

    /// The calls since it was last asked, with each run of equal ones as one.
    pub fn gestures(&self) -> Vec<Call> {
        let mut calls = std::mem::take(&mut *self.host.calls.lock().unwrap());
        calls.dedup();
        calls
    }

    pub fn rect(&self, label: &str) -> Rect {
        self.ui.get_by_label(label).rect()
    }

    /// The whole of the label that holds `part`.
    pub fn label(&self, part: &str) -> Option<String> {
        let node = self.ui.query_by_label_contains(part)?;
        node.accesskit_node().label().or(node.value())
    }

    /// Runs the editor until a thread of its own has put up this label.
    pub fn await_label(&mut self, part: &str) -> String {
        for _ in 0..6_000 {
            self.ui.step();
            if let Some(label) = self.label(part) {
                return label;
            }
            std::thread::sleep(Duration::from_millis(10));
        }
        panic!("\"{part}\" never appeared");
    }

    pub fn hover(&mut self, position: Pos2) {
        self.ui.hover_at(position);
        self.ui.run_steps(2);
    }

    pub fn button(&mut self, pos: Pos2, button: PointerButton, pressed: bool) {
        self.ui.event(Event::PointerButton { pos, button, pressed, modifiers: Modifiers::NONE });
        self.ui.step();
    }

    pub fn click(&mut self, label: &str) {
        self.clicks(self.rect(label).center(), 1);
    }

    pub fn clicks(&mut self, position: Pos2, count: usize) {
        self.hover(position);
        for pressed in [true, false].repeat(count) {
            self.button(position, PointerButton::Primary, pressed);
        }
        self.ui.run_steps(3);
    }

    /// Presses and moves, but does not let go.
    pub fn grab(&mut self, from: Pos2, by: Vec2, button: PointerButton) {
        self.hover(from);
        self.button(from, button, true);
        for step in 1..=4 {
            self.hover(from + by * step as f32 / 4.0);
        }
    }

    pub fn right_click(&mut self, position: Pos2) {
        self.hover(position);
        for pressed in [true, false] {
            self.button(position, PointerButton::Secondary, pressed);
        }
        self.ui.run_steps(3);
    }

    pub fn drag(&mut self, from: Pos2, by: Vec2) {
        self.drag_with(from, by, PointerButton::Primary);
    }

    pub fn drag_with(&mut self, from: Pos2, by: Vec2, button: PointerButton) {
        self.grab(from, by, button);
        self.button(from + by, button, false);
        self.ui.step();
    }

    pub fn preset_name(&self) -> String {
        self.ui.get_by_label("Preset").value().unwrap()
    }

    pub fn load_preset(&mut self, name: &str) {
        self.click("Preset");
        self.click(name);
        self.ui.key_press(Key::Escape);
        self.ui.run_steps(2);
    }

    pub fn wheel(&mut self, position: Pos2, points: f32, modifiers: Modifiers) {
        self.hover(position);
        self.ui.event(Event::MouseWheel {
            unit: MouseWheelUnit::Point,
            delta: Vec2::Y * points,
            modifiers,
            phase: egui::TouchPhase::Move,
            source: egui::MouseWheelSource::Unknown,
        });
        self.ui.run_steps(20);
    }

    /// Replaces the text of the focused field, and presses a key.
    pub fn type_text(&mut self, text: &str, key: Key) {
        self.ui.key_press_modifiers(Modifiers::COMMAND, Key::A);
        self.ui.event(Event::Text(text.into()));
        self.ui.key_press(key);
        self.ui.run_steps(3);
    }
}

pub fn hz_of(key: u8) -> f32 {
    440.0 * ((f32::from(key) - 69.0) / 12.0).exp2()
}

/// The level of the sinusoid at one frequency in the second half of `audio`.
pub fn level_db(audio: &[f32], frequency_hz: f32) -> f64 {
    let cycles_per_sample = f64::from(frequency_hz) / RATE_HZ;
    measure::level_db(&audio[audio.len() / 2..], cycles_per_sample * signals::RATE_HZ)
}

pub fn frame(time_s: f64, partials: &[(u64, f32, f32)]) -> Frame {
    let mut frame = Frame::default();
    frame.time_s = time_s;
    for &(id, frequency_hz, amplitude) in partials {
        let mut partial = Partial::silent(id, frequency_hz);
        (partial.amplitude[0], partial.phase_rad[0]) = (amplitude, 0.5);
        frame.partials.push(partial);
    }
    frame
}

pub fn gesture(id: &'static str) -> [Call; 3] {
    [Call::Begin(id), Call::Set(id), Call::End(id)]
}

#[track_caller]
pub fn assert_near(value: impl Into<f64>, expected: impl Into<f64>, tolerance: f64) {
    let (value, expected) = (value.into(), expected.into());
    assert!((value - expected).abs() <= tolerance, "{value} is not {expected} ± {tolerance}");
}
