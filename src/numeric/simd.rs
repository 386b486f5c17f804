//! Code for the widest SIMD that the processor has, chosen at run time.
//!
//! Vectors have sixteen lanes on every processor, and nothing here fuses a multiplication with an
//! addition. The results are thus the same at every width.

use std::ops::{Add, Mul, Sub};

use fearless_simd::{f32x16, prelude::*};
use num_complex::Complex32;

pub(crate) const WIDTH: usize = 16;

/// Compiles an expression for each instruction set, and runs the best. Only what is inlined into it
/// gains, so its functions are `#[inline(always)]`. Plain loops in it widen too.
macro_rules! widest {
    ($simd:pat => $body:expr) => {
        fearless_simd::dispatch!(fearless_simd::Level::new(), $simd => $body)
    };
}
pub(crate) use widest;

#[inline(always)]
pub(crate) fn load<S: Simd>(simd: S, values: &[f32], start: usize) -> f32x16<S> {
    f32x16::from_slice(simd, &values[start..start + WIDTH])
}

#[inline(always)]
pub(crate) fn store<S: Simd>(vector: f32x16<S>, values: &mut [f32], start: usize) {
    vector.store_slice(&mut values[start..start + WIDTH]);
}

/// 0, 1, 2 and so on.
#[inline(always)]
pub(crate) fn lane_numbers<S: Simd>(simd: S) -> f32x16<S> {
    f32x16::from_fn(simd, |lane| lane as f32)
}

/// The lanes' sum, by halves.
#[inline(always)]
pub(crate) fn total<S: Simd>(vector: f32x16<S>) -> f32 {
    let (low, high) = vector.split();
    let (low, high) = (low + high).split();
    let [a, b, c, d] = (low + high).to_array();
    (a + c) + (b + d)
}

/// Sixteen complex numbers.
#[derive(Clone, Copy)]
pub(crate) struct Wide<S: Simd> {
    pub(crate) re: f32x16<S>,
    pub(crate) im: f32x16<S>,
}

impl<S: Simd> Wide<S> {
    #[inline(always)]
    pub(crate) fn splat(simd: S, value: Complex32) -> Self {
        Self { re: f32x16::splat(simd, value.re), im: f32x16::splat(simd, value.im) }
    }

    #[inline(always)]
    pub(crate) fn conj(self) -> Self {
        Self { re: self.re, im: -self.im }
    }

    #[inline(always)]
    pub(crate) fn reverse(self) -> Self {
        Self { re: self.re.reverse(), im: self.im.reverse() }
    }

    #[inline(always)]
    pub(crate) fn scale(self, factors: f32x16<S>) -> Self {
        Self { re: self.re * factors, im: self.im * factors }
    }

    #[inline(always)]
    pub(crate) fn norm_sqr(self) -> f32x16<S> {
        self.re * self.re + self.im * self.im
    }
}

impl<S: Simd> Add for Wide<S> {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self { re: self.re + other.re, im: self.im + other.im }
    }
}

impl<S: Simd> Sub for Wide<S> {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self { re: self.re - other.re, im: self.im - other.im }
    }
}

impl<S: Simd> Mul for Wide<S> {
    type Output = Self;

    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        Self {
            re: self.re * other.re - self.im * other.im,
            im: self.re * other.im + self.im * other.re,
        }
    }
}
