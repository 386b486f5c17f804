//! Noise with a chosen spectrum, and measurements of noise.

use realfft::RealFftPlanner;
use realfft::num_complex::Complex64;

use crate::signals::{RATE_HZ, samples};

/// Noise at an RMS level of 0.05, with this amplitude at each frequency.
pub fn shaped_noise(length_s: f64, seed: u64, amplitude: impl Fn(f64) -> f64) -> Vec<f32> {
    let (length, mut random) = (samples(length_s), fastrand::Rng::with_seed(seed));
    let inverse = RealFftPlanner::new().plan_fft_inverse(length);
    let (mut spectrum, mut audio) = (inverse.make_input_vec(), inverse.make_output_vec());
    for (bin, value) in spectrum.iter_mut().enumerate().take(length / 2).skip(1) {
        let phase = std::f64::consts::TAU * random.f64();
        *value = Complex64::from_polar(amplitude(bin as f64 / length_s), phase);
    }
    inverse.process(&mut spectrum, &mut audio).unwrap();
    let rms = (audio.iter().map(|x| x * x).sum::<f64>() / length as f64).sqrt();
    audio.iter().map(|x| (0.05 * x / rms) as f32).collect()
}

pub fn noise_band(length_s: f64, low_hz: f64, high_hz: f64) -> Vec<f32> {
    shaped_noise(length_s, 1, |hz| f64::from((low_hz..high_hz).contains(&hz)))
}

/// The mean power in bins 11.7 Hz apart, which sum to the signal's.
pub fn mean_spectrum(audio: &[f32]) -> Vec<f64> {
    const SIZE: usize = 4096;
    let forward = RealFftPlanner::new().plan_fft_forward(SIZE);
    let window = |n: usize| (std::f64::consts::PI * n as f64 / SIZE as f64).sin().powi(2);
    let (mut spectrum, mut sums) = (forward.make_output_vec(), vec![0.0; SIZE / 2 + 1]);
    let frames = audio.windows(SIZE).step_by(SIZE / 4);
    let scale = 2.0 / (0.375 * (SIZE * SIZE * frames.len()) as f64);
    for frame in frames {
        let mut windowed: Vec<_> = (0..SIZE).map(|n| f64::from(frame[n]) * window(n)).collect();
        forward.process(&mut windowed, &mut spectrum).unwrap();
        sums.iter_mut().zip(&spectrum).for_each(|(sum, bin)| *sum += scale * bin.norm_sqr());
    }
    sums
}

fn band(audio: &[f32], low_hz: f64, high_hz: f64) -> Vec<f64> {
    let spectrum = mean_spectrum(audio);
    let bin = |hz: f64| (2.0 * hz / RATE_HZ * (spectrum.len() - 1) as f64) as usize;
    spectrum[bin(low_hz)..bin(high_hz)].to_vec()
}

pub fn band_db(audio: &[f32], low_hz: f64, high_hz: f64) -> f64 {
    10.0 * (band(audio, low_hz, high_hz).iter().sum::<f64>() + 1e-30).log10()
}

/// The standard deviation of the spectrum in dB. A comb or a ringing tone raises it.
pub fn ripple_db(audio: &[f32], low_hz: f64, high_hz: f64) -> f64 {
    let levels: Vec<_> = band(audio, low_hz, high_hz).iter().map(|p| 10.0 * p.log10()).collect();
    let mean = levels.iter().sum::<f64>() / levels.len() as f64;
    (levels.iter().map(|level| (level - mean).powi(2)).sum::<f64>() / levels.len() as f64).sqrt()
}

pub fn correlation(a: &[f32], b: &[f32]) -> f64 {
    let dot = |a: &[f32], b: &[f32]| a.iter().zip(b).map(|(a, b)| f64::from(a * b)).sum::<f64>();
    dot(a, b) / (dot(a, a) * dot(b, b)).sqrt()
}

/// Bursts of noise that die away in a few ms, in silence.
pub fn bursts(length_s: f64, times_s: &[f64]) -> Vec<f32> {
    let mut audio = noise_band(length_s, 200.0, 10_000.0);
    for (n, sample) in audio.iter_mut().enumerate() {
        let since = times_s.iter().map(|start_s| n as f64 / RATE_HZ - start_s);
        let level: f64 =
            since.filter(|&s| (0.0..0.1).contains(&s)).map(|s| (-s / 0.004).exp()).sum();
        *sample *= 4.0 * level as f32;
    }
    audio
}
