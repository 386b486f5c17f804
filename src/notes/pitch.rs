//! Measures a note's pitch, stiffness and level on the peaks near its harmonics.

use std::f32::consts::LN_2;

use super::Tone;
use crate::model::Comb;
use crate::model::units::hertz;
use crate::numeric::fast_math::{greatest, ln, wrap_cycles};

/// Higher harmonics lie too close together to say which is which.
const HIGHEST_NUMBER: f32 = 20.0;
const MOST_STIFFNESS: f32 = 0.004;
/// A stiffness of 1 would raise harmonic h by this many semitones times h².
const SEMITONES_PER_STIFFNESS: f32 = 6.0 / LN_2;
/// A first pitch is sought this far from its key, in this many places.
const SEED_REACH: f32 = 0.7;
const SEED_PLACES: usize = 29;
const MAX_SIGHTINGS: usize = 48;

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

/// One peak as a harmonic.
#[derive(Clone, Copy, Default)]
struct Sighting {
    /// Semitones above where it should be.
    offset: f32,
    number: f32,
    weight: f32,
    power: f32,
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
    pub(super) fn seeded<'a>(key: f32, frames: impl Iterator<Item = &'a [Tone]>) -> Self {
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
        for sighting in frames.flat_map(|tones| follower.sightings(tones)) {
            for (place, votes) in votes.iter_mut().enumerate() {
                let nearness = nearness((sighting.offset - offset(place)) / NARROW);
                *votes += sighting.weight / sighting.number.sqrt()
                    * nearness
                    * nearness_to_key(offset(place));
            }
        }
        let best = (0..SEED_PLACES).max_by(|&a, &b| votes[a].total_cmp(&votes[b]));
        follower.pitch += best.filter(|&place| votes[place] > 0.0).map_or(0.0, offset);
        follower
    }

    pub(super) fn pitch(&self) -> f32 {
        self.pitch
    }

    fn sightings(&self, tones: &[Tone]) -> impl Iterator<Item = Sighting> {
        self.sighted(tones).map(|(_, sighting)| sighting)
    }

    fn sighted(&self, tones: &[Tone]) -> impl Iterator<Item = (f32, Sighting)> {
        let comb = Comb::silent(hertz(self.pitch), self.stiffness);
        tones.iter().filter_map(move |&Tone { frequency_hz, amplitude }| {
            let place = comb.number(frequency_hz);
            let number = greatest(place - wrap_cycles(place), 1.0);
            if number > HIGHEST_NUMBER || (place - number).abs() > (0.06 * number).min(0.3) {
                return None;
            }
            let weight = amplitude / (1.0 + (COARSE_HZ / frequency_hz).powi(2));
            let offset = (12.0 / LN_2) * ln(place / number);
            Some((frequency_hz, Sighting { offset, number, weight, power: amplitude * amplitude }))
        })
    }

    /// Moves on by one frame. `rivals` gives the power that other notes expect at a frequency.
    pub(super) fn follow(
        &mut self,
        tones: &[Tone],
        rivals: impl Fn(f32) -> f32,
        hop_s: f32,
    ) -> Reading {
        let (mut found, mut count) = ([Sighting::default(); MAX_SIGHTINGS], 0);
        for (frequency_hz, sighting) in self.sighted(tones).take(MAX_SIGHTINGS) {
            let own = sighting.power
                / (sighting.power + rivals(frequency_hz) / OWN_POWER + f32::MIN_POSITIVE);
            found[count] =
                Sighting { weight: own * sighting.weight, power: own * sighting.power, ..sighting };
            count += 1;
        }
        let found = &found[..count];
        self.evidence *= (1.0 - hop_s / EVIDENCE_S).max(0.0);
        let (mut step, mut weight) = (0.0, 0.0);
        for width in [WIDE, (WIDE * NARROW).sqrt(), NARROW] {
            let weighed = found
                .iter()
                .map(|it| (it.weight * nearness((it.offset - step) / width), it.offset));
            let (total, sum) =
                weighed.fold((0.0, 0.0), |(total, sum), (w, offset)| (total + w, sum + w * offset));
            let inertia = (INERTIA * self.evidence).powi(2) / (total + f32::MIN_POSITIVE);
            (step, weight) = (sum / (total + inertia + f32::MIN_POSITIVE), total);
        }
        self.evidence = self.evidence.max(weight);
        self.pitch += step;
        self.stiffen(found, step, weight);
        let power =
            found.iter().map(|it| it.power * nearness((it.offset - step) / (2.0 * WIDE))).sum();
        Reading { pitch: self.pitch, power, weight }
    }

    /// Fits a line to the offsets over the squares of the harmonic numbers.
    fn stiffen(&mut self, found: &[Sighting], step: f32, total: f32) {
        let mut sums = [f32::MIN_POSITIVE, 0.0, 0.0, 0.0, 0.0];
        self.horizon += HORIZON_STEP;
        for it in found.iter().filter(|it| it.number <= self.horizon) {
            let (x, y) = (it.number * it.number, it.offset - step);
            let weight = it.weight * nearness(y / NARROW) / (total + f32::MIN_POSITIVE);
            sums.iter_mut()
                .zip([1.0, x, y, x * x, x * y])
                .for_each(|(sum, it)| *sum += weight * it);
        }
        let [_, x, y, square, product] = sums.map(|sum| sum / sums[0]);
        let (leverage, covariance) = ((square - x * x).max(0.0), product - x * y);
        self.leverage += leverage - self.leverage / STIFFNESS_FRAMES;
        let pull = covariance / SEMITONES_PER_STIFFNESS - LIMPNESS * self.stiffness;
        let change = pull / (self.leverage + LIMPNESS * STIFFNESS_FRAMES);
        self.stiffness = (self.stiffness + change).clamp(0.0, MOST_STIFFNESS);
    }
}

#[inline]
fn nearness(distance: f32) -> f32 {
    (1.0 + distance * distance).powi(-2)
}

/// A neighbouring key's note must not win.
fn nearness_to_key(offset: f32) -> f32 {
    1.0 / (1.0 + (offset / 0.6).powi(6))
}
