//! Runs of bins that move as one, so that each peak keeps its shape and its phases.

use std::hint::select_unpredictable;
use std::ops::Range;

use fearless_simd::{mask32x16, prelude::*, u32x16};

use crate::numeric::simd::{WIDTH, load, widest};

/// A peak stands this far above the valleys either side of it, as a ratio of powers.
const PROMINENCE: f32 = 1.4;

/// Some bins, and how they move. Frequencies are in bins.
#[derive(Clone, Debug, Default)]
pub(super) struct Region {
    pub(super) bins: Range<usize>,
    pub(super) input: f32,
    pub(super) output: f32,
    /// The factor that the transforms put on small distances from `input`.
    pub(super) slope: f32,
    /// What is added to the phase.
    pub(super) cycles: f32,
    pub(super) gain: f32,
    /// Where it is resampled as a whole: how many samples from the window's peak it is read.
    pub(super) offset: Option<f32>,
}

/// A spectrum's hundreds of regions, one for each peak from valley to valley. Each field of
/// [`Region`] has a list, so that a loop over them is SIMD.
pub(super) struct Regions {
    /// Where each starts, and then the end of the last.
    pub(super) edges: Vec<u32>,
    pub(super) peaks: Vec<u32>,
    pub(super) inputs: Vec<f32>,
    pub(super) outputs: Vec<f32>,
    pub(super) slopes: Vec<f32>,
    pub(super) cycles: Vec<f32>,
    pub(super) gains: Vec<f32>,
    pub(super) offsets: Vec<Option<f32>>,
    /// The part of the gain that a morph or unmasking gives, and where a morph has moved it.
    pub(super) weights: Vec<f32>,
    pub(super) morphed_hz: Vec<f32>,
    /// Whether it came with the attack at hand.
    pub(super) are_struck: Vec<bool>,
    pub(super) have_partial: Vec<bool>,
    /// The power of the partial that leads it, or 0.
    pub(super) lead_powers: Vec<f32>,
    turns: Vec<u32>,
}

impl Regions {
    pub(super) fn most(bins: usize) -> usize {
        bins / 2 + 2
    }

    pub(super) fn new(bins: usize) -> Self {
        let most = Self::most(bins);
        Self {
            edges: Vec::with_capacity(most + 1),
            peaks: Vec::with_capacity(most),
            inputs: Vec::with_capacity(most),
            outputs: Vec::with_capacity(most),
            slopes: Vec::with_capacity(most),
            cycles: Vec::with_capacity(most),
            gains: Vec::with_capacity(most),
            offsets: Vec::with_capacity(most),
            weights: Vec::with_capacity(most),
            morphed_hz: Vec::with_capacity(most),
            are_struck: Vec::with_capacity(most),
            have_partial: Vec::with_capacity(most),
            lead_powers: Vec::with_capacity(most),
            turns: vec![0; bins + WIDTH],
        }
    }

    pub(super) fn clear(&mut self) {
        self.edges.clear();
        self.peaks.clear();
        self.rest();
    }

    #[inline(always)]
    pub(super) fn len(&self) -> usize {
        self.peaks.len()
    }

    #[inline(always)]
    pub(super) fn bins(&self, index: usize) -> Range<usize> {
        self.edges[index] as usize..self.edges[index + 1] as usize
    }

    #[inline(always)]
    pub(super) fn peak(&self, index: usize) -> usize {
        self.peaks[index] as usize
    }

    /// All but DC, which has no phase to turn.
    pub(super) fn above_dc(&self) -> Range<usize> {
        usize::from(self.peaks.first() == Some(&0))..self.len()
    }

    /// How many of the lowest bins are DC and its skirt.
    pub(super) fn dc_bins(&self) -> usize {
        self.edges.get(self.above_dc().start).map_or(0, |&edge| edge as usize)
    }

    /// The summed power of the valleys either side.
    #[inline(always)]
    pub(super) fn rims(&self, index: usize, power: &[f32]) -> f32 {
        let bins = self.bins(index);
        power[bins.start] + power.get(bins.end).unwrap_or(&0.0)
    }

    pub(super) fn get(&self, index: usize) -> Region {
        Region {
            bins: self.bins(index),
            input: self.inputs[index],
            output: self.outputs[index],
            slope: self.slopes[index],
            cycles: self.cycles[index],
            gain: self.gains[index],
            offset: self.offsets[index],
        }
    }

