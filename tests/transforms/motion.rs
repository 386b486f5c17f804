//! Vibrato, tremolo, sustain, freeze and spread.

use std::f64::consts::TAU;

use partialis::model::Quality;

use crate::measure::*;
use crate::signals::*;

#[test]
fn vibrato_is_flattened_or_exaggerated() {
    for rate_hz in [4.0, 5.5, 7.0] {
        let cents = |time_s: f64| 50.0 * (TAU * rate_hz * time_s).sin();
        let harmonic = |k| partial(3.0, |t| (transposed(440.0 * k, cents(t)), 0.2 / k));
        let input = sum([1.0, 2.0, 3.0].map(harmonic));
        let swing =
            |audio: &[f32], hz| centre_and_swing(&pitch_contour(between(audio, 0.5, 2.5), hz));
        let flat = render(&input, "vibrato=0");
        for hz in [440.0, 1320.0] {
            let cut_db = db(swing(&input, hz).1 / swing(&flat, hz).1);
            println!("vibrato at {rate_hz} Hz on {hz} Hz: cut by {cut_db:.1} dB");
            assert!(cut_db > 15.0);
            assert_near("centre", swing(&flat, hz).0, 0.0, 2.0);
        }
        let wide = swing(&render(&input, "vibrato=3"), 440.0).1;
        assert_near("tripled", wide / swing(&input, 440.0).1, 3.0, 0.3);
    }
}

#[test]
fn tremolo_is_flattened_or_exaggerated() {
    let input = partial(3.0, |time_s| (700.0, 0.1 + 0.04 * (TAU * 5.5 * time_s).sin()));
    let swing = |audio: &[f32]| {
        centre_and_swing(&contour(between(audio, 0.7, 2.7), |part| level_db(part, 700.0))).1
    };
    assert_near("flat", swing(&render(&input, "tremolo=0")) / swing(&input), 0.0, 0.15);
    assert_near("doubled", swing(&render(&input, "tremolo=2")) / swing(&input), 2.0, 0.15);
}

#[test]
fn a_steady_tone_has_no_swing_to_change() {
    let input = tones(1.5, &[523.0, 1400.0]);
    for text in ["vibrato=0 tremolo=0", "vibrato=3 tremolo=3", "sustain=5"] {
        assert_tones(text, between(&render(&input, text), 0.7, 1.2), &[523.0, 1400.0]);
    }
}

#[test]
fn an_ended_partial_rings_on_at_its_pitch_and_level() {
    let input = partial(2.2, |time_s| (620.0, 0.2 * gate(time_s, 0.1, 0.8)));
    for (text, frequency_hz) in [("sustain=3", 620.0), ("sustain=3 pitch=12", 1240.0)] {
        let output = render(&input, &format!("{text} solo=sines"));
        let level = |at_s: f64| level_db(between(&output, at_s - 0.02, at_s + 0.02), frequency_hz);
        for step in 0..60 {
            let after_s = 0.02 * f64::from(step) - 0.1;
            let error_db = level(0.8 + after_s) - (db(0.2) - 20.0 * after_s.max(0.0));
            assert!(error_db.abs() < 2.0, "{text}: {error_db} dB at {after_s} s");
        }
        let ring_hz = crate::measure::frequency_hz(between(&output, 1.0, 1.5), frequency_hz);
        assert_near("cents", cents(ring_hz, frequency_hz), 0.0, 1.0);
    }
}

#[test]
fn a_legato_note_rings_on_beside_the_next() {
    let glide = |time_s: f64| 300.0 * ((time_s - 0.7) / 0.03).clamp(0.0, 1.0);
    let input = partial(1.6, |time_s| (transposed(620.0, glide(time_s)), 0.2));
    let output = render(&input, "sustain=6");
    assert_near("old", level_db(between(&output, 1.1, 1.3), 620.0), db(0.2) - 5.0, 2.0);
    assert_near(
        "new",
        level_db(between(&output, 1.1, 1.3), transposed(620.0, 300.0)),
        db(0.2),
        1.0,
    );
}

#[test]
fn repeated_notes_do_not_pile_up() {
    let input = partial(6.0, |time_s| (440.0, 0.1 * gate(time_s % 0.3, 0.0, 0.15)));
    let output = render(&input, "sustain=60");
    assert!(output.iter().all(|sample| sample.abs() < 0.35));
    assert!(rms(between(&output, 5.0, 6.0)) > 0.05);
}

#[test]
fn freeze_holds_what_sounded_and_can_be_transposed() {
    let early = |hz| partial(4.0, |time_s| (hz, 0.1 * gate(time_s, 0.0, 0.8)));
    let late = partial(4.0, |time_s| (950.0, 0.1 * gate(time_s, 1.0, 4.0)));
    let input = sum([early(300.0), early(710.0), late]);
    let cues = [(0.0, ""), (0.5, "freeze=on"), (2.0, "freeze=on pitch=12"), (3.0, "")];
    let output = play(&input, &cues.map(|(time_s, text)| (time_s, set(text))));
    assert_tones("held", between(&output, 1.3, 1.99), &[300.0, 710.0]);
    assert_near("level", level_db(between(&output, 1.3, 1.99), 710.0), -20.0, 0.1);
    assert_tones("transposed", between(&output, 2.2, 2.99), &[600.0, 1420.0]);
    assert!(error_db(between(&output, 3.5, 3.9), between(&input, 3.5, 3.9)) < -100.0);
}

#[test]
fn a_freeze_in_silence_holds_the_next_sound() {
    let input = partial(2.0, |time_s| (500.0, 0.1 * gate(time_s, 0.3, 0.9)));
    assert_tones("held", between(&render(&input, "freeze=on"), 1.3, 2.0), &[500.0]);
}

#[test]
fn spread_gives_partials_their_own_places_at_the_same_power() {
    let frequencies = [220.0, 440.0, 660.0, 880.0, 1100.0, 1320.0];
    let input = tones(1.5, &frequencies);
    let output = perform(Quality::Mix, &[&input, &input], &[(0.0, set("spread=1"))]);
    let [left, right] = [0, 1].map(|channel| between(&output[channel], 0.5, 1.2));
    let places = frequencies.map(|hz| {
        let (left, right) = (component(left, hz).norm(), component(right, hz).norm());
        assert_near("power", db(left.hypot(right) / 0.1), 3.01, 0.05);
        db(right / left)
    });
    assert!(places.iter().any(|&db| db > 6.0) && places.iter().any(|&db| db < -6.0), "{places:?}");
    assert_tones("left", left, &frequencies);
    assert!(error_db(&render(&input, "spread=1"), &input) < -90.0, "mono has nowhere to spread");
}
