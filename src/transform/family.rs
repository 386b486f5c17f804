//! Finds the voices that are harmonics of each other just now, so that their phases can stay in step.
//! That needs no notes, and is right from a sound's first frame at every quality.
//!
//! The strongest voice that is still free founds a family. It is some harmonic of a fundamental
//! that is either another voice or the spacing to a neighbour; the candidate that explains most wins.

use fearless_simd::{f32x16, prelude::*};

use super::voice::{Membership, Voice};
use crate::numeric::simd::{
    Lanes, WIDTH, bits, lane_numbers, lanes_of, least_lane, only, splat, total, wide, widest,
};
use crate::numeric::wide_math::wrap_cycles;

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

/// Sixteen voices.
#[derive(Clone, Copy)]
struct Batch {
    frequencies_hz: Lanes,
    /// These two are 0 for one that a family has claimed, and in lanes to spare.
    powers: Lanes,
    weights: Lanes,
    earlier_numbers: Lanes,
}

impl Batch {
    const EMPTY: Self = Self {
        frequencies_hz: [1.0; WIDTH],
        powers: [0.0; WIDTH],
        weights: [0.0; WIDTH],
        earlier_numbers: [0.0; WIDTH],
    };
}

pub(super) struct Families {
    /// The strongest first.
    pub(super) found: Vec<Family>,
    batches: Vec<Batch>,
}

/// The nearest harmonics, and the distances from them as a share of the tolerance.
#[inline(always)]
fn fit<S: Simd>(harmonics: f32x16<S>) -> (f32x16<S>, f32x16<S>) {
    let distances = wrap_cycles(harmonics);
    (harmonics - distances, distances.abs() / (harmonics * TOLERANCE).min(WIDEST_TOLERANCE))
}

/// A bit for each of the `numbers` in the lanes `chosen`.
#[inline(always)]
fn set_of<S: Simd>(numbers: f32x16<S>, chosen: u16) -> u64 {
    let numbers = numbers.to_array();
    lanes_of(chosen).fold(0, |set, lane| set | 1 << (numbers[lane] as u32 % u64::BITS))
}

impl Families {
    pub(super) fn new(max_voices: usize) -> Self {
        Self {
            found: Vec::with_capacity(MAX_FAMILIES),
            batches: Vec::with_capacity(max_voices.div_ceil(WIDTH)),
        }
    }

    pub(super) fn group(&mut self, voices: &mut [Voice], step_s: f32) {
        self.batches.clear();
        self.batches.resize(voices.len().div_ceil(WIDTH), Batch::EMPTY);
        for (batch, voices) in self.batches.iter_mut().zip(voices.chunks(WIDTH)) {
            for (lane, voice) in voices.iter().enumerate() {
                // A first frame is a poor measure, and has no phase history to lead others by.
                let standing = match (voice.entering, voice.membership.is_founder) {
                    (true, _) => 0.1,
                    (_, true) => FOUNDER_LOYALTY,
                    _ => 1.0,
                };
                (batch.powers[lane], batch.weights[lane]) = (standing * voice.power, voice.power);
                (batch.frequencies_hz[lane], batch.earlier_numbers[lane]) =
                    (voice.input.frequency_hz, voice.membership.number);
            }
        }
        widest!(simd => self.found_families(simd));
        for first in (0..voices.len()).step_by(WIDTH) {
            let [positions, numbers] = widest!(simd => self.choose(simd, first));
            for (lane, index) in (0..WIDTH).zip(first..voices.len()) {
                let position = (positions[lane] >= 0.0).then_some(positions[lane] as u8);
                self.enrol(voices, index, (position, numbers[lane]), step_s);
            }
        }
    }

    #[inline(always)]
    fn found_families<S: Simd>(&mut self, simd: S) {
        self.found.clear();
        for batch in &mut self.batches {
            batch.weights = wide(simd, &batch.weights).sqrt().sqrt().to_array();
        }
        let mut least_power = f32::MIN_POSITIVE;
        while self.found.len() < MAX_FAMILIES {
            let Some(founder) = self.strongest(simd, least_power) else { break };
            let (batch, lane) = (&self.batches[founder / WIDTH], founder % WIDTH);
            let (frequency_hz, power) = (batch.frequencies_hz[lane], batch.powers[lane]);
            least_power = least_power.max(FOUNDER_POWER * power);
            let fundamental_hz = frequency_hz
                / self.number_of(simd, [frequency_hz, power], batch.earlier_numbers[lane]);
            self.batches[founder / WIDTH].powers[lane] = 0.0;
            for batch in &mut self.batches {
                let misfits = fit(wide(simd, &batch.frequencies_hz) / fundamental_hz).1;
                let is_free = misfits.simd_ge(1.0) & wide(simd, &batch.powers).simd_gt(0.0);
                batch.powers = only(is_free, wide(simd, &batch.powers)).to_array();
                batch.weights = only(is_free, wide(simd, &batch.weights)).to_array();
            }
            self.found.push(Family { fundamental_hz, founder, lowest: founder, members: 0 });
        }
    }

    /// The index of the strongest free voice, if that has `least_power`.
    #[inline(always)]
    fn strongest<S: Simd>(&self, simd: S, least_power: f32) -> Option<usize> {
        let mut most = splat(simd, least_power);
        for batch in &self.batches {
            most = most.max(wide(simd, &batch.powers));
        }
        let most = -least_lane(-most);
        for (number, batch) in self.batches.iter().enumerate().rev() {
            if let Some(lane) = bits(wide(simd, &batch.powers).simd_eq(most)).checked_ilog2() {
                return Some(number * WIDTH + lane as usize);
            }
        }
        None
    }

