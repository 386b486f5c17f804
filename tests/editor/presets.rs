//! Presets, and what outlasts them.

use std::fs;

use egui::{Key, vec2};
use egui_kittest::kittest::Queryable;
use partialis::formats::preset::Preset;

use crate::rig::{Rig, gesture};

#[test]
fn a_factory_preset_is_loaded_with_gestures_and_marked_once_edited() {
    let mut rig = Rig::new();
    rig.click("Preset");
    rig.click("Remove Vibrato");
    assert_eq!((rig.value("vibrato"), &*rig.preset_name()), (0.0, "Remove Vibrato"));
    assert!(rig.gestures().chunks(3).any(|calls| calls == gesture("vibrato")));
    rig.host.automate("pitch", 3.0);
    rig.ui.step();
    assert_eq!(rig.preset_name(), "Remove Vibrato (edited)");
}

#[test]
fn stepping_visits_every_factory_preset_and_wraps() {
    let mut rig = Rig::new();
    for preset in Preset::factory().iter().rev() {
        rig.click("Previous preset");
        assert_eq!(rig.preset_name(), preset.name);
    }
    assert_eq!(rig.host.parameters.controls(), Default::default());
}

#[test]
fn a_user_preset_is_saved_loaded_and_deleted() {
    let mut rig = Rig::new();
    rig.host.automate("pitch", 5.0);
    rig.drag(rig.rect("Gain curve").center(), vec2(-20.0, 60.0));
    let controls = rig.host.parameters.controls();
    rig.click("Preset");
    rig.click("Name for a new preset");
    rig.type_text("Up a Fourth", Key::Enter);
    let file = rig.path("presets/up-a-fourth.json");
    assert_eq!(Preset::load(&file).unwrap().controls, controls);

    rig.reopen();
    assert_eq!(rig.preset_name(), "Up a Fourth");
    rig.click("Next preset");
    assert_eq!(rig.host.parameters.controls(), Default::default());
    rig.click("Preset");
    rig.click("Up a Fourth");
    assert_eq!(rig.host.parameters.controls(), controls);

    rig.click("Delete Up a Fourth");
    assert!(file.exists());
    rig.click("Delete Up a Fourth");
    assert!(!file.exists());
}

#[test]
fn a_name_that_windows_forbids_gets_a_file_that_it_allows() {
    let mut rig = Rig::new();
    for (name, file) in [
        ("Aux", "aux_"),
        ("NUL.", "nul_"),
        ("Com1", "com1_"),
        ("Com10", "com10"),
        ("<A/B> \\ \"C\": D|E?* ", "a-b-c-d-e"),
        ("Хор Ωδή", "хор-ωδή"),
    ] {
        rig.click("Preset");
        rig.click("Name for a new preset");
        rig.type_text(name, Key::Enter);
        let saved = Preset::load(&rig.path(&format!("presets/{file}.json"))).expect(name);
        assert_eq!([&saved.name, &rig.preset_name()], [name.trim(); 2]);
    }
}

#[cfg(unix)]
#[test]
fn a_preset_that_already_has_such_a_file_is_replaced_there() {
    let mut rig = Rig::new();
    let old = rig.path("presets/aux.json");
    fs::create_dir(rig.path("presets")).unwrap();
    Preset::new("Aux", &Default::default()).save(&old).unwrap();
    rig.host.automate("pitch", 5.0);
    rig.click("Preset");
    rig.click("Name for a new preset");
    rig.type_text("Aux", Key::Enter);
    assert_eq!(Preset::load(&old).unwrap().controls.pitch_semitones, 5.0);
    assert_eq!(fs::read_dir(rig.path("presets")).unwrap().count(), 1);
}

#[test]
fn a_damaged_preset_says_why_and_changes_nothing() {
    let mut rig = Rig::new();
    fs::create_dir(rig.path("presets")).unwrap();
    fs::write(rig.path("presets/broken.json"), "{").unwrap();
    rig.click("Preset");
    rig.click("broken");
    assert!(rig.ui.query_all_by_label_contains("cut short").count() > 0);
    assert_eq!(rig.gestures(), []);
}

/// The key, the scale and the quality.
fn song(rig: &Rig) -> String {
    let (controls, settings) = (rig.host.parameters.controls(), rig.host.parameters.settings());
    format!("{:?} {:?} {}", controls.key, controls.scale, settings.quality)
}

fn in_d_dorian() -> Rig {
    let mut rig = Rig::new();
    for label in ["Quality: Live", "Tune tab", "Key", "D", "Scale", "Dorian"] {
        rig.click(label);
    }
    rig.host.automate("reference-hz", 442.0);
    rig
}

#[test]
fn browsing_keeps_the_song_and_gets_it_back_from_a_preset_that_is_about_a_key() {
    let mut rig = in_d_dorian();
    for preset in Preset::factory().iter().skip(1) {
        rig.click("Next preset");
        let is_about_key = preset.name == "Minor Chord Resonator";
        let expected = if is_about_key { "A MinorChord live" } else { "D Dorian live" };
        assert_eq!((song(&rig), rig.preset_name()), (expected.into(), preset.name.clone()));
        assert_eq!(rig.value("reference-hz"), 442.0);
    }
}

#[test]
fn a_scale_that_a_preset_brought_leaves_with_it_and_a_chosen_one_stays() {
    let mut rig = Rig::new();
    rig.load_preset("Tune to Key");
    assert_eq!(song(&rig), "C Major mix");
    rig.load_preset("Hard Tune");
    assert_eq!(song(&rig), "C Chromatic mix");

    // The key alone is chosen, and the scale that was heard with it stays too.
    rig.load_preset("Tune to Key");
    for label in ["Tune tab", "Key", "G"] {
        rig.click(label);
    }
    rig.load_preset("Hard Tune");
    assert_eq!(song(&rig), "G Major mix");
}

#[test]
fn a_factory_note_map_moves_to_the_key() {
    let mut rig = in_d_dorian();
    for (name, shift, classes) in
        [("Major to Minor", -1.0, [1, 6, 11]), ("Minor to Major", 1.0, [0, 5, 10])]
    {
        rig.load_preset(name);
        let shifts = rig.host.parameters.controls().note_shifts_semitones;
        assert_eq!((0..12).filter(|&class| shifts[class] == shift).collect::<Vec<_>>(), classes);
    }
}

#[test]
fn a_user_preset_sets_the_key_that_it_tunes_to_and_a_quality_that_was_chosen_for_it() {
    let mut rig = Rig::new();
    let save = |rig: &mut Rig, name: &str| {
        rig.click("Preset");
        rig.click("Name for a new preset");
        rig.type_text(name, Key::Enter);
    };
    rig.host.automate("key", 4.0);
    save(&mut rig, "Plain");
    rig.host.automate("snap", 1.0);
    rig.click("Quality: Studio");
    save(&mut rig, "Tuned");
    for label in ["Quality: Live", "Tune tab", "Key", "D", "Scale", "Dorian"] {
        rig.click(label);
    }
    rig.load_preset("Tuned");
    assert_eq!(song(&rig), "E Chromatic studio");
    rig.load_preset("Plain");
    assert_eq!(song(&rig), "D Dorian live");
}
