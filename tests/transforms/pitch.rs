//! Pitch, formants, frequency shift and inharmonic stretch.

use std::f64::consts::TAU;

use partialis::model::Quality;

use crate::measure::*;
use crate::signals::*;

#[test]
fn a_steady_tone_is_transposed_at_every_quality() {
    let input = tones(1.5, &[440.0]);
    for &quality in Quality::ALL {
        let output = perform(quality, &[&input], &[(0.0, set("pitch=7"))]).remove(0);
        assert_tones(quality.name(), between(&output, 0.5, 1.2), &[transposed(440.0, 700.0)]);
    }
}

#[test]
fn bass_notes_are_transposed_cleanly_also_over_dc() {
    for (fundamental_hz, offset) in [(43.65, 0.0), (65.41, 0.0), (82.41, 0.0), (110.0, 0.02)] {
        let harmonics = [1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0, 8.0];
        let mut input = sum(harmonics.map(|k| partial(1.8, |_| (k * fundamental_hz, 0.3 / k))));
        input.iter_mut().for_each(|sample| *sample += offset);
        let output = render(&input, "pitch=7 solo=sines");
        let expected = harmonics.map(|k| transposed(k * fundamental_hz, 700.0));
        assert_tones("bass", between(&output, 0.6, 1.5), &expected);
    }
}

#[test]
fn a_chord_is_transposed_over_the_whole_range() {
    // The last two are nearly harmonics of the first, and must keep their own tuning.
    let chord = [220.0, 277.18, 659.26, 1104.0];
    let input = tones(1.5, &chord);
    let cases = [("pitch=-24", -2400.0), ("pitch=24", 2400.0), ("pitch=-5 fine=37", -463.0)];
    for (text, cents) in cases {
        let expected = chord.map(|hz| transposed(hz, cents));
        assert_tones(text, between(&render(&input, text), 0.5, 1.2), &expected);
    }
}

#[test]
fn shift_adds_hertz_and_inharmonic_widens_octaves() {
    let input = tones(1.5, &[300.0, 600.0, 1200.0]);
    let cases = [
        ("shift-hz=137", [437.0, 737.0, 1337.0]),
        ("shift-hz=-200 pitch=12", [400.0, 1000.0, 2200.0]),
        (
            "inharmonic=100 pivot-hz=300",
            [300.0, transposed(600.0, 100.0), transposed(1200.0, 200.0)],
        ),
        ("inharmonic=-600 pivot-hz=1200", [600.0, transposed(600.0, 600.0), 1200.0]),
    ];
    for (text, expected) in cases {
        assert_tones(text, between(&render(&input, text), 0.5, 1.2), &expected);
    }
}

#[test]
fn partials_beyond_the_band_vanish_and_leave_no_alias() {
    let input = tones(1.5, &[500.0, 9_000.0]);
    assert_tones("above", between(&render(&input, "pitch=24"), 0.5, 1.2), &[2_000.0]);
    assert_tones("below", between(&render(&input, "shift-hz=-2k"), 0.5, 1.2), &[7_000.0]);
}

#[test]
fn a_partial_fades_as_it_glides_out_of_the_band() {
    // An octave up, it reaches Nyquist at 1.5 s.
    let input = partial(2.5, |time_s| (9_000.0 + 2_000.0 * time_s, 0.3));
    let output = render(&input, "pitch=12 solo=sines");
    let levels =
        [0.7, 1.25, 1.42].map(|at_s| rms(between(&output, at_s, at_s + 0.02)) / rms(&input));
    assert!(levels[0] > 0.98 && (0.3..0.7).contains(&levels[1]) && levels[2] < 0.2, "{levels:?}");
    assert!(db(rms(between(&output, 1.52, 2.3))) < -90.0);
}

const FORMANTS_HZ: [f64; 3] = [700.0, 1_700.0, 3_300.0];

