//! The maxima of one spectrum that stand above its floor.

use std::ops::Range;

use fearless_simd::{prelude::*, u32x16};

use super::evidence::{least_snr, salience};
use super::floor::NoiseFloor;
use super::spectra::Spectra;
use crate::model::Settings;
use crate::numeric::ranking::{compact, keep_best};
use crate::numeric::simd::{WIDTH, load, widest};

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
    bins: Vec<u32>,
    keys: Vec<i32>,
}

impl Maxima {
    pub(super) fn new(most_bins: usize) -> Self {
        let most = most_bins / 2 + 2;
        Self {
            found: Vec::with_capacity(most),
            bins: vec![0; most + WIDTH],
            keys: Vec::with_capacity(most + WIDTH),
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
        let bins = &mut self.bins[..];
        let count = widest!(simd => list_maxima(simd, &spectra.power, first..end, bins));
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

/// Writes the bins among `searched` that stand above both neighbours, and returns how many.
#[inline(always)]
fn list_maxima<S: Simd>(
    simd: S,
    power: &[f32],
    searched: Range<usize>,
    found: &mut [u32],
) -> usize {
    let mut count = 0;
    for wanted in searched.clone().step_by(WIDTH) {
        // The last vector steps back from the spectrum's end.
        let start = wanted.min(power.len() - 1 - WIDTH);
        let bins = u32x16::from_fn(simd, |lane| lane as u32) + start as u32;
        let own = load(simd, power, start);
        let is_maximum = own.simd_gt(load(simd, power, start - 1))
            & own.simd_ge(load(simd, power, start + 1))
            & bins.simd_ge(wanted as u32)
            & bins.simd_lt(searched.end as u32);
        bins.compress(is_maximum).store_slice(&mut found[count..count + WIDTH]);
        count += is_maximum.to_bitmask().count_ones() as usize;
    }
    count
}
