//! Notes in the view, the keyboard, the key and the export of MIDI.

use egui::vec2;
use partialis::formats::MidiFile;
use partialis::transform::{Key, NoteEvent, Scale};

use crate::drawn::color_at;
use crate::rig::{Rig, assert_near, gesture};

const CHORD: [(u8, f64, f64); 3] = [(50, 0.3, 2.0), (57, 0.7, 2.0), (65, 1.1, 2.0)];

/// The hue, in turns, of the brightest line at a time and frequency.
fn hue_at(rig: &Rig, time_s: f64, frequency_hz: f32) -> f32 {
    egui::ecolor::HsvaGamma::from(color_at(rig, time_s, frequency_hz)).h
}

#[test]
fn each_note_has_its_name_and_its_partials_have_one_colour() {
    let mut rig = Rig::new();
    rig.perform(2.5, &CHORD);
    assert_eq!(rig.label("Notes in view").unwrap(), "Notes in view: D3 A3 F4");
    let [d, high_d, f, high_f] = [146.8, 587.3, 349.2, 1746.1].map(|hz| hue_at(&rig, 1.5, hz));
    assert_near(high_d, d, 0.03);
    assert_near(high_f, f, 0.03);
    assert!((d - f).abs() > 0.1);
    rig.click("Notes");
    assert_eq!(rig.label("Notes in view"), None);
}

#[test]
fn one_click_adopts_the_key_that_was_heard() {
    let mut rig = Rig::new();
    assert_eq!(rig.label("Heard key"), None);
    rig.perform(2.5, &CHORD);
    rig.click("Heard key: D minor");
    let controls = rig.host.parameters.controls();
    assert_eq!((controls.key, controls.scale), (Key::D, Scale::Minor));
    assert_eq!(rig.gestures(), ["key", "scale"].map(gesture).concat());
}

#[test]
fn a_key_is_dragged_muted_reset_and_chosen_for_the_knobs() {
    let mut rig = Rig::new();
    rig.click("Notes tab");
    let key = rig.rect("Note F#").center();
    rig.drag(key, vec2(0.0, -30.0));
    assert_eq!(
        (rig.value("shift-f-sharp"), rig.gestures()),
        (2.0, gesture("shift-f-sharp").into())
    );
    rig.right_click(key);
    assert_eq!(rig.value("gain-f-sharp"), -60.0);
    rig.ui.run_steps(40);
    rig.clicks(key, 2);
    assert_eq!([rig.value("shift-f-sharp"), rig.value("gain-f-sharp")], [0.0; 2]);

    rig.click("Note A");
    rig.click("Type Gain A");
    rig.type_text("-9", egui::Key::Enter);
    assert_eq!(rig.value("gain-a"), -9.0);
}

#[test]
fn fill_follows_the_key_and_a_dot_makes_a_custom_scale_of_the_present_one() {
    let mut rig = Rig::new();
    for label in [
        "Tune tab",
        "Key",
        "G",
        "Scale",
        "Major",
        "Notes tab",
        "Fill",
        "G major to minor",
        "Scale C#",
    ] {
        rig.click(label);
    }
    let controls = rig.host.parameters.controls();
    let lowered = (0..12).filter(|&class| controls.note_shifts_semitones[class] == -1.0);
    assert_eq!(lowered.collect::<Vec<_>>(), [4, 6, 11]);
    let scale = (0..12).filter(|&class| controls.custom_scale && controls.scale_has[class]);
    assert_eq!(scale.collect::<Vec<_>>(), [0, 1, 2, 4, 6, 7, 9, 11]);
    for label in ["Fill", "Clear the map", "Tune tab", "Custom Scale"] {
        rig.click(label);
    }
    let controls = rig.host.parameters.controls();
    assert_eq!((controls.note_shifts_semitones, controls.custom_scale), ([0.0; 12], false));
}

#[test]
fn the_notes_are_exported_as_midi_with_those_that_still_sound() {
    let mut rig = Rig::new();
    rig.perform(1.9, &CHORD);
    for label in ["Export", "MIDI", "Save file"] {
        rig.click(label);
    }
    assert!(rig.await_label("Saved").starts_with("Saved 3 notes"));
    let events = MidiFile::open(&rig.path("partials.mid")).unwrap().note_events();
    assert_eq!(events.len(), 6);
    for (&(time_s, event), (key, start_s, _)) in events.iter().zip(CHORD) {
        assert_eq!(event, NoteEvent::On(key));
        assert_near(time_s, start_s - 0.3, 0.05);
    }
}
