//! Keeps the output under full scale. It looks ahead within the hop, and so adds no latency.

use crate::numeric::fast_math::{greatest, least};

/// 0.3 dB under full scale.
const CEILING: f32 = 0.966;
/// The time that the gain would take from 1 to 0.
const ATTACK_S: f32 = 0.004;
/// For a peak at the hop's start it falls this much faster, and clips until it is down.
const HURRY: f32 = 6.0;
/// The gain stays down this long, so that it does not ride the waves of a bass.
const HOLD_S: f32 = 0.025;
/// A peak that leaves less room than this holds it down too.
const NEAR: f32 = 1.02;
/// The time that it would take from 0 to 1.
const RELEASE_S: f32 = 0.3;

pub(crate) struct Limiter {
    sample_rate_hz: f32,
    gain: f32,
    /// Samples until the gain may rise.
    held: usize,
    /// For each sample, the most gain that it can take, and the most that leaves time for later ones.
    bounds: Vec<[f32; 2]>,
}

impl Limiter {
    pub(crate) fn new(sample_rate_hz: f64, max_hop: usize) -> Self {
        Self {
            sample_rate_hz: sample_rate_hz as f32,
            gain: 1.0,
            held: 0,
            bounds: vec![[1.0; 2]; max_hop],
        }
    }

    pub(crate) fn reset(&mut self) {
        (self.gain, self.held) = (1.0, 0);
    }

    /// As of the last hop's end.
    pub(crate) fn gain(&self) -> f32 {
        self.gain
    }

    /// Limits one hop, channel after channel, with one gain for all. Switched off, it lets go.
    pub(crate) fn apply(&mut self, is_on: bool, audio: &mut [f32], channels: usize) {
        let is_over =
            is_on && audio.iter().fold(false, |over, sample| over | (sample.abs() > CEILING));
        if !is_over && self.gain == 1.0 {
            return;
        }
        let hop = audio.len() / channels;
        let [fall, rise] = [ATTACK_S, RELEASE_S].map(|time_s| 1.0 / (time_s * self.sample_rate_hz));
        let mut early = 1.0;
        for (index, bounds) in self.bounds[..hop].iter_mut().enumerate().rev() {
            let peak =
                audio[index..].iter().step_by(hop).fold(CEILING, |peak, x| greatest(x.abs(), peak));
            let most = if is_on { CEILING / peak } else { 1.0 };
            early = least(most, early + fall);
            *bounds = [most, early];
        }
        for (index, &[most, early]) in self.bounds[..hop].iter().enumerate() {
            if early < least(NEAR * self.gain, 1.0) {
                self.gain = early.clamp(self.gain - HURRY * fall, self.gain);
                self.held = (HOLD_S * self.sample_rate_hz) as usize;
            } else if self.held > 0 {
                self.held -= 1;
            } else {
                self.gain = least(early, self.gain + rise);
            }
            audio[index..]
                .iter_mut()
                .step_by(hop)
                .for_each(|sample| *sample *= least(self.gain, most));
        }
    }
}
