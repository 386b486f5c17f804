//! Formants: each voice takes the level that the input's envelope has where the voice ends up.

use super::envelope::Envelope;
use super::{Scene, Steering, Transform};
use crate::numeric::Portable;
use crate::numeric::fast_math::exp;
use crate::transform::voice::Voice;
use crate::transform::{Ramp, Warp};

/// The spacing assumed where there is no harmonic series to give one.
const DEFAULT_SPACING_HZ: f32 = 150.0;
/// The natural logarithm of the most gain or loss: 42 dB.
const MOST_GAIN: f32 = 4.8;
/// Gains are smoothed over this time, since the envelope jumps when a partial comes or goes.
const SMOOTHING_S: f32 = 0.01;
const NO_GAIN: f32 = 1e-4;

pub(in crate::transform) struct Formant {
    keep: Ramp,
    semitones: Ramp,
    envelope: Envelope,
    /// Whether any voice has a gain, which must die away before a rest.
    shaping: bool,
}

impl Formant {
    pub(in crate::transform) fn new(max_voices: usize) -> Self {
        let envelope = Envelope::new(max_voices);
        Self { keep: Ramp::default(), semitones: Ramp::default(), envelope, shaping: false }
    }
}

impl Transform for Formant {
    fn steer(&mut self, &Steering { controls, pace, .. }: &Steering) -> bool {
        let keep = self.keep.follow(f32::from(controls.keep_formants), pace);
        let semitones = self.semitones.follow(controls.formant_semitones, pace);
        keep != 0.0 || semitones != 0.0 || self.shaping
    }

    fn apply(&mut self, voices: &mut [Voice], scene: &Scene) {
        let series = scene.families.first().filter(|family| family.members >= 3);
        self.envelope.fit(voices, series.map_or(DEFAULT_SPACING_HZ, |f| f.fundamental_hz));
        let squeeze = (-self.semitones.value() / 12.0).portable_exp2();
        let left = (-scene.hop_s / SMOOTHING_S).portable_exp();
        let (mut plain_power, mut shaped_power) = (0.0, 0.0);
        self.shaping = false;
        for voice in voices.iter_mut() {
            let input_hz = voice.input.frequency_hz;
            let read_hz = squeeze * (input_hz + self.keep.value() * (voice.output_hz() - input_hz));
            let wanted = self.envelope.level(read_hz) - self.envelope.level(input_hz);
            let wanted = wanted.clamp(-MOST_GAIN, MOST_GAIN);
            let gain = &mut voice.memory.formant_gain;
            let settled = voice.entering || (*gain - wanted).abs() < NO_GAIN;
            *gain = if settled { wanted } else { wanted + left * (*gain - wanted) };
            self.shaping |= *gain != 0.0;

            let factor = exp(*gain);
            let power = f64::from(voice.share * voice.power * voice.change.gain.powi(2));
            plain_power += power;
            shaped_power += power * f64::from(factor * factor);
            voice.change.gain *= factor;
        }
        // The colour changes, and the loudness does not.
        if shaped_power > 0.0 {
            let restored = (plain_power / shaped_power).sqrt() as f32;
            voices.iter_mut().for_each(|voice| voice.change.gain *= restored);
        }
    }

    fn warp(&self, warp: &mut Warp) {
        (warp.keep_formants, warp.formant_semitones) = (self.keep.value(), self.semitones.value());
    }
}
