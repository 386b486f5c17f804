//! Sounds and engines for the benchmarks.

use std::f64::consts::TAU;

use partialis::model::Quality;
use partialis::{Controls, Engine, Settings};

pub const RATE_HZ: f64 = 48_000.0;

pub type Audio = Vec<Vec<f32>>;

/// Eight voices of 24 harmonics with vibrato, each changing note at its own pace, over a quiet
/// hiss. It is the same music at any rate, and keeps the default 128 partials busy.
pub fn music(rate_hz: f64, channels: usize, seconds: f64) -> Audio {
    let mut audio = noise(rate_hz, channels, seconds, 1e-3);
    for voice in 0..8 {
        let mut random = fastrand::Rng::with_seed(voice);
        let note_s = 0.3 + 0.11 * voice as f64;
        let (mut cycles, mut note) = (0.0, (usize::MAX, 0.0));
        for n in 0..audio[0].len() {
            let time_s = n as f64 / rate_hz;
            if note.0 != (time_s / note_s) as usize {
                let semitones = 6.0 * voice as f64 + f64::from(random.u8(..12));
                note = ((time_s / note_s) as usize, 55.0 * (semitones / 12.0).exp2());
            }
            let vibrato = 0.004 * (TAU * (5.0 + 0.2 * voice as f64) * time_s).sin();
            cycles += note.1 * (1.0 + vibrato) / rate_hz;
            let (sine, cosine) = (TAU * cycles).sin_cos();
            let (mut sum, mut lower, mut harmonic) = (0.0, 0.0, sine);
            for number in 1..=24.min((18e3 / note.1) as u32) {
                sum += harmonic / f64::from(number);
                (lower, harmonic) = (harmonic, 2.0 * cosine * harmonic - lower);
            }
            let age_s = time_s % note_s;
            let level = 0.08 * (age_s.min(note_s - age_s) / 0.005).min(1.0) / (1.0 + 3.0 * age_s);
            for (channel, samples) in audio.iter_mut().enumerate() {
                let pan = if (voice as usize + channel).is_multiple_of(2) { 1.0 } else { 0.5 };
                samples[n] += (pan * level * sum) as f32;
            }
        }
    }
    audio
}

pub fn noise(rate_hz: f64, channels: usize, seconds: f64, peak: f32) -> Audio {
    let mut random = fastrand::Rng::with_seed(1);
    let length = (seconds * rate_hz) as usize;
    let mut channel = || (0..length).map(|_| peak * (2.0 * random.f32() - 1.0)).collect();
    (0..channels).map(|_| channel()).collect()
}

pub fn settings(quality: Quality) -> Settings {
    let mut settings = Settings::default();
    settings.quality = quality;
    settings
}

/// Transposing, so that both the original and the transformed sines are synthesised.
pub fn transposing(mut engine: Engine) -> Engine {
    let mut controls = Controls::default();
    controls.pitch_semitones = 3.0;
    engine.set_controls(&controls);
    engine
}

/// Calls `process` with each block of a copy of `audio`.
pub fn in_blocks(audio: &Audio, length: usize, mut process: impl FnMut(&mut [&mut [f32]])) {
    let mut copy = audio.clone();
    let mut channels: Vec<_> = copy.iter_mut().map(|x| x.chunks_exact_mut(length)).collect();
    while let Some(mut block) = channels.iter_mut().map(Iterator::next).collect::<Option<Vec<_>>>()
    {
        process(&mut block);
    }
}

/// The value that this share of `values` lies below.
pub fn quantile(values: impl IntoIterator<Item = f64>, share: f64) -> f64 {
    let mut values: Vec<_> = values.into_iter().collect();
    values.sort_by(f64::total_cmp);
    values[(share * values.len() as f64) as usize]
}
