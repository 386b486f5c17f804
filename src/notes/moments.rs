//! The sums that fit a straight line by weighted least squares.

use fearless_simd::{f32x16, prelude::*};

use crate::numeric::simd::{splat, total};

pub(super) struct Moments<S: Simd>([f32x16<S>; 5]);

impl<S: Simd> Moments<S> {
    #[inline(always)]
    pub(super) fn new(simd: S) -> Self {
        Self([splat(simd, 0.0); 5])
    }

    #[inline(always)]
    pub(super) fn add(&mut self, weights: f32x16<S>, x: f32x16<S>, y: f32x16<S>) {
        let terms = [weights, weights * x, weights * y, weights * x * x, weights * x * y];
        for (sum, term) in self.0.iter_mut().zip(terms) {
            *sum += term;
        }
    }

    /// Of x, y, x² and xy. They are 0 without any weight.
    #[inline(always)]
    pub(super) fn means(&self) -> [f32; 4] {
        let [weights, x, y, square, product] = self.0;
        let weight = total(weights) + f32::MIN_POSITIVE;
        [total(x) / weight, total(y) / weight, total(square) / weight, total(product) / weight]
    }
}
