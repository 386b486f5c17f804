//! Runs of bins that move as one, after Laroche and Dolson, "New Phase-Vocoder Techniques for
//! Pitch-Shifting, Harmonizing and Other Exotic Effects".

use std::ops::Range;

use realfft::num_complex::Complex32;

use crate::model::fast_math::phasor;

/// A peak stands this far above the valleys either side of it, as a ratio of powers.
const PROMINENCE: f32 = 1.3;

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
    /// Whether it came with the attack at hand.
    pub(super) is_struck: bool,
    pub(super) has_partial: bool,
    /// The power of the partial that leads it, or 0.
    pub(super) lead_power: f32,
    /// Where it is resampled as a whole: how many samples from the window's peak it is read.
    pub(super) offset: Option<f32>,
}

/// Cuts a spectrum into regions that cover it.
pub(super) fn find(power: &[f32], regions: &mut Vec<Region>) {
    regions.clear();
    let mut start = 0;
    while start < power.len() {
        let (mut peak, mut bin) = (start, start + 1);
        while bin < power.len() && PROMINENCE * power[bin] >= power[peak] {
            peak = if power[bin] > power[peak] { bin } else { peak };
            bin += 1;
        }
        let mut valley = bin;
        while bin < power.len() && power[bin] <= PROMINENCE * power[valley] {
            valley = if power[bin] < power[valley] { bin } else { valley };
            bin += 1;
        }
        let end = if bin < power.len() { valley } else { power.len() };
        regions.push(Region { bins: start..end, peak, ..Region::default() });
        start = end;
    }
}

impl Region {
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
