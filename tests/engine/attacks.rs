//! Partials start with their attack, notes stay apart, and the click stays in the residual.

use partialis::model::Quality;

use crate::measure::*;
use crate::signals::*;
use crate::{points_between, settings, sines, tracks_above};

const REFINED: [Quality; 2] = [Quality::Mix, Quality::Studio];
const PLUCKED: [f64; 6] = [1.0, 2.0, 3.0, 4.0, 5.0, 6.0];
const STRUCK: [f64; 4] = [1.0, 2.76, 5.4, 8.93];

/// Decaying partials that start at once, and are damped at `end_s`.
fn note(pitch_hz: f64, ratios: &[f64], start_s: f64, end_s: f64) -> Vec<f32> {
    sum(ratios.iter().map(|&ratio| {
        partial(1.2, |time_s| {
            let level = 0.3 / ratio * (-(3.0 + ratio) * (time_s - start_s)).exp();
            let is_on = time_s >= start_s;
            (pitch_hz * ratio, if is_on { level * gate(time_s, -1.0, end_s) } else { 0.0 })
        })
    }))
}

#[test]
fn nothing_sounds_before_an_attack() {
    let notes = [(82.0, &PLUCKED[..]), (196.0, &PLUCKED), (523.0, &STRUCK), (1760.0, &STRUCK)];
    for quality in REFINED {
        for (step, hiss) in (0..12).zip([0.0, 1e-4, 1e-3].into_iter().cycle()) {
            let ((pitch_hz, ratios), attack_s) = (notes[step % 4], 0.3 + 0.00047 * step as f64);
            let input = sum([note(pitch_hz, ratios, attack_s, 1.1), noise(1.2, hiss)]);
            let output = sines(quality, &[&input]).remove(0);
            let after = |audio| rms(between(audio, attack_s, attack_s + 0.02));
            let echo_db =
                db(rms(between(&output, attack_s - 0.023, attack_s - 0.003)) / after(&output));
            let kept_db = db(after(&output) / after(&input));
            println!("{quality}, {pitch_hz} Hz: {echo_db:.0} dB before, {kept_db:.1} dB after");
            assert!(echo_db < -40.0 && kept_db.abs() < 3.0, "{quality}, case {step}");
        }
    }
}

#[test]
fn a_tick_of_hiss_is_not_the_start_of_an_attack() {
    let mut tick = vec![0.0; samples(1.2)];
    tick[samples(0.2965)..][..48].copy_from_slice(&noise(0.001, 3e-4));
    for attack_s in [0.3, 0.3005, 0.301, 0.3015] {
        let input = sum([note(110.0, &PLUCKED, attack_s, 1.1), noise(1.2, 1e-4), tick.clone()]);
        let output = sines(Quality::Mix, &[&input]).remove(0);
        let level = |start_s| rms(between(&output, start_s, start_s + 0.02));
        assert!(db(level(attack_s - 0.023) / level(attack_s)) < -40.0, "{attack_s} s");
    }
}

#[test]
fn one_note_is_not_joined_to_the_next() {
    for quality in REFINED {
        for second_hz in [330.0, 349.2, 392.0] {
            let input =
                sum([note(330.0, &PLUCKED, 0.1, 0.61), note(second_hz, &PLUCKED, 0.6, 1.1)]);
            let tracks = tracks_above(0.01, &input, &settings(quality));
            let sounds = |start_s, end_s| {
                let is_in = |track| !points_between(track, start_s, end_s).is_empty();
                tracks.iter().map(is_in).collect::<Vec<_>>()
            };
            let (first, second) = (sounds(0.3, 0.5), sounds(0.7, 0.9));
            let count = |flags: &[bool]| flags.iter().filter(|&&flag| flag).count();
            assert_eq!([count(&first), count(&second)], [6, 6], "{quality}, {second_hz} Hz");
            assert!(first.iter().zip(second).all(|(a, b)| !(a & b)), "{quality}, {second_hz} Hz");
        }
    }
}

#[test]
fn a_click_stays_in_the_residual() {
    let mut click = vec![0.0; samples(1.2)];
    click[samples(0.5)..][..48].copy_from_slice(&noise(0.001, 0.8));
    for quality in REFINED {
        for tone in [tones(1.2, &[440.0, 1320.0]), note(440.0, &STRUCK, 0.5, 1.1)] {
            let output = sines(quality, &[&sum([tone.clone(), click.clone()])]).remove(0);
            let without = sines(quality, &[&tone]).remove(0);
            let leak: Vec<f32> = output.iter().zip(without).map(|(a, b)| a - b).collect();
            let leak_db = db(rms(between(&leak, 0.4, 0.6)) / rms(between(&click, 0.4, 0.6)));
            println!("{quality}: the click leaks into the sines at {leak_db:.1} dB");
            assert!(leak_db < -10.0, "{quality}: {leak_db} dB");
        }
    }
}
