//! One correction of the partials from what they leave of the input.

use std::f32::consts::TAU;

use num_complex::Complex32;

use super::Tools;
use super::joint::Atom;
use super::measure::place;
use super::open_frame::{OpenFrame, set_value};
use super::smooth::significant_share;
use crate::model::fast_math::phasor;
use crate::model::{MAX_CHANNELS, Signal};
use crate::synthesis::bank::Bank;

/// Hops of residual kept: the longest pass's window, and one more.
const KEPT_HOPS: usize = 4;

// Fitted by benches/score/fit.py.
/// At selectivity 1, a correction counts from this many times the noise's power.
const SIGNIFICANCE: f32 = 3.0;
/// DC is averaged over this long at selectivity 1. At 0, partials may model it like any other error.
const OFFSET_MEMORY_S: f32 = 0.02;

pub(super) struct Corrector {
    bank: Bank,
    residual: Signal,
    is_started: bool,
    /// Each channel's DC, which a short window would take for part of a low partial.
    offsets: [f32; MAX_CHANNELS],
    sines: Vec<f32>,
    samples: Vec<f32>,
}

impl Corrector {
    pub(super) fn new(channels: usize, max_hop: usize) -> Self {
        Self {
            bank: Bank::new(),
            residual: Signal::new(channels, KEPT_HOPS * max_hop),
            is_started: false,
            offsets: Default::default(),
            sines: vec![0.0; max_hop],
            samples: vec![0.0; max_hop],
        }
    }

    pub(super) fn reset(&mut self) {
        self.is_started = false;
    }

    /// Extends the residual over the hop that ends at `position`, the time of `after`.
    pub(super) fn subtract(
        &mut self,
        [before, after]: [&OpenFrame; 2],
        position: i64,
        hop: usize,
        input: &Signal,
        sample_rate_hz: f64,
        selectivity: f32,
    ) {
        let start = position - hop as i64;
        if !std::mem::replace(&mut self.is_started, true) {
            self.residual.restart(start);
            self.offsets = Default::default();
        }
        let (sines, samples) = (&mut self.sines[..hop], &mut self.samples[..hop]);
        let rate = (hop as f32 * selectivity / (OFFSET_MEMORY_S * sample_rate_hz as f32)).min(1.0);
        for channel in 0..input.channels() {
            sines.fill(0.0);
            self.bank.add_hop(&before.partials, &after.partials, channel, sample_rate_hz, sines);
            input.read(channel, start, samples);
            samples.iter_mut().zip(&*sines).for_each(|(sample, sine)| *sample -= sine);
            remove_offset(samples, &mut self.offsets[channel], rate);
            self.residual.write(channel, samples);
        }
        self.residual.advance(hop);
    }

    pub(super) fn correct(
        &self,
        frame: &mut OpenFrame,
        window: usize,
        selectivity: f32,
        tools: &mut Tools,
    ) {
        // Outside its span a frame only carries on what came before.
        if frame.partials.is_empty() || !frame.span.samples.contains(&frame.position) {
            return;
        }
        let Some(samples) = place(frame, window as i64, self.residual.end()) else { return };
        let window_s = ((samples.end - samples.start) as f64 / tools.sample_rate_hz) as f32;
        let channels = self.residual.channels();
        frame.sort(&mut tools.keys);
        tools.atoms.clear();
        tools.atoms.extend(frame.order.iter().map(|&index| {
            let (partial, context) =
                (&frame.partials[usize::from(index)], &frame.contexts[usize::from(index)]);
            Atom {
                frequency_hz: partial.frequency_hz,
                chirp_hz_per_s: context.chirp_hz_per_s,
                expected_amplitude: partial.power().sqrt() + 1e-12,
            }
        }));
        let changes = tools.joint_fit.fit(
            &tools.atoms,
            |_, _| Complex32::ZERO,
            &self.residual,
            samples,
            frame.position,
            &mut tools.fourier,
        );
        let threshold = SIGNIFICANCE * selectivity * channels as f32 / window_s;
        for (&index, changes) in frame.order.iter().zip(changes) {
            let partial = &mut frame.partials[usize::from(index)];
            let power: f32 = changes[..channels].iter().map(|change| change.norm_sqr()).sum();
            let context = &frame.contexts[usize::from(index)];
            let chance = threshold * context.noise_density;
            // A change far above the partial's own level belongs to something else.
            let own_power =
                partial.power().max(channels as f32 * context.expected_amplitude.powi(2));
            let share =
                significant_share(power, chance) * own_power / (own_power + selectivity * power);
            if share > 0.0 {
                for (channel, change) in changes[..channels].iter().enumerate() {
                    let value =
                        phasor(partial.phase_rad[channel] / TAU) * partial.amplitude[channel];
                    set_value(partial, channel, value + change * share);
                }
            }
        }
    }
}

/// Moves `offset` towards the mean of `samples` by the share `rate`, and takes it from them.
fn remove_offset(samples: &mut [f32], offset: &mut f32, rate: f32) {
    let moved = *offset + rate * (samples.iter().sum::<f32>() / samples.len() as f32 - *offset);
    // It must neither decay into denormals nor stick at a value that is not finite.
    *offset = if rate > 0.0 && (1e-15..f32::MAX).contains(&moved.abs()) { moved } else { 0.0 };
    samples.iter_mut().for_each(|sample| *sample -= *offset);
}
