//! Undo and redo, and A and B.

use egui::{Key, Modifiers, PointerButton, vec2};
use egui_kittest::kittest::{NodeT, Queryable};
use nice_plug::prelude::Params;
use partialis::{Controls, Settings};

use crate::rig::{Rig, gesture};

fn state(rig: &Rig) -> (Controls, Settings, String) {
    (rig.host.parameters.controls(), rig.host.parameters.settings(), rig.preset_name())
}

fn can(rig: &Rig, button: &str) -> bool {
    !rig.ui.get_by_label(button).accesskit_node().is_disabled()
}

fn press(rig: &mut Rig, modifiers: Modifiers, key: Key) {
    rig.ui.key_press_modifiers(modifiers, key);
    rig.ui.run_steps(3);
}

fn turn_pitch(rig: &mut Rig, semitones: f32) {
    rig.drag(rig.rect("Pitch").center(), vec2(0.0, -semitones * 200.0 / 48.0));
    rig.ui.step();
}

#[test]
fn each_kind_of_change_is_one_step_back_and_forth() {
    let changes: [fn(&mut Rig); 12] = [
        |rig| turn_pitch(rig, 7.0),
        |rig| rig.drag(rig.rect("Gain curve").center(), vec2(-20.0, 60.0)),
        |rig| rig.drag(rig.rect("High Edge handle").center(), vec2(0.0, 90.0)),
        |rig| ["Tune tab", "Key", "G"].into_iter().for_each(|label| rig.click(label)),
        |rig| rig.click("Quality: Studio"),
        |rig| {
            ["Notes tab", "Fill", "G major to minor"].into_iter().for_each(|label| rig.click(label))
        },
        |rig| rig.click("Scale C#"),
        |rig| rig.click("Solo noise"),
        |rig| rig.click("Next preset"),
        |rig| rig.load_preset("Minor Chord Resonator"),
        |rig| rig.click("Bypass"),
        |rig| {
            rig.click("Type Noise");
            rig.type_text("-9", Key::Enter);
        },
    ];
    let mut rig = Rig::new();
    let mut states = vec![state(&rig)];
    assert!(!can(&rig, "Undo"));
    for change in changes {
        change(&mut rig);
        rig.ui.run_steps(2);
        assert_ne!(states.last(), Some(&state(&rig)));
        states.push(state(&rig));
    }
    for expected in states.iter().rev().skip(1) {
        rig.click("Undo");
        assert_eq!(&state(&rig), expected);
    }
    assert!(!can(&rig, "Undo"));
    for expected in &states[1..] {
        rig.click("Redo");
        assert_eq!(&state(&rig), expected);
    }
    assert!(!can(&rig, "Redo"));
}

#[test]
fn the_keys_undo_and_redo_with_gestures_and_leave_automation_alone() {
    let mut rig = Rig::new();
    turn_pitch(&mut rig, 7.0);
    rig.host.automate("noise", -6.0);
    rig.gestures();
    for (modifiers, key, expected) in [
        (Modifiers::COMMAND, Key::Z, 0.0),
        (Modifiers::COMMAND | Modifiers::SHIFT, Key::Z, 7.0),
        (Modifiers::COMMAND, Key::Z, 0.0),
        (Modifiers::COMMAND, Key::Y, 7.0),
    ] {
        press(&mut rig, modifiers, key);
        assert_eq!((rig.value("pitch"), rig.gestures()), (expected, gesture("pitch").into()));
    }
    assert_eq!(rig.value("noise"), -6.0);

    press(&mut rig, Modifiers::NONE, Key::Z);
    rig.click("Type Fine");
    press(&mut rig, Modifiers::COMMAND, Key::Z);
    assert_eq!(rig.value("pitch"), 7.0, "a text field has an undo of its own");
}

#[test]
fn a_new_change_ends_the_redoing_and_a_run_of_the_wheel_is_one_step() {
    let mut rig = Rig::new();
    turn_pitch(&mut rig, 7.0);
    rig.click("Undo");
    let knob = rig.rect("Fine").center();
    for pause_frames in [0, 0, 50, 0] {
        rig.wheel(knob, 20.0, Modifiers::NONE);
        rig.ui.run_steps(pause_frames);
    }
    assert!(!can(&rig, "Redo"));
    for expected in [8.0, 6.0, 0.0] {
        assert_eq!(rig.value("fine"), expected);
        rig.click("Undo");
    }
}

#[test]
fn the_steps_outlast_the_window_but_not_a_state_that_the_host_loads() {
    let mut rig = Rig::new();
    turn_pitch(&mut rig, 7.0);
    rig.grab(rig.rect("Fine").center(), vec2(0.0, -40.0), PointerButton::Primary);
    rig.reopen();
    rig.click("Undo");
    assert_eq!([rig.value("pitch"), rig.value("fine")], [7.0, 0.0]);

    rig.host.parameters.deserialize_fields(&rig.host.parameters.serialize_fields());
    rig.ui.run_steps(2);
    assert!(!can(&rig, "Undo") && !can(&rig, "Redo"));
}

#[test]
fn a_and_b_keep_a_sound_each_and_a_copy_can_be_undone() {
    let mut rig = Rig::new();
    turn_pitch(&mut rig, 7.0);
    rig.drag(rig.rect("Gain curve").center(), vec2(-20.0, 60.0));
    let a = state(&rig);
    rig.click("Sound B");
    assert_eq!(state(&rig), a);
    rig.load_preset("Minor Chord Resonator");
    rig.click("Quality: Live");
    let b = state(&rig);
    for (label, expected) in [
        ("Sound A", &a),
        ("Sound B", &b),
        ("Undo", &a),
        ("Copy A to B", &a),
        ("Sound B", &a),
        ("Undo", &a),
        ("Undo", &a),
        ("Sound B", &b),
    ] {
        rig.click(label);
        assert_eq!(&state(&rig), expected, "{label}");
    }

    let mut other = Rig::new();
    other.host.parameters.deserialize_fields(&rig.host.parameters.serialize_fields());
    other.ui.step();
    other.click("Sound A");
    assert_eq!(state(&other), a);
}

#[test]
fn a_saved_other_side_opens_and_a_damaged_one_says_why() {
    let mut rig = Rig::new();
    let saved = include_str!("fixtures/view-with-sides.json");
    rig.host.parameters.saved.set_view(saved.replace("partialis-preset", "other"));
    rig.ui.step();
    rig.click("Sound A");
    assert!(rig.label("Could not load the other sound").is_some());
    assert_eq!(rig.gestures(), []);

    rig.host.parameters.saved.set_view(saved.into());
    rig.click("Sound A");
    assert_eq!([rig.value("pitch"), rig.value("key")], [7.0, 9.0]);
    rig.click("Next preset");
    assert_eq!(rig.value("key"), 2.0, "A had the key on loan");
}
