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
const VALLEY_DEPTH: f32 = 1.72;
const MEMORY_WINDOWS: f32 = 2.0;
/// Groups either side that tell a broad change of level from chance.
pub(super) const BROAD_GROUPS: usize = 8;
/// A broad change counts from this much log power, and restarts the average at three times that.
const BROAD_CHANCE: f32 = 0.45;
/// A young average is less sure, so it errs high.
const CAUTION: f32 = 0.5;
const SILENT_POWER: f32 = 1e-16;

pub(super) struct NoiseFloor {
    group_steps: usize,
    frames_per_window: f32,
    /// Per group: the averaged log valley, and the frames in that average.
    average: Vec<(f32, f32)>,
    /// Running sum of each group's departure from its average.
    departures: Vec<f32>,
    levels: Vec<f32>,
    floor: Vec<f32>,
}

impl NoiseFloor {
    pub(super) fn new(most_bins: usize) -> Self {
        let groups = most_bins / GROUP_BINS as usize + 2;
        Self {
            group_steps: 1,
            frames_per_window: 1.0,
            average: Vec::with_capacity(groups),
            departures: Vec::with_capacity(groups),
            levels: Vec::with_capacity(groups),
            floor: Vec::with_capacity(groups),
        }
    }

    pub(super) fn configure(&mut self, spectra: &Spectra, hop_s: f32) {
        self.group_steps = (GROUP_BINS / spectra.bins_per_step()).round() as usize;
        self.frames_per_window = (spectra.window_s / hop_s).max(1.0);
        self.forget();
    }

    pub(super) fn forget(&mut self) {
        self.average.clear();
    }

    /// FFT bins in one group.
    pub(super) fn group_steps(&self) -> usize {
        self.group_steps
    }

    pub(super) fn update(&mut self, power: &[f32]) {
        self.levels.clear();
        let valley = |group: &[f32]| group.iter().fold(f32::MAX, |a, &b| if b < a { b } else { a });
        self.levels.extend(power.chunks_exact(self.group_steps).map(valley));
        self.levels.iter_mut().for_each(|level| *level = ln(*level + SILENT_POWER));
        let groups = self.levels.len();
        self.average.resize(groups, (ln(SILENT_POWER), 0.0));

        self.departures.clear();
        self.departures.push(0.0);
        let mut sum = 0.0;
        self.departures.extend(self.levels.iter().zip(&self.average).map(|(level, (mean, _))| {
            sum += level - mean;
            sum
        }));

        let memory = MEMORY_WINDOWS * self.frames_per_window;
        for (group, (level, (mean, frames))) in
            self.levels.iter_mut().zip(&mut self.average).enumerate()
        {
            let (from, to) =
                (group.saturating_sub(BROAD_GROUPS), groups.min(group + BROAD_GROUPS + 1));
            let broad = (self.departures[to] - self.departures[from]) / (to - from) as f32;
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
        self.floor.extend((0..groups).map(|group| {
            let level = match group.min(groups - 1 - group) {
                0 => levels[group],
                1 => median_of_three(levels[group - 1], levels[group], levels[group + 1]),
                _ => median_of_five(&levels[group - 2..=group + 2]),
            };
            exp(level + VALLEY_DEPTH)
        }));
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

fn median_of_three(a: f32, b: f32, c: f32) -> f32 {
    a.min(b).max(a.max(b).min(c))
}

fn median_of_five(v: &[f32]) -> f32 {
    median_of_three(v[4], v[0].min(v[1]).max(v[2].min(v[3])), v[0].max(v[1]).min(v[2].max(v[3])))
}
