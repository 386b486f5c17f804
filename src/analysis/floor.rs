//! The local noise floor, which makes the detection threshold vary with frequency and time.
//!
//! It is read from the valleys: the weakest bin in each group of four. Even between harmonics four
//! bins apart a valley remains, whereas a percentile would rise with the peaks. Groups are averaged
//! over time before they are compared across frequency, so that few suffice and the floor can
//! follow steep colour.

use std::ops::Range;

use fearless_simd::{f32x16, i32x16, prelude::*, u32x16};

use super::spectra::Spectra;
use crate::numeric::fast_math::{exp, greatest, least, ln};
use crate::numeric::simd::{WIDTH, load, splat, store, wide, widest};

const GROUP_BINS: f32 = 4.0;
/// Groups either side that tell a broad change of level from chance.
pub(super) const BROAD_GROUPS: usize = 8;
/// Groups either side that a bump is compared with.
const FLAT_GROUPS: usize = 12;
const BACKGROUND_STRETCHES: usize = 4;
const SILENT_POWER: f32 = 1e-16;
/// A broad change counts from this much log power, 3 dB, and restarts the average at three times
/// that. With less, a voice's own splatter lifts the floor over its partials.
const BROAD_CHANCE: f32 = std::f32::consts::LN_2;
/// How far the mean log of a group's weakest bin lies below the log of the noise power,
/// as white noise shows.
const VALLEY_DEPTH: f32 = 2.3;
/// A padded FFT finds deeper valleys: this much more per unit of log padding.
const PADDING_DEPTH: f32 = 0.85;

// Fitted by benches/score/fit.py.
/// The lowest group lies at least this much log power above the next.
const RUMBLE_SLOPE: f32 = 0.4;
/// A peak's remainder counts as a valley this many times as high: its model fits some of the noise.
const REMAINDER_WEIGHT: f32 = 4.0;
/// Below this group that weight falls, down to a share of itself: in a low note, most of the
/// remainder is the neighbours' sidelobes.
const BASS_GROUPS: f32 = 30.0;
const BASS_SHARE: f32 = 0.13;
/// The length of the average over time.
const MEMORY_WINDOWS: f32 = 4.0;
/// A young average is less sure, so it errs high.
const CAUTION: f32 = 0.25;
/// The squared bump in log power that chance explains, in an average that has only begun.
const BUMP_CHANCE: f32 = 3.0;

pub(super) struct NoiseFloor {
    group_steps: usize,
    groups_per_step: f32,
    valley_depth: f32,
    frames_per_window: f32,
    /// Per group: the averaged log valley, and the frames in that average.
    means: Vec<f32>,
    frames: Vec<f32>,
    broad: Vec<f32>,
    sums: Vec<f32>,
    powers: Vec<f32>,
    /// The least that a peak's model left unexplained in each group, in the last frame.
    remainders: Vec<f32>,
    levels: Vec<f32>,
    floor: Vec<f32>,
}

impl NoiseFloor {
    pub(super) fn new(most_bins: usize) -> Self {
        let groups = most_bins / GROUP_BINS as usize + 2;
        Self {
            group_steps: GROUP_BINS as usize,
            groups_per_step: 1.0 / GROUP_BINS,
            valley_depth: VALLEY_DEPTH,
            frames_per_window: 1.0,
            means: Vec::with_capacity(groups),
            frames: Vec::with_capacity(groups),
            broad: vec![0.0; groups],
            sums: vec![0.0; groups + WIDTH],
            powers: vec![0.0; most_bins + 1],
            remainders: Vec::with_capacity(groups),
            levels: Vec::with_capacity(groups),
            floor: Vec::with_capacity(groups),
        }
    }

    pub(super) fn configure(&mut self, spectra: &Spectra, hop_s: f32) {
        self.group_steps = (GROUP_BINS / spectra.bins_per_step()).round() as usize;
        self.groups_per_step = 1.0 / self.group_steps as f32;
        self.valley_depth = VALLEY_DEPTH + PADDING_DEPTH * ln(self.group_steps as f32 / GROUP_BINS);
        self.frames_per_window = (spectra.window_s / hop_s).max(1.0);
        self.forget();
    }

    pub(super) fn forget(&mut self) {
        self.means.clear();
        self.frames.clear();
        self.remainders.clear();
    }

    /// FFT bins in one group.
    pub(super) fn group_steps(&self) -> usize {
        self.group_steps
    }

