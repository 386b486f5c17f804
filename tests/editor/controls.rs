//! Parameters, gestures and the layout.

use std::collections::BTreeSet;

use egui::{Event, Key, Modifiers, PointerButton, Pos2, Rect, Role, vec2};
use egui_kittest::kittest::{NodeT, Queryable};
use nice_plug::prelude::Params;
use partialis::editor::MIN_SIZE;
use partialis::transform::{Scale, Solo};

use crate::host::Call;
use crate::rig::{Rig, assert_near, gesture};

#[test]
fn a_drag_is_one_gesture_and_shift_makes_it_ten_times_finer() {
    let mut rig = Rig::new();
    rig.drag(rig.rect("Pitch").center(), vec2(0.0, -51.0));
    assert_near(rig.value("pitch"), 12.0, 0.01);
    assert_eq!(rig.gestures(), gesture("pitch"));

    rig.ui.event(Event::ModifiersChanged(Modifiers::SHIFT));
    rig.drag(rig.rect("Pitch").center(), vec2(0.0, 50.0));
    assert_near(rig.value("pitch"), 10.8, 0.01);
}

#[test]
fn a_click_changes_nothing_and_a_double_click_resets() {
    let mut rig = Rig::new();
    rig.host.automate("noise", -20.0);
    rig.click("Noise");
    assert_eq!(rig.gestures(), []);
    rig.ui.run_steps(40);
    rig.clicks(rig.rect("Noise").center(), 2);
    assert_eq!((rig.value("noise"), rig.gestures()), (0.0, gesture("noise").into()));
}

#[test]
fn follow_is_dragged_and_limit_is_clicked() {
    let mut rig = Rig::new();
    rig.drag(rig.rect("Follow").center(), vec2(-400.0, 0.0));
    assert_eq!((rig.value("follow"), rig.gestures()), (0.0, gesture("follow").into()));
    for expected in [1.0, 0.0] {
        rig.click("Limit");
        assert_eq!((rig.value("limit"), rig.gestures()), (expected, gesture("limit").into()));
    }
}

#[test]
fn closing_the_window_in_a_drag_ends_the_gesture_and_the_feed() {
    let mut rig = Rig::new();
    rig.grab(rig.rect("Pitch").center(), vec2(0.0, -40.0), PointerButton::Primary);
    assert_eq!(rig.gestures(), [Call::Begin("pitch"), Call::Set("pitch")]);
    assert!(rig.tap.is_watched());
    *rig.ui.state_mut() = None;
    assert_eq!(rig.gestures(), [Call::End("pitch")]);
    assert!(!rig.tap.is_watched());
}

#[test]
fn the_size_menu_asks_for_the_chosen_size() {
    let mut rig = Rig::new();
    rig.click("Window size");
    rig.click("980 × 560");
    assert_eq!(rig.ui.ctx.content_rect().size(), MIN_SIZE);
}

#[test]
fn a_hidden_window_turns_the_feed_off_and_keeps_its_picture() {
    let mut rig = Rig::new();
    rig.play(1.0, |_| vec![(1, 440.0, 0.1)]);
    rig.ui.state_mut().as_mut().unwrap().hide();
    assert!(!rig.tap.is_watched());
    rig.ui.step();
    assert!(rig.tap.is_watched());
    rig.hover(rig.point(0.5, 440.0));
    assert!(rig.label("0.50 s old").is_some());
}

#[test]
fn typed_values_apply_on_enter_and_nonsense_does_not() {
    let mut rig = Rig::new();
    rig.click("Type Pitch");
    rig.type_text("loud", Key::Enter);
    assert_eq!(rig.gestures(), []);
    rig.type_text("-7,5 st", Key::Enter);
    assert_eq!((rig.value("pitch"), rig.gestures()), (-7.5, gesture("pitch").into()));

    rig.click("Type Fine");
    rig.type_text("30", Key::Escape);
    assert_eq!(rig.gestures(), []);
}

#[test]
fn keys_the_wheel_and_assistive_tools_move_a_knob() {
    let mut rig = Rig::new();
    rig.ui.get_by_label("Fine").focus();
    rig.ui.run_steps(2);
    rig.ui.key_press(Key::ArrowUp);
    rig.ui.step();
    assert_eq!((rig.value("fine"), rig.gestures()), (2.0, gesture("fine").into()));
    rig.wheel(rig.rect("Fine").center(), 20.0, Modifiers::NONE);
    assert_eq!(rig.value("fine"), 4.0);
    rig.ui.get_by_label("Fine").set_value_accesskit(0.25);
    rig.ui.run_steps(2);
    assert_eq!(rig.ui.get_by_label("Fine").value().unwrap(), "-50.0 ct");

    rig.ui.key_press(Key::Enter);
    rig.ui.run_steps(2);
    rig.type_text("12", Key::Enter);
    assert_eq!(rig.value("fine"), 12.0);
}

#[test]
fn the_window_length_is_set_once_on_release() {
    let mut rig = Rig::new();
    assert!(rig.ui.query_by_label("Window").is_none());
    rig.click("Advanced");
    let from = rig.rect("Window").center();
    rig.grab(from, vec2(80.0, 0.0), PointerButton::Primary);
    assert_eq!(rig.gestures(), []);
    rig.button(from + vec2(80.0, 0.0), PointerButton::Primary, false);
    rig.ui.step();
    assert_eq!(*rig.host.calls.lock().unwrap(), gesture("window-ms"));
    assert!(rig.host.parameters.settings().window_ms.is_some());
}

