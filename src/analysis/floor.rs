//! The local noise floor, which makes the detection threshold vary with frequency and time.
//!
//! It is read from the valleys: the weakest bin in each group of four. Even between harmonics four
//! bins apart a valley remains, whereas a percentile would rise with the peaks. Groups are averaged
//! over time before they are compared across frequency, so that few suffice and the floor can
//! follow steep colour.

use super::spectra::Spectra;
use crate::model::fast_math::{exp, ln};

const GROUP_BINS: f32 = 4.0;
/// How far the mean log of a group's weakest bin lies below the log of the noise power.
const VALLEY_DEPTH: f32 = 2.3;
/// A padded FFT finds deeper valleys: this much more per unit of log padding.
const PADDING_DEPTH: f32 = 0.85;
/// The lowest group lies at least this much log power above the next.
const RUMBLE_SLOPE: f32 = 0.4;
/// A peak's remainder counts as a valley this many times as high: its model fits some of the noise.
const REMAINDER_WEIGHT: f32 = 3.0;
/// The length of the average over time.
const MEMORY_WINDOWS: f32 = 4.0;
/// Groups either side that tell a broad change of level from chance.
pub(super) const BROAD_GROUPS: usize = 8;
/// A broad change counts from this much log power, and restarts the average at three times that.
const BROAD_CHANCE: f32 = 0.45;
/// A young average is less sure, so it errs high.
const CAUTION: f32 = 0.25;
/// The squared bump in log power that chance explains, in an average that has only begun.
const BUMP_CHANCE: f32 = 3.0;
/// Groups either side that a bump is compared with.
const FLAT_GROUPS: usize = 12;
const BACKGROUND_STRETCHES: usize = 4;
const SILENT_POWER: f32 = 1e-16;

pub(super) struct NoiseFloor {
    group_steps: usize,
    valley_depth: f32,
    frames_per_window: f32,
    /// Per group: the averaged log valley, and the frames in that average.
    average: Vec<(f32, f32)>,

    sums: Vec<f32>,
    /// The least that a peak's model left unexplained in each group, in the last frame.
    remainders: Vec<f32>,
    levels: Vec<f32>,
    floor: Vec<f32>,
}

impl NoiseFloor {
    pub(super) fn new(most_bins: usize) -> Self {
        let groups = most_bins / GROUP_BINS as usize + 2;
        Self {
            group_steps: 1,
            valley_depth: VALLEY_DEPTH,
            frames_per_window: 1.0,
            average: Vec::with_capacity(groups),
            sums: Vec::with_capacity(groups),
            remainders: Vec::with_capacity(groups),
            levels: Vec::with_capacity(groups),
            floor: Vec::with_capacity(groups),
        }
    }

    pub(super) fn configure(&mut self, spectra: &Spectra, hop_s: f32) {
        self.group_steps = (GROUP_BINS / spectra.bins_per_step()).round() as usize;
        self.valley_depth = VALLEY_DEPTH + PADDING_DEPTH * ln(self.group_steps as f32 / GROUP_BINS);
        self.frames_per_window = (spectra.window_s / hop_s).max(1.0);
        self.forget();
    }

    pub(super) fn forget(&mut self) {
        self.average.clear();
        self.remainders.clear();
    }

    /// FFT bins in one group.
    pub(super) fn group_steps(&self) -> usize {
        self.group_steps
    }

    /// Takes what a peak's model leaves of its main lobe as one more valley. In dense bass it is
    /// the only deep one.
    pub(super) fn note_remainder(&mut self, bin: usize, power: f32) {
        if let Some(remainder) = self.remainders.get_mut(bin / self.group_steps) {
            *remainder = remainder.min(REMAINDER_WEIGHT * power);
        }
    }

