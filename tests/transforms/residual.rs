//! The residual under each transform, and the control Follow.

use partialis::model::Quality;
use partialis::transform::GainCurve;

use crate::measure::*;
use crate::signals::*;
use crate::spectrum::*;

fn at(quality: Quality, input: &[f32], text: &str) -> Vec<f32> {
    perform(quality, &[input], &[(0.0, set(text))]).remove(0)
}

/// How many of a sawtooth's first 60 harmonics are within 3 dB of their level, `cents` higher.
fn harmonics_moved(quality: Quality, fundamental_hz: f64, text: &str, cents: f64) -> usize {
    let saw = |n| (0.8 * (fundamental_hz * n as f64 / RATE_HZ).fract() - 0.4) as f32;
    let input: Vec<f32> = (0..samples(1.5)).map(saw).collect();
    let output = at(quality, &input, text);
    let level = |audio, hz| level_db(between(audio, 0.6, 1.3), hz);
    let moved =
        |hz: &f64| (level(&output, transposed(*hz, cents)) - level(&input, *hz)).abs() < 3.0;
    (1..=60).map(|number| fundamental_hz * f64::from(number)).filter(moved).count()
}

#[test]
fn every_harmonic_of_a_bright_bass_moves() {
    for &quality in Quality::ALL {
        assert_eq!(harmonics_moved(quality, 65.41, "pitch=1", 100.0), 60, "{quality}");
        assert_eq!(harmonics_moved(quality, 55.0, "pitch=-7", -700.0), 60, "{quality}");
    }
    assert!(harmonics_moved(Quality::Live, 65.41, "pitch=1 follow=0", 100.0) < 40);
}

#[test]
fn harmonics_that_the_analysis_missed_are_retuned_with_their_note() {
    let flat_hz = transposed(note_hz(38), -35.0);
    for &quality in Quality::ALL {
        let moved = harmonics_moved(quality, flat_hz, "snap=1 harmonics=on", 35.0);
        assert!(moved >= 55, "{quality}: {moved}");
    }
}

#[test]
fn noise_moves_whole_at_its_level() {
    let input = noise_band(1.5, 2_000.0, 4_000.0);
    for (text, low_hz, high_hz) in [
        ("pitch=12", 4_000.0, 8_000.0),
        ("pitch=-12", 1_000.0, 2_000.0),
        ("shift-hz=3k", 5_000.0, 7_000.0),
        ("inharmonic=600 pivot-hz=500", 4_000.0, 11_314.0),
        ("pitch=24 follow=0.5", 4_000.0, 8_000.0),
    ] {
        for &quality in Quality::ALL {
            let output = at(quality, &input, &format!("{text} solo=residual"));
            let plain = at(quality, &input, "solo=residual");
            let [output, plain] = [&output, &plain].map(|audio| between(audio, 0.2, 1.4));
            let inside_db = band_db(output, 0.95 * low_hz, 1.05 * high_hz);
            assert_near(text, inside_db, db(rms(plain)), 1.0);
            assert_near("all of it", inside_db, db(rms(output)), 0.2);
            assert!(band_db(output, 2_300.0, 3_600.0) < inside_db - 30.0, "{text}, {quality}");
        }
    }
}

#[test]
fn at_follow_0_the_residual_stays_as_it_is() {
    let input = sum([tones(1.0, &[330.0]), noise(1.0, 0.05)]);
    let all = "pitch=5 shift-hz=40 formant=3 snap=1 tilt=4 sustain=3 solo=residual";
    let plain = render(&input, "solo=residual");
    assert!(render(&input, &format!("{all} follow=0")) == plain);
    assert!(error_db(&render(&input, all), &plain) > -3.0);
}

#[test]
fn the_parts_of_a_transformed_sound_add_up_to_it() {
    let input = sum([tones(1.0, &[330.0, 700.0]), noise(1.0, 0.02), bursts(1.0, &[0.5])]);
    let parts = ["sines", "transients", "noise"]
        .map(|part| render(&input, &format!("pitch=3 solo={part}")));
    assert!(error_db(&sum(parts), &render(&input, "pitch=3")) < -100.0);
}