    /// Which harmonic a founder most likely is.
    #[inline(always)]
    fn number_of<S: Simd>(
        &self,
        simd: S,
        [founder_hz, power]: [f32; 2],
        earlier_number: f32,
    ) -> f32 {
        let highest = (founder_hz / LOWEST_FUNDAMENTAL_HZ).clamp(1.0, MAX_FOUNDER_NUMBER);
        let (mut present, mut spacings_hz) = (1_u64 << 1, splat(simd, f32::MAX));
        for batch in &self.batches {
            let (frequencies_hz, powers) =
                (wide(simd, &batch.frequencies_hz), wide(simd, &batch.powers));
            let (numbers, misfits) = fit(splat(simd, founder_hz) / frequencies_hz);
            let is_witness = powers.simd_gt(WITNESS_POWER * power) & misfits.simd_lt(2.0);
            present |= set_of(numbers, bits(is_witness & numbers.simd_le(highest)));
            let distances_hz = (frequencies_hz - founder_hz).abs();
            let is_neighbour =
                powers.simd_gt(FOUNDER_POWER * power) & distances_hz.simd_gt(LOWEST_FUNDAMENTAL_HZ);
            spacings_hz = is_neighbour.select(spacings_hz.min(distances_hz), spacings_hz);
        }
        let implied = [(founder_hz / least_lane(spacings_hz)).round_ties_even(), earlier_number];
        let implied = implied.iter().filter(|&&number| number <= highest);
        let mut candidates = implied.fold(present, |set, &number| set | 1 << number as u32) & !1;
        if candidates == 1 << 1 {
            return 1.0;
        }
        let mut best = (1.0, 0.0);
        while candidates != 0 {
            let number = candidates.trailing_zeros();
            candidates &= candidates - 1;
            let period_s = number as f32 / founder_hz;
            let loyalty = if number as f32 == earlier_number { LOYALTY } else { 1.0 };
            let score = loyalty * self.score(simd, period_s);
            if score > best.1 && (present >> number & 1 == 1 || self.is_unbroken(simd, period_s)) {
                best = (number as f32, score);
            }
        }
        best.0
    }

    /// How much a fundamental explains. High numbers count for less, or half the true fundamental
    /// would do as well.
    #[inline(always)]
    fn score<S: Simd>(&self, simd: S, period_s: f32) -> f32 {
        let mut scores = splat(simd, 0.0);
        for batch in &self.batches {
            let (numbers, misfits) = fit(wide(simd, &batch.frequencies_hz) * period_s);
            scores +=
                wide(simd, &batch.weights) * (-misfits * misfits + 1.0).max(0.0) / (numbers + 4.0);
        }
        total(scores)
    }

    /// Whether the free voices have a run of a missing fundamental's low harmonics.
    #[inline(always)]
    fn is_unbroken<S: Simd>(&self, simd: S, period_s: f32) -> bool {
        let mut harmonics = 0;
        for batch in &self.batches {
            let (numbers, misfits) = fit(wide(simd, &batch.frequencies_hz) * period_s);
            let is_harmonic = wide(simd, &batch.powers).simd_gt(0.0) & misfits.simd_lt(1.0);
            harmonics |= set_of(numbers, bits(is_harmonic & numbers.simd_lt(10.0)));
        }
        (2..=4).any(|first| harmonics >> first & UNBROKEN_RUN == UNBROKEN_RUN)
    }

    /// For the voices from `first`: the family that each fits best, or -1, and its number there.
    /// That need not be the first that claimed it.
    #[inline(always)]
    fn choose<S: Simd>(&self, simd: S, first: usize) -> [Lanes; 2] {
        let (batch, indices) = (&self.batches[first / WIDTH], lane_numbers(simd) + first as f32);
        let [mut positions, mut chosen, mut least] =
            [splat(simd, -1.0), splat(simd, 0.0), splat(simd, f32::MAX)];
        for (position, family) in self.found.iter().enumerate() {
            let (numbers, misfits) = fit(wide(simd, &batch.frequencies_hz) / family.fundamental_hz);
            let is_loyal = numbers.simd_eq(wide(simd, &batch.earlier_numbers));
            let misfits = is_loyal.select(misfits * 0.5 - 0.1, misfits);
            // The strongest family is the likeliest, and the surest of its fundamental.
            let costs = misfits + if position == 0 { 0.0 } else { 0.3 };
            let is_founder = indices.simd_eq(family.founder as f32);
            let is_better =
                is_founder | numbers.simd_ge(1.0) & misfits.simd_lt(1.0) & costs.simd_lt(least);
            least = is_better.select(is_founder.select(splat(simd, f32::MIN), costs), least);
            positions = is_better.select(splat(simd, position as f32), positions);
            chosen = is_better.select(numbers, chosen);
        }
        [positions.to_array(), chosen.to_array()]
    }

    fn enrol(
        &mut self,
        voices: &mut [Voice],
        index: usize,
        (position, number): (Option<u8>, f32),
        step_s: f32,
    ) {
        let (frequency_hz, earlier) = (voices[index].input.frequency_hz, voices[index].membership);
        let since_s = if number == earlier.number { earlier.since_s + step_s } else { 0.0 };
        let family = position.map(|position| &mut self.found[usize::from(position)]);
        let is_founder = family.as_ref().is_some_and(|family| family.founder == index);
        voices[index].membership = Membership { family: position, number, since_s, is_founder };
        let Some(family) = family else { return };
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
