//! Runs of bins that move as one, so that each peak keeps its shape and its phases.

use std::ops::Range;

use realfft::num_complex::Complex32;

use crate::model::fast_math::{least, phasor};

/// A peak stands this far above the valleys either side of it, as a ratio of powers.
const PROMINENCE: f32 = 1.4;

/// One peak, from valley to valley. Frequencies are in bins.
#[derive(Clone, Debug, Default)]
pub(super) struct Region {
    pub(super) bins: Range<usize>,
    pub(super) peak: usize,
    pub(super) input: f32,
    pub(super) output: f32,
    /// The factor that the transforms put on small distances from `input`.
    pub(super) slope: f32,
    /// What is added to the phase.
    pub(super) cycles: f32,
    pub(super) gain: f32,
    /// The part of that gain which its notes give it.
    pub(super) note_gain: f32,
    /// The part that a morph or unmasking gives it, and where a morph has moved it.
    pub(super) weight: f32,
    pub(super) morphed_hz: f32,
    /// Whether it came with the attack at hand.
    pub(super) is_struck: bool,
    pub(super) has_partial: bool,
    /// The power of the partial that leads it, or 0.
    pub(super) lead_power: f32,
    /// Where it is resampled as a whole: how many samples from the window's peak it is read.
    pub(super) offset: Option<f32>,
}

/// Cuts a spectrum into regions that cover it. `turns` is scratch with two more places than `power`.
pub(super) fn find(power: &[f32], turns: &mut [u32], regions: &mut Vec<Region>) {
    // Peaks and valleys by turns, without a branch, which noise would mispredict.
    let (mut count, mut was_rising) = (0, true);
    for (bin, pair) in power.windows(2).enumerate() {
        let is_rising = pair[1] > pair[0];
        turns[count] = bin as u32;
        count += usize::from(is_rising != was_rising);
        was_rising = is_rising;
    }
    turns[count] = power.len() as u32 - 1;
    count += usize::from(was_rising);
    turns[count] = power.len() as u32;
    regions.clear();
    let mut start = 0;
    for &[peak, end] in turns[..=count].as_chunks().0 {
        let (peak, end) = (peak as usize, end as usize);
        match regions.last_mut() {
            Some(last) if least(power[last.peak], power[peak]) < PROMINENCE * power[start] => {
                last.bins.end = end;
                last.peak = if power[peak] > power[last.peak] { peak } else { last.peak };
            }
            _ => regions.push(Region { bins: start..end, peak, ..Region::default() }),
        }
        start = end;
    }
}

impl Region {
    /// The summed power of the valleys either side.
    pub(super) fn rims(&self, power: &[f32]) -> f32 {
        power[self.bins.start] + power.get(self.bins.end).unwrap_or(&0.0)
    }

    /// Adds the region's part of `source` to `target`, where it has moved. Sharing a bin between two
    /// is exact for the samples near time zero.
    #[inline]
    pub(super) fn add(&self, source: &[Complex32], extra_cycles: f32, target: &mut [Complex32]) {
        let cycles = self.cycles + extra_cycles;
        let turn = if cycles == 0.0 { Complex32::ONE } else { phasor(cycles) } * self.gain;
        let (first, last) = (self.bins.start as f32, (target.len() - 1) as f32);
        let values = &source[self.bins.clone()];
        let start = first + (self.output - self.input);
        if self.offset.is_none() && start >= 0.0 && start + values.len() as f32 <= last {
            let (whole, mut carried) = (start as usize, Complex32::ZERO);
            let share = start - whole as f32;
            for (bin, value) in target[whole..].iter_mut().zip(values) {
                let value = value * turn;
                *bin += value * (1.0 - share) + carried;
                carried = value * share;
            }
            target[whole + values.len()] += carried;
            return;
        }
        let slope = self.offset.map_or(1.0, |_| self.slope);
        let cycles_per_bin = self.offset.unwrap_or(0.0) / (2.0 * last);
        for (index, value) in values.iter().enumerate() {
            let distance = first + index as f32 - self.input;
            let (place, value) = match self.offset {
                Some(_) => {
                    (self.output + slope * distance, value * phasor(distance * cycles_per_bin))
                }
                None => (start + index as f32, *value),
            };
            add_at(place, value * turn, target);
        }
    }
}

/// Adds a value between two bins. A skirt that crosses 0 Hz folds back, and nothing passes Nyquist.
#[inline]
pub(super) fn add_at(place: f32, value: Complex32, target: &mut [Complex32]) {
    let (place, value) = if place < 0.0 { (-place, value.conj()) } else { (place, value) };
    let whole = place as usize;
    let share = place - whole as f32;
    match target.get_mut(whole..) {
        Some([below, above, ..]) => {
            (*below, *above) = (*below + value * (1.0 - share), *above + value * share)
        }
        Some([top]) if share == 0.0 => *top += value,
        _ => {}
    }
}
