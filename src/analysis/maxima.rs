//! The maxima of one spectrum that stand above its floor.

use std::ops::Range;

use super::evidence::{least_snr, salience};
use super::floor::NoiseFloor;
use super::spectra::Spectra;
use crate::model::Settings;
use crate::model::ranking::{compact, keep_best};

const QUIETEST_POWER: f32 = 1e-14;

#[derive(Clone, Copy, Default)]
pub(super) struct Maximum {
    pub(super) bin: u32,
    pub(super) power: f32,
    pub(super) noise_power: f32,
}

pub(super) struct Maxima {
    /// Rising in frequency.
    pub(super) found: Vec<Maximum>,
    is_maximum: Vec<bool>,
    bins: Vec<u32>,
    keys: Vec<u64>,
}

impl Maxima {
    pub(super) fn new(most_bins: usize) -> Self {
        let most = most_bins / 2 + 2;
        Self {
            found: Vec::with_capacity(most),
            is_maximum: Vec::with_capacity(most_bins + 2),
            bins: vec![0; most],
            keys: Vec::with_capacity(2 * most),
        }
    }

    /// Searches `range_hz`, with the floor taken `caution` times as high.
    pub(super) fn find(
        &mut self,
        spectra: &Spectra,
        floor: &NoiseFloor,
        caution: f32,
        range_hz: Range<f32>,
        settings: &Settings,
    ) {
        let first = ((range_hz.start / spectra.step_hz) as usize).max(1);
        let end = ((range_hz.end / spectra.step_hz) as usize)
            .saturating_add(2)
            .min(spectra.power.len() - 1);
        let (powers, bins) =
            (spectra.power.get(first - 1..=end).unwrap_or(&[]), &mut self.bins[..]);
        self.is_maximum.clear();
        self.is_maximum.extend(
            powers.array_windows().map(|[below, own, above]| (own > below) & (own >= above)),
        );
        self.is_maximum.push(false);
        // Two bins side by side hold one maximum at most.
        let mut count = 0;
        for (bin, &[lower, upper]) in (first as u32..).step_by(2).zip(self.is_maximum.as_chunks().0)
        {
            bins[count] = bin + u32::from(upper);
            count += usize::from(lower | upper);
        }
        self.found.clear();
        self.found.extend(bins[..count].iter().map(|&bin| Maximum {
            bin,
            power: spectra.power[bin as usize],
            noise_power: caution * floor.power_at(bin),
        }));
        let least_snr = least_snr(settings.selectivity);
        compact(&mut self.found, |_, maximum| {
            (maximum.power > QUIETEST_POWER) & (maximum.power > least_snr * maximum.noise_power)
        });
        // A few spare ones make up for sidelobes.
        let wanted = settings.max_partials + settings.max_partials / 8;
        keep_best(&mut self.found, wanted, &mut self.keys, |maximum| {
            salience(maximum.power, maximum.noise_power, settings.selectivity)
        });
    }
}
