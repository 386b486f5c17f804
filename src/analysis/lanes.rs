//! Values of several peaks side by side, so that the compiler turns a loop over them into SIMD.

use num_complex::Complex32;

use crate::numeric::Spectrum;

pub(super) const LANES: usize = 8;

pub(super) type Lanes = [f32; LANES];

#[derive(Clone, Copy, Default)]
pub(super) struct ComplexLanes {
    re: Lanes,
    im: Lanes,
}

impl ComplexLanes {
    #[inline(always)]
    pub(super) fn gather(spectrum: &Spectrum, bins: &[usize; LANES]) -> Self {
        let ([re, im], mut lanes) = (spectrum.parts(), Self::default());
        for (lane, &bin) in bins.iter().enumerate() {
            (lanes.re[lane], lanes.im[lane]) = (re[bin], im[bin]);
        }
        lanes
    }

    #[inline(always)]
    pub(super) fn get(&self, lane: usize) -> Complex32 {
        Complex32::new(self.re[lane], self.im[lane])
    }

    #[inline(always)]
    pub(super) fn set(&mut self, lane: usize, value: Complex32) {
        (self.re[lane], self.im[lane]) = (value.re, value.im);
    }

    #[inline(always)]
    pub(super) fn add(&mut self, lane: usize, value: Complex32) {
        self.set(lane, self.get(lane) + value);
    }
}