#[test]
fn tilt_curve_and_range_shape_noise() {
    let input = noise(1.5, 0.1);
    let gain_db = |output: &[f32], hz: f64| {
        band_db(output, 0.9 * hz, 1.1 * hz) - band_db(&input, 0.9 * hz, 1.1 * hz)
    };
    let mut drawn = controls("tilt=-3 low-hz=500");
    for index in (0..GainCurve::POINTS).filter(|&index| GainCurve::point_hz(index) > 6_000.0) {
        drawn.curve.set(index, -20.0);
    }
    for &quality in Quality::ALL {
        let output = perform(quality, &[&input], &[(0.0, Cue::Set(Box::new(drawn)))]).remove(0);
        for (hz, expected_db) in [(250.0, 0.0), (1_000.0, 0.0), (4_000.0, -6.0), (8_000.0, -29.0)] {
            assert_near("gain", gain_db(&output, hz), expected_db, 0.4);
        }
    }
    let output = render(&input, "shift-hz=5k low-hz=2k high-hz=5k");
    let change: Vec<f32> = output.iter().zip(&input).map(|(a, b)| a - b).collect();
    assert!(band_db(&change, 100.0, 1_700.0) < band_db(&input, 100.0, 1_700.0) - 30.0);
    assert!(gain_db(&output, 3_500.0) < -25.0);
    assert_near("moved noise over unmoved", gain_db(&output, 8_500.0), 3.0, 0.7);
}

#[test]
fn a_whispers_formant_stays_or_moves_as_asked() {
    let input = shaped_noise(1.5, 2, |hz| 0.15 + (-((hz / 2_500.0).log2() / 0.3).powi(2)).exp());
    let peak_hz = |audio: &[f32]| {
        let level = |hz: &f64| band_db(audio, hz - 250.0, hz + 250.0);
        (10..50)
            .map(|step| 100.0 * f64::from(step))
            .max_by(|a, b| level(a).total_cmp(&level(b)))
            .unwrap()
    };
    let plain = render(&input, "solo=residual");
    for (text, cents) in
        [("pitch=7", 700.0), ("pitch=7 keep-formants=on", 0.0), ("formant=-7", -700.0)]
    {
        let output = render(&input, &format!("{text} solo=residual"));
        assert_near(text, peak_hz(&output) / transposed(2_500.0, cents), 1.0, 0.08);
        assert_near("loudness", db(rms(&output) / rms(&plain)), 0.0, 1.0);
    }
}

#[test]
fn sustain_and_freeze_hold_noise_without_a_gap_or_a_tone() {
    let mut input = noise_band(3.0, 500.0, 9_000.0);
    input[samples(1.0)..].fill(0.0);
    let level_db =
        |audio: &[f32], at_s: f64| db(rms(between(audio, at_s - 0.02, at_s + 0.02)) / 0.05);
    for &quality in Quality::ALL {
        let sustained = at(quality, &input, "sustain=3");
        let cues = [(0.0, set("")), (0.5, set("freeze=on")), (2.5, set(""))];
        let frozen = perform(quality, &[&input], &cues).remove(0);
        for step in 0..100 {
            let time_s = 0.4 + 0.02 * f64::from(step);
            let error_db = level_db(&sustained, time_s) + 20.0 * (time_s - 1.0).max(0.0);
            assert!(error_db.abs() < 4.0, "{quality}, sustain: {error_db} dB at {time_s} s");
            let error_db = level_db(&frozen, time_s);
            assert!(error_db.abs() < 3.0, "{quality}, freeze: {error_db} dB at {time_s} s");
        }
        let ripple_db = ripple_db(between(&frozen, 0.7, 2.4), 700.0, 8_000.0);
        assert!(ripple_db < 2.5, "{quality}: {ripple_db} dB");
        assert_eq!(rms(between(&frozen, 2.8, 3.0)), 0.0);
    }
    let moved = play(&input, &[(0.0, set("freeze=on")), (1.5, set("freeze=on pitch=-24"))]);
    assert!(band_db(between(&moved, 1.7, 2.9), 3_000.0, 9_000.0) < db(0.05) - 30.0);
}

