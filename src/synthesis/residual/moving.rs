//! Adds regions of one spectrum to another, where they have moved.
//!
//! Sharing a bin between two is exact for the samples near time zero.

use std::ops::Range;

use fearless_simd::{f32x8, i32x8, prelude::*};
use num_complex::Complex32;

use super::region::{Region, Regions};
use crate::numeric::Spectrum;
use crate::numeric::fast_math::phasor;
use crate::numeric::simd::{WIDTH, widest};

/// Neighbours write to overlapping vectors, and each would wait for the last. So this many parts of
/// the spectrum take turns.
const PARTS: usize = 16;

pub(super) struct Mover {
    /// For each region: its complex gain, as real and imaginary parts, and where its first bin lands.
    turns: [Vec<f32>; 2],
    starts: Vec<f32>,
}

impl Mover {
    pub(super) fn new(bins: usize) -> Self {
        let list = || vec![0.0; Regions::most(bins)];
        Self { turns: [list(), list()], starts: list() }
    }

    /// Takes up the regions' phases, with `cycles_per_bin` more for each bin of their frequency.
    pub(super) fn aim(&mut self, regions: &Regions, cycles_per_bin: f32) {
        let [re, im] = &mut self.turns;
        widest!(_ => aim(regions, cycles_per_bin, re, im, &mut self.starts));
    }

    pub(super) fn add(&self, regions: &Regions, source: &Spectrum, target: &mut Spectrum) {
        // Under a transposition upwards, the last ones have all passed Nyquist.
        let count = regions.gains.iter().rposition(|&gain| gain != 0.0).map_or(0, |last| last + 1);
        let (re, im) = (&self.turns[0][..count], &self.turns[1][..count]);
        let (starts, edges) = (&self.starts[..count], &regions.edges[..=count]);
        let (gains, offsets) = (&regions.gains[..count], &regions.offsets[..count]);
        let last = target.bins() as u32 - 1;
        let is_plain = |index: usize| {
            let (start, length) = (starts[index], edges[index + 1] - edges[index]);
            offsets[index].is_none()
                & (start >= 0.0)
                & (start + length as i32 as f32 <= last as i32 as f32)
        };
        let mut is_any_odd = false;
        widest!(simd => {
            let (part, from, mut to) = (count.div_ceil(PARTS), source.parts(), target.parts_mut());
            for index in (0..PARTS * part).map(|turn| turn % PARTS * part + turn / PARTS) {
                if index >= count || gains[index] == 0.0 {
                    continue;
                }
                if is_plain(index) {
                    let bins = edges[index] as usize..edges[index + 1] as usize;
                    slide(simd, (bins, starts[index]), [re[index], im[index]], from, &mut to);
                } else {
                    is_any_odd = true;
                }
            }
        });
        let odd =
            (0..if is_any_odd { count } else { 0 }).filter(|&at| gains[at] != 0.0 && !is_plain(at));
        for index in odd {
            regions.get(index).add(Complex32::new(re[index], im[index]), source, target);
        }
    }
}

#[inline(always)]
fn aim(regions: &Regions, cycles_per_bin: f32, re: &mut [f32], im: &mut [f32], starts: &mut [f32]) {
    let motions = regions.cycles.iter().zip(&regions.inputs).zip(&regions.gains);
    for ((re, im), ((cycles, input), gain)) in re.iter_mut().zip(im).zip(motions) {
        Complex32 { re: *re, im: *im } = phasor(cycles + input * cycles_per_bin) * gain;
    }
    let ways = regions.edges.iter().zip(&regions.inputs).zip(&regions.outputs);
    for (start, ((&edge, input), output)) in starts.iter_mut().zip(ways) {
        *start = edge as i32 as f32 + (output - input);
    }
}

/// Adds the `bins` of `source`, times `turn`, so that the first lands at `start`. Most regions fit in
/// half a vector, which straddles two cache lines half as often as a whole one.
#[inline(always)]
fn slide<S: Simd>(
    simd: S,
    (bins, start): (Range<usize>, f32),
    turn: [f32; 2],
    [re, im]: [&[f32]; 2],
    target: &mut [&mut [f32]; 2],
) {
    const HALF: usize = WIDTH / 2;
    let (whole, zero) = (start as i32, f32x8::splat(simd, 0.0));
    let (share, lanes) = (start - whole as f32, i32x8::from_fn(simd, |lane| lane as i32));
    let (mut before, mut from, mut to) = ([zero; 2], bins.start, whole as usize);
    loop {
        let is_own = lanes.simd_lt((bins.end - from) as i32);
        let re = is_own.select(f32x8::from_slice(simd, &re[from..from + HALF]), zero);
        let im = is_own.select(f32x8::from_slice(simd, &im[from..from + HALF]), zero);
        let own = [re * turn[0] - im * turn[1], re * turn[1] + im * turn[0]];
        for part in 0..2 {
            let (below, sums) =
                (before[part].slide::<{ HALF - 1 }>(own[part]), &mut target[part][to..to + HALF]);
            (f32x8::from_slice(simd, sums) + (own[part] + (below - own[part]) * share))
                .store_slice(sums);
        }
        (before, from, to) = (own, from + HALF, to + HALF);
        if from > bins.end {
            return;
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
