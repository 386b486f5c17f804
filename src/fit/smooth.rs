//! Smoothing along a track, as far as its SNR calls for: each value moves to its neighbours' mean
//! unless it differs from that by more than noise would.

use fearless_simd::{f32x16, mask32x16, prelude::*};

use super::open_frame::OpenFrame;
use crate::model::MAX_CHANNELS;
use crate::numeric::simd::{Wide, bits, mask, only, splat, wide};
use crate::numeric::wide_math::{phasor, wrap_cycles};

// Fitted by benches/score/fit.py.
/// How far either side a mean reaches, in analysis windows.
const FREQUENCY_REACH: f32 = 1.0;
const VALUE_REACH: f32 = 1.2;
/// At selectivity 1, a difference counts from this many times the noise's variance.
const FREQUENCY_SIGNIFICANCE: f32 = 12.0;
const VALUE_SIGNIFICANCE: f32 = 6.0;
/// The same for the scatter about the mean.
const FREQUENCY_SCATTER: f32 = 8.0;
const VALUE_SCATTER: f32 = 3.0;
/// Levels are smoothed on their own too, since a vibrato moves the phase long before the level.
const LEVEL_REACH: f32 = 1.5;
const LEVEL_SIGNIFICANCE: f32 = 8.0;
const LEVEL_SCATTER: f32 = 2.0;

/// The share of a difference of this `power` to keep: the non-negative garrote.
#[inline(always)]
pub(super) fn significant_share<S: Simd>(power: f32x16<S>, chance: f32x16<S>) -> f32x16<S> {
    only(power.simd_gt(chance), -chance / power + 1.0)
}

/// A group's points around the middle frame, but not across an attack: first that frame's, then
/// those before, then those after.
struct Walk<'a, S: Simd> {
    /// Newest first.
    open: &'a [OpenFrame],
    group: usize,
    /// In frames.
    reach: f32x16<S>,
    per_reach_squared: f32x16<S>,
    /// The tracks that reach the frame that is next, and how many frames later that one is.
    reaching: u16,
    frames_later: isize,
}

struct Visit<'a, S: Simd> {
    frame: &'a OpenFrame,
    frames_later: f32,
    is_there: mask32x16<S>,
    /// Zero for the tracks that are not there.
    weight: f32x16<S>,
}

impl<'a, S: Simd> Walk<'a, S> {
    /// It reaches `windows` analysis windows either way.
    #[inline(always)]
    fn new(simd: S, open: &'a [OpenFrame], group: usize, windows: f32, hop_s: f32) -> Self {
        let own = &open[open.len() / 2].groups[group];
        let reach =
            (wide(simd, &own.window_s) * windows / hop_s).min((open.len() / 2) as f32 + 1.0);
        let per_reach_squared = splat(simd, 1.0) / (reach * reach);
        Self { open, group, reach, per_reach_squared, reaching: own.is_live, frames_later: 0 }
    }

    /// The tracks that go from the frame before `newer` into it, and reach `steps` frames.
    #[inline(always)]
    fn link(&self, newer: &OpenFrame, steps: isize) -> u16 {
        let is_open = !newer.span.follows_attack && steps <= self.open.len() as isize / 2;
        if is_open {
            newer.continues(self.group) & bits(self.reach.simd_ge(steps as f32))
        } else {
            0
        }
    }

    #[inline(always)]
    fn next(&mut self) -> Option<Visit<'a, S>> {
        if self.reaching == 0 {
            return None;
        }
        let (later, middle) = (self.frames_later, self.open.len() / 2);
        let (frame, is_there) =
            (&self.open[middle.wrapping_add_signed(-later)], mask(self.reach.simd, self.reaching));
        let root = -self.per_reach_squared * (later * later) as f32 + 1.0;
        let visit = Visit {
            frame,
            frames_later: later as f32,
            is_there,
            weight: only(is_there, root * root),
        };
        if later <= 0 {
            (self.reaching, self.frames_later) =
                (self.reaching & self.link(frame, 1 - later), later - 1);
            if self.reaching != 0 {
                return Some(visit);
            }
            (self.reaching, self.frames_later) = (u16::MAX, 0);
        }
        self.frames_later += 1;
        let newer = self.open.get(middle.wrapping_add_signed(-self.frames_later));
        self.reaching &=
            if let Some(newer) = newer { self.link(newer, self.frames_later) } else { 0 };
        Some(visit)
    }
}

