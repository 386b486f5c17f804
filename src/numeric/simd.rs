//! Code for the widest SIMD that the processor has, chosen at run time.
//!
//! Vectors have sixteen lanes on every processor, and nothing here fuses a multiplication with an
//! addition. The results are thus the same at every width.

use std::ops::{Add, Mul, Sub};

use fearless_simd::{f32x16, mask32x16, prelude::*};
use num_complex::Complex32;

use super::fast_math::least;

pub(crate) const WIDTH: usize = 16;

/// A vector in memory.
pub(crate) type Lanes = [f32; WIDTH];

/// Compiles an expression for each instruction set, and runs the best. Only what is inlined into it
/// gains, so its functions are `#[inline(always)]`. Plain loops in it widen too, but one that reads
/// captured variables may not: give it a function of its own.
#[cfg(not(target_arch = "x86_64"))]
macro_rules! widest {
    ($simd:pat => $body:expr) => {
        fearless_simd::dispatch!(fearless_simd::Level::new(), $simd => $body)
    };
}

/// The same without SSE4, which few processors stop at and which would lengthen every build.
#[cfg(all(target_arch = "x86_64", not(quick_build)))]
macro_rules! widest {
    ($simd:pat => $body:expr) => {{
        let level = fearless_simd::Level::new();
        match (level.as_avx512(), level.as_avx2(), level.as_sse2()) {
            (Some(token), ..) => $crate::numeric::simd::widest!(token, $simd => $body),
            (_, Some(token), _) => $crate::numeric::simd::widest!(token, $simd => $body),
            (.., Some($simd)) => $crate::numeric::simd::apart(#[inline(always)] || $body),
            _ => unreachable!("SSE2 is part of x86-64"),
        }
    }};
    ($token:ident, $simd:pat => $body:expr) => {{
        let $simd = $token;
        fearless_simd::Simd::vectorize($token, #[inline(always)] || $body)
    }};
}

/// The baseline alone, which shortens a build that is not meant to run fast.
#[cfg(all(target_arch = "x86_64", quick_build))]
macro_rules! widest {
    ($simd:pat => $body:expr) => {
        match fearless_simd::Level::baseline().as_sse2() {
            Some($simd) => $crate::numeric::simd::apart(
                #[inline(always)]
                || $body,
            ),
            None => unreachable!("SSE2 is part of x86-64"),
        }
    };
}
pub(crate) use widest;

/// Keeps the baseline's copy, which is the longest and the least used, out of its caller.
#[cfg(target_arch = "x86_64")]
#[inline(never)]
pub(crate) fn apart<R>(work: impl FnOnce() -> R) -> R {
    work()
}

#[inline(always)]
pub(crate) fn load<S: Simd>(simd: S, values: &[f32], start: usize) -> f32x16<S> {
    f32x16::from_slice(simd, &values[start..start + WIDTH])
}

#[inline(always)]
pub(crate) fn store<S: Simd>(vector: f32x16<S>, values: &mut [f32], start: usize) {
    vector.store_slice(&mut values[start..start + WIDTH]);
}

#[inline(always)]
pub(crate) fn wide<S: Simd>(simd: S, lanes: &Lanes) -> f32x16<S> {
    f32x16::load_array_ref(simd, lanes)
}

#[inline(always)]
pub(crate) fn splat<S: Simd>(simd: S, value: f32) -> f32x16<S> {
    f32x16::splat(simd, value)
}

/// Bit `n` stands for lane `n`.
#[inline(always)]
pub(crate) fn mask<S: Simd>(simd: S, bits: u16) -> mask32x16<S> {
    mask32x16::from_bitmask(simd, bits.into())
}

#[inline(always)]
pub(crate) fn bits<S: Simd>(mask: mask32x16<S>) -> u16 {
    mask.to_bitmask() as u16
}

/// The first lane of each register that a vector fills.
#[inline(always)]
pub(crate) fn parts<S: Simd>(_: S) -> impl Iterator<Item = usize> {
    (0..WIDTH / S::f32s::LEN).map(|part| part * S::f32s::LEN)
}

/// The lanes whose bits are set, rising.
#[inline(always)]
pub(crate) fn lanes_of(mut bits: u16) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lane = (bits != 0).then_some(bits.trailing_zeros() as usize % WIDTH);
        bits &= bits.wrapping_sub(1);
        lane
    })
}

