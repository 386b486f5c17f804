//! Frequency reassignment: the first-order estimate, with no chirp rate.

use std::f32::consts::TAU;

use realfft::num_complex::Complex32;

use super::spectra::Spectra;

/// A sinusoid's shape near an FFT bin, in the window's own bins and lengths.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Shape {
    /// Frequency above the bin's.
    pub(super) offset_bins: f32,
    /// Rise in frequency over the window.
    pub(super) sweep_bins: f32,
    /// Rise in log amplitude over the window.
    pub(super) growth: f32,
    pub(super) misfit: f32,
}

pub(super) fn estimate(spectra: &Spectra, bin: usize) -> Shape {
    let mut cross = Complex32::default();
    let mut power = 0.0;
    for channel in &spectra.channels {
        cross += channel.slope_and_ramp(bin).0 * channel.plain[bin].conj();
        power += channel.plain[bin].norm_sqr();
    }
    let rate = cross * (-1.0 / power);
    Shape { offset_bins: rate.im / TAU, growth: rate.re, ..Shape::default() }
}