/// Sets the middle frame's frequencies and chirp rates from a weighted line through its tracks.
#[inline(always)]
pub(super) fn smooth_frequencies<S: Simd>(
    simd: S,
    open: &mut [OpenFrame],
    hop_s: f32,
    selectivity: f32,
) {
    let middle = open.len() / 2;
    for index in 0..open[middle].groups.len() {
        let own = &open[middle].groups[index];
        let (own_hz, variance) =
            (wide(simd, &own.measured_hz), wide(simd, &own.frequency_variance));
        let [mut sum, mut time, mut time_time, mut rise, mut time_rise, mut rise_rise] =
            [splat(simd, 0.0); 6];
        let mut walk = Walk::new(simd, open, index, FREQUENCY_REACH, hop_s);
        while let Some(Visit { frame, frames_later: frames, is_there, weight }) = walk.next() {
            let other = &frame.groups[index];
            let weight = only(
                is_there,
                weight * variance / (variance + wide(simd, &other.frequency_variance)),
            );
            let rise_hz = wide(simd, &other.measured_hz) - own_hz;
            (sum, time, time_time) =
                (sum + weight, time + weight * frames, time_time + weight * frames * frames);
            (rise, time_rise) = (rise + weight * rise_hz, time_rise + weight * frames * rise_hz);
            rise_rise += weight * rise_hz * rise_hz;
        }
        let determinant = sum * time_time - time * time;
        let is_known = determinant.simd_gt(sum * 0.3 * sum);
        let shift_hz = (time_time * rise - time * time_rise) / determinant;
        let slope_hz = (sum * time_rise - time * rise) / determinant;
        let chirp_hz_per_s = wide(simd, &own.chirp_hz_per_s);
        let bend = slope_hz / hop_s - chirp_hz_per_s;
        let scatter = (rise_rise - shift_hz * rise - slope_hz * time_rise) / sum;
        // Where the line misses by more than noise would, the track bends and is left alone.
        let straightness =
            -significant_share(scatter, variance * (FREQUENCY_SCATTER * selectivity)) + 1.0;
        let (trust, significance) =
            (straightness * straightness, FREQUENCY_SIGNIFICANCE * selectivity);
        let shift_hz = chance_part(shift_hz, variance * significance) * trust;
        let bend = chance_part(bend, wide(simd, &own.chirp_variance) * significance) * trust;
        let own = &mut open[middle].groups[index];
        own.frequency_hz = (wide(simd, &own.frequency_hz)
            + only(is_known, shift_hz.max_precise(own_hz * -0.5)))
        .to_array();
        own.chirp_hz_per_s = (chirp_hz_per_s + only(is_known, bend)).to_array();
    }
}

#[inline(always)]
fn chance_part<S: Simd>(change: f32x16<S>, chance: f32x16<S>) -> f32x16<S> {
    change * (-significant_share(change * change, chance) + 1.0)
}

/// Records the frame's values against the integral of each track's frequency, where a steady
/// partial stands still.
#[inline(always)]
pub(super) fn demodulate<S: Simd>(
    simd: S,
    frame: &mut OpenFrame,
    previous: &OpenFrame,
    hop_s: f32,
) {
    for index in 0..frame.groups.len() {
        let level = (frame.power(simd, index) / frame.channels as f32).sqrt();
        let ((group, values), mut cycles) = (frame.group_mut(index), splat(simd, 0.0));
        if let Some(before) = previous.groups.get(index) {
            let advance =
                (wide(simd, &before.carrier_hz) + wide(simd, &group.frequency_hz)) * 0.5 * hop_s;
            cycles = only(
                mask(simd, group.continues),
                wrap_cycles(wide(simd, &before.carrier_cycles) + advance),
            );
        }
        (group.carrier_hz, group.carrier_cycles, group.level) =
            (group.frequency_hz, cycles.to_array(), level.to_array());
        for values in values {
            let baseband = values.turned(simd, -cycles);
            values.baseband.set(baseband);
        }
    }
}

