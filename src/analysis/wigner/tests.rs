use std::f64::consts::TAU;

use num_complex::{Complex32, Complex64};

use super::baseband::{SAMPLES, Wave, time};
use super::*;
use crate::model::Signal;
use crate::numeric::Fourier;

const RATE_HZ: f64 = 16_000.0;
/// Not a power of two, so that FFT bins and the window's bins differ.
const WINDOW: usize = 736;

/// Equation 3 at `twice / 2` samples and `frequency_bins`.
fn wigner_ville(wave: &Wave, twice: usize, frequency_bins: f64) -> f64 {
    let at = |n: usize| Complex64::new(wave.re[n].into(), wave.im[n].into());
    let later = (0..SAMPLES).filter(|&later| later <= twice && twice - later < SAMPLES);
    let terms = later.map(|later| {
        let lag = f64::from(time(later) - time(twice - later));
        at(later) * at(twice - later).conj() * Complex64::cis(-TAU * frequency_bins * lag)
    });
    terms.sum::<Complex64>().re
}

#[test]
fn the_fast_transform_equals_the_literal_one() {
    let mut rng = fastrand::Rng::with_seed(3);
    let mut noise = || std::array::from_fn(|_| rng.f32() - 0.5);
    let wave = Wave { re: noise(), im: noise() };
    for &(line, fast) in Hough::new().transform(&[wave]).as_flattened() {
        // Equation 10.
        let along = (0..2 * SAMPLES - 1).map(|twice| {
            let time = twice as f32 / (2 * SAMPLES) as f32 - 0.5;
            wigner_ville(&wave, twice, (line.offset_bins + line.sweep_bins * time).into())
        });
        let literal: f64 = along.sum();
        assert!((f64::from(fast) - literal).abs() < 2e-3, "{line:?}: {fast} and {literal}");
    }
}

fn chirp(frequency_hz: f32, chirp_hz_per_s: f32, amplitude: f32, phase_rad: f32) -> Peak {
    Peak { chirp_hz_per_s, phase_rad, ..Peak::new(frequency_hz, amplitude) }
}

/// The estimates for a sum of chirps in antiphase stereo, from rough peaks at `seen_hz`.
fn estimate(truth: &[Peak], seen_hz: &[f32], after_two_peaks: bool) -> Vec<Peak> {
    let mut signal = Signal::new(2, WINDOW);
    for (channel, gain) in [1.001, -0.999].into_iter().enumerate() {
        let sample = |n: usize| {
            let t = ((n as f64 - (WINDOW / 2) as f64) / RATE_HZ) as f32;
            let value = |peak: &Peak| {
                let cycles = t * (peak.frequency_hz + 0.5 * peak.chirp_hz_per_s * t);
                let envelope = gain * peak.amplitude * (peak.amplitude_slope_per_s * t).exp();
                envelope * (TAU as f32 * cycles + peak.phase_rad).cos()
            };
            truth.iter().map(value).sum()
        };
        signal.write(channel, &(0..WINDOW).map(sample).collect::<Vec<f32>>());
    }
    signal.advance(WINDOW);
    let mut spectra = Spectra::new(2, WINDOW);
    spectra.configure(WINDOW, RATE_HZ, f32::INFINITY);
    spectra.measure_power(
        &signal,
        WINDOW as i64 / 2,
        513,
        &mut Fourier::new(Fourier::size(WINDOW)),
    );
    let mut peaks = Vec::with_capacity(4);
    peaks.extend(seen_hz.iter().map(|&hz| Peak::new(hz, 0.4)));
    let mut wigner = Wigner::new();
    wigner.reset(0.005);
    if after_two_peaks {
        wigner.refine(&spectra, &mut vec![Peak::new(1970.0, 0.4), Peak::new(2030.0, 0.4)]);
    }
    assert_no_alloc::assert_no_alloc(|| wigner.refine(&spectra, &mut peaks));
    assert_eq!(assert_no_alloc::violation_count(), 0);
    peaks.sort_by(|a, b| a.chirp_hz_per_s.total_cmp(&b.chirp_hz_per_s));
    peaks
}

fn agree(found: &[Peak], truth: &[Peak]) -> bool {
    let value = |peak: &Peak| Complex32::from_polar(peak.amplitude, peak.phase_rad);
    let close = |(found, truth): (&Peak, &Peak)| {
        (found.frequency_hz - truth.frequency_hz).abs() < 1.0
            && (found.chirp_hz_per_s - truth.chirp_hz_per_s).abs() < 100.0
            && (value(found) - value(truth)).norm() < 0.05 * truth.amplitude
    };
    found.len() == truth.len() && found.iter().zip(truth).all(close)
}

#[test]
fn a_lone_chirp_is_measured() {
    for rate in [-4000.0, -700.0, 0.0, 2500.0] {
        let truth = [chirp(2003.0, rate, 0.4, 1.0)];
        let found = estimate(&truth, &[2010.0], true);
        assert!(agree(&found, &truth), "{found:?}");
    }
}

#[test]
fn two_crossing_chirps_are_parted() {
    for (apart_hz, seen_hz) in
        [(10.0, &[2005.0][..]), (-25.0, &[1990.0]), (50.0, &[1995.0, 2055.0])]
    {
        for phase_rad in [0.0, 1.5, 3.0, -1.5] {
            let truth = [
                chirp(2000.0, -1500.0, 0.4, 0.3),
                chirp(2000.0 + apart_hz, 1500.0, 0.3, phase_rad),
            ];
            let found = estimate(&truth, seen_hz, seen_hz.len() == 1);
            assert!(agree(&found, &truth), "{apart_hz} Hz, {phase_rad} rad: {found:?}");
        }
    }
}

#[test]
fn one_peak_is_split_only_after_two_were_seen() {
    let truth = [chirp(2000.0, -1500.0, 0.4, 0.3), chirp(2010.0, 1500.0, 0.3, 3.0)];
    assert_eq!([false, true].map(|seen| estimate(&truth, &[2005.0], seen).len()), [1, 2]);
}

#[test]
fn a_fading_partial_is_not_split() {
    for amplitude_slope_per_s in [-80.0, -20.0, 50.0] {
        let truth = Peak { amplitude_slope_per_s, ..chirp(2000.0, 300.0, 0.4, 0.0) };
        assert_eq!(
            estimate(&[truth], &[2000.0], true).len(),
            1,
            "at {amplitude_slope_per_s} per second"
        );
    }
}
