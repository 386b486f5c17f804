//! The Player's editor: its tools, edits, undo, browser and exports, each checked by what is then heard.

use std::sync::Arc;

use egui::{Event, Key, Modifiers, PointerButton, Pos2};
use partialis::editor::{Monitor, PlayerApp};
use partialis::formats::{AudioReader, WavDepth, WavWriter, read_tracks};
use partialis::parameters::{Deck, Parameters};
use partialis::player::{Address, Audition, Gesture, Player};

use crate::host::Host;
use crate::measure::level_db;
use crate::rig::{Opener, RATE_HZ, Rig, assert_near, gesture};
use crate::signals::{self, gate, partial, played, sum};

pub struct Desk {
    pub rig: Rig<PlayerApp>,
    monitor: Arc<Monitor>,
}

impl Desk {
    pub fn new() -> Self {
        let host = Arc::new(Host { parameters: Parameters::player().into(), ..Host::default() });
        let monitor = Arc::<Monitor>::default();
        let theirs = monitor.clone();
        let opener: Opener<PlayerApp> = Arc::new(move |context, host, (_, journal), desktop| {
            PlayerApp::new(
                context,
                host.parameters.clone(),
                (&theirs, journal),
                host.context(),
                desktop,
            )
        });
        Self { rig: Rig::of(host, (opener, PlayerApp::show), |_| None), monitor }
    }

    /// Two seconds of A3 with eight harmonics, then D#4 for one, and a short and a faint stranger.
    fn with_notes() -> Self {
        let mut desk = Self::new();
        let stranger = |hz, amplitude, start_s, end_s| {
            partial(3.4, move |time_s| (hz, amplitude * gate(time_s, start_s, end_s)))
        };
        let notes = [played(3.4, (0.1, 2.1), |_| 57.0), played(3.4, (2.3, 3.3), |_| 63.0)];
        desk.write(
            "notes.wav",
            &sum(notes
                .into_iter()
                .chain([stranger(5_000.0, 0.03, 0.5, 0.8), stranger(9_000.0, 0.0007, 0.1, 2.1)])),
        );
        desk.open("notes.wav");
        desk.rig.await_label("Length 3.4");
        desk.rig.ui.run_steps(3);
        desk
    }

    fn write(&self, name: &str, audio: &[f32]) {
        let mut writer =
            WavWriter::create(&self.rig.path(name), 48_000, 1, WavDepth::Float32).unwrap();
        writer.write(&[audio]).unwrap();
        writer.finish().unwrap();
    }

    fn open(&mut self, name: &str) {
        self.rig.click("Sound");
        self.rig.click("Path of an audio or track file");
        self.rig.type_text(name, Key::Enter);
    }

    fn deck(&self) -> &Deck {
        self.rig.host.parameters.saved.deck.as_ref().unwrap()
    }

    fn point(&self, time_s: f64, frequency_hz: f32) -> Pos2 {
        let viewport = self.rig.ui.state().as_ref().unwrap().viewport();
        Pos2::new(viewport.x(time_s), viewport.y_of_hz(frequency_hz))
    }

    /// With a pause, so that two clicks are no double one.
    fn click(&mut self, time_s: f64, frequency_hz: f32) {
        self.rig.clicks(self.point(time_s, frequency_hz), 1);
        self.rig.ui.run_steps(20);
    }

    fn drag(&mut self, corners: &[(f64, f32)]) {
        let points: Vec<_> = corners.iter().map(|&(time_s, hz)| self.point(time_s, hz)).collect();
        self.rig.grab(points[0], points[1] - points[0], PointerButton::Primary);
        points[2..].iter().for_each(|&point| self.rig.hover(point));
        self.rig.button(points[points.len() - 1], PointerButton::Primary, false);
        self.rig.ui.run_steps(3);
    }

    fn key(&mut self, modifiers: Modifiers, key: Key) {
        self.rig.ui.key_press_modifiers(modifiers, key);
        self.rig.ui.run_steps(3);
    }

