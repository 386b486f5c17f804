//! The sounds that come with the Player. Each is a formula for its partials and its noise.

use std::f32::consts::TAU;

use super::gather::Gatherer;
use super::source::{hop_samples, round_samples};
use super::{Source, StoredSound};
use crate::model::units::{hertz, wrap_rad};
use crate::model::{Frame, Partial};
use crate::numeric::Portable;
use crate::synthesis::bank::Bank;

const RATE_HZ: u32 = 48_000;
const DURATION_S: f32 = 4.0;
/// Leaves room for a chord.
const PEAK: f32 = 0.25;
/// A partial ends below this.
const FAINTEST: f32 = 5e-5;

/// A sound of the project's own making.
pub struct FactorySound {
    /// What the browser shows, and `partialis play` takes.
    pub name: &'static str,
    root: u8,
    partials: u32,
    /// For a partial's number from 1 and a time: its frequency over the root's, and its amplitude.
    partial: fn(f32, f32) -> (f32, f32),
    /// The noise's amplitude at a time, and the frequency above which it falls.
    noise: fn(f32) -> f32,
    noise_hz: f32,
}

impl FactorySound {
    /// A new Player has the first.
    pub const ALL: &[Self] = &[
        Self {
            name: "Choir",
            root: 57,
            partials: 36,
            partial: choir,
            noise: |time_s| 0.03 * swell(time_s, 0.1),
            noise_hz: 2_500.0,
        },
        Self {
            name: "Plucked String",
            root: 48,
            partials: 48,
            partial: plucked,
            noise: |time_s| 0.8 * (-time_s / 0.012).portable_exp(),
            noise_hz: 2_000.0,
        },
        Self {
            name: "Glass Bell",
            root: 72,
            partials: 18,
            partial: bell,
            noise: |time_s| 0.5 * (-time_s / 0.004).portable_exp(),
            noise_hz: 7_000.0,
        },
        Self {
            name: "Breath Flute",
            root: 67,
            partials: 10,
            partial: flute,
            noise: |time_s| (0.06 + 0.4 * (-time_s / 0.07).portable_exp()) * swell(time_s, 0.015),
            noise_hz: 3_000.0,
        },
        Self {
            name: "Overtone Drone",
            root: 45,
            partials: 48,
            partial: drone,
            noise: |time_s| 0.01 * swell(time_s, 0.2),
            noise_hz: 800.0,
        },
    ];

    /// The one of this name. Case, spaces and hyphens do not matter.
    pub fn find(name: &str) -> Option<&'static Self> {
        let plain = |name: &str| name.replace([' ', '-', '_'], "").to_lowercase();
        Self::ALL.iter().find(|sound| plain(sound.name) == plain(name))
    }

    /// Makes it.
    pub fn sound(&self) -> StoredSound {
        let (rate_hz, bank) = (f64::from(RATE_HZ), Bank::new());
        let (hop, mut frames) = (hop_samples(rate_hz), self.frames());
        let mut samples = self.noise((frames.len() - 1) * hop);
        for ([before, after], output) in frames.array_windows().zip(samples.chunks_exact_mut(hop)) {
            bank.add_hop(&before.partials, &after.partials, 0, rate_hz, output);
        }
        let gain = PEAK / samples.iter().fold(0.0, |peak, sample| sample.abs().max(peak));
        samples.iter_mut().for_each(|sample| *sample *= gain);
        let mut gatherer = Gatherer::new(hop as f64 / rate_hz, false);
        for frame in &mut frames {
            frame.partials.iter_mut().for_each(|partial| partial.amplitude[0] *= gain);
            gatherer.push(frame);
        }
        let mut recording = vec![samples];
        let source = Source {
            name: self.name.into(),
            sample_rate_hz: RATE_HZ,
            sample_exponent: round_samples(&mut recording).unwrap_or(0),
            recording,
            strands: gatherer.finish().into(),
            attacks_s: vec![0.0],
        };
        StoredSound {
            strands: source.strands.clone(),
            source: source.into(),
            root: Some(self.root),
        }
    }

    fn frames(&self) -> Vec<Frame> {
        let step_s = hop_samples(RATE_HZ.into()) as f64 / f64::from(RATE_HZ);
        let mut frames: Vec<_> = (0..=(f64::from(DURATION_S) / step_s).round() as u32)
            .map(|index| Frame { time_s: f64::from(index) * step_s, ..Frame::default() })
            .collect();
        for number in 1..=self.partials {
            // Harmonics that all start at one phase would add up to a pulse train.
            let (mut phase_rad, mut earlier_hz) = (f64::from(number * number), 0.0_f32);
            for frame in &mut frames {
                let time_s = frame.time_s as f32;
                let (ratio, amplitude) = (self.partial)(number as f32, time_s);
                let mut partial = Partial::silent(number.into(), ratio * hertz(self.root.into()));
                let mean_hz = std::mem::replace(&mut earlier_hz, partial.frequency_hz)
                    .midpoint(partial.frequency_hz);
                phase_rad = wrap_rad(phase_rad + f64::from(TAU * mean_hz) * step_s);
                (partial.amplitude[0], partial.phase_rad[0]) =
                    (amplitude * swell(time_s, 0.001), phase_rad as f32);
                frame.partials.extend((partial.amplitude[0] > FAINTEST).then_some(partial));
            }
        }
        frames
    }

    fn noise(&self, length: usize) -> Vec<f32> {
        let (mut random, mut poles) = (fastrand::Rng::with_seed(1), [0.0_f32; 3]);
        let pace = 1.0 - (-TAU * self.noise_hz / RATE_HZ as f32).portable_exp();
        let sample = |index: usize| {
            poles[0] += pace * (2.0 * random.f32() - 1.0 - poles[0]);
            poles[1] += pace * (poles[0] - poles[1]);
            poles[2] += 0.1 * pace * (poles[1] - poles[2]);
            (poles[1] - poles[2]) * (self.noise)(index as f32 / RATE_HZ as f32)
        };
        (0..length).map(sample).collect()
    }
}

