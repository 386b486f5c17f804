//! Adds regions of one spectrum to another, where they have moved.
//!
//! Sharing a bin between two is exact for the samples near time zero.

use fearless_simd::{f32x16, prelude::*};
use num_complex::Complex32;

use super::region::{Region, Regions};
use crate::numeric::Spectrum;
use crate::numeric::fast_math::phasor;
use crate::numeric::simd::{WIDTH, Wide, lane_numbers, widest};

/// Neighbours write to overlapping vectors, and each would wait for the last. So this many parts of
/// the spectrum take turns.
const PARTS: usize = 4;

pub(super) struct Mover {
    /// Each region's complex gain, as real and imaginary parts.
    turns: [Vec<f32>; 2],
}

impl Mover {
    pub(super) fn new(bins: usize) -> Self {
        Self { turns: [(); 2].map(|()| vec![0.0; Regions::most(bins)]) }
    }

    /// Takes up the regions' phases, with `cycles_per_bin` more for each bin of their frequency.
    pub(super) fn aim(&mut self, regions: &Regions, cycles_per_bin: f32) {
        let [re, im] = &mut self.turns;
        let motions = regions.cycles.iter().zip(&regions.inputs).zip(&regions.gains);
        widest!(_ => for ((re, im), ((cycles, input), gain)) in re.iter_mut().zip(im).zip(motions) {
            Complex32 { re: *re, im: *im } = phasor(cycles + input * cycles_per_bin) * gain;
        });
    }

    pub(super) fn add(&self, regions: &Regions, source: &Spectrum, target: &mut Spectrum) {
        widest!(simd => self.add_with(simd, regions, source, target));
    }

    #[inline(always)]
    fn add_with<S: Simd>(
        &self,
        simd: S,
        regions: &Regions,
        source: &Spectrum,
        target: &mut Spectrum,
    ) {
        let count = regions.len();
        let (inputs, outputs) = (&regions.inputs[..count], &regions.outputs[..count]);
        let (gains, offsets) = (&regions.gains[..count], &regions.offsets[..count]);
        let (re, im) = (&self.turns[0][..count], &self.turns[1][..count]);
        let (last, part) = (target.bins() as i32 - 1, count.div_ceil(PARTS));
        for turn in 0..PARTS * part {
            let index = turn % PARTS * part + turn / PARTS;
            if index >= count || gains[index] == 0.0 {
                continue;
            }
            let (bins, turn) = (regions.bins(index), Complex32::new(re[index], im[index]));
            let (first, length) = (bins.start as i32, bins.end as i32 - bins.start as i32);
            let start = first as f32 + (outputs[index] - inputs[index]);
            if offsets[index].is_some() || !(0.0..=(last - length) as f32).contains(&start) {
                regions.get(index).add(turn, source, target);
                continue;
            }
            let whole = start as i32;
            let (share, zero) =
                (f32x16::splat(simd, start - whole as f32), f32x16::splat(simd, 0.0));
            let (turn, mut before) = (Wide::splat(simd, turn), Wide { re: zero, im: zero });
            let mut done = 0;
            while done <= length {
                let is_own = lane_numbers(simd).simd_lt((length - done) as f32);
                let own = (source.load(simd, (first + done) as usize) * turn).only(is_own);
                let below = Wide {
                    re: before.re.slide::<{ WIDTH - 1 }>(own.re),
                    im: before.im.slide::<{ WIDTH - 1 }>(own.im),
                };
                let bin = (whole + done) as usize;
                target.store(bin, target.load(simd, bin) + (own + (below - own).scale(share)));
                (before, done) = (own, done + WIDTH as i32);
            }
        }
    }
}

impl Region {
    /// Adds its part of `source`, times `turn`, bin by bin.
    pub(super) fn add(&self, turn: Complex32, source: &Spectrum, target: &mut Spectrum) {
        let cycles_per_bin = self.offset.unwrap_or(0.0) / target.size() as f32;
        for bin in self.bins.clone() {
            let (distance, value) = (bin as i32 as f32 - self.input, source.at(bin) * turn);
            match self.offset {
                Some(_) => add_at(
                    self.output + self.slope * distance,
                    value * phasor(distance * cycles_per_bin),
                    target,
                ),
                None => add_at(bin as i32 as f32 + (self.output - self.input), value, target),
            }
        }
    }
}

/// Adds a value between two bins. A skirt that crosses 0 Hz folds back, and nothing passes Nyquist.
#[inline]
pub(super) fn add_at(place: f32, value: Complex32, target: &mut Spectrum) {
    let (place, value) = if place < 0.0 { (-place, value.conj()) } else { (place, value) };
    if place <= (target.bins() as i32 - 1) as f32 {
        let whole = place as i32;
        let (bin, share) = (whole as usize, place - whole as f32);
        target.set(bin, target.at(bin) + value * (1.0 - share));
        target.set(bin + 1, target.at(bin + 1) + value * share);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn moving_all_at_once_equals_moving_bin_by_bin() {
        let mut random = fastrand::Rng::with_seed(1);
        let (mut regions, mut mover) = (Regions::new(513), Mover::new(513));
        for smoothing in [0.0, 0.9, 0.99] {
            let [mut source, mut found, mut expected] = [(); 3].map(|()| Spectrum::new(1024));
            let (mut level, mut power) = (0.0, vec![]);
            for bin in 0..513 {
                source.set(bin, phasor(random.f32()));
                level = smoothing * level + random.f32() - 0.5;
                power.push(level * level);
            }
            regions.find(&power, 3);
            for index in 0..regions.len() {
                regions.inputs[index] = regions.peak(index) as f32;
                regions.outputs[index] = regions.inputs[index] + 60.0 * (random.f32() - 0.5);
                (regions.cycles[index], regions.gains[index]) = (random.f32(), random.f32());
                let region = regions.get(index);
                let turn = phasor(region.cycles + 0.01 * region.input) * region.gain;
                region.add(turn, &source, &mut expected);
            }
            mover.aim(&regions, 0.01);
            mover.add(&regions, &source, &mut found);
            for bin in 0..513 {
                assert!((found.at(bin) - expected.at(bin)).norm() < 2e-4, "bin {bin}");
            }
        }
    }
}