    fn type_into(&mut self, field: &str, text: &str) {
        self.rig.click(field);
        self.rig.type_text(text, Key::Enter);
    }

    fn play(&self, rate_hz: f64, duration_s: f64) -> Vec<f32> {
        let (playable, mut player) =
            (self.deck().playable().at_rate(rate_hz).unwrap(), Player::new(rate_hz));
        player.follow(&playable, Gesture::Press(Address::midi(0, playable.root()), 1.0));
        let [mut left, mut right] =
            [(); 2].map(|()| vec![0.0; (duration_s * rate_hz).round() as usize]);
        player.process(&playable, [&mut left, &mut right]);
        left
    }

    /// The root, at the effect rig's rate.
    pub fn listen(&self, duration_s: f64) -> Vec<f32> {
        self.play(RATE_HZ, duration_s)
    }

    fn level_db(&self, time_s: f64, frequency_hz: f64) -> f64 {
        level_db(
            signals::between(
                &self.play(signals::RATE_HZ, time_s + 0.1),
                time_s - 0.1,
                time_s + 0.1,
            ),
            frequency_hz,
        )
    }

    /// Which of the sound's parts erasing the selection takes away. That is then undone.
    #[track_caller]
    fn selected(&mut self) -> Vec<u32> {
        const PARTS: [(f64, u32); 7] = [
            (1.0, 220),
            (1.0, 440),
            (1.0, 880),
            (1.0, 1_100),
            (2.8, 311),
            (0.65, 5_000),
            (1.0, 9_000),
        ];
        let levels_db = |desk: &Self| PARTS.map(|(time_s, hz)| desk.level_db(time_s, hz.into()));
        let before = levels_db(self);
        assert!(self.rig.label("Selection: Nothing").is_none());
        self.rig.click("Erase");
        let after = levels_db(self);
        self.rig.click("Undo");
        assert_eq!(levels_db(self), before);
        (0..PARTS.len())
            .filter(|&part| after[part] < before[part] - 20.0)
            .map(|part| PARTS[part].1)
            .collect()
    }
}

#[test]
fn every_way_to_select_takes_its_partials() {
    let mut desk = Desk::with_notes();
    desk.click(1.0, 440.0);
    assert_eq!(desk.selected(), [440]);
    desk.drag(&[(0.9, 800.0), (1.1, 1_200.0)]);
    assert_eq!(desk.selected(), [880, 1_100]);

    desk.click(1.0, 220.0);
    for (modifiers, hz) in
        [(Modifiers::SHIFT, 880.0), (Modifiers::SHIFT, 440.0), (Modifiers::COMMAND, 220.0)]
    {
        desk.rig.ui.event(Event::ModifiersChanged(modifiers));
        desk.click(1.5, hz);
    }
    desk.rig.ui.event(Event::ModifiersChanged(Modifiers::NONE));
    assert_eq!(desk.selected(), [440, 880]);

    // Its bounding box holds the partials of A3 too.
    desk.rig.click("Lasso tool");
    desk.drag(&[
        (0.6, 6_000.0),
        (3.0, 6_000.0),
        (3.0, 280.0),
        (2.6, 280.0),
        (2.6, 4_000.0),
        (0.6, 4_000.0),
    ]);
    assert_eq!(desk.selected(), [311, 5_000]);
    desk.rig.click("Harmonics tool");
    desk.click(1.0, 440.0);
    assert_eq!(desk.selected(), [440, 880]);
    desk.rig.click("Note tool");
    desk.click(1.0, 440.0);
    assert_eq!(desk.selected()[..4], [220, 440, 880, 1_100]);
    desk.click(2.8, 622.0);
    assert_eq!(desk.selected(), [311]);

    desk.rig.click("Select by");
    desk.rig.click("Fainter than");
    desk.key(Modifiers::NONE, Key::Escape);
    assert_eq!(desk.selected(), [9_000]);
    desk.rig.click("Select by");
    desk.type_into("Shorter than limit", "500");
    desk.key(Modifiers::NONE, Key::Escape);
    assert_eq!(desk.selected(), [5_000]);
    desk.click(2.8, 622.0);
    desk.rig.click("Select by");
    desk.rig.click("The rest");
    assert_eq!(desk.selected(), [220, 440, 880, 1_100, 5_000, 9_000]);
}

