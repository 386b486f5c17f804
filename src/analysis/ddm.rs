//! Betser's distribution derivative method, of second order.
//!
//! It fits `exp(a₀ + a₁t + a₂t²)` around a maximum. Integration by parts gives one linear equation,
//! `a₁·plain + 2a₂·ramp = jω·plain − slope`, for each of three bins in each channel.

use std::f32::consts::TAU;

use fearless_simd::{f32x16, prelude::*};

use super::reassign::Shapes;
use super::spectra::Bins;
use crate::numeric::simd::{Wide, splat};

/// The normal equations of several maxima.
pub(super) struct Equations<S: Simd> {
    /// Keeps the sums far from the ends of the f32 range at any input level.
    scale: f32x16<S>,
    /// From the maximum to the bins either side.
    spacing_bins: f32x16<S>,
    plain_power: f32x16<S>,
    ramp_power: f32x16<S>,
    target_power: f32x16<S>,
    cross: Wide<S>,
    plain_target: Wide<S>,
    ramp_target: Wide<S>,
}

impl<S: Simd> Equations<S> {
    #[inline(always)]
    pub(super) fn new(simd: S, power: f32x16<S>, spacing_bins: f32x16<S>) -> Self {
        let (zero, nothing) = (splat(simd, 0.0), Wide::zero(simd));
        Self {
            scale: splat(simd, 1.0) / power.sqrt(),
            spacing_bins,
            plain_power: zero,
            ramp_power: zero,
            target_power: zero,
            cross: nothing,
            plain_target: nothing,
            ramp_target: nothing,
        }
    }

    /// Takes in the bins that lie `side` spacings from the maxima.
    #[inline(always)]
    pub(super) fn add(&mut self, bins: &Bins<S>, side: f32) {
        let (plain, ramp) = (bins.plain.scale(self.scale), bins.ramp.scale(self.scale));
        let turned = Wide { re: -plain.im, im: plain.re };
        let target = turned.scale(self.spacing_bins * (side * TAU)) - bins.slope.scale(self.scale);
        self.plain_power += plain.norm_sqr();
        self.ramp_power += ramp.norm_sqr();
        self.target_power += target.norm_sqr();
        self.cross = self.cross + plain.conj() * ramp;
        self.plain_target = self.plain_target + plain.conj() * target;
        self.ramp_target = self.ramp_target + ramp.conj() * target;
    }

    #[inline(always)]
    pub(super) fn shapes(&self, simd: S) -> Shapes<S> {
        let Self { plain_power, ramp_power, cross, plain_target, ramp_target, .. } = *self;
        let inverse = splat(simd, 1.0) / (plain_power * ramp_power - cross.norm_sqr()).max(1e-9);
        let first = (plain_target.scale(ramp_power) - cross * ramp_target).scale(inverse);
        let second = (ramp_target.scale(plain_power) - cross.conj() * plain_target).scale(inverse);
        let explained = (first.conj() * plain_target + second.conj() * ramp_target).re;
        // Closer bins leave less to explain.
        let spread = self.spacing_bins * TAU * self.spacing_bins;
        Shapes {
            offset_bins: first.im * (1.0 / TAU),
            sweep_bins: second.im * (1.0 / TAU),
            growth: first.re,
            misfit: ((self.target_power - explained) / (plain_power * (spread * spread)))
                .clamp(1e-7, 1.0),
        }
    }
}
