//! The levels of the parts, mix, gain and bypass.

use crate::measure::*;
use crate::signals::*;

/// Tones over steady noise, with a burst at 0.8 s.
fn scene() -> Vec<f32> {
    let mut burst = noise(1.5, 0.6);
    for (n, sample) in burst.iter_mut().enumerate() {
        let since_s = (n as f64 / RATE_HZ - 0.8) as f32;
        *sample *= if since_s < 0.0 { 0.0 } else { (-since_s / 0.006).exp() };
    }
    sum([tones(1.5, &[330.0, 880.0]), noise(1.5, 0.003), burst])
}

#[test]
fn the_parts_sum_to_the_input_and_each_holds_its_own() {
    let input = scene();
    let [sines, transients, noise, residual] = ["sines", "transients", "noise", "residual"]
        .map(|part| render(&input, &format!("solo={part}")));
    let two_db = error_db(&sum([sines.clone(), residual.clone()]), &input);
    let three_db = error_db(&sum([sines, transients.clone(), noise.clone()]), &input);
    println!("two parts: {two_db:.1} dB; three: {three_db:.1} dB");
    assert!(two_db < -100.0 && three_db < -100.0);

    let share = |part: &[f32], start_s, end_s| {
        db(rms(between(part, start_s, end_s)) / rms(between(&residual, start_s, end_s)))
    };
    assert_near("transients in the burst", share(&transients, 0.8, 0.83), 0.0, 1.0);
    assert!(share(&noise, 0.8, 0.83) < -12.0, "{}", share(&noise, 0.8, 0.83));
    assert_near("noise between attacks", share(&noise, 0.3, 0.7), 0.0, 0.1);
}

#[test]
fn levels_mix_and_gain_scale_the_parts() {
    let input = scene();
    let scaled = |audio: Vec<f32>, gain: f32| audio.iter().map(|sample| gain * sample).collect();
    let gain = |level_db: f32| 10_f32.powf(level_db / 20.0);
    let part = |name, level_db: f32| {
        scaled(render(&input, &format!("pitch=3 solo={name}")), 0.7 * gain(level_db + 2.0))
    };
    let dry = scaled(input.clone(), 0.3 * gain(2.0));
    let expected = sum([part("sines", -6.0), part("transients", 1.0), part("noise", -12.0), dry]);
    let output =
        render(&input, "pitch=3 sines=-6 residual=-3 transients=4 noise=-9 mix=0.7 gain=2");
    assert!(error_db(&output, &expected) < -100.0);
}

#[test]
fn neutral_bypass_and_dry_are_the_input_and_off_is_silence() {
    let input = scene();
    for text in ["", "bypass=on pitch=5 gain=-9 solo=noise", "mix=0 shift-hz=80 sustain=2"] {
        assert!(render(&input, text) == input, "{text}");
    }
    assert_eq!(rms(&render(&input, "sines=off residual=off")), 0.0);
}

#[test]
fn neutral_nulls_again_after_everything_at_once() {
    let input = scene();
    let all =
        "pitch=4 formant=-3 shift-hz=30 snap=1 vibrato=0 tremolo=2 sustain=20 strongest=1 tilt=3";
    let output = play(&input, &[(0.0, set("")), (0.3, set(all)), (0.7, set(""))]);
    assert!(output[..samples(0.29)] == input[..samples(0.29)]);
    assert!(error_db(between(&output, 0.4, 0.7), between(&input, 0.4, 0.7)) > -3.0);
    assert!(output[samples(1.1)..] == input[samples(1.1)..]);
}