#[test]
fn fields_and_drags_edit_the_selection_each_in_one_step() {
    let mut desk = Desk::with_notes();
    let plain = desk.listen(3.0);
    desk.click(0.65, 5_000.0);
    desk.type_into("Gain the selection", "-6");
    assert_near(desk.level_db(0.65, 5_000.0), -36.5, 0.3);
    desk.type_into("Transpose the selection", "12");
    desk.type_into("Move the selection", "1");
    desk.type_into("Stretch the selection", "200");
    assert_near(desk.level_db(1.95, 10_000.0), -36.5, 0.3);

    // Each drag keeps to one axis, and that of pitch to whole semitones.
    desk.drag(&[(1.8, 10_000.0), (1.82, 5_050.0)]);
    desk.drag(&[(1.8, 5_000.0), (0.8, 5_100.0)]);
    assert_near(desk.level_db(0.95, 5_000.0), -36.5, 0.3);
    assert!(desk.level_db(1.6, 5_000.0) < -80.0);
    let grip = desk.rig.rect("Stretch handle").center();
    desk.rig.drag(grip, desk.point(1.8, 100.0) - desk.point(1.0, 100.0));
    assert_near(desk.level_db(1.6, 5_000.0), -36.5, 0.3);

    let edited = desk.listen(3.0);
    desk.rig.reopen();
    desk.rig.hover(desk.point(1.0, 60.0));
    (0..7).for_each(|_| desk.key(Modifiers::COMMAND, Key::Z));
    assert!(desk.listen(3.0) == plain && desk.rig.label("Length 3.4").is_some());
    (0..7).for_each(|_| desk.rig.click("Redo"));
    assert!(desk.listen(3.0) == edited);
}

#[test]
fn partials_are_drawn_cut_and_pasted_also_into_another_sound() {
    let mut desk = Desk::with_notes();
    desk.rig.click("Draw tool");
    desk.drag(&[(1.5, 3_000.0), (1.0, 3_000.0), (0.2, 3_000.0), (0.5, 3_000.0)]);
    assert!(desk.level_db(0.7, 3_000.0) > -35.0 && desk.level_db(0.3, 3_000.0) < -80.0);
    desk.key(Modifiers::COMMAND, Key::X);
    assert!(desk.level_db(0.7, 3_000.0) < -80.0);

    desk.rig.click("Sound");
    desk.rig.click("Breath Flute");
    desk.rig.await_label("Root G4");
    desk.rig.click("Select tool");
    desk.click(2.0, 80.0);
    desk.key(Modifiers::COMMAND, Key::V);
    assert!(desk.level_db(2.2, 3_000.0) > -35.0 && desk.level_db(1.8, 3_000.0) < -55.0);
    (0..2).for_each(|_| desk.rig.click("Undo"));
    assert!(desk.rig.label("Length 3.4").is_some());
}

#[test]
fn scrubbing_and_play_ask_for_a_voice_until_they_end() {
    let mut desk = Desk::with_notes();
    let ruler = Pos2::new(desk.point(1.0, 100.0).x, desk.rig.rect("Time axis").center().y);
    desk.rig.grab(ruler, desk.point(2.8, 100.0) - desk.point(1.0, 100.0), PointerButton::Primary);
    let (playable, mut player) = (desk.deck().playable(), Player::new(signals::RATE_HZ));
    player.audition(&playable, desk.monitor.audition());
    let [mut left, mut right] = [[0.0; 24_000]; 2];
    player.process(&playable, [&mut left, &mut right]);
    assert_near(level_db(&left, signals::note_hz(63)), -20.0, 0.3);
    desk.rig.button(ruler, PointerButton::Primary, false);
    assert_eq!(desk.monitor.audition(), None);

    desk.rig.click("Play the root");
    assert_eq!(desk.monitor.audition(), Some(Audition::Key(57)));
    desk.rig.reopen();
    assert_eq!(desk.monitor.audition(), None);
}

