//! The loudness and the timbre of the sound between.
//!
//! Both sounds are brought to its loudness. Then each pair of partials takes the mean of the roots
//! of its amplitudes, which is near the mean of their loudness, and fades where one is missing.

use super::means::{between, smooth};
use super::side::Side;
use crate::model::{Signal, Sound};
use crate::transform::voice::{LEAST_POWER, Voice};

/// The most that a sound is raised to the common loudness, and both once more after they are
/// blended. More would make a sound of a noise floor.
const MOST_GAIN: f32 = 4.0;
/// No sound is this loud, and sums of it stay finite.
const MOST_POWER: f32 = 1e24;
const LOUDNESS_S: f32 = 0.01;
/// Smoothing leaves the sound at most this many times too loud.
const MOST_LAG: f32 = 1.1;
/// A partner that comes and goes changes a partial's level no faster than this.
const SHARE_S: f32 = 0.03;
/// The residual is measured over this time before the frame, and the input over twice as long after it.
const SPAN_S: f64 = 0.005;
/// A sound whose level rises by this factor is at an attack.
const ATTACK_RISE: f32 = 1.6;

pub(super) struct Levels {
    /// Each side's smoothed power, as the squared amplitude of a sine, once there is any.
    powers: Option<[f32; 2]>,
    /// The same in this frame alone: of the whole, of the residual, and of the tones.
    pub(super) parts: [[f32; 3]; 2],
    /// Makes up for partials that have no partner.
    restoring: f32,
    samples: Vec<f32>,
}

impl Levels {
    pub(super) fn new(sample_rate_hz: f64) -> Self {
        let samples = vec![0.0; (SPAN_S * sample_rate_hz) as usize];
        Self { powers: None, parts: [[0.0; 3]; 2], restoring: 1.0, samples }
    }

    pub(super) fn reset(&mut self) {
        self.powers = None;
    }

    /// Gives each voice its weight. Returns each side's gain before the two are blended.
    pub(super) fn weigh(
        &mut self,
        sides: &mut [Side; 2],
        sounds: [&Sound; 2],
        [timbre, loudness]: [f32; 2],
        step_s: f32,
    ) -> [f32; 2] {
        let pace = |time_s: f32| if self.powers.is_some() { step_s / time_s } else { 1.0 };
        let [loudness_pace, share_pace] = [LOUDNESS_S, SHARE_S].map(pace);
        let span = self.samples.len() as i64;
        let residuals =
            sounds.map(|sound| self.power(sound.residual, sound.position as i64 - span));
        let coming = sounds.map(|sound| {
            let [next, later] =
                [0, span].map(|offset| self.power(sound.input, sound.position as i64 + offset));
            (0.5 * (next + later)).sqrt()
        });
        self.parts = [0, 1].map(|side| {
            let [partials, tones] = sides[side].powers();
            [partials + residuals[side], residuals[side], tones]
        });
        let wholes = self.parts.map(|parts| parts[0]);
        let powers = self.powers.get_or_insert_default();
        let levels =
            [0, 1].map(|side| smooth(&mut powers[side], wholes[side], loudness_pace).sqrt());
        let level = (1.0 - loudness) * levels[0] + loudness * levels[1];
        let gains = levels.map(|own| (level / own).min(MOST_GAIN));
        let mean = |[a, b]: [f32; 2]| (1.0 - timbre) * gains[0] * a + timbre * gains[1] * b;

        let mut made =
            between([0, 1].map(|side| gains[side] * residuals[side].sqrt()), timbre).powi(2);
        let [input, sidechain] = &mut *sides;
        let (input, sidechain) = (&mut input.roster.voices[..], &mut sidechain.roster.voices[..]);
        made += share_out(input, sidechain, gains, timbre, share_pace);
        made += share_out(sidechain, input, [gains[1], gains[0]], 1.0 - timbre, share_pace);
        let shortfall = mean(wholes.map(f32::sqrt)) / (made + f32::MIN_POSITIVE).sqrt();
        let is_blend = timbre > 0.0 && timbre < 1.0;
        let (wanted, pace) =
            if is_blend { (shortfall.min(MOST_GAIN), share_pace) } else { (1.0, 1.0) };
        self.restoring = smooth(&mut self.restoring, wanted, pace).min(MOST_LAG * wanted);
        let restoring = (self.restoring * level / mean(levels)).min(MOST_GAIN);

        // An attack that is about to come must not get the gain of the quiet before it.
        let coming_level = level.max((1.0 - loudness) * coming[0] + loudness * coming[1]);
        let restorings = [0, 1].map(|side| {
            let most = coming_level / (coming[side] * gains[side]);
            if coming[side] > ATTACK_RISE * levels[side] { restoring.min(most) } else { restoring }
        });

        for (side, restoring) in sides.iter_mut().zip(restorings) {
            let stray = f32::from(side.is_input);
            for Voice { change, share, .. } in &mut side.roster.voices {
                change.weight = (1.0 - *share) * stray + *share * change.weight * restoring;
            }
        }
        [0, 1].map(|side| gains[side] * restorings[side])
    }

    fn power(&mut self, signal: &Signal, from: i64) -> f32 {
        let (length, mut energy) = (self.samples.len(), 0.0);
        for channel in 0..signal.channels() {
            signal.read(channel, from, &mut self.samples);
            energy += self.samples.iter().map(|sample| sample * sample).sum::<f32>();
        }
        (2.0 * energy / length as f32).min(MOST_POWER) + LEAST_POWER
    }
}

/// Weighs one side's voices, so that each and its partner add up to the amplitude between them.
/// `away` is the other side's share of the timbre. Returns their part of the power.
fn share_out(
    voices: &mut [Voice],
    others: &[Voice],
    [gain, other_gain]: [f32; 2],
    away: f32,
    pace: f32,
) -> f32 {
    let amplitude = |voice: &Voice| voice.power.sqrt() * voice.change.gain;
    let mut power = 0.0;
    for voice in voices {
        let own = gain * amplitude(voice);
        let tie = &mut voice.memory.tie;
        let other = tie.mate.map_or(0.0, |mate| other_gain * amplitude(&others[mate]));
        let wanted = other.sqrt() / (own.sqrt() + other.sqrt() + f32::MIN_POSITIVE);
        let share = smooth(tie.partner_share.get_or_insert(wanted), wanted, pace);
        let amplitudes = [(1.0 - share).powi(2), share * share];
        let sum = (1.0 - away) * amplitudes[0] + away * amplitudes[1];
        let fullness = if sum > 0.0 { between(amplitudes, away) / sum } else { 1.0 };
        voice.change.weight = gain * (1.0 - away) * fullness;
        power += (1.0 - away) * own * ((1.0 - away) * own + away * other) * fullness * fullness;
    }
    power
}
