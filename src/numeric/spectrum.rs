//! A real signal's bins from 0 Hz to Nyquist, laid out for SIMD.

use fearless_simd::Simd;
use num_complex::Complex32;

use super::simd::{WIDTH, Wide, load};

/// Real and imaginary parts lie apart. A vector may start at any bin, and so run past the last.
pub(crate) struct Spectrum {
    values: Vec<f32>,
    /// Where the real parts start, on a cache line, and the distance to the imaginary ones.
    start: usize,
    stride: usize,
    bins: usize,
}

impl Spectrum {
    /// Of an FFT of `size` samples. It can change to any smaller one.
    pub(crate) fn new(size: usize) -> Self {
        let stride = size / 2 + 2 * WIDTH;
        let values = vec![0.0; 2 * stride + WIDTH];
        let start = values.as_ptr().align_offset(WIDTH * size_of::<f32>()) % WIDTH;
        Self { values, start, stride, bins: size / 2 + 1 }
    }

    pub(crate) fn set_size(&mut self, size: usize) {
        debug_assert!(size / 2 < self.stride - WIDTH);
        self.bins = size / 2 + 1;
    }

    pub(crate) fn size(&self) -> usize {
        2 * (self.bins - 1)
    }

    #[inline(always)]
    pub(crate) fn bins(&self) -> usize {
        self.bins
    }

    /// The real and the imaginary parts, with the spare places after them.
    #[inline(always)]
    pub(crate) fn parts(&self) -> [&[f32]; 2] {
        let (re, im) = self.values[self.start..].split_at(self.stride);
        [re, &im[..self.stride]]
    }

    #[inline(always)]
    pub(crate) fn parts_mut(&mut self) -> [&mut [f32]; 2] {
        let (re, im) = self.values[self.start..].split_at_mut(self.stride);
        [re, &mut im[..self.stride]]
    }

    #[inline(always)]
    pub(crate) fn at(&self, bin: usize) -> Complex32 {
        self.reader()(bin)
    }

    /// `at`, for a loop.
    #[inline(always)]
    pub(crate) fn reader(&self) -> impl Fn(usize) -> Complex32 {
        let [re, im] = self.parts();
        move |bin| Complex32::new(re[bin], im[bin])
    }

    #[inline(always)]
    pub(crate) fn set(&mut self, bin: usize, value: Complex32) {
        let [re, im] = self.parts_mut();
        (re[bin], im[bin]) = (value.re, value.im);
    }

    #[inline(always)]
    pub(crate) fn load<S: Simd>(&self, simd: S, first_bin: usize) -> Wide<S> {
        let [re, im] = self.parts();
        Wide { re: load(simd, re, first_bin), im: load(simd, im, first_bin) }
    }

    pub(crate) fn clear(&mut self) {
        self.values.fill(0.0);
    }

    /// Sets `power` to `share` of each bin's power, or adds that to it unless `is_first`.
    #[inline(always)]
    pub(crate) fn sum_power(&self, share: f32, is_first: bool, power: &mut [f32]) {
        let [re, im] = self.parts();
        for ((power, re), im) in power.iter_mut().zip(re).zip(im) {
            *power = if is_first { 0.0 } else { *power } + share * (re * re + im * im);
        }
    }
}