#[test]
fn lists_switches_and_solos_set_their_parameters() {
    let mut rig = Rig::new();
    rig.click("Quality: Live");
    assert_eq!(rig.host.parameters.settings().quality.name(), "live");
    for label in ["Keep Formants", "Tune tab", "Scale", "Harmonic minor"] {
        rig.click(label);
    }
    let controls = rig.host.parameters.controls();
    assert_eq!((controls.keep_formants, controls.scale), (true, Scale::HarmonicMinor));
    assert_eq!(rig.gestures(), ["quality", "keep-formants", "scale"].map(gesture).concat());

    for (label, solo) in [
        ("Solo sines", Solo::Sines),
        ("Solo transients", Solo::Transients),
        ("Solo noise", Solo::Noise),
        ("Solo noise", Solo::Off),
    ] {
        rig.click(label);
        assert_eq!(rig.host.parameters.controls().solo, solo);
    }
}

#[test]
fn a_tooltip_explains_a_control() {
    let mut rig = Rig::new();
    rig.hover(rig.rect("Selectivity").center());
    rig.ui.run_steps(50);
    rig.ui.get_by_label_contains(rig.host.parameters.find("selectivity").unwrap().help);
}

#[test]
fn every_parameter_is_in_reach_and_nothing_overlaps_at_any_size() {
    for (size, scale) in [(MIN_SIZE, 1.0), (MIN_SIZE, 2.0), (vec2(2400.0, 1300.0), 1.0)] {
        let mut rig = Rig::new();
        rig.ui.set_size(size).run_steps(2);
        rig.click("Advanced");
        let mut reached = BTreeSet::new();
        for tab in ["Select", "Pitch", "Tune", "Notes", "Harmony", "Motion", "Sidechain"] {
            rig.click(&format!("{tab} tab"));
            rig.ui.set_pixels_per_point(scale).run_steps(2);
            let roles = [Role::Slider, Role::Switch, Role::ComboBox, Role::Button, Role::CheckBox];
            let roles = [&roles[..], &[Role::RadioButton, Role::Tab, Role::Status]].concat();
            let widgets: Vec<_> = rig
                .ui
                .query_all_by(|node| roles.contains(&node.role()))
                .map(|node| (node.accesskit_node().label().unwrap(), node.rect()))
                .collect();
            for (index, (label, rect)) in widgets.iter().enumerate() {
                assert!(Rect::from_min_size(Pos2::ZERO, size).contains_rect(*rect), "{label}");
                for (other, other_rect) in &widgets[..index] {
                    assert!(!rect.shrink(0.5).intersects(*other_rect), "{label} is on {other}");
                }
                reached.insert(label.split(':').next().unwrap().to_owned());
            }
            for clipped in &rig.ui.output().shapes {
                if let egui::Shape::Text(text) = &clipped.shape {
                    assert!(!text.galley.elided, "{} is cut short", text.galley.text());
                }
            }
            rig.ui.set_pixels_per_point(1.0).run_steps(2);
        }
        for (id, param, _) in rig.host.parameters.param_map() {
            // SAFETY: the parameters outlive the pointer.
            let name = unsafe { param.name() };
            // The keyboard chooses the note that the knobs show.
            let note = name.strip_prefix("Shift ").or(name.strip_prefix("Gain "));
            let name = note.map_or(name.to_owned(), |note| format!("Note {note}"));
            assert!(
                reached.contains(&name) || ["solo", "pedal", "custom-scale"].contains(&&*id),
                "{id} has no control"
            );
        }
    }
}

#[test]
fn the_view_options_come_back_with_the_state() {
    let mut rig = Rig::new();
    for label in ["Motion tab", "Advanced", "Zoom in"] {
        rig.click(label);
    }
    let state = rig.host.parameters.serialize_fields();

    let mut other = Rig::new();
    other.host.parameters.deserialize_fields(&state);
    other.reopen();
    other.ui.get_by_label("Vibrato");
    other.ui.get_by_label("Tracker");
    assert_near(other.viewport().end_s - other.viewport().start_s(), 4.0, 1e-3);
}

#[test]
fn options_of_the_first_release_load_and_damaged_ones_do_no_harm() {
    let mut rig = Rig::new();
    let first = r#"{"zoom":{"span_s":9.0,"low_note":57.0,"high_note":81.0},"advanced":true,
        "overlays":{"spectrogram":false,"peaks":true,"causal":true,"output":true},
        "tab":"Tune","preset":"Mine"}"#;
    rig.host.parameters.saved.set_view(first.into());
    rig.ui.step();
    let view = rig.viewport();
    assert_near(view.end_s - view.start_s(), 9.0, 1e-3);
    assert_near(view.hz_at(view.rect.center().y), 440.0, 0.1);
    assert_eq!(rig.ui.get_by_label("Preset").value().unwrap(), "Mine");

    for damaged in ["{", r#"{"zoom":{"span_s":-1,"low_note":1e30,"high_note":-1e30}}"#] {
        rig.host.parameters.saved.set_view(damaged.into());
        rig.ui.step();
        let view = rig.viewport();
        assert!(view.start_s() < view.end_s);
        assert!(view.hz_at(view.rect.bottom()) < view.hz_at(view.rect.top()));
    }
}