/// Sets the middle frame's amplitudes and phases from the mean of its tracks' basebands.
#[inline(always)]
pub(super) fn smooth_values<S: Simd>(
    simd: S,
    open: &mut [OpenFrame],
    hop_s: f32,
    selectivity: f32,
) {
    let (middle, zero) = (open.len() / 2, splat(simd, 0.0));
    let channels = open[middle].channels;
    let mut sums = [Wide::zero(simd); MAX_CHANNELS];
    let sums = &mut sums[..channels];
    for index in 0..open[middle].groups.len() {
        let (own, mut energy, mut total) = (&open[middle].groups[index], zero, zero);
        sums.fill(Wide::zero(simd));
        let mut walk = Walk::new(simd, open, index, VALUE_REACH, hop_s);
        while let Some(Visit { frame, is_there, weight, .. }) = walk.next() {
            for (sum, values) in sums.iter_mut().zip(frame.values(index)) {
                let value = values.baseband.get(simd).only(is_there);
                (*sum, energy) = (*sum + value.scale(weight), energy + weight * value.norm_sqr());
            }
            total += weight;
        }
        let (per_total, is_live) = (splat(simd, 1.0) / total, mask(simd, own.is_live));
        let noise = wide(simd, &own.noise_density) * selectivity / wide(simd, &own.window_s);
        let level_gain = level_gain(simd, open, index, hop_s, noise);
        let (mut power, mut scatter) = (zero, energy * per_total);
        for (sum, values) in sums.iter_mut().zip(open[middle].values(index)) {
            *sum = sum.scale(per_total);
            power += (values.baseband.get(simd) - *sum).norm_sqr();
            scatter -= sum.norm_sqr();
        }
        let share = significant_share(power, noise * (VALUE_SIGNIFICANCE * channels as f32))
            .max(significant_share(scatter, noise * (VALUE_SCATTER * channels as f32)));
        let carrier = phasor(wide(simd, &own.carrier_cycles));
        for (values, mean) in open[middle].group_mut(index).1.iter_mut().zip(&*sums) {
            let smooth =
                values.baseband.get(simd).scale(share * level_gain) + mean.scale(-share + 1.0);
            values.set((smooth * carrier).only(is_live));
        }
    }
}

/// The factor that takes a point's level to its neighbours' mean, as far as `noise` may explain the
/// difference.
#[inline(always)]
fn level_gain<S: Simd>(
    simd: S,
    open: &[OpenFrame],
    index: usize,
    hop_s: f32,
    noise: f32x16<S>,
) -> f32x16<S> {
    let level = wide(simd, &open[open.len() / 2].groups[index].level);
    let [mut total, mut rise, mut rise_rise] = [splat(simd, 0.0); 3];
    let mut walk = Walk::new(simd, open, index, LEVEL_REACH, hop_s);
    while let Some(Visit { frame, is_there, weight, .. }) = walk.next() {
        let step = only(is_there, wide(simd, &frame.groups[index].level) - level);
        (total, rise, rise_rise) =
            (total + weight, rise + weight * step, rise_rise + weight * step * step);
    }
    let shift = rise / total;
    let real = significant_share(shift * shift, noise * LEVEL_SIGNIFICANCE)
        .max(significant_share(rise_rise / total - shift * shift, noise * LEVEL_SCATTER));
    (-real + 1.0) * shift / level.max(shift.abs()).max(f32::MIN_POSITIVE) + 1.0
}