fn vowel(fundamental_hz: f64) -> Vec<f32> {
    let resonance = |hz: f64, peak_hz: f64| 1.0 / (1.0 + ((hz - peak_hz) / 110.0).powi(2)).sqrt();
    sum((1..=70).map(|number| {
        let hz = fundamental_hz * f64::from(number);
        let amplitude: f64 =
            FORMANTS_HZ.iter().map(|&peak_hz| resonance(hz, peak_hz).powi(2)).sum();
        partial(1.2, |_| (hz, 0.06 * amplitude))
    }))
}

/// The top of a parabola through the strongest harmonic near `near_hz` and its neighbours.
fn formant_hz(audio: &[f32], fundamental_hz: f64, near_hz: f64) -> f64 {
    let level = |number: i32| level_db(audio, fundamental_hz * f64::from(number));
    let numbers = (0.7 * near_hz / fundamental_hz) as i32..=(1.4 * near_hz / fundamental_hz) as i32;
    let top = numbers.max_by(|&a, &b| level(a).total_cmp(&level(b))).unwrap();
    let [below, at, above] = [top - 1, top, top + 1].map(level);
    fundamental_hz * (f64::from(top) + 0.5 * (below - above) / (below - 2.0 * at + above))
}

#[test]
fn formants_stay_or_move_as_asked() {
    let input = vowel(110.0);
    for (text, pitch_cents, formant_cents) in [
        ("pitch=7 keep-formants=on", 700.0, 0.0),
        ("pitch=-7 keep-formants=on", -700.0, 0.0),
        ("formant=7", 0.0, 700.0),
        ("formant=-7", 0.0, -700.0),
        ("pitch=7", 700.0, 700.0),
        ("pitch=-7 keep-formants=on formant=3", -700.0, 300.0),
    ] {
        let output = render(&input, text);
        let output = between(&output, 0.5, 0.9);
        for expected_hz in FORMANTS_HZ.map(|hz| transposed(hz, formant_cents)) {
            let found_hz = formant_hz(output, transposed(110.0, pitch_cents), expected_hz);
            assert_near(text, found_hz / expected_hz, 1.0, 0.05);
        }
        assert_near("loudness", db(rms(output) / rms(&input)), 0.0, 0.5);
    }
}

/// Harmonics that enter one after another, all in cosine phase: a train of pulses.
fn pulses(numbers: std::ops::RangeInclusive<u8>) -> Vec<f32> {
    sum(numbers.map(|number| {
        let number = f64::from(number);
        let sample = |n| {
            let time_s = n as f64 / RATE_HZ;
            let level = 0.2 / number * gate(time_s, 0.037 * (number - 8.0).max(0.0), 9.0);
            (level * (TAU * 190.0 * number * time_s).cos()) as f32
        };
        (0..samples(1.5)).map(sample).collect()
    }))
}

#[test]
fn harmonics_keep_their_phase_relations_even_without_a_fundamental() {
    for first in [1, 3] {
        let output = render(&pulses(first..=16), "pitch=5");
        let harmonic = |number: u8| {
            component(between(&output, 0.8, 1.0), transposed(190.0, 500.0) * f64::from(number))
        };
        // In a train of pulses, each harmonic leads the one below by the same angle.
        let lead = |number: u8| harmonic(number + 1) / harmonic(number);
        let worst = (first..16).map(|n| (lead(n) / lead(first)).arg().abs()).fold(0.0, f64::max);
        assert_near("radians out of line", worst, 0.0, 0.1);
    }
}

#[test]
fn the_stereo_image_survives_transposition() {
    let left = tones(1.5, &[330.0, 745.0]);
    let right: Vec<f32> = left.iter().map(|sample| -0.5 * sample).collect();
    let output = perform(Quality::Mix, &[&left, &right], &[(0.0, set("pitch=-3"))]);
    let expected: Vec<f32> = output[0].iter().map(|sample| -0.5 * sample).collect();
    assert!(error_db(between(&output[1], 0.5, 1.2), between(&expected, 0.5, 1.2)) < -60.0);
}
