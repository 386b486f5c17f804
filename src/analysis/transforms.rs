//! FFTs of every size that a stream may need, planned up front.

use std::ops::Mul;
use std::sync::Arc;

use realfft::num_complex::Complex32;
use realfft::{RealFftPlanner, RealToComplex};
use rustfft::{Fft, FftPlanner};

const SMALLEST: usize = 16;

/// Sizes are powers of two.
pub(crate) struct Transforms {
    real_plans: Vec<Arc<dyn RealToComplex<f32>>>,
    complex_plans: Vec<Arc<dyn Fft<f32>>>,
    input: Vec<f32>,
    scratch: Vec<Complex32>,
}

impl Transforms {
    /// For windows of up to `longest_window` samples, padded as the joint fit pads them.
    pub(crate) fn new(longest_window: usize) -> Self {
        let largest = Self::padded_size(longest_window);
        let sizes = |largest: usize| (SMALLEST.ilog2()..=largest.ilog2()).map(|order| 1 << order);
        let (mut real, mut complex) = (RealFftPlanner::new(), FftPlanner::new());
        let real_plans: Vec<_> = sizes(largest).map(|size| real.plan_fft_forward(size)).collect();
        let complex_plans: Vec<_> =
            sizes(Self::size(longest_window)).map(|size| complex.plan_fft_forward(size)).collect();
        let needs = real_plans.iter().map(|plan| plan.get_scratch_len());
        let needs = needs.chain(complex_plans.iter().map(|plan| plan.get_inplace_scratch_len()));
        let scratch = vec![Complex32::ZERO; needs.max().unwrap_or(0)];
        Self { real_plans, complex_plans, input: vec![0.0; largest], scratch }
    }

    /// The smallest size that holds `window` samples.
    pub(super) fn size(window: usize) -> usize {
        window.next_power_of_two().max(SMALLEST)
    }

    /// A size whose bins lie close enough to interpolate between.
    pub(crate) fn padded_size(window: usize) -> usize {
        Self::size(window + window / 3)
    }

    /// The spectrum of `samples` times `weights`, with the middle sample as time zero.
    /// `spectrum` has `size / 2 + 1` bins.
    pub(crate) fn forward(&mut self, samples: &[f32], weights: &[f32], spectrum: &mut [Complex32]) {
        let size = 2 * (spectrum.len() - 1);
        let input = &mut self.input[..size];
        centre(samples, weights, input);
        let plan = &self.real_plans[(size / SMALLEST).ilog2() as usize];
        let outcome = plan.process_with_scratch(input, spectrum, &mut self.scratch);
        debug_assert!(outcome.is_ok(), "the lengths follow from the plan's size");
    }

    /// The same with complex weights. `spectrum` has `size` bins.
    pub(super) fn forward_complex(
        &mut self,
        samples: &[f32],
        weights: &[Complex32],
        spectrum: &mut [Complex32],
    ) {
        centre(samples, weights, spectrum);
        let plan = &self.complex_plans[(spectrum.len() / SMALLEST).ilog2() as usize];
        plan.process_with_scratch(spectrum, &mut self.scratch);
    }
}

/// Writes the products with their middle at index 0, and zeros between their ends.
fn centre<T: Copy + Default + Mul<f32, Output = T>>(
    samples: &[f32],
    weights: &[T],
    padded: &mut [T],
) {
    let (half, size) = (samples.len() / 2, padded.len());
    let multiply = |from: usize, products: &mut [T]| {
        for ((product, &sample), &weight) in
            products.iter_mut().zip(&samples[from..]).zip(&weights[from..])
        {
            *product = weight * sample;
        }
    };
    multiply(half, &mut padded[..half]);
    padded[half..size - half].fill(T::default());
    multiply(0, &mut padded[size - half..]);
}