    /// Cuts a spectrum into regions that cover it, and that do not move yet. DC has `skirt` bins at most.
    pub(super) fn find(&mut self, power: &[f32], skirt: usize) {
        let count = widest!(simd => find_turns(simd, power, &mut self.turns));
        self.edges.resize(count / 2 + 1, 0);
        self.peaks.resize(count / 2, 0);
        let count =
            merge(power, self.turns[..count].as_chunks().0, &mut self.peaks, &mut self.edges[1..]);
        self.edges.truncate(count + 1);
        self.peaks.truncate(count);
        // In the flat spectrum of a click, the region that starts at DC may be far more than that.
        if self.dc_bins() > skirt {
            self.edges.insert(1, skirt as u32);
            self.peaks.insert(1, skirt as u32);
        }
        self.rest();
    }

    fn rest(&mut self) {
        fn refill<T: Copy>(list: &mut Vec<T>, count: usize, value: T) {
            list.clear();
            list.resize(count, value);
        }
        let count = self.len();
        for list in [
            &mut self.inputs,
            &mut self.outputs,
            &mut self.cycles,
            &mut self.morphed_hz,
            &mut self.lead_powers,
        ] {
            refill(list, count, 0.0);
        }
        widest!(_ => for list in [&mut self.slopes, &mut self.gains, &mut self.weights] {
            list.resize(count, 1.0);
            list.fill(1.0);
        });
        refill(&mut self.offsets, count, None);
        refill(&mut self.are_struck, count, false);
        refill(&mut self.have_partial, count, false);
    }
}

/// Lists peaks and valleys by turns, from a peak to the spectrum's end. Returns how many.
#[inline(always)]
fn find_turns<S: Simd>(simd: S, power: &[f32], turns: &mut [u32]) -> usize {
    let (mut count, mut was_rising) = (0, 1);
    let mut bins = u32x16::from_fn(simd, |lane| lane as u32);
    for start in (0..power.len() - 1).step_by(WIDTH) {
        let rising = load(simd, power, start + 1).simd_gt(load(simd, power, start)).to_bitmask();
        let turning = (rising ^ (rising << 1 | was_rising)) & ((1 << WIDTH) - 1);
        bins.compress(mask32x16::from_bitmask(simd, turning))
            .store_slice(&mut turns[count..count + WIDTH]);
        (count, was_rising) = (count + turning.count_ones() as usize, rising >> (WIDTH - 1));
        bins += WIDTH as u32;
    }
    turns[count] = power.len() as u32 - 1;
    count += was_rising as usize;
    turns[count] = power.len() as u32;
    count + 1
}

/// Joins each peak that is not prominent to the one before, and returns how many are left. Powers
/// are compared by their bits, so that there is no branch for noise to mispredict.
fn merge(power: &[f32], humps: &[[u32; 2]], peaks: &mut [u32], ends: &mut [u32]) -> usize {
    let (mut count, mut top, mut top_bits, mut least_bits) = (0, 0, 0, 0);
    for &[peak, end] in humps {
        let bits = power[peak as usize].to_bits();
        let is_apart = bits.min(top_bits) >= least_bits;
        (top, top_bits) =
            select_unpredictable(is_apart | (bits > top_bits), (peak, bits), (top, top_bits));
        count += usize::from(is_apart);
        (peaks[count - 1], ends[count - 1]) = (top, end);
        least_bits = (PROMINENCE * power.get(end as usize).unwrap_or(&0.0)).to_bits();
    }
    count
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn regions_equal_a_walk_from_valley_to_valley() {
        let (mut random, mut regions) = (fastrand::Rng::with_seed(1), Regions::new(257));
        for round in 0..200 {
            // Few levels make ties and plateaus.
            let power: Vec<f32> = (0..257).map(|_| random.u32(..2 + round) as f32).collect();
            let is_valley =
                |&bin: &usize| power[bin] <= power[bin - 1] && power[bin] < power[bin + 1];
            let (mut edges, mut peaks) = (vec![0], Vec::<usize>::new());
            for end in (1..256).filter(is_valley).chain([257]) {
                let start = *edges.last().unwrap();
                let peak =
                    (start..256.min(end)).find(|&bin| power[bin + 1] <= power[bin]).unwrap_or(256);
                match peaks.last_mut() {
                    Some(last) if power[*last].min(power[peak]) < PROMINENCE * power[start] => {
                        *last = if power[peak] > power[*last] { peak } else { *last };
                        edges.pop();
                    }
                    _ => peaks.push(peak),
                }
                edges.push(end);
            }
            regions.find(&power, usize::MAX);
            assert!(regions.edges.iter().map(|&edge| edge as usize).eq(edges), "round {round}");
            assert!(regions.peaks.iter().map(|&peak| peak as usize).eq(peaks), "round {round}");
        }
    }
}
