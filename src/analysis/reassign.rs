//! Frequency reassignment: the first-order estimate, with no chirp rate.

use std::f32::consts::TAU;

use super::lanes::{ComplexLanes, LANES, Lanes};
use super::spectra::Spectra;

/// Sinusoids' shapes near their FFT bins, in the window's own bins and lengths.
#[derive(Clone, Copy, Default)]
pub(super) struct Shapes {
    /// Frequency above the bin's.
    pub(super) offset_bins: Lanes,
    /// Rise in frequency over the window.
    pub(super) sweep_bins: Lanes,
    /// Rise in log amplitude over the window.
    pub(super) growth: Lanes,
    pub(super) misfit: Lanes,
}

#[inline(always)]
pub(super) fn estimate(spectra: &Spectra, bins: &[usize; LANES]) -> Shapes {
    let (mut cross, mut power) = (ComplexLanes::default(), Lanes::default());
    for channel in &spectra.channels {
        let at = channel.gather(bins);
        for (k, power) in power.iter_mut().enumerate() {
            cross.add(k, at.slope.get(k) * at.plain.get(k).conj());
            *power += at.plain.get(k).norm_sqr();
        }
    }
    let mut shapes = Shapes::default();
    for (k, power) in power.into_iter().enumerate() {
        let rate = cross.get(k) * (-1.0 / power);
        (shapes.offset_bins[k], shapes.growth[k]) = (rate.im * (1.0 / TAU), rate.re);
    }
    shapes
}
