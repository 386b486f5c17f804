//! Frequency reassignment: the first-order estimate, with no chirp rate.

use std::f32::consts::TAU;

use fearless_simd::{Simd, f32x16};

use super::spectra::Bins;
use crate::numeric::simd::{Wide, splat};

/// Sinusoids' shapes near their FFT bins, in the window's own bins and lengths.
#[derive(Clone, Copy)]
pub(super) struct Shapes<S: Simd> {
    /// Frequency above the bin's.
    pub(super) offset_bins: f32x16<S>,
    /// Rise in frequency over the window.
    pub(super) sweep_bins: f32x16<S>,
    /// Rise in log amplitude over the window.
    pub(super) growth: f32x16<S>,
    pub(super) misfit: f32x16<S>,
}

/// Sums over the channels.
pub(super) struct Reassignment<S: Simd> {
    cross: Wide<S>,
    power: f32x16<S>,
}

impl<S: Simd> Reassignment<S> {
    #[inline(always)]
    pub(super) fn new(simd: S) -> Self {
        Self { cross: Wide::zero(simd), power: splat(simd, 0.0) }
    }

    #[inline(always)]
    pub(super) fn add(&mut self, bins: &Bins<S>) {
        self.cross = self.cross + bins.slope * bins.plain.conj();
        self.power += bins.plain.norm_sqr();
    }

    #[inline(always)]
    pub(super) fn shapes(&self, simd: S) -> Shapes<S> {
        let (rate, zero) = (self.cross.scale(splat(simd, -1.0) / self.power), splat(simd, 0.0));
        Shapes {
            offset_bins: rate.im * (1.0 / TAU),
            sweep_bins: zero,
            growth: rate.re,
            misfit: zero,
        }
    }
}
