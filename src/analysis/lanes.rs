//! Values of several peaks side by side, so that the compiler turns a loop over them into SIMD.

use realfft::num_complex::Complex32;

pub(super) const LANES: usize = 8;

pub(super) type Lanes = [f32; LANES];

#[derive(Clone, Copy, Default)]
pub(super) struct ComplexLanes {
    re: Lanes,
    im: Lanes,
}

impl ComplexLanes {
    #[inline]
    pub(super) fn get(&self, lane: usize) -> Complex32 {
        Complex32::new(self.re[lane], self.im[lane])
    }

    #[inline]
    pub(super) fn set(&mut self, lane: usize, value: Complex32) {
        (self.re[lane], self.im[lane]) = (value.re, value.im);
    }

    #[inline]
    pub(super) fn add(&mut self, lane: usize, value: Complex32) {
        self.set(lane, self.get(lane) + value);
    }
}
