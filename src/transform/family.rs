//! Finds the voices that are harmonics of each other just now, so that their phases can stay in step.
//! That needs no notes, and is right from a sound's first frame at every quality.
//!
//! The strongest voice that is still free founds a family. It is some harmonic of a fundamental
//! that is either another voice or the spacing to a neighbour; the candidate that explains most wins.

use std::hint::select_unpredictable;

use super::voice::{Membership, Voice};
use crate::numeric::fast_math::{least, wrap_cycles};
use crate::numeric::ranking::compact;

pub(super) const MAX_FAMILIES: usize = 8;
/// A voice this far below the strongest founds no family: 30 dB.
const FOUNDER_POWER: f32 = 1e-3;
/// The highest harmonic that a founder may be.
const MAX_FOUNDER_NUMBER: f32 = 48.0;
const LOWEST_FUNDAMENTAL_HZ: f32 = 27.0;
/// A voice this far below a founder is no evidence of its fundamental: 40 dB.
const WITNESS_POWER: f32 = 1e-4;
/// A member may be this share of its frequency off its harmonic: 17 cents.
const TOLERANCE: f32 = 0.01;
/// And at most this share of the spacing.
const WIDEST_TOLERANCE: f32 = 0.16;
/// Favours what held in the previous frame.
const LOYALTY: f32 = 1.3;
/// The same for a founder's power, so that voices of equal level do not take turns.
const FOUNDER_LOYALTY: f32 = 1.5;
/// A missing fundamental needs six harmonics in a row. A major triad gives only five, 2 to 6.
const UNBROKEN_RUN: u64 = 0b11_1111;

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Family {
    pub(super) fundamental_hz: f32,
    /// Index of the strongest member.
    pub(super) founder: usize,
    /// Index of the lowest member.
    pub(super) lowest: usize,
    pub(super) members: usize,
}

/// A voice that no family has claimed yet.
#[derive(Clone, Copy)]
struct Free {
    frequency_hz: f32,
    power: f32,
    weight: f32,
    index: usize,
}

pub(super) struct Families {
    /// The strongest first.
    pub(super) found: Vec<Family>,
    free: Vec<Free>,
}

/// The nearest harmonic, and the distance from it as a share of the tolerance.
fn fit(harmonic: f32) -> (f32, f32) {
    let distance = wrap_cycles(harmonic);
    (harmonic - distance, distance.abs() / least(TOLERANCE * harmonic, WIDEST_TOLERANCE))
}

impl Families {
    pub(super) fn new(max_voices: usize) -> Self {
        Self { found: Vec::with_capacity(MAX_FAMILIES), free: Vec::with_capacity(max_voices) }
    }

    pub(super) fn group(&mut self, voices: &mut [Voice], step_s: f32) {
        self.found.clear();
        self.free.clear();
        self.free.extend(voices.iter().enumerate().map(|(index, voice)| Free {
            frequency_hz: voice.input.frequency_hz,
            // A first frame is a poor measure, and has no phase history to lead others by.
            power: voice.power
                * match (voice.entering, voice.membership.is_founder) {
                    (true, _) => 0.1,
                    (_, true) => FOUNDER_LOYALTY,
                    _ => 1.0,
                },
            weight: voice.power.sqrt().sqrt(),
            index,
        }));
        let mut least_power = 0.0_f32;
        while self.found.len() < MAX_FAMILIES {
            let strongest = self.free.iter().max_by_key(|free| free.power.to_bits());
            let Some(&founder) = strongest.filter(|free| free.power >= least_power) else { break };
            least_power = least_power.max(FOUNDER_POWER * founder.power);
            let number = self.number_of(founder, voices[founder.index].membership.number);
            let fundamental_hz = founder.frequency_hz / number;
            let index = founder.index;
            compact(&mut self.free, |_, free| {
                (fit(free.frequency_hz / fundamental_hz).1 >= 1.0) & (free.index != index)
            });
            self.found.push(Family { fundamental_hz, founder: index, lowest: index, members: 0 });
        }
        for index in 0..voices.len() {
            self.enrol(voices, index, step_s);
        }
    }