    /// Follows the FFT bins below `end`.
    pub(super) fn update(&mut self, spectra: &Spectra, end: usize) {
        self.levels.clear();
        self.levels.resize(end / self.group_steps, 0.0);
        // Channel by channel, as a sum of unlike channels has shallower valleys.
        let share = 1.0 / spectra.channels.len() as f32;
        for channel in &spectra.channels {
            for (level, group) in
                self.levels.iter_mut().zip(channel.plain.chunks_exact(self.group_steps))
            {
                *level += share
                    * group
                        .iter()
                        .map(|bin| bin.norm_sqr())
                        .fold(f32::MAX, |a, b| if b < a { b } else { a });
            }
        }
        self.remainders.resize(self.levels.len(), f32::MAX);
        for (level, remainder) in self.levels.iter_mut().zip(&mut self.remainders) {
            *level = level.min(std::mem::replace(remainder, f32::MAX));
        }
        // A group that a main lobe fills has no valley of its own, and borrows a neighbour's.
        let (groups, mut below) = (self.levels.len(), f32::INFINITY);
        for group in 0..groups {
            let above = self.levels.get(group + 1).copied().unwrap_or(f32::INFINITY);
            let own = self.levels[group];
            let neighbour = if below > above { below } else { above };
            (self.levels[group], below) = (own.min(neighbour), own);
        }
        self.levels.iter_mut().for_each(|level| *level = ln(*level + SILENT_POWER));
        // Rumble is steepest in the lowest group, where its valley would underrate it.
        if let [lowest, next, ..] = &mut self.levels[..] {
            *lowest = lowest.max(*next + RUMBLE_SLOPE);
        }
        self.average.resize(groups, (ln(SILENT_POWER), 0.0));

        let departures =
            self.levels.iter().zip(&self.average).map(|(level, (mean, _))| level - mean);
        running_sum(departures, &mut self.sums);

        let memory = MEMORY_WINDOWS * self.frames_per_window;
        for (group, (level, (mean, frames))) in
            self.levels.iter_mut().zip(&mut self.average).enumerate()
        {
            let (from, to) =
                (group.saturating_sub(BROAD_GROUPS), groups.min(group + BROAD_GROUPS + 1));
            let broad = (self.sums[to] - self.sums[from]) / (to - from) as f32;
            *frames =
                if broad.abs() > 3.0 * BROAD_CHANCE { 1.0 } else { (*frames + 1.0).min(memory) };
            let rate = 1.0 / *frames;
            *mean += (*level - *mean) * rate;
            let change = broad - broad.clamp(-BROAD_CHANCE, BROAD_CHANCE);
            *level = *mean + change * (1.0 - rate) + CAUTION * (1.0 - *frames / memory);
        }

        // A median passes slopes and drops the groups that a strong partial fills.
        self.floor.clear();
        let levels = &self.levels;
        self.floor.extend((0..groups).map(|group| match group.min(groups - 1 - group) {
            0 => levels[group],
            1 => median_of_three(levels[group - 1], levels[group], levels[group + 1]),
            _ => median_of_five(&levels[group - 2..=group + 2]),
        }));
        self.level_chance();
    }

    /// Flattens the bumps in the log floor that are no more than chance, and leaves it as power.
    fn level_chance(&mut self) {
        running_sum(self.floor.iter().copied(), &mut self.sums);
        let groups = self.floor.len();
        for (group, (level, (_, frames))) in self.floor.iter_mut().zip(&self.average).enumerate() {
            // Symmetric, so that a slope is no bump.
            let reach = FLAT_GROUPS.min(group).min(groups - 1 - group);
            let broad =
                (self.sums[group + reach + 1] - self.sums[group - reach]) / (2 * reach + 1) as f32;
            let chance = BUMP_CHANCE * self.frames_per_window / (frames + self.frames_per_window);
            let square = (*level - broad).powi(2);
            let kept = square * square / (square * square + chance * chance);
            *level = exp(broad + (*level - broad) * kept + self.valley_depth);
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

    /// The noise power expected in an FFT bin.
    pub(super) fn power_at(&self, bin: usize) -> f32 {
        let position = ((bin as f32 + 0.5) / self.group_steps as f32 - 0.5).max(0.0);
        let group = position as usize;
        let at =
            |group: usize| self.floor.get(group).or(self.floor.last()).copied().unwrap_or(f32::MAX);
        at(group) + (at(group + 1) - at(group)) * (position - group as f32)
    }
}

/// Entry `n` of `sums` becomes the sum of the first `n` values.
fn running_sum(values: impl Iterator<Item = f32>, sums: &mut Vec<f32>) {
    sums.clear();
    sums.push(0.0);
    sums.extend(values.scan(0.0, |sum, value| {
        *sum += value;
        Some(*sum)
    }));
}

fn median_of_three(a: f32, b: f32, c: f32) -> f32 {
    a.min(b).max(a.max(b).min(c))
}

fn median_of_five(v: &[f32]) -> f32 {
    median_of_three(v[4], v[0].min(v[1]).max(v[2].min(v[3])), v[0].max(v[1]).min(v[2].max(v[3])))
}
