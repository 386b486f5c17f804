//! Changes to whole notes: the map, retuning and the custom scale.

use partialis::engine::Stretcher;
use partialis::model::Quality;
use partialis::synthesis::synthesize;
use partialis::{Settings, analyze};

use crate::measure::*;
use crate::signals::*;

const MUTED: u8 = 0;

/// Each note has gone from one key to another. Its harmonics are there at their levels, but for those
/// that beat with another note's before or after, and a key that was left is 20 dB down.
#[track_caller]
fn assert_chord(label: &str, audio: &[f32], moves: &[(u8, u8)]) {
    for &(from, to) in moves {
        let is_clear =
            |hz: f64, of: u8| (1..=8).all(|k| (f64::from(k) * note_hz(of) - hz).abs() > 45.0);
        let others = || moves.iter().filter(|it| it.0 != from);
        let is_alone = |k: &f64| {
            others().all(|it| is_clear(k * note_hz(from), it.0) && is_clear(k * note_hz(to), it.1))
        };
        assert!((1..=8).map(f64::from).any(|k| is_alone(&k)));
        for k in (1..=8).map(f64::from).filter(|k| to != MUTED && is_alone(k)) {
            let label = format!("{label}: harmonic {k} of {to}");
            assert_near(&label, level_db(audio, k * note_hz(to)), db(0.1 / k), 2.0);
        }
        let left_db = level_db(audio, note_hz(from)) - db(0.1);
        assert!(from == to || left_db < -20.0, "{label}: {from} is still there, at {left_db} dB");
    }
}

#[test]
fn one_note_of_a_chord_moves_in_any_key_and_at_every_quality() {
    for (quality, [low, middle, high], name) in [
        (Quality::Mix, [60, 64, 67], "e"),
        (Quality::Mix, [54, 61, 70], "c-sharp"),
        (Quality::Studio, [68, 72, 75], "c"),
        (Quality::Live, [63, 70, 79], "a-sharp"),
    ] {
        let input = chord(1.4, &[low, middle, high].map(f64::from));
        let output =
            perform(quality, &[&input], &[(0.0, set(&format!("shift-{name}=-1")))]).remove(0);
        assert_chord(
            name,
            between(&output, 0.6, 1.1),
            &[(low, low), (middle, middle - 1), (high, high)],
        );
    }
}

#[test]
fn a_muted_note_is_gone_from_its_first_moment_and_the_others_stay() {
    let input = sum([chord(1.6, &[55.0, 62.0]), played(1.6, (0.7, 1.4), |_| 70.0)]);
    let (output, rest) = (render(&input, "gain-a-sharp=off"), chord(1.6, &[55.0, 62.0]));
    assert_chord("muted", between(&output, 0.8, 1.3), &[(55, 55), (62, 62), (70, MUTED)]);
    let start = |audio: &[f32]| error_db(between(audio, 0.68, 0.78), between(&rest, 0.68, 0.78));
    assert!(start(&output) < start(&input) - 10.0, "{} from {}", start(&output), start(&input));
}

#[test]
fn a_note_counts_in_every_octave_and_against_the_reference() {
    let input = sum([played(2.0, (0.1, 0.9), |_| 45.4), played(2.0, (1.1, 1.9), |_| 81.4)]);
    let output = render(&input, "gain-a=-12 reference-hz=450");
    for (from_s, to_s) in [(0.3, 0.8), (1.3, 1.8)] {
        let gain_db = db(rms(between(&output, from_s, to_s)) / rms(between(&input, from_s, to_s)));
        assert_near("gain", gain_db, -12.0, 0.5);
    }
}

#[test]
fn what_is_in_tune_or_no_note_is_left_alone() {
    let all_notes: String =
        ["c", "d", "e", "f", "g", "a", "b"].map(|it| format!("shift-{it}=2 ")).concat();
    for (input, text) in [
        (chord(1.5, &[48.02, 55.0, 63.97, 71.04]), "snap=1 scale=major harmonics=on"),
        (chord(1.5, &[48.0, 55.0, 64.0, 71.0]), "vibrato=0 shift-f=3 gain-d=off"),
        (noise(1.5, 0.2), &*all_notes),
    ] {
        let changed_db =
            error_db(between(&render(&input, text), 0.3, 1.2), between(&input, 0.3, 1.2));
        assert!(changed_db < -30.0, "{text}: {changed_db} dB");
    }
}

#[test]
fn a_note_is_in_tune_from_its_start_and_through_a_slow_glide() {
    let input = played(3.0, (0.2, 2.9), |time_s| 80.65 + 0.24 * time_s);
    for text in ["snap=1 harmonics=on", "snap=1"] {
        let from_s = if text.contains("harmonics") { 0.23 } else { 0.6 };
        let contour = pitch_contour(between(&render(&input, text), from_s, 2.7), 880.0);
        let worst = contour.iter().map(|cents| cents.abs()).fold(0.0, f64::max);
        assert_near(text, worst, 0.0, 3.0);
    }
}

#[test]
fn a_custom_scale_takes_the_place_of_the_key() {
    let off = ["c", "c-sharp", "d", "e", "f", "f-sharp", "g", "a", "a-sharp", "b"];
    let text =
        off.map(|name| format!("scale-{name}=off ")).concat() + "snap=1 harmonics=on scale=major";
    let input = chord(1.4, &[62.0, 69.0]);
    assert_chord("off", between(&render(&input, &text), 0.6, 1.1), &[(62, 62), (69, 69)]);
    let output = render(&input, &(text + " custom-scale=on"));
    assert_chord("on", between(&output, 0.6, 1.1), &[(62, 63), (69, 68)]);
}

#[test]
fn changes_of_the_notes_controls_make_no_click() {
    let input = played(3.0, (0.0, 3.0), |_| 57.3);
    let texts = [
        "",
        "shift-a=3",
        "shift-a=-5 gain-a=-20",
        "voice-1=4",
        "voice-1=-3 voice-2=7",
        "snap=1 harmonics=on",
        "",
    ];
    let cues: Vec<_> =
        texts.iter().zip(0..).map(|(text, n)| (0.35 * f64::from(n), set(text))).collect();
    let output = play(&input, &cues);
    for part in between(&output, 0.3, 2.8).chunks_exact(samples(0.02)) {
        assert!(level_db(part, 7_000.0) < -85.0, "{} dB", level_db(part, 7_000.0));
    }
    assert!(between(&output, 2.7, 2.9) == between(&input, 2.7, 2.9));
}

#[test]
fn the_map_works_on_a_stretched_sound_and_on_tracks() {
    let (mut input, map) = (chord(1.2, &[57.0, 64.0]), controls("shift-e=2"));
    let tracks = analyze(&[&input], RATE_HZ, &Settings::default()).unwrap();
    let played = synthesize(&tracks, RATE_HZ, &map, 1.0).unwrap().remove(0);
    assert_chord("tracks", between(&played, 0.4, 0.9), &[(57, 57), (64, 66)]);

    let mut stretcher = Stretcher::new(RATE_HZ, 1, &Settings::default(), &map, 1.5).unwrap();
    input.resize(input.len() + stretcher.lookahead_samples(), 0.0);
    let mut slow = Vec::new();
    stretcher.process(&[&input], &mut (), |block| slow.extend_from_slice(block[0]));
    assert_chord("stretched", between(&slow, 0.6, 1.3), &[(57, 57), (64, 66)]);
}
