//! Measures a note's pitch, stiffness and level on the peaks near its harmonics.

use std::f32::consts::LN_2;

use fearless_simd::{f32x16, prelude::*};

use super::moments::Moments;
use super::tones::Tones;
use crate::model::Comb;
use crate::model::units::hertz;
use crate::numeric::fast_math::ln;
use crate::numeric::simd::{
    Lanes, WIDTH, bits, lane_numbers, lanes_of, map, only, splat, total, wide, widest,
};
use crate::numeric::wide_math::wrap_cycles;

/// Higher harmonics lie too close together to say which is which.
const HIGHEST_NUMBER: f32 = 20.0;
const MOST_STIFFNESS: f32 = 0.004;
/// A stiffness of 1 would raise harmonic h by this many semitones times h².
const SEMITONES_PER_STIFFNESS: f32 = 6.0 / LN_2;
/// A first pitch is sought this far from its key, in this many places.
const SEED_REACH: f32 = 0.7;
const SEED_PLACES: usize = 29;
/// Of the peaks near its harmonics, this many vectors are used, from the lowest up.
const MAX_VECTORS: usize = 3;

// Fitted by benches/score/fit_notes.py.
/// Peaks under this frequency are too coarse to say much of a pitch.
const COARSE_HZ: f32 = 150.0;
/// In semitones: how far a peak may be off in the first round, and in the last.
const WIDE: f32 = 0.4;
const NARROW: f32 = 0.12;
/// The weight of standing still, as a share of the note's recent evidence.
const INERTIA: f32 = 0.1;
const EVIDENCE_S: f32 = 0.15;
/// What a note is taken to have of a peak that it may share, as a share of its loudest harmonic.
const OWN_POWER: f32 = 0.15;
/// The weight of the stiffness so far, in frames, and of none at all.
const STIFFNESS_FRAMES: f32 = 20.0;
const LIMPNESS: f32 = 8.0;
/// Until the stiffness is known, a high harmonic may be taken for the next, and would then hold it
/// down. So its fit starts with these harmonics, and takes in this many more in each frame.
const FIRST_HORIZON: f32 = 8.0;
const HORIZON_STEP: f32 = 0.3;

/// Sixteen peaks as harmonics. Lanes to spare have no weight or power.
#[derive(Clone, Copy)]
struct Sightings<S: Simd> {
    frequencies_hz: f32x16<S>,
    /// Semitones above where they should be.
    offsets: f32x16<S>,
    numbers: f32x16<S>,
    weights: f32x16<S>,
    powers: f32x16<S>,
}

/// One frame's measures. The weight grows with the amplitude of what they rest on.
pub(super) struct Reading {
    pub(super) pitch: f32,
    pub(super) power: f32,
    pub(super) weight: f32,
}

#[derive(Clone)]
pub(super) struct PitchFollower {
    pitch: f32,
    pub(super) stiffness: f32,
    /// What the stiffness rests on, and the most recent evidence for the pitch.
    leverage: f32,
    evidence: f32,
    /// The highest harmonic that the stiffness is fitted to.
    horizon: f32,
}