    /// Takes what a peak's model leaves of its main lobe as one more valley. In dense bass it is
    /// the only deep one.
    #[inline]
    pub(super) fn note_remainder(&mut self, bin: u32, power: f32) {
        let position = self.position(bin);
        let weight = REMAINDER_WEIGHT
            * (position * position / (BASS_GROUPS * BASS_GROUPS)).clamp(BASS_SHARE, 1.0);
        if let Some(remainder) = self.remainders.get_mut(position as i32 as usize) {
            *remainder = least(weight * power, *remainder);
        }
    }

    /// The middle of an FFT bin, in groups.
    #[inline]
    fn position(&self, bin: u32) -> f32 {
        (bin as f32 + 0.5) * self.groups_per_step
    }

    /// Follows the FFT bins below `end`. Each step is a loop of its own with no branch, so that it is SIMD.
    pub(super) fn update(&mut self, spectra: &Spectra, end: usize) {
        widest!(simd => {
            self.find_valleys(spectra, end / self.group_steps);
            self.average_over_time(simd);
            self.take_medians();
            self.level_chance(simd);
        });
    }

    /// Sets `levels` to the log power of each group's valley.
    #[inline(always)]
    fn find_valleys(&mut self, spectra: &Spectra, groups: usize) {
        let own = &mut self.floor;
        own.clear();
        own.resize(groups, 0.0);
        // Channel by channel, as a sum of unlike channels has shallower valleys.
        let share = 1.0 / spectra.channels.len() as f32;
        for channel in &spectra.channels {
            let (steps, mut powers) = (self.group_steps, &spectra.power[..]);
            if spectra.channels.len() > 1 {
                channel.plain.sum_power(share, true, &mut self.powers[..groups * steps]);
                powers = &self.powers;
            }
            if steps == GROUP_BINS as usize {
                for (level, &[a, b, c, d]) in own.iter_mut().zip(powers.as_chunks().0) {
                    *level += least(least(a, b), least(c, d));
                }
                continue;
            }
            for (level, group) in own.iter_mut().zip(powers.chunks_exact(steps)) {
                *level += group.iter().copied().fold(f32::MAX, least);
            }
        }
        self.remainders.resize(groups, f32::MAX);
        for (level, remainder) in own.iter_mut().zip(&mut self.remainders) {
            *level = least(*level, std::mem::replace(remainder, f32::MAX));
        }
        // A group that a main lobe fills has no valley of its own, and borrows a neighbour's.
        self.levels.clone_from(own);
        for (level, &[below, own, above]) in
            self.levels[groups.min(1)..].iter_mut().zip(own.array_windows())
        {
            *level = least(own, greatest(below, above));
        }
        for level in &mut self.levels {
            *level = ln(*level + SILENT_POWER);
        }
        // Rumble is steepest in the lowest group, where its valley would underrate it.
        if let [lowest, next, ..] = &mut self.levels[..] {
            *lowest = lowest.max(*next + RUMBLE_SLOPE);
        }
    }

    #[inline(always)]
    fn average_over_time<S: Simd>(&mut self, simd: S) {
        let groups = self.levels.len();
        self.means.resize(groups, ln(SILENT_POWER));
        self.frames.resize(groups, 0.0);
        for ((change, level), mean) in self.sums[1..].iter_mut().zip(&self.levels).zip(&self.means)
        {
            *change = level - mean;
        }
        let sums = running_sum(simd, &mut self.sums, groups);
        local_means(sums, BROAD_GROUPS, &mut self.broad, |group| {
            group.saturating_sub(BROAD_GROUPS)..groups.min(group + BROAD_GROUPS + 1)
        });
        let memory = MEMORY_WINDOWS * self.frames_per_window;
        let averages = self.means.iter_mut().zip(&mut self.frames);
        for ((level, &broad), (mean, frames)) in
            self.levels.iter_mut().zip(&self.broad).zip(averages)
        {
            let kept = if broad.abs() > 3.0 * BROAD_CHANCE { 0.0 } else { *frames };
            *frames = least(kept + 1.0, memory);
            let rate = 1.0 / *frames;
            *mean += (*level - *mean) * rate;
            let change = broad - broad.clamp(-BROAD_CHANCE, BROAD_CHANCE);
            *level = *mean + change * (1.0 - rate) + CAUTION * (1.0 - *frames / memory);
        }
    }

    /// A median passes slopes and drops the groups that a strong partial fills.
    #[inline(always)]
    fn take_medians(&mut self) {
        let (levels, groups) = (&self.levels, self.levels.len());
        self.floor.clone_from(levels);
        if groups >= 3 {
            for group in [1, groups - 2] {
                self.floor[group] =
                    median_of_three(levels[group - 1], levels[group], levels[group + 1]);
            }
            for (floor, around) in self.floor[2..].iter_mut().zip(levels.array_windows()) {
                *floor = median_of_five(around);
            }
        }
    }