#[test]
fn transposed_noise_does_not_ring() {
    let input = noise_band(3.0, 200.0, 12_000.0);
    let natural_db = ripple_db(between(&input, 0.3, 2.8), 1_000.0, 5_000.0);
    for text in ["pitch=0.2", "pitch=7", "pitch=-12", "pitch=12", "snap=1 scale=octaves"] {
        for quality in [Quality::Live, Quality::Mix] {
            let ripple_db =
                ripple_db(between(&at(quality, &input, text), 0.3, 2.8), 1_000.0, 5_000.0);
            assert!(ripple_db < natural_db + 0.7, "{text}, {quality}: {ripple_db} dB");
        }
    }
}

#[test]
fn attacks_stay_sharp_and_on_time() {
    let times_s = [0.3, 0.6013, 0.9031];
    let input = bursts(1.2, &times_s);
    for &quality in Quality::ALL {
        for text in ["pitch=4", "pitch=-5", "pitch=12", "pitch=-12", "shift-hz=300"] {
            let output = at(quality, &input, text);
            for time_s in times_s {
                let energy = |audio: &[f32], from_s: f64, to_s: f64| {
                    db(rms(between(audio, time_s + from_s, time_s + to_s)) * (to_s - from_s).sqrt())
                };
                let whole_db = energy(&output, -0.05, 0.1);
                let [early_db, prompt_db] = [(-0.05, -0.002), (-0.002, 0.01)]
                    .map(|(from_s, to_s)| energy(&output, from_s, to_s) - whole_db);
                let level_db = whole_db - energy(&input, -0.05, 0.1);
                println!(
                    "{quality}, {text}: {early_db:.0} dB early, {prompt_db:.1} dB prompt, {level_db:+.1} dB"
                );
                assert!(early_db < -18.0 && prompt_db > -1.0 && level_db.abs() < 4.0);
            }
        }
    }
}

#[test]
fn noise_keeps_its_stereo_image() {
    let [one, other] = [3, 0x9e37_79b9_7f4a_7c15]
        .map(|seed| shaped_noise(1.5, seed, |hz| f64::from(hz < 8_000.0)));
    for text in ["pitch=5", "shift-hz=-90 formant=4", "freeze=on"] {
        for (common, apart) in [(-0.5, 0.0), (0.35, 0.35), (0.0, 0.5)] {
            let right: Vec<f32> =
                one.iter().zip(&other).map(|(a, b)| common * a + apart * b).collect();
            let output = perform(Quality::Mix, &[&one, &right], &[(0.0, set(text))]);
            let [new_left, new_right] = [0, 1].map(|channel| between(&output[channel], 0.4, 1.4));
            assert_near(text, correlation(new_left, new_right), correlation(&one, &right), 0.12);
            assert_near(
                "balance",
                db(rms(new_right) / rms(new_left)),
                db(rms(&right) / rms(&one)),
                1.0,
            );
        }
    }
}

#[test]
fn leaving_neutral_makes_no_dip_and_no_comb() {
    let input = sum([noise_band(1.6, 100.0, 12_000.0), tones(1.6, &[440.0])]);
    for text in [
        "fine=0.1",
        "pitch=3",
        "shift-hz=0.5",
        "inharmonic=5",
        "formant=0.1",
        "tilt=0.05",
        "snap=0.1",
        "sustain=0.2",
    ] {
        for quality in [Quality::Live, Quality::Mix] {
            let cues = [(0.0, set("")), (0.4, set(text)), (1.0, set(""))];
            let output = perform(quality, &[&input], &cues).remove(0);
            for (heard, dry) in output.chunks(samples(0.02)).zip(input.chunks(samples(0.02))) {
                assert!(db(rms(heard) / rms(dry)).abs() < 1.2, "{text}, {quality}");
            }
            let ripple = |audio| ripple_db(between(audio, 0.3, 1.3), 1_000.0, 9_000.0);
            assert!(ripple(&output) < ripple(&input) + 0.7, "{text}, {quality}");
            assert!(output[samples(1.4)..] == input[samples(1.4)..], "{text}, {quality}");
        }
    }
    let barely = render(&input, "tilt=0.0001");
    assert!(error_db(&barely, &input) < -70.0, "{}", error_db(&barely, &input));
}
