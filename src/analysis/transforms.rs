//! Real FFTs of every size that a stream may need, planned up front.

use std::sync::Arc;

use realfft::num_complex::Complex32;
use realfft::{RealFftPlanner, RealToComplex};

const SMALLEST: usize = 16;

/// Sizes are powers of two.
pub(crate) struct Transforms {
    plans: Vec<Arc<dyn RealToComplex<f32>>>,
    input: Vec<f32>,
    scratch: Vec<Complex32>,
}

impl Transforms {
    /// For windows of up to `longest_window` samples, padded as the joint fit pads them.
    pub(crate) fn new(longest_window: usize) -> Self {
        let largest = Self::padded_size(longest_window);
        let mut planner = RealFftPlanner::new();
        let orders = SMALLEST.ilog2()..=largest.ilog2();
        let plans: Vec<_> = orders.map(|order| planner.plan_fft_forward(1 << order)).collect();
        let scratch = plans.iter().map(|plan| plan.get_scratch_len()).max().unwrap_or(0);
        Self { plans, input: vec![0.0; largest], scratch: vec![Complex32::default(); scratch] }
    }

    /// The smallest size that holds `window` samples.
    pub(super) fn size(window: usize) -> usize {
        window.next_power_of_two().max(SMALLEST)
    }

    /// A size whose bins lie close enough to interpolate between.
    pub(super) fn padded_size(window: usize) -> usize {
        Self::size(window + window / 3)
    }

    /// The spectrum of `samples` times `weights`, with the middle sample as time zero.
    /// `spectrum` has `size / 2 + 1` bins.
    pub(super) fn forward(&mut self, samples: &[f32], weights: &[f32], spectrum: &mut [Complex32]) {
        let size = 2 * (spectrum.len() - 1);
        let half = samples.len() / 2;
        let input = &mut self.input[..size];
        multiply(&samples[half..], &weights[half..], &mut input[..half]);
        input[half..size - half].fill(0.0);
        multiply(&samples[..half], &weights[..half], &mut input[size - half..]);
        let plan = &self.plans[(size / SMALLEST).ilog2() as usize];
        let outcome = plan.process_with_scratch(input, spectrum, &mut self.scratch);
        debug_assert!(outcome.is_ok(), "the lengths follow from the plan's size");
    }
}

fn multiply(samples: &[f32], weights: &[f32], products: &mut [f32]) {
    for ((product, sample), weight) in products.iter_mut().zip(samples).zip(weights) {
        *product = sample * weight;
    }
}
