//! Test signals, and the way through the engine.

use std::f64::consts::TAU;

use partialis::model::Quality;
use partialis::transform::{Control, NoteEvent};
use partialis::{Controls, Engine, Settings};

pub const RATE_HZ: f64 = 48_000.0;

pub fn samples(time_s: f64) -> usize {
    (time_s * RATE_HZ).round() as usize
}

pub fn between(audio: &[f32], start_s: f64, end_s: f64) -> &[f32] {
    &audio[samples(start_s)..samples(end_s)]
}

pub fn transposed(frequency_hz: f64, cents: f64) -> f64 {
    frequency_hz * (cents / 1200.0).exp2()
}

pub fn note_hz(note: u8) -> f64 {
    transposed(440.0, 100.0 * (f64::from(note) - 69.0))
}

/// One partial, from its frequency and amplitude at each time.
pub fn partial(length_s: f64, at: impl Fn(f64) -> (f64, f64)) -> Vec<f32> {
    let mut cycles = 0.0;
    let sample = |n| {
        let (frequency_hz, amplitude) = at(n as f64 / RATE_HZ);
        cycles += frequency_hz / RATE_HZ;
        (amplitude * (TAU * cycles).cos()) as f32
    };
    (0..samples(length_s)).map(sample).collect()
}

pub fn sum(parts: impl IntoIterator<Item = Vec<f32>>) -> Vec<f32> {
    let add = |a: Vec<f32>, b: Vec<f32>| a.iter().zip(b).map(|(a, b)| a + b).collect();
    parts.into_iter().reduce(add).unwrap()
}

/// Steady tones, each of amplitude 0.1.
pub fn tones(length_s: f64, frequencies_hz: &[f64]) -> Vec<f32> {
    sum(frequencies_hz.iter().map(|&hz| partial(length_s, |_| (hz, 0.1))))
}

/// 1 from `start_s` to `end_s`, with ramps of 10 ms inside them.
pub fn gate(time_s: f64, start_s: f64, end_s: f64) -> f64 {
    ((time_s - start_s).min(end_s - time_s) / 0.01).clamp(0.0, 1.0)
}

/// Eight falling harmonics of a note whose pitch, as a MIDI number, is given for each time.
pub fn played(length_s: f64, span_s: (f64, f64), pitch: impl Fn(f64) -> f64) -> Vec<f32> {
    let hz = |time_s| transposed(440.0, 100.0 * (pitch(time_s) - 69.0));
    let harmonic =
        |k: f64| partial(length_s, |t| (k * hz(t), 0.1 / k * gate(t, span_s.0, span_s.1)));
    sum((1..=8).map(|k| harmonic(k.into())))
}

/// Steady notes from 0.2 s until 0.2 s before the end.
pub fn chord(length_s: f64, pitches: &[f64]) -> Vec<f32> {
    sum(pitches.iter().map(|&pitch| played(length_s, (0.2, length_s - 0.2), |_| pitch)))
}

pub fn noise(length_s: f64, peak: f32) -> Vec<f32> {
    let mut random = fastrand::Rng::with_seed(7);
    (0..samples(length_s)).map(|_| peak * (2.0 * random.f32() - 1.0)).collect()
}

/// Controls from text such as "pitch=7 scale=major".
pub fn controls(text: &str) -> Controls {
    let mut controls = Controls::default();
    for (id, value) in text.split_whitespace().map(|pair| pair.split_once('=').unwrap()) {
        let control = Control::find(id).unwrap();
        control.set(&mut controls, control.parse(value).unwrap());
    }
    controls
}

pub enum Cue {
    Set(Box<Controls>),
    Note(NoteEvent),
}

pub fn set(text: &str) -> Cue {
    Cue::Set(Box::new(controls(text)))
}

/// The engine's output without its latency. Cues are in order of time.
pub fn perform(quality: Quality, input: &[&[f32]], cues: &[(f64, Cue)]) -> Vec<Vec<f32>> {
    perform_beside(quality, input, None, cues)
}

/// The same, in an engine with a sidechain if there is one.
pub fn perform_beside(
    quality: Quality,
    input: &[&[f32]],
    sidechain: Option<&[&[f32]]>,
    cues: &[(f64, Cue)],
) -> Vec<Vec<f32>> {
    let mut settings = Settings::default();
    settings.quality = quality;
    let engine = Engine::new(RATE_HZ, input.len(), &settings).unwrap();
    let mut engine = if sidechain.is_some() { engine.with_sidechain() } else { engine };
    let latency = engine.latency_samples();
    let mut audio: Vec<_> = input.iter().map(|x| [x, &vec![0.0; latency][..]].concat()).collect();
    let ends = cues.iter().skip(1).map(|(time_s, _)| samples(*time_s)).chain([audio[0].len()]);
    for ((time_s, cue), end) in cues.iter().zip(ends) {
        match cue {
            Cue::Set(controls) => engine.set_controls(controls),
            Cue::Note(event) => engine.note(*event),
        }
        let block = audio.iter_mut().map(|channel| &mut channel[samples(*time_s)..end]);
        let beside = sidechain
            .into_iter()
            .flatten()
            .map(|it| it.get(samples(*time_s)..).unwrap_or_default());
        engine.process_with_sidechain(
            &mut block.collect::<Vec<_>>(),
            &beside.collect::<Vec<_>>(),
            &mut (),
        );
    }
    audio.into_iter().map(|channel| channel[latency..].to_vec()).collect()
}

pub fn play(input: &[f32], cues: &[(f64, Cue)]) -> Vec<f32> {
    perform(Quality::Mix, &[input], cues).remove(0)
}

pub fn render(input: &[f32], text: &str) -> Vec<f32> {
    play(input, &[(0.0, set(text))])
}
