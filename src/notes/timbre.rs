//! The powers of a note's harmonics. Where it is heard alone they are measured. Where it shares a
//! peak, its part is what its other harmonics lead one to expect, after Klapuri's spectral smoothness.

use fearless_simd::prelude::*;

use super::tones::Tones;
use crate::model::{Comb, TEETH};
use crate::numeric::Portable;
use crate::numeric::fast_math::{greatest, least};
use crate::numeric::simd::{Lanes, WIDTH, sum_of, widest};

// Fitted by benches/score/fit_notes.py.
/// How quickly a harmonic's power is followed.
const FOLLOWING_S: f32 = 0.012;
/// The weight of a harmonic's neighbours beside its own, in what is expected of it.
const SMOOTHNESS: f32 = 0.15;
/// The usual fall of the amplitude with the harmonic's number, as a power of it.
const SLOPE: f32 = 1.0;
/// What a fundamental is expected to have beyond that.
const FUNDAMENTAL_GAIN: f32 = 1.5;
/// A harmonic without a peak may be too close to its neighbours for one. It is expected at this share
/// of the last that has one.
const UNSEEN_SHARE: f32 = 0.25;
/// The least and the most that the power expected of an ended note falls, as shares per second.
const LEAST_FALL_PER_S: f32 = 2.0;
const MOST_FALL_PER_S: f32 = 16.0;

#[derive(Clone)]
pub(super) struct Timbre {
    /// As they have been heard.
    amplitudes: [f32; TEETH],
    /// The loudest share of a peak that each harmonic has had in this frame.
    heard: [f32; TEETH],
    /// The usual amplitudes, but for a factor.
    usual: [f32; TEETH],
}

impl Timbre {
    /// A first guess, from the peaks that `comb` will meet once the note is under way.
    pub(super) fn guessed<'a>(comb: &mut Comb, frames: impl Iterator<Item = &'a [Tones]>) -> Self {
        let mut usual: [f32; TEETH] =
            std::array::from_fn(|tooth| (tooth as f32 + 1.0).portable_powf(-SLOPE));
        usual[0] *= FUNDAMENTAL_GAIN;
        let mut timbre = Self { amplitudes: [0.0; TEETH], heard: [0.0; TEETH], usual };
        widest!(simd => for tones in frames.flatten() {
            let [frequencies_hz, amplitudes] = tones.get(simd);
            let teeth = comb.teeth(frequencies_hz);
            timbre.hear(&teeth.indices, (teeth.nearness.min(1.0).sqrt() * amplitudes).to_array());
        });
        timbre.amplitudes = std::mem::replace(&mut timbre.heard, [0.0; TEETH]);
        timbre.expect(comb, 1.0, None);
        timbre
    }

    #[inline(always)]
    pub(super) fn hear(&mut self, teeth: &[u32; WIDTH], amplitudes: Lanes) {
        for (&tooth, amplitude) in teeth.iter().zip(amplitudes) {
            let heard = &mut self.heard[tooth as usize % TEETH];
            *heard = greatest(amplitude, *heard);
        }
    }

    pub(super) fn amplitude(&self) -> f32 {
        sum_of(&self.amplitudes, |amplitude| amplitude * amplitude).sqrt()
    }

    /// Takes in the frame that was heard, and says what to expect of the next. A note that is still
    /// rising keeps its first guess.
    pub(super) fn follow(&mut self, comb: &mut Comb, stage: Stage, trust: f32, hop_s: f32) {
        let pace = (hop_s / FOLLOWING_S).min(1.0);
        for (amplitude, heard) in self.amplitudes.iter_mut().zip(&mut self.heard) {
            let heard = std::mem::take(heard);
            let is_followed = (stage != Stage::Rising) | (heard > *amplitude);
            *amplitude += if is_followed { pace } else { 0.0 } * (heard + 1e-12 - *amplitude);
        }
        let left = [MOST_FALL_PER_S, LEAST_FALL_PER_S].map(|fall| (1.0 - fall * hop_s).max(0.0));
        self.expect(comb, trust, (stage == Stage::Ringing).then_some(left));
    }

    /// `left` bounds the share of the last frame's powers that remains.
    fn expect(&self, comb: &mut Comb, trust: f32, left: Option<[f32; 2]>) {
        // The first and the last harmonic lack a neighbour, and borrow one.
        let mut levels = [0.0; TEETH + 2];
        for tooth in 0..TEETH {
            levels[tooth + 1] = self.amplitudes[tooth] / self.usual[tooth];
        }
        (levels[0], levels[TEETH + 1]) = (levels[3], levels[TEETH - 1]);
        let (mut seen, mut floors) = (0.0, [0.0; TEETH]);
        for (floor, &level) in floors.iter_mut().zip(&levels[1..]) {
            let is_seen = level > UNSEEN_SHARE.powi(2) * seen;
            seen = if is_seen { level } else { seen };
            *floor = if is_seen { 0.0 } else { UNSEEN_SHARE * seen };
        }
        for (tooth, power) in comb.powers.iter_mut().enumerate() {
            let smooth = 0.5 * (levels[tooth] + levels[tooth + 2]) * self.usual[tooth];
            let expected = self.amplitudes[tooth] + SMOOTHNESS * (smooth - self.amplitudes[tooth]);
            let expected = greatest(expected, floors[tooth] * self.usual[tooth]).powi(2);
            *power = match left {
                Some([low, high]) => least(greatest(expected, *power * low), *power * high) + 1e-24,
                None => trust * expected,
            };
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Stage {
    Rising,
    Held,
    Ringing,
}
