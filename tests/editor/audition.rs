//! Soloing and muting partials, notes and bands, measured in the output.

use egui::{Event, Modifiers, Pos2, vec2};

use crate::drawn::color_at;
use crate::rig::{Rig, assert_near, hz_of, level_db};

/// No harmonic of the one is near one of the other.
const LOW: u8 = 50;
const HIGH: u8 = 72;
const CHORD: [(u8, f64, f64); 2] = [(LOW, 0.1, 5.0), (HIGH, 0.2, 9.0)];

fn playing() -> Rig {
    let mut rig = Rig::new();
    rig.perform(1.5, &CHORD);
    rig
}

fn line(rig: &Rig, key: u8, harmonic: u8) -> Pos2 {
    rig.point(rig.time_s - 0.5, hz_of(key) * f32::from(harmonic))
}

/// For the five harmonics of each note: 1 if it is at its own level, and 0 if it is 25 dB down.
fn heard_in(output: &[f32], ratio: f32) -> String {
    let mark = |key: u8, harmonic: f32| {
        let own_db = 20.0 * (0.1 / f64::from(harmonic)).log10();
        match level_db(output, ratio * harmonic * hz_of(key)) - own_db {
            -1.0..1.0 => '1',
            ..-25.0 => '0',
            _ => '?',
        }
    };
    [LOW, HIGH]
        .map(|key| String::from_iter([1.0, 2.0, 3.0, 4.0, 5.0].map(|it| mark(key, it))))
        .join(" ")
}

fn heard(rig: &mut Rig) -> String {
    heard_in(&rig.listen(0.6), 1.0)
}

#[test]
fn a_click_solos_a_partial_a_second_adds_another_and_a_click_beside_them_ends_it() {
    let mut rig = playing();
    rig.hover(line(&rig, LOW, 2));
    assert!(rig.label("Click: solo this partial").unwrap().ends_with("With Shift: note D3"));
    rig.clicks(line(&rig, LOW, 2), 1);
    assert_eq!(heard(&mut rig), "01000 00000");
    assert!(color_at(&rig, 2.0 - 0.4, hz_of(HIGH)).a() < 100);
    rig.clicks(line(&rig, HIGH, 3), 1);
    assert_eq!(heard(&mut rig), "01000 00100");
    assert!(rig.label("Solo: 2 partials").is_some());
    rig.clicks(line(&rig, LOW, 2), 1);
    assert_eq!(heard(&mut rig), "00000 00100");
    rig.clicks(rig.point(rig.time_s - 1.0, 70.0), 1);
    assert_eq!(heard(&mut rig), "11111 11111");
    assert_eq!((rig.label("Solo: "), rig.gestures()), (None, vec![]));
}

#[test]
fn a_note_is_picked_by_its_fundamental_its_name_or_shift_and_any_harmonic() {
    let places: [fn(&mut Rig) -> Pos2; 3] = [
        |rig| line(rig, HIGH, 1),
        |rig| rig.point(0.2, hz_of(HIGH)) + vec2(14.0, -11.0),
        |rig| {
            rig.ui.event(Event::ModifiersChanged(Modifiers::SHIFT));
            line(rig, HIGH, 4)
        },
    ];
    for place in places {
        let mut rig = playing();
        let place = place(&mut rig);
        rig.right_click(place);
        assert_eq!(heard(&mut rig), "11111 00000");
        rig.click("Hear everything");
        assert_eq!(heard(&mut rig), "11111 11111");
    }
}

#[test]
fn a_solo_ends_with_its_note_and_what_has_ended_cannot_be_picked() {
    for harmonic in [1, 2] {
        let mut rig = playing();
        rig.clicks(line(&rig, LOW, harmonic), 1);
        assert_eq!(heard(&mut rig), if harmonic == 1 { "11111 00000" } else { "01000 00000" });
        rig.listen(4.0);
        assert_eq!((heard(&mut rig), rig.label("Solo: ")), ("00000 11111".into(), None));
        rig.clicks(rig.point(4.0, f32::from(harmonic) * hz_of(LOW)), 1);
        assert!(rig.label("Ended: ").is_some());
        assert_eq!(heard(&mut rig), "00000 11111");
    }
}

#[test]
fn a_mute_takes_the_partial_out_of_the_dry_and_the_transformed_sound() {
    let mut rig = Rig::new();
    for (id, value) in [("pitch", 1.0), ("mix", 0.5), ("gain", 6.0)] {
        rig.host.automate(id, value);
    }
    rig.perform(1.5, &CHORD);
    rig.right_click(line(&rig, HIGH + 1, 2));
    let output = rig.listen(1.6);
    for ratio in [1.0, hz_of(1) / hz_of(0)] {
        assert!(heard_in(&output, ratio).ends_with(" 10111"), "{}", heard_in(&output, ratio));
    }
}

#[test]
fn a_frozen_partial_can_be_soloed_after_its_note_has_ended() {
    let mut rig = playing();
    rig.host.automate("freeze", 1.0);
    rig.listen(5.0);
    rig.clicks(line(&rig, LOW, 2), 1);
    assert_eq!(heard(&mut rig), "01000 00000");
}

#[test]
fn a_box_plays_its_band_alone_at_once_even_at_the_longest_latency() {
    let mut rig = Rig::new();
    rig.click("Quality: Studio");
    rig.perform(2.5, &CHORD);
    let from = rig.point(1.0, 900.0);
    rig.drag(from, rig.point(2.0, 350.0) - from);
    assert_eq!(heard(&mut rig), "00111 10000");
    assert!(rig.label("Only 350.0 Hz to 900.0 Hz").is_some());
    assert_near(rig.viewport().y_of_hz(900.0), from.y, 0.01);
}

#[test]
fn soloing_does_not_click_and_closing_the_window_brings_back_the_very_input() {
    let (mut rig, mut untouched) = (playing(), playing());
    rig.clicks(line(&rig, LOW, 2), 1);
    let mut output = rig.listen(0.5);
    *rig.ui.state_mut() = None;
    output.extend(rig.listen(0.5));
    let input = untouched.listen(1.0);
    assert_ne!(output[2_000..4_000], input[2_000..4_000]);
    assert_eq!(output[4_800..], input[4_800..]);
    let roughness = |audio: &[f32]| {
        audio.array_windows().map(|[a, b, c]| (a - 2.0 * b + c).abs()).fold(0.0, f32::max)
    };
    assert!(roughness(&output) < 1.05 * roughness(&input));
}

#[test]
fn a_reset_lets_go_of_the_picks() {
    let mut rig = playing();
    rig.clicks(line(&rig, LOW, 2), 1);
    assert_eq!(heard_in(&rig.perform(1.5, &CHORD), 1.0), "11111 11111");
}