    /// Flattens the bumps in the log floor that are no more than chance, and leaves it as power.
    #[inline(always)]
    fn level_chance<S: Simd>(&mut self, simd: S) {
        let (groups, frames_per_window, depth) =
            (self.floor.len(), self.frames_per_window, self.valley_depth);
        self.sums[1..=groups].copy_from_slice(&self.floor);
        local_means(
            running_sum(simd, &mut self.sums, groups),
            FLAT_GROUPS,
            &mut self.broad,
            |group| {
                // Symmetric, so that a slope is no bump.
                let reach = group.min(groups - 1 - group);
                group - reach..group + reach + 1
            },
        );
        for ((level, broad), frames) in self.floor.iter_mut().zip(&self.broad).zip(&self.frames) {
            let chance = BUMP_CHANCE * frames_per_window / (frames + frames_per_window);
            let square = (*level - broad).powi(2);
            let kept = square * square / (square * square + chance * chance);
            *level = exp(broad + (*level - broad) * kept + depth);
        }
    }

    /// The floor in the quietest broad stretch: noise that is surely no partial's doing.
    pub(super) fn background_power(&self) -> f32 {
        let stretch = (self.floor.len() / BACKGROUND_STRETCHES).max(1);
        let means = self
            .floor
            .chunks_exact(stretch)
            .map(|floor| floor.iter().sum::<f32>() / stretch as f32);
        means.reduce(f32::min).unwrap_or(0.0)
    }

    /// The noise power expected in some FFT bins.
    #[inline(always)]
    pub(super) fn powers_at<S: Simd>(&self, bins: u32x16<S>) -> f32x16<S> {
        let simd = bins.simd;
        let Some(last) = self.floor.len().checked_sub(1) else { return splat(simd, f32::MAX) };
        let positions =
            ((bins.to_float::<f32x16<S>>() + 0.5) * self.groups_per_step - 0.5).max(0.0);
        let (groups, [mut below, mut above]) = (positions.to_int::<i32x16<S>>(), [[0.0; WIDTH]; 2]);
        for (lane, group) in groups.to_array().into_iter().enumerate() {
            let group = last.min(group as usize);
            (below[lane], above[lane]) = (self.floor[group], self.floor[last.min(group + 1)]);
        }
        let (below, above) = (wide(simd, &below), wide(simd, &above));
        below + (above - below) * (positions - groups.to_float::<f32x16<S>>())
    }
}

/// From running sums, each value's mean with `reach` others either side, or over `near_end(index)` where there are not so many.
#[inline(always)]
fn local_means(
    sums: &[f32],
    reach: usize,
    means: &mut [f32],
    near_end: impl Fn(usize) -> Range<usize>,
) {
    let (count, width) = (sums.len() - 1, 2 * reach + 1);
    let (share, first) = (1.0 / width as f32, reach.min(count));
    for ((mean, to), from) in means[first..].iter_mut().zip(&sums[width.min(count + 1)..]).zip(sums)
    {
        *mean = (to - from) * share;
    }
    for indices in [0..first, first.max(count - first)..count] {
        for index in indices {
            let range = near_end(index);
            means[index] = (sums[range.end] - sums[range.start]) / range.len() as i32 as f32;
        }
    }
}

/// Takes `count` values that follow a zero. Entry `n` of the result is the sum of the first `n`.
#[inline(always)]
fn running_sum<S: Simd>(simd: S, values: &mut [f32], count: usize) -> &[f32] {
    let mut before = f32x16::splat(simd, 0.0);
    for start in (1..=count).step_by(WIDTH) {
        let mut sums = load(simd, values, start);
        sums += sums.shift_elements_right::<1>(0.0);
        sums += sums.shift_elements_right::<2>(0.0);
        sums += sums.shift_elements_right::<4>(0.0);
        sums += sums.shift_elements_right::<8>(0.0);
        store(before + sums, values, start);
        before += sums[WIDTH - 1];
    }
    values[count + 1..][..WIDTH].fill(0.0);
    &values[..=count]
}

#[inline(always)]
fn median_of_three(a: f32, b: f32, c: f32) -> f32 {
    greatest(least(a, b), least(greatest(a, b), c))
}

#[inline(always)]
fn median_of_five(v: &[f32; 5]) -> f32 {
    let low = greatest(least(v[0], v[1]), least(v[2], v[3]));
    median_of_three(v[4], low, least(greatest(v[0], v[1]), greatest(v[2], v[3])))
}