    /// Which harmonic `founder` most likely is.
    fn number_of(&self, founder: Free, earlier_number: f32) -> f32 {
        let highest = (founder.frequency_hz / LOWEST_FUNDAMENTAL_HZ).clamp(1.0, MAX_FOUNDER_NUMBER);
        let mut present = 1_u64 << 1;
        let mut spacing_hz = f32::MAX;
        for free in self.free.iter().filter(|free| free.power > WITNESS_POWER * founder.power) {
            let (number, misfit) = fit(founder.frequency_hz / free.frequency_hz);
            if misfit < 2.0 && number <= highest {
                present |= 1 << number as u32;
            }
            let distance_hz = (free.frequency_hz - founder.frequency_hz).abs();
            if free.power > FOUNDER_POWER * founder.power && distance_hz > LOWEST_FUNDAMENTAL_HZ {
                spacing_hz = spacing_hz.min(distance_hz);
            }
        }
        let implied = [fit(founder.frequency_hz / spacing_hz).0, earlier_number];
        let implied = implied.iter().filter(|&&number| number <= highest);
        let mut candidates = implied.fold(present, |set, &number| set | 1 << number as u32) & !1;
        if candidates == 1 << 1 {
            return 1.0;
        }
        let mut best = (1.0, 0.0);
        while candidates != 0 {
            let number = candidates.trailing_zeros();
            candidates &= candidates - 1;
            let (score, harmonics) = self.score(number as f32 / founder.frequency_hz);
            let unbroken = (2..=4).any(|first| harmonics >> first & UNBROKEN_RUN == UNBROKEN_RUN);
            let loyal = number as f32 == earlier_number;
            let score = if loyal { LOYALTY * score } else { score };
            if (present >> number & 1 == 1 || unbroken) && score > best.1 {
                best = (number as f32, score);
            }
        }
        best.0
    }

    /// How much a fundamental explains, and which harmonics it has. High numbers count for less,
    /// or half the true fundamental would do as well.
    fn score(&self, period_s: f32) -> (f32, u64) {
        let (mut score, mut harmonics) = (0.0, 0);
        for free in &self.free {
            let (number, misfit) = fit(free.frequency_hz * period_s);
            score += free.weight * (1.0 - misfit * misfit).max(0.0) / (number + 4.0);
            harmonics |= u64::from(misfit < 1.0) << (number as u32).min(63);
        }
        (score, harmonics)
    }

    /// Puts a voice in the family that it fits best, which need not be the first that claimed it.
    fn enrol(&mut self, voices: &mut [Voice], index: usize, step_s: f32) {
        let (frequency_hz, earlier) = (voices[index].input.frequency_hz, voices[index].membership);
        let mut best = (None, 0.0, f32::MAX);
        for (position, family) in self.found.iter().enumerate() {
            let (number, misfit) = fit(frequency_hz / family.fundamental_hz);
            let misfit = if number == earlier.number { 0.5 * misfit - 0.1 } else { misfit };
            // The strongest family is the likeliest, and the surest of its fundamental.
            let cost = misfit + if position == 0 { 0.0 } else { 0.3 };
            let is_founder = family.founder == index;
            let is_better = is_founder | (number >= 1.0) & (misfit < 1.0) & (cost < best.2);
            let cost = if is_founder { f32::MIN } else { cost };
            best = select_unpredictable(is_better, (Some(position), number, cost), best);
        }
        let (position, number, _) = best;
        let since_s = if number == earlier.number { earlier.since_s + step_s } else { 0.0 };
        let is_founder = position.is_some_and(|position| self.found[position].founder == index);
        voices[index].membership =
            Membership { family: position.map(|p| p as u8), number, since_s, is_founder };
        let Some(family) = position.map(|position| &mut self.found[position]) else { return };
        family.members += 1;
        if frequency_hz < voices[family.lowest].input.frequency_hz {
            family.lowest = index;
        }
        // A harmonic that comes late would need a vibrato cycle to find its centre alone.
        let (founder, voice) = (&voices[family.founder], &voices[index]);
        if voice.entering && !founder.entering {
            let weight = voice.power / founder.power;
            voices[index].centre = founder.centre.parallel(voice.pitch - founder.pitch, weight);
        }
    }
}
