//! The maxima of one spectrum that stand above its floor.

use std::ops::Range;

use fearless_simd::{f32x16, i32x16, mask32x16, prelude::*, u32x16};

use super::evidence::{least_snr, salience};
use super::floor::NoiseFloor;
use super::spectra::Spectra;
use crate::model::Settings;
use crate::numeric::ranking::set_bar;
use crate::numeric::simd::{Lanes, WIDTH, bits, lane_numbers, load, splat, store, wide, widest};

const QUIETEST_POWER: f32 = 1e-14;

/// Up to a vector of maxima. The powers in any lanes to spare are 1.
pub(super) struct Batch<'a> {
    pub(super) bins: &'a [u32],
    pub(super) powers: Lanes,
    pub(super) noise_powers: Lanes,
}

/// Rising in frequency. Each list has a vector to spare.
pub(super) struct Maxima {
    count: usize,
    bins: Vec<u32>,
    powers: Vec<f32>,
    noise_powers: Vec<f32>,
    keys: Vec<i32>,
}

impl Maxima {
    pub(super) fn new(most_bins: usize) -> Self {
        let room = most_bins / 2 + 2 + WIDTH;
        let (powers, noise_powers) = (vec![0.0; room], vec![0.0; room]);
        Self { count: 0, bins: vec![0; room], powers, noise_powers, keys: vec![0; room] }
    }

    pub(super) fn bins(&self) -> &[u32] {
        &self.bins[..self.count]
    }

    /// The vector from `first` on.
    #[inline(always)]
    pub(super) fn batch<S: Simd>(&self, simd: S, first: usize) -> Batch<'_> {
        let (is_used, one) = (self.used(simd, first), splat(simd, 1.0));
        Batch {
            bins: &self.bins[first..self.count.min(first + WIDTH)],
            powers: is_used.select(load(simd, &self.powers, first), one).to_array(),
            noise_powers: is_used.select(load(simd, &self.noise_powers, first), one).to_array(),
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
        // A few spare ones make up for sidelobes.
        let wanted = settings.max_partials + settings.max_partials / 8;
        widest!(simd => {
            self.count = list_maxima(simd, &spectra.power, first..end, &mut self.bins);
            self.keep_clear(simd, &spectra.power, (floor, caution), least_snr(settings.selectivity));
            if self.count > wanted {
                self.keep_salient(simd, wanted, settings.selectivity);
            }
        });
    }

    #[inline(always)]
    fn keep_clear<S: Simd>(
        &mut self,
        simd: S,
        power: &[f32],
        (floor, caution): (&NoiseFloor, f32),
        least_snr: f32,
    ) {
        let mut kept = 0;
        for first in (0..self.count).step_by(WIDTH) {
            let (bins, mut powers) =
                (u32x16::from_slice(simd, &self.bins[first..][..WIDTH]), [0.0; WIDTH]);
            for (own, bin) in powers.iter_mut().zip(bins.to_array()) {
                *own = power[(bin as usize).min(power.len() - 1)];
            }
            let (powers, noise_powers) = (wide(simd, &powers), floor.powers_at(bins) * caution);
            let is_clear =
                powers.simd_gt(QUIETEST_POWER) & powers.simd_gt(noise_powers * least_snr);
            kept = self.put(kept, is_clear & self.used(simd, first), bins, [powers, noise_powers]);
        }
        self.count = kept;
    }

    #[inline(always)]
    fn keep_salient<S: Simd>(&mut self, simd: S, wanted: usize, selectivity: f32) {
        let (padded, mut kept) = (self.count.next_multiple_of(WIDTH), 0);
        let keys = &mut self.keys[..padded];
        for ((key, &power), &noise_power) in
            keys.iter_mut().zip(&self.powers).zip(&self.noise_powers)
        {
            *key = salience(power, noise_power, selectivity).abs().to_bits() as i32;
        }
        keys[self.count..].fill(-1);
        let bar = set_bar(simd, keys, wanted);
        for first in (0..padded).step_by(WIDTH) {
            let is_kept = i32x16::from_slice(simd, &self.keys[first..][..WIDTH]).simd_ge(bar);
            let bins = u32x16::from_slice(simd, &self.bins[first..][..WIDTH]);
            let powers = [load(simd, &self.powers, first), load(simd, &self.noise_powers, first)];
            kept = self.put(kept, is_kept, bins, powers);
        }
        self.count = kept;
    }

    #[inline(always)]
    fn used<S: Simd>(&self, simd: S, first: usize) -> mask32x16<S> {
        lane_numbers(simd).simd_lt((self.count - first) as f32)
    }

    /// Writes the `chosen` lanes from `place` on, and returns the place after them.
    #[inline(always)]
    fn put<S: Simd>(
        &mut self,
        place: usize,
        chosen: mask32x16<S>,
        bins: u32x16<S>,
        [powers, noise_powers]: [f32x16<S>; 2],
    ) -> usize {
        bins.compress(chosen).store_slice(&mut self.bins[place..][..WIDTH]);
        store(powers.compress(chosen), &mut self.powers, place);
        store(noise_powers.compress(chosen), &mut self.noise_powers, place);
        place + bits(chosen).count_ones() as usize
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