#[test]
fn the_root_and_the_markers_are_set_in_the_view() {
    let mut desk = Desk::with_notes();
    ["Root A3", "Root note C#", "Root octave 5"]
        .into_iter()
        .for_each(|label| desk.rig.click(label));
    assert_eq!(desk.deck().playable().root(), 73);
    desk.rig.click("As heard: A3 +0 ct");
    assert_eq!(desk.deck().playable().root(), 57);
    desk.key(Modifiers::NONE, Key::Escape);

    ["Loop tab", "Loop"].into_iter().for_each(|label| desk.rig.click(label));
    desk.rig.gestures();
    for (label, id, expected) in
        [("Position handle", "position", 0.1), ("Loop End handle", "loop-end", 0.7)]
    {
        desk.rig
            .drag(desk.rig.rect(label).center(), desk.point(0.34, 100.0) - desk.point(0.0, 100.0));
        desk.rig.ui.step();
        assert_near(desk.rig.value(id), expected, 0.003);
        assert_eq!(desk.rig.gestures(), gesture(id));
    }
}

#[test]
fn a_bad_file_or_a_cancel_leaves_the_sound_as_it_was() {
    let mut desk = Desk::new();
    let before = desk.listen(0.5);
    std::fs::write(desk.rig.path("bad.wav"), "RIFF and no more").unwrap();
    desk.open("bad.wav");
    desk.rig.await_label("Could not open bad.wav: ");
    desk.write("long.wav", &signals::noise(280.0, 0.1));
    desk.open("long.wav");
    desk.rig.await_label("Opening long.wav");
    // The banner's width follows its figure, so it is found anew for each try.
    while desk.deck().progress().is_some() {
        desk.rig.click("Cancel opening");
    }
    assert!(desk.listen(0.5) == before && desk.deck().take_news().is_none());
}

#[test]
fn the_edited_sound_is_exported_as_audio_as_tracks_and_whole() {
    let mut desk = Desk::with_notes();
    desk.click(1.0, 440.0);
    desk.key(Modifiers::NONE, Key::Delete);
    for (format, name) in [
        ("WAV", "partials.wav"),
        ("SDIF", "partials.sdif"),
        ("SPEAR", "partials.txt"),
        ("Sound file", "partials.partials"),
    ] {
        ["Export", format, "Save file"].into_iter().for_each(|label| desk.rig.click(label));
        desk.rig.await_label(name);
        desk.rig.ui.run_steps(2);
    }
    let (mut reader, mut audio) =
        (AudioReader::open(&desk.rig.path("partials.wav")).unwrap(), Vec::new());
    while let Some([mono]) = reader.next_block().unwrap() {
        audio.append(mono);
    }
    assert!(audio[..160_000] == desk.play(48_000.0, 3.4)[..160_000]);
    for name in ["partials.sdif", "partials.txt"] {
        let tracks = read_tracks(&desk.rig.path(name)).unwrap().tracks.tracks;
        let has = |hz: f32| {
            tracks
                .iter()
                .flat_map(|it| &it.points)
                .any(|it| it.amplitude > 0.02 && (it.frequency_hz - hz).abs() < 2.0)
        };
        assert!(has(220.0) && has(660.0) && !has(440.0), "{name}");
    }
    let before = desk.listen(3.0);
    desk.open("partials.partials");
    while desk.deck().progress().is_some() {
        desk.rig.ui.step();
    }
    assert!(desk.listen(3.0) == before && desk.deck().take_news().is_none());
}