/// Rises over about `rise_s`, and falls at the sound's end.
fn swell(time_s: f32, rise_s: f32) -> f32 {
    (1.0 - (-time_s / rise_s).portable_exp())
        * ((DURATION_S - time_s) / 0.5).clamp(0.0, 1.0).powi(2)
}

fn wave(rate_hz: f32, time_s: f32, start_cycles: f32) -> f32 {
    (TAU * (rate_hz * time_s + start_cycles)).portable_sin()
}

fn resonance(frequency_hz: f32, centre_hz: f32, width_hz: f32) -> f32 {
    1.0 / (1.0 + ((frequency_hz - centre_hz) / width_hz).powi(2))
}

/// A vowel that opens from "oo" to "ah" and closes again, with a vibrato that grows.
fn choir(number: f32, time_s: f32) -> (f32, f32) {
    let ratio = number * (1.0 + 0.009 * (time_s / 1.2).min(1.0) * wave(5.3, time_s, 0.0));
    let (hz, open) = (220.0 * ratio, wave(0.5 / DURATION_S, time_s, 0.0));
    let formants = resonance(hz, 350.0 + 380.0 * open, 110.0)
        + 0.5 * resonance(hz, 750.0 + 400.0 * open, 120.0)
        + (0.1 + 0.3 * open)
            * (resonance(hz, 2_700.0, 160.0) + 0.7 * resonance(hz, 3_400.0, 200.0));
    let shimmer = 1.0 + 0.2 * wave(0.5 + 0.07 * number, time_s, 0.618 * number);
    (ratio, (formants + 0.25 / (number * number)) / number.sqrt() * shimmer * swell(time_s, 0.1))
}

/// A stiff string that is plucked at a seventh of its length.
fn plucked(number: f32, time_s: f32) -> (f32, f32) {
    let stiffness = 5e-5;
    let ratio = number * ((1.0 + stiffness * number * number) / (1.0 + stiffness)).sqrt();
    let decay_per_s = 0.7 + 0.12 * number + 0.004 * number * number;
    (ratio, wave(0.5 / 7.3, number, 0.0).abs() / number * (-decay_per_s * time_s).portable_exp())
}

/// Nine modes, each a pair that beats.
fn bell(number: f32, time_s: f32) -> (f32, f32) {
    const MODES: [(f32, f32); 9] = [
        (0.5, 0.25),
        (1.0, 1.0),
        (2.0, 0.5),
        (2.4, 0.25),
        (3.0, 0.35),
        (4.07, 0.25),
        (5.43, 0.15),
        (6.8, 0.1),
        (9.2, 0.06),
    ];
    let ((ratio, amplitude), is_twin) = (MODES[(number as usize - 1) / 2], number % 2.0 == 0.0);
    let (ratio, amplitude) =
        if is_twin { (ratio * 1.002 + 0.001, 0.25 * amplitude) } else { (ratio, amplitude) };
    (ratio, amplitude * (-(0.5 + 0.45 * ratio) * time_s).portable_exp())
}

fn flute(number: f32, time_s: f32) -> (f32, f32) {
    let swing = (time_s / 1.5).min(1.0) * wave(4.8, time_s, 0.0);
    let amplitude =
        0.42_f32.portable_powf(number - 1.0) * if number % 2.0 == 0.0 { 0.6 } else { 1.0 };
    (
        number * (1.0 + 0.003 * swing),
        amplitude * (1.0 + 0.06 * number * swing) * swell(time_s, 0.025 + 0.012 * number),
    )
}

/// A narrow resonance climbs through the harmonics and returns, as in overtone singing.
fn drone(number: f32, time_s: f32) -> (f32, f32) {
    let singing = resonance(number, 10.0 - 6.0 * wave(1.0 / DURATION_S, time_s, 0.25), 0.6);
    (number, (number.portable_powf(-1.5) + 0.5 * singing) * swell(time_s, 0.12))
}
