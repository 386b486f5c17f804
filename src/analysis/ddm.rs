//! Betser's distribution derivative method, of second order.

use std::f32::consts::TAU;

use realfft::num_complex::Complex32;

use super::reassign::Shape;
use super::spectra::Spectra;

/// Fits `exp(a₀ + a₁t + a₂t²)` around `bin`. Integration by parts gives one linear equation,
/// `a₁·plain + 2a₂·ramp = jω·plain − slope`, for each of three bins in each channel.
pub(super) fn estimate(spectra: &Spectra, bin: usize, spacing: usize) -> Shape {
    let spacing_bins = spacing as f32 * spectra.bins_per_step();
    let turn = TAU * spacing_bins;
    // Keeps the sums far from the ends of the f32 range at any input level.
    let scale = 1.0 / spectra.power[bin].sqrt();
    let (mut plain_power, mut ramp_power, mut target_power) = (0.0, 0.0, 0.0);
    let [mut cross, mut plain_target, mut ramp_target] = [Complex32::default(); 3];
    for channel in &spectra.channels {
        for (index, omega) in [(bin - spacing, -turn), (bin, 0.0), (bin + spacing, turn)] {
            let (slope, ramp) = channel.slope_and_ramp(index);
            let (plain, ramp) = (channel.plain[index] * scale, ramp * scale);
            let target = Complex32::new(-plain.im, plain.re) * omega - slope * scale;
            plain_power += plain.norm_sqr();
            ramp_power += ramp.norm_sqr();
            target_power += target.norm_sqr();
            cross += plain.conj() * ramp;
            plain_target += plain.conj() * target;
            ramp_target += ramp.conj() * target;
        }
    }
    let inverse = 1.0 / (plain_power * ramp_power - cross.norm_sqr()).max(1e-9);
    let first = (plain_target * ramp_power - cross * ramp_target) * inverse;
    let second = (ramp_target * plain_power - cross.conj() * plain_target) * inverse;
    let explained = (first.conj() * plain_target + second.conj() * ramp_target).re;
    Shape {
        offset_bins: first.im / TAU,
        sweep_bins: second.im / TAU,
        growth: first.re,
        // Closer bins leave less to explain.
        misfit: ((target_power - explained) / (plain_power * (turn * spacing_bins).powi(2)))
            .clamp(1e-7, 1.0),
    }
}