impl PitchFollower {
    /// Starts from the pitch near `key` that most peaks in `frames` agree on.
    pub(super) fn seeded<'a>(key: f32, frames: impl Iterator<Item = &'a [Tones]>) -> Self {
        let mut follower = Self {
            pitch: key,
            stiffness: 0.0,
            leverage: 0.0,
            evidence: 0.0,
            horizon: FIRST_HORIZON,
        };
        let offset =
            |place: usize| SEED_REACH * (2.0 * place as f32 / (SEED_PLACES - 1) as f32 - 1.0);
        let mut votes = [0.0; SEED_PLACES];
        widest!(simd => for tones in frames {
            let (found, count) = follower.sight(simd, tones);
            for it in &found[..count] {
                let weights = it.weights / it.numbers.sqrt();
                for (place, votes) in votes.iter_mut().enumerate() {
                    let near = total(weights * nearness(it.offsets - offset(place), NARROW));
                    *votes += near * nearness_to_key(offset(place));
                }
            }
        });
        let best = (0..SEED_PLACES).max_by(|&a, &b| votes[a].total_cmp(&votes[b]));
        follower.pitch += best.filter(|&place| votes[place] > 0.0).map_or(0.0, offset);
        follower
    }

    pub(super) fn pitch(&self) -> f32 {
        self.pitch
    }

    /// The peaks that are near its harmonics, and how many vectors they take.
    #[inline(always)]
    fn sight<S: Simd>(&self, simd: S, tones: &[Tones]) -> ([Sightings<S>; MAX_VECTORS], usize) {
        let comb = Comb::silent(hertz(self.pitch), self.stiffness);
        let (mut near, mut count): ([[Lanes; 3]; MAX_VECTORS], _) =
            ([[[1.0; WIDTH]; 3]; MAX_VECTORS], 0);
        for tones in tones {
            let [frequencies_hz, amplitudes] = tones.get(simd);
            let places = map(
                frequencies_hz,
                #[inline(always)]
                |hz| comb.number(hz),
            );
            let numbers = nearest_numbers(places);
            let is_near = (places - numbers).abs().simd_le((numbers * 0.06).min(0.3));
            let rows = [frequencies_hz.to_array(), amplitudes.to_array(), places.to_array()];
            let lanes = lanes_of(bits(is_near & numbers.simd_le(HIGHEST_NUMBER)));
            for lane in lanes.take(MAX_VECTORS * WIDTH - count) {
                for (kept, row) in near[count / WIDTH].iter_mut().zip(&rows) {
                    kept[count % WIDTH] = row[lane];
                }
                count += 1;
            }
        }
        let zero = splat(simd, 0.0);
        let none = Sightings {
            frequencies_hz: zero,
            offsets: zero,
            numbers: zero,
            weights: zero,
            powers: zero,
        };
        let (mut found, vectors) = ([none; MAX_VECTORS], count.div_ceil(WIDTH));
        for (index, [frequencies_hz, amplitudes, places]) in near[..vectors].iter().enumerate() {
            let is_used = lane_numbers(simd).simd_lt((count - index * WIDTH) as f32);
            let (frequencies_hz, places) = (wide(simd, frequencies_hz), wide(simd, places));
            let (amplitudes, numbers) =
                (only(is_used, wide(simd, amplitudes)), nearest_numbers(places));
            let coarseness = splat(simd, COARSE_HZ) / frequencies_hz;
            found[index] = Sightings {
                frequencies_hz,
                offsets: map(places / numbers, ln) * (12.0 / LN_2),
                numbers,
                weights: amplitudes / (coarseness * coarseness + 1.0),
                powers: amplitudes * amplitudes,
            };
        }
        (found, vectors)
    }

    /// Moves on by one frame. `rivals` are the other notes.
    #[inline(always)]
    pub(super) fn follow<'a, S: Simd>(
        &mut self,
        simd: S,
        tones: &[Tones],
        rivals: impl Iterator<Item = &'a Comb>,
        hop_s: f32,
    ) -> Reading {
        let ((mut found, count), zero) = (self.sight(simd, tones), splat(simd, 0.0));
        let (found, mut expected) = (&mut found[..count], [zero; MAX_VECTORS]);
        for rival in rivals {
            for (it, expected) in found.iter().zip(&mut expected) {
                *expected += rival.teeth(it.frequencies_hz).expected();
            }
        }
        for (it, expected) in found.iter_mut().zip(expected) {
            let own = it.powers / (it.powers + expected / OWN_POWER + f32::MIN_POSITIVE);
            (it.weights, it.powers) = (own * it.weights, own * it.powers);
        }
        self.evidence *= (1.0 - hop_s / EVIDENCE_S).max(0.0);
        let (mut step, mut weight) = (0.0, 0.0);
        for width in [WIDE, (WIDE * NARROW).sqrt(), NARROW] {
            let (mut weights, mut sums) = (zero, zero);
            for it in &*found {
                let near = it.weights * nearness(it.offsets - step, width);
                (weights, sums) = (weights + near, sums + near * it.offsets);
            }
            weight = total(weights);
            let inertia = (INERTIA * self.evidence).powi(2) / (weight + f32::MIN_POSITIVE);
            step = total(sums) / (weight + inertia + f32::MIN_POSITIVE);
        }
        self.evidence = self.evidence.max(weight);
        self.pitch += step;
        self.stiffen(simd, found, step, weight);
        let mut powers = zero;
        for it in &*found {
            powers += it.powers * nearness(it.offsets - step, 2.0 * WIDE);
        }
        Reading { pitch: self.pitch, power: total(powers), weight }
    }

    /// Fits a line to the offsets over the squares of the harmonic numbers.
    #[inline(always)]
    fn stiffen<S: Simd>(&mut self, simd: S, found: &[Sightings<S>], step: f32, weight: f32) {
        let mut moments = Moments::new(simd);
        self.horizon += HORIZON_STEP;
        for it in found {
            let (x, y) = (it.numbers * it.numbers, it.offsets - step);
            let weights = it.weights * nearness(y, NARROW) / (weight + f32::MIN_POSITIVE);
            moments.add(only(it.numbers.simd_le(self.horizon), weights), x, y);
        }
        let [x, y, square, product] = moments.means();
        let (leverage, covariance) = ((square - x * x).max(0.0), product - x * y);
        self.leverage += leverage - self.leverage / STIFFNESS_FRAMES;
        let pull = covariance / SEMITONES_PER_STIFFNESS - LIMPNESS * self.stiffness;
        let change = pull / (self.leverage + LIMPNESS * STIFFNESS_FRAMES);
        self.stiffness = (self.stiffness + change).clamp(0.0, MOST_STIFFNESS);
    }
}

#[inline(always)]
fn nearest_numbers<S: Simd>(places: f32x16<S>) -> f32x16<S> {
    (places - wrap_cycles(places)).max(1.0)
}

#[inline(always)]
fn nearness<S: Simd>(offsets: f32x16<S>, width: f32) -> f32x16<S> {
    let distances = offsets * width.recip();
    let root = distances * distances + 1.0;
    splat(root.simd, 1.0) / (root * root)
}

/// A neighbouring key's note must not win.
fn nearness_to_key(offset: f32) -> f32 {
    1.0 / (1.0 + (offset / 0.6).powi(6))
}
