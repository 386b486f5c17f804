//! Soften, Denoise and Limit, attacks under other notes, and garbage.

use partialis::model::Quality;

use crate::measure::*;
use crate::signals::*;
use crate::spectrum::*;

/// Eight harmonics that start at once and die away.
pub fn pluck(length_s: f64, pitch_hz: f64, start_s: f64, level: f64) -> Vec<f32> {
    sum((1..=8).map(f64::from).map(|k| {
        partial(length_s, |time_s| {
            let decay = (-(2.0 + k) * (time_s - start_s)).exp();
            (k * pitch_hz, if time_s < start_s { 0.0 } else { level / k * decay })
        })
    }))
}

pub fn peak(audio: &[f32]) -> f64 {
    audio.iter().fold(0.0, |peak, &sample| f64::from(sample.abs()).max(peak))
}

/// Syllables of a gliding voice, with pauses.
pub fn speech(length_s: f64) -> Vec<f32> {
    let pitch_hz = |time_s: f64| {
        transposed(170.0, 300.0 * (4.1 * time_s).sin() + 120.0 * (11.0 * time_s).sin())
    };
    sum((1..=20).map(f64::from).map(|k| {
        partial(length_s, |time_s| {
            let formant =
                1.0 + 3.0 * (-((k - 4.0 - 2.0 * (3.0 * time_s).sin()) / 1.5).powi(2)).exp();
            (k * pitch_hz(time_s), 0.08 / k * formant * (14.0 * time_s - 2.0).sin().max(0.0))
        })
    }))
}

#[test]
fn soften_fades_a_pluck_in_and_leaves_what_rings() {
    let input = sum([pluck(1.5, 196.0, 0.5, 0.3), tones(1.5, &[110.0])]);
    for &quality in Quality::ALL {
        let output = perform(quality, &[&input], &[(0.0, set("soften-ms=150"))]).remove(0);
        let gain_db = |hz, from_s, to_s| {
            level_db(between(&output, from_s, to_s), hz)
                - level_db(between(&input, from_s, to_s), hz)
        };
        assert!(gain_db(588.0, 0.49, 0.55) < -12.0, "{quality}: {}", gain_db(588.0, 0.49, 0.55));
        assert!(db(peak(&output) / peak(&input)) < -2.5, "{quality}");
        assert_near("the held tone", gain_db(110.0, 0.46, 0.6), 0.0, 1.0);
        assert!(
            error_db(between(&output, 0.7, 1.4), between(&input, 0.7, 1.4)) < -60.0,
            "{quality}"
        );
    }
}

#[test]
fn a_note_struck_under_a_louder_one_is_an_attack() {
    let held = sum((1..=8).map(f64::from).map(|k| partial(1.5, |_| (131.0 * k, 0.2 / k / k))));
    let input = sum([held, noise(1.5, 0.001), pluck(1.5, 311.0, 0.7, 0.05)]);
    let transients = render(&input, "solo=transients");
    assert_eq!(rms(between(&transients, 0.2, 0.69)), 0.0);
    assert!(rms(between(&transients, 0.7, 0.72)) > 0.003);
}

#[test]
fn denoise_raises_the_snr_of_a_voice_in_hiss() {
    let (voice, hiss) = (speech(3.0), noise(3.0, 1.0));
    for snr_db in [10.0, 25.0] {
        let gain = (rms(&voice) / rms(&hiss) / 10_f64.powf(snr_db / 20.0)) as f32;
        let input = sum([voice.clone(), hiss.iter().map(|sample| gain * sample).collect()]);
        for &quality in Quality::ALL {
            let output = perform(quality, &[&input], &[(0.0, set("denoise=18"))]).remove(0);
            assert_near("at least", (-error_db(&output, &voice) - snr_db).min(4.0), 4.0, 0.0);
        }
    }
    let hiss = noise_band(2.0, 100.0, 15_000.0);
    let quieter = render(&hiss, "denoise=12");
    assert_near("hiss alone", db(rms(between(&quieter, 0.5, 1.9)) / 0.05), -10.5, 1.5);
}

#[test]
fn limit_holds_peaks_under_full_scale_and_leaves_the_rest() {
    let input = partial(2.0, |time_s| (90.0, 0.1 + 0.8 * gate(time_s, 0.5, 1.0)));
    let [free, limited] = ["gain=12", "gain=12 limit=on"].map(|text| render(&input, text));
    assert!(peak(&free) > 3.0 && (0.9..1.0).contains(&peak(&limited)));
    assert_tones("limited", between(&limited, 0.6, 0.95), &[90.0]);
    assert!(limited[..samples(0.49)] == free[..samples(0.49)]);
    assert!(limited[samples(1.4)..] == free[samples(1.4)..]);

    let tracks = partialis::analyze(&[&input], RATE_HZ, &Default::default()).unwrap();
    let played =
        partialis::synthesis::synthesize(&tracks, RATE_HZ, &controls("gain=12 limit=on"), 1.0);
    assert!((0.9..1.0).contains(&peak(&played.unwrap()[0])));
}

#[test]
fn garbage_is_not_held() {
    let mut input =
        sum([partial(2.5, |time_s| (440.0, 0.05 * gate(time_s, 0.3, 0.8))), noise(2.5, 1e-4)]);
    input[samples(0.1)..][..512].fill(1e30);
    input[samples(1.0)..][..512].copy_from_slice(&noise(0.02, 1e30)[..512]);
    for &quality in Quality::ALL {
        for text in ["sustain=10", "freeze=on", "sustain=10 pitch=3 formant=2 denoise=9"] {
            let output = perform(quality, &[&input], &[(0.0, set(text))]).remove(0);
            let held = peak(between(&output, 1.3, 2.4));
            assert!((0.01..0.15).contains(&held), "{quality}, {text}: {held}");
        }
    }
}