/// Zero outside the mask, whatever is there.
#[inline(always)]
pub(crate) fn only<S: Simd>(mask: mask32x16<S>, values: f32x16<S>) -> f32x16<S> {
    mask.select(values, splat(values.simd, 0.0))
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

/// The least lane.
#[inline(always)]
pub(crate) fn least_lane<S: Simd>(vector: f32x16<S>) -> f32 {
    let (low, high) = vector.split();
    let (low, high) = low.min(high).split();
    let [a, b, c, d] = low.min(high).to_array();
    least(least(a, c), least(b, d))
}

/// A function without branches, on each lane.
#[inline(always)]
pub(crate) fn map<S: Simd>(vector: f32x16<S>, function: impl Fn(f32) -> f32) -> f32x16<S> {
    let mut lanes = vector.to_array();
    for lane in &mut lanes {
        *lane = function(*lane);
    }
    wide(vector.simd, &lanes)
}

/// The sum of `term` over `values`, in lanes.
#[inline(always)]
pub(crate) fn sum_of(values: &[f32], term: impl Fn(f32) -> f32) -> f32 {
    let ((vectors, rest), mut sums) = (values.as_chunks::<WIDTH>(), [0.0; WIDTH]);
    for values in vectors {
        for lane in 0..WIDTH {
            sums[lane] += term(values[lane]);
        }
    }
    rest.iter().map(|&value| term(value)).sum::<f32>() + sums.iter().sum::<f32>()
}

/// A [`Wide`] in memory.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
pub(crate) struct ComplexLanes {
    pub(crate) re: Lanes,
    pub(crate) im: Lanes,
}

impl ComplexLanes {
    #[inline(always)]
    pub(crate) fn get<S: Simd>(&self, simd: S) -> Wide<S> {
        Wide { re: wide(simd, &self.re), im: wide(simd, &self.im) }
    }

    #[inline(always)]
    pub(crate) fn set<S: Simd>(&mut self, values: Wide<S>) {
        values.re.store_array(&mut self.re);
        values.im.store_array(&mut self.im);
    }

    /// From the lane `first` on.
    #[inline(always)]
    pub(crate) fn part<S: Simd>(&self, simd: S, first: usize) -> Native<S> {
        let lanes = first..first + S::f32s::LEN;
        let re = S::f32s::from_slice(simd, &self.re[lanes.clone()]);
        Complexes { re, im: S::f32s::from_slice(simd, &self.im[lanes]) }
    }

    #[inline(always)]
    pub(crate) fn set_part<S: Simd>(&mut self, _: S, first: usize, values: Native<S>) {
        values.re.store_slice(&mut self.re[first..first + S::f32s::LEN]);
        values.im.store_slice(&mut self.im[first..first + S::f32s::LEN]);
    }

    #[inline(always)]
    pub(crate) fn at(&self, lane: usize) -> Complex32 {
        Complex32::new(self.re[lane], self.im[lane])
    }

    #[inline(always)]
    pub(crate) fn put(&mut self, lane: usize, value: Complex32) {
        (self.re[lane], self.im[lane]) = (value.re, value.im);
    }
}

/// As many complex numbers as `V` has lanes.
#[derive(Clone, Copy)]
pub(crate) struct Complexes<V> {
    pub(crate) re: V,
    pub(crate) im: V,
}

/// Sixteen of them.
pub(crate) type Wide<S> = Complexes<f32x16<S>>;

/// As many as fit in two registers, for a kernel that would run out of registers with sixteen.
pub(crate) type Native<S> = Complexes<<S as Simd>::f32s>;

impl<V: Copy + Mul<Output = V>> Complexes<V> {
    #[inline(always)]
    pub(crate) fn splat<S: Simd>(simd: S, value: Complex32) -> Self
    where
        V: SimdBase<S, Element = f32>,
    {
        Self { re: V::splat(simd, value.re), im: V::splat(simd, value.im) }
    }

    #[inline(always)]
    pub(crate) fn scale(self, factors: V) -> Self {
        Self { re: self.re * factors, im: self.im * factors }
    }
}

impl<S: Simd> Wide<S> {
    #[inline(always)]
    pub(crate) fn zero(simd: S) -> Self {
        Self::splat(simd, Complex32::ZERO)
    }

    #[inline(always)]
    pub(crate) fn conj(self) -> Self {
        Self { re: self.re, im: -self.im }
    }

    /// Zero outside the mask.
    #[inline(always)]
    pub(crate) fn only(self, mask: mask32x16<S>) -> Self {
        Self { re: only(mask, self.re), im: only(mask, self.im) }
    }

    #[inline(always)]
    pub(crate) fn reverse(self) -> Self {
        Self { re: self.re.reverse(), im: self.im.reverse() }
    }

    #[inline(always)]
    pub(crate) fn norm_sqr(self) -> f32x16<S> {
        self.re * self.re + self.im * self.im
    }
}

impl<V: Add<Output = V>> Add for Complexes<V> {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self { re: self.re + other.re, im: self.im + other.im }
    }
}

impl<V: Sub<Output = V>> Sub for Complexes<V> {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self { re: self.re - other.re, im: self.im - other.im }
    }
}

impl<V: Copy + Add<Output = V> + Sub<Output = V> + Mul<Output = V>> Mul for Complexes<V> {
    type Output = Self;

    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        Self {
            re: self.re * other.re - self.im * other.im,
            im: self.re * other.im + self.im * other.re,
        }
    }
}
