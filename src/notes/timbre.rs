//! The powers of a note's harmonics. Where it is heard alone they are measured. Where it shares a
//! peak, its part is what its other harmonics lead one to expect, after Klapuri's spectral smoothness.

use super::Tone;
use crate::model::{Comb, TEETH};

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
    pub(super) fn guessed<'a>(comb: &mut Comb, frames: impl Iterator<Item = &'a [Tone]>) -> Self {
        let mut usual: [f32; TEETH] =
            std::array::from_fn(|tooth| (tooth as f32 + 1.0).powf(-SLOPE));
        usual[0] *= FUNDAMENTAL_GAIN;
        let mut timbre = Self { amplitudes: [0.0; TEETH], heard: [0.0; TEETH], usual };
        for tone in frames.flatten() {
            let (tooth, nearness) = comb.tooth(tone.frequency_hz);
            timbre.hear(tooth, nearness.min(1.0).sqrt() * tone.amplitude);
        }
        timbre.amplitudes = std::mem::replace(&mut timbre.heard, [0.0; TEETH]);
        timbre.expect(comb, 1.0, None);
        timbre
    }

    pub(super) fn hear(&mut self, tooth: usize, amplitude: f32) {
        self.heard[tooth] = self.heard[tooth].max(amplitude);
    }

    pub(super) fn amplitude(&self) -> f32 {
        self.amplitudes.iter().map(|amplitude| amplitude * amplitude).sum::<f32>().sqrt()
    }

    /// Takes in the frame that was heard, and says what to expect of the next. A note that is still
    /// rising keeps its first guess.
    pub(super) fn follow(&mut self, comb: &mut Comb, stage: Stage, trust: f32, hop_s: f32) {
        let pace = (hop_s / FOLLOWING_S).min(1.0);
        for (amplitude, heard) in self.amplitudes.iter_mut().zip(&mut self.heard) {
            let heard = std::mem::take(heard);
            if stage != Stage::Rising || heard > *amplitude {
                *amplitude += pace * (heard + 1e-12 - *amplitude);
            }
        }
        let left = [MOST_FALL_PER_S, LEAST_FALL_PER_S].map(|fall| (1.0 - fall * hop_s).max(0.0));
        self.expect(comb, trust, (stage == Stage::Ringing).then_some(left));
    }

    /// `left` bounds the share of the last frame's powers that remains.
    fn expect(&self, comb: &mut Comb, trust: f32, left: Option<[f32; 2]>) {
        let level = |tooth: usize| self.amplitudes[tooth] / self.usual[tooth];
        let mut seen = 0.0;
        for (tooth, power) in comb.powers.iter_mut().enumerate() {
            let below = if tooth == 0 { 2 } else { tooth - 1 };
            let above = if tooth + 1 == TEETH { below } else { tooth + 1 };
            let smooth = 0.5 * (level(below) + level(above)) * self.usual[tooth];
            let expected = self.amplitudes[tooth] + SMOOTHNESS * (smooth - self.amplitudes[tooth]);
            let is_seen = level(tooth) > UNSEEN_SHARE.powi(2) * seen;
            seen = if is_seen { level(tooth) } else { seen };
            let least = if is_seen { 0.0 } else { UNSEEN_SHARE * seen * self.usual[tooth] };
            let expected = expected.max(least).powi(2);
            *power = match left {
                Some([least, most]) => expected.max(*power * least).min(*power * most) + 1e-24,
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
