//! Measurements that share no code with the analyser.

use std::f64::consts::{PI, TAU};

use realfft::num_complex::Complex64;

use crate::signals::{RATE_HZ, samples};

pub fn db(amplitude: f64) -> f64 {
    20.0 * amplitude.max(1e-15).log10()
}

pub fn cents(frequency_hz: f64, reference_hz: f64) -> f64 {
    1200.0 * (frequency_hz / reference_hz).log2()
}

pub fn rms(audio: &[f32]) -> f64 {
    (audio.iter().map(|&x| f64::from(x).powi(2)).sum::<f64>() / audio.len() as f64).sqrt()
}

/// How far the difference is below `expected`, as a negative number.
pub fn error_db(audio: &[f32], expected: &[f32]) -> f64 {
    assert_eq!(audio.len(), expected.len());
    let difference: Vec<f32> = audio.iter().zip(expected).map(|(a, b)| a - b).collect();
    db(rms(&difference) / rms(expected))
}

/// The complex amplitude at one frequency, with its phase at the first sample.
pub fn component(audio: &[f32], frequency_hz: f64) -> Complex64 {
    let (mut sum, mut weight) = (Complex64::default(), 0.0);
    let (mut carrier, mut arc) = (Complex64::ONE, Complex64::ONE);
    let steps = [-TAU * frequency_hz / RATE_HZ, PI / audio.len() as f64].map(Complex64::cis);
    for &sample in audio {
        let window = arc.im.powi(4);
        sum += carrier * window * f64::from(sample);
        weight += window;
        (carrier, arc) = (carrier * steps[0], arc * steps[1]);
    }
    2.0 * sum / weight
}

pub fn level_db(audio: &[f32], frequency_hz: f64) -> f64 {
    db(component(audio, frequency_hz).norm())
}

/// The frequency of the tone within a bin or two of `guess_hz`, from its phase advance.
pub fn frequency_hz(audio: &[f32], guess_hz: f64) -> f64 {
    let lag = audio.len() / 8;
    let early = component(&audio[..audio.len() - lag], guess_hz);
    let expected = Complex64::cis(TAU * guess_hz * lag as f64 / RATE_HZ);
    let turn = component(&audio[lag..], guess_hz) / (early * expected);
    guess_hz + turn.arg() / TAU * RATE_HZ / lag as f64
}

/// Asserts steady tones within 1 cent of these, with everything else 50 dB down.
#[track_caller]
pub fn assert_tones(label: &str, audio: &[f32], expected_hz: &[f64]) {
    let (mut model, mut worst_cents) = (vec![0.0; audio.len()], 0.0_f64);
    for &expected_hz in expected_hz {
        let found_hz = frequency_hz(audio, expected_hz);
        worst_cents = worst_cents.max(cents(found_hz, expected_hz).abs());
        let (amplitude, phase) = component(audio, found_hz).to_polar();
        assert!(amplitude > 0.003, "{label}: nothing at {expected_hz} Hz");
        for (n, sample) in model.iter_mut().enumerate() {
            *sample += (amplitude * (TAU * found_hz * n as f64 / RATE_HZ + phase).cos()) as f32;
        }
    }
    let rest_db = error_db(audio, &model);
    println!("{label}: {worst_cents:.3} cents off, the rest at {rest_db:.1} dB");
    assert!(worst_cents < 1.0 && rest_db < -50.0, "{label}: {worst_cents} cents, {rest_db} dB");
}

/// `measure` of each 20 ms of `audio`, every 5 ms.
pub fn contour(audio: &[f32], measure: impl Fn(&[f32]) -> f64) -> Vec<f64> {
    audio.windows(samples(0.02)).step_by(samples(0.005)).map(measure).collect()
}

pub fn pitch_contour(audio: &[f32], near_hz: f64) -> Vec<f64> {
    contour(audio, |part| cents(frequency_hz(part, near_hz), near_hz))
}

/// The mean, and the peak of a sine with the same variance.
pub fn centre_and_swing(contour: &[f64]) -> (f64, f64) {
    let count = contour.len() as f64;
    let mean = contour.iter().sum::<f64>() / count;
    (mean, (2.0 * contour.iter().map(|x| (x - mean).powi(2)).sum::<f64>() / count).sqrt())
}

#[track_caller]
pub fn assert_near(label: &str, value: f64, expected: f64, tolerance: f64) {
    println!("{label}: {value:.3}, expected {expected:.3}");
    assert!((value - expected).abs() <= tolerance, "{label}: {value} is not {expected}");
}
