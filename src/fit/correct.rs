//! One correction of the partials from what they leave of the input.

use fearless_simd::prelude::*;

use super::joint::{JointFit, Source};
use super::measure::place;
use super::open_frame::OpenFrame;
use super::order::sort;
use super::smooth::significant_share;
use crate::model::{MAX_CHANNELS, Signal};
use crate::numeric::simd::{ComplexLanes, mask, splat, sum_of, wide, widest};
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
            self.bank.add_each(sines, |batch| {
                before.segments(Some(after), channel, (hop, sample_rate_hz), |it| batch.push(it))
            });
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
        fit: &mut JointFit,
    ) {
        // Outside its span a frame only carries on what came before.
        if frame.tracks.is_empty() || !frame.span.samples.contains(&frame.position) {
            return;
        }
        let Some(samples) = place(frame, window as i64, self.residual.end()) else { return };
        let window_s = ((samples.end - samples.start) as f64 / fit.sample_rate_hz) as f32;
        sort(frame, &mut fit.sorter);
        widest!(simd => for (group, amplitudes) in fit.amplitudes[..frame.groups.len()].iter_mut().enumerate() {
            *amplitudes = (frame.power(simd, group).sqrt() + 1e-12).to_array();
        });
        fit.fit(
            frame,
            [0..frame.order.len(), 0..frame.order.len()],
            Source::Residual(&self.residual),
            samples,
        );
        widest!(simd => add_changes(simd, frame, &fit.found, window_s, selectivity));
    }
}

/// Adds as much of each change as stands above the noise.
#[inline(always)]
fn add_changes<S: Simd>(
    simd: S,
    frame: &mut OpenFrame,
    changes: &[ComplexLanes],
    window_s: f32,
    selectivity: f32,
) {
    let (channels, zero) = (frame.channels as f32, splat(simd, 0.0));
    for (index, changes) in (0..frame.groups.len()).zip(changes.chunks(frame.channels)) {
        let (fitted_power, mut power) = (frame.power(simd, index), zero);
        for change in changes {
            power += change.get(simd).norm_sqr();
        }
        let (group, values) = frame.group_mut(index);
        let chance =
            wide(simd, &group.noise_density) * (SIGNIFICANCE * selectivity * channels / window_s);
        // A change far above the partial's own level belongs to something else.
        let expected = wide(simd, &group.expected_amplitude);
        let own_power = fitted_power.max(expected * expected * channels);
        let share =
            significant_share(power, chance) * own_power / (own_power + power * selectivity);
        let is_changed = share.simd_gt(0.0) & mask(simd, group.is_live);
        for (values, change) in values.iter_mut().zip(changes) {
            let (amplitude, phase_rad) =
                (wide(simd, &values.amplitude), wide(simd, &values.phase_rad));
            values.set(values.turned(simd, zero) + change.get(simd).scale(share));
            values.amplitude =
                is_changed.select(wide(simd, &values.amplitude), amplitude).to_array();
            values.phase_rad =
                is_changed.select(wide(simd, &values.phase_rad), phase_rad).to_array();
        }
    }
}

/// Moves `offset` towards the mean of `samples` by the share `rate`, and takes it from them.
fn remove_offset(samples: &mut [f32], offset: &mut f32, rate: f32) {
    let moved =
        *offset + rate * (sum_of(samples, |sample| sample) / samples.len() as f32 - *offset);
    // It must neither decay into denormals nor stick at a value that is not finite.
    *offset = if rate > 0.0 && (1e-15..f32::MAX).contains(&moved.abs()) { moved } else { 0.0 };
    samples.iter_mut().for_each(|sample| *sample -= *offset);
}
