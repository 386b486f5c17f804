//! Joins the steps: each fades in over its own samples, and out over those of the next.

use fearless_simd::{f32x16, prelude::*};

use super::field::LEAST_POWER;
use super::framing::{Framing, fill_fade};
use crate::model::{MAX_CHANNELS, Signal};
use crate::numeric::Spectrum;
use crate::numeric::simd::{WIDTH, total, widest};

pub(super) struct Overlap {
    longest_step: usize,
    /// The last step's sound beyond its end, channel after channel, less the share `kept` of the
    /// residual. That was a forecast then, and is added as it turns out. So whatever the transforms
    /// leave in place is exact, and the first step starts from the residual as it is.
    tails: Vec<f32>,
    kept: [f32; MAX_CHANNELS],
    fade: Vec<f32>,
    next_tail: Vec<f32>,
    residual: Vec<f32>,
}

impl Overlap {
    pub(super) fn new(channels: usize, longest_step: usize) -> Self {
        Self {
            longest_step,
            tails: vec![0.0; channels * (longest_step + 1)],
            kept: [1.0; MAX_CHANNELS],
            fade: Vec::with_capacity(longest_step),
            next_tail: vec![0.0; longest_step + 1],
            residual: vec![0.0; 2 * longest_step + 1],
        }
    }

    /// Starts from the residual as it is, or from silence.
    pub(super) fn reset(&mut self, is_silent: bool) {
        self.tails.fill(0.0);
        self.kept = [f32::from(!is_silent); MAX_CHANNELS];
    }

    /// Writes one channel of a step, from its spectrum and that spectrum's `kept_share`. `residual`
    /// is the signal and the step's end in it, unless time is stretched.
    pub(super) fn add(
        &mut self,
        channel: usize,
        (spectrum, kept): (&Spectrum, f32),
        residual: Option<(&Signal, i64)>,
        framing: &mut Framing,
        output: &mut [f32],
    ) {
        // Steps differ in length by one sample at most.
        let length = output.len();
        let tail = &mut self.tails[channel * (self.longest_step + 1)..][..=length];
        let (next_tail, samples) =
            (&mut self.next_tail[..=length], &mut self.residual[..=2 * length]);
        framing.synthesise(spectrum, output, next_tail);
        match residual {
            Some((signal, end)) => signal.read(channel, end - length as i64, samples),
            None => samples.fill(0.0),
        }
        if self.fade.len() != length {
            self.fade.resize(length, 0.0);
            fill_fade(&mut self.fade, 0.0);
        }
        let was_kept = std::mem::replace(&mut self.kept[channel], kept);
        for (((output, tail), sample), fade) in
            output.iter_mut().zip(&*tail).zip(&*samples).zip(&self.fade)
        {
            let old = tail + was_kept * sample;
            *output = old + fade * (*output - old);
        }
        for ((tail, next), sample) in tail.iter_mut().zip(&*next_tail).zip(&samples[length..]) {
            *tail = next - kept * sample;
        }
    }
}

/// How much of `source` is in `target` as it was, from 0 to 1.
pub(super) fn kept_share(source: &Spectrum, target: &Spectrum) -> f32 {
    widest!(simd => {
        let [mut common, mut power] = [f32x16::splat(simd, 0.0); 2];
        for bin in (0..source.bins() - 1).step_by(WIDTH) {
            let (source, target) = (source.load(simd, bin), target.load(simd, bin));
            common += source.re * target.re + source.im * target.im;
            power += source.norm_sqr();
        }
        ((total(common) + LEAST_POWER) / (total(power) + LEAST_POWER)).clamp(0.0, 1.0)
    })
}
