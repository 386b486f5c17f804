//! Sounds for either format's test host, and measurements that share nothing with the plugin.

use std::f64::consts::TAU;
use std::ops::Range;

use crate::host::{Audio, Event, Host};

/// Between two notes, so that it differs from every target.
pub const SUNG_KEY: f64 = 69.4;

/// What the plugin's note output gives. A note is known by its id, and tuned in semitones.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Sent {
    On { id: i32, key: i16, velocity: f64 },
    Tuning(i32, f64),
    Off(i32),
}

/// A quarter of a semitone above A4, from 0.3 to 1 s, and silence until 2 s.
pub fn sung_note(rate_hz: f64) -> Audio {
    let mut audio = vec![0.0; samples(rate_hz, 0.3)];
    audio.extend(tone(rate_hz, note_hz(69.25), samples(rate_hz, 0.7)));
    audio.resize(samples(rate_hz, 2.0), 0.0);
    vec![audio]
}

/// Checks that `sung_note` was sent, in time with the delayed audio.
#[track_caller]
pub fn assert_sung_note(host: &Host) {
    let time_s = |sample: u64| (sample as f64 - host.latency as f64) / host.rate_hz;
    let [(start, Sent::On { id, key: 69, velocity }), ref bends @ .., (end, off)] = host.sent[..]
    else {
        panic!("{:?}", host.sent)
    };
    assert!(
        (time_s(start) - 0.3).abs() < 0.035 && (time_s(end) - 1.0).abs() < 0.08,
        "{:?}",
        host.sent
    );
    assert!((velocity - 0.8).abs() < 0.03 && off == Sent::Off(id), "{:?}", host.sent);
    let settled = bends.iter().rfind(|bend| time_s(bend.0) < 0.7).unwrap().1;
    assert!(
        matches!(settled, Sent::Tuning(it, tuning) if it == id && (tuning - 0.25).abs() < 0.03),
        "{bends:?}"
    );
}

pub fn samples(rate_hz: f64, seconds: f64) -> usize {
    (rate_hz * seconds).round() as usize
}

pub fn tone(rate_hz: f64, frequency_hz: f64, length: usize) -> Vec<f32> {
    (0..length).map(|n| (0.25 * (TAU * frequency_hz * n as f64 / rate_hz).sin()) as f32).collect()
}

/// A tone in noise, different in each channel, that matches itself at no delay but zero.
pub fn mixture(rate_hz: f64, channels: usize, length: usize) -> Audio {
    let mut random = fastrand::Rng::with_seed(1);
    let channel = |index: usize| {
        let tone = tone(rate_hz, 311.0 + 97.0 * index as f64, length);
        tone.iter().map(|sample| sample + 0.02 * (random.f32() - 0.5)).collect()
    };
    (0..channels).map(channel).collect()
}

/// Cuts `length` samples into blocks, each with its events, timed from its own start.
pub fn blocks(
    length: usize,
    events: &[(usize, Event)],
    mut next_length: impl FnMut() -> usize,
) -> impl Iterator<Item = (Range<usize>, Vec<(usize, Event)>)> {
    let mut end = 0;
    std::iter::from_fn(move || {
        let span = (end < length).then(|| end..length.min(end + next_length()))?;
        end = span.end;
        let due = events.iter().filter(|(time, _)| span.contains(time));
        let due = due.map(|&(time, event)| (time - span.start, event)).collect();
        Some((span, due))
    })
}

pub fn peak(samples: &[f32]) -> f32 {
    assert!(samples.iter().all(|sample| sample.is_finite()), "a sample is not finite");
    samples.iter().fold(0.0, |most, sample| sample.abs().max(most))
}

/// The largest second difference, which a click raises far above that of a low tone.
pub fn sharpest_bend(samples: &[f32]) -> f32 {
    peak(&samples.windows(3).map(|x| x[0] - 2.0 * x[1] + x[2]).collect::<Vec<_>>())
}

/// How far the difference lies below `wanted`, over the length that both have.
pub fn match_db(wanted: &[f32], got: &[f32]) -> f64 {
    let (mut energy, mut error) = (0.0, 1e-30);
    for (&wanted, &got) in wanted.iter().zip(got) {
        energy += f64::from(wanted).powi(2);
        error += f64::from(wanted - got).powi(2);
    }
    10.0 * (energy / error).log10()
}

/// Plays on, and checks that the output is the input after just the reported delay.
#[track_caller]
pub fn assert_null(host: &mut Host, channels: usize, context: &str) {
    // Lets the host act on a request to restart, and any fade begin.
    host.run(&mixture(host.rate_hz, channels, 64));
    let (settle, span) = (samples(host.rate_hz, 0.1), samples(host.rate_hz, 0.1));
    let input = mixture(host.rate_hz, channels, settle + span + host.latency);
    for (input, output) in input.iter().zip(host.run(&input)) {
        let null_db = match_db(&input[settle..], &output[settle + host.latency..]);
        assert!(null_db > 100.0, "{context}: {null_db:.1} dB at a delay of {}", host.latency);
    }
}

/// The mean frequency of one steady tone, from its first and last upward zero crossings.
pub fn frequency_hz(rate_hz: f64, samples: &[f32]) -> f64 {
    let rising = samples.windows(2).enumerate().filter(|(_, x)| x[0] < 0.0 && x[1] >= 0.0);
    let times: Vec<f64> = rising.map(|(n, x)| n as f64 + f64::from(x[0] / (x[0] - x[1]))).collect();
    assert!(times.len() > 2 && peak(samples) > 0.05, "there is no tone");
    rate_hz * (times.len() - 1) as f64 / (times[times.len() - 1] - times[0])
}

#[track_caller]
pub fn assert_pitch(rate_hz: f64, samples: &[f32], wanted_hz: f64, context: &str) {
    let got_hz = frequency_hz(rate_hz, samples);
    let cents = 1200.0 * (got_hz / wanted_hz).log2();
    assert!(cents.abs() < 1.0, "{context}: {got_hz:.2} Hz, not {wanted_hz:.2} Hz");
}

pub fn note_hz(key: f64) -> f64 {
    440.0 * ((key - 69.0) / 12.0).exp2()
}

pub fn tuner(tune_to: &str) -> Host {
    Host::playing(48_000.0, 1, &[("Snap", "100"), ("Tune To", tune_to), ("Glide", "10")])
}

/// Sings one long note, sends each step's events in turn, and checks the key heard after each.
#[track_caller]
pub fn assert_keys(host: &mut Host, steps: &[(&[Event], f64)]) {
    let rate_hz = host.rate_hz;
    let step = samples(rate_hz, 0.5);
    let timed = steps.iter().enumerate().flat_map(|(index, (events, _))| {
        events.iter().map(move |&event| (index * step + 3, event))
    });
    let input = vec![tone(rate_hz, note_hz(SUNG_KEY), steps.len() * step + host.latency)];
    let output = host.run_with(&input, &timed.collect::<Vec<_>>(), || 512).remove(0);
    // Once the latency is removed, a note holds until the next event: no earlier and no later.
    for (heard, (events, key)) in output[host.latency..].chunks(step).zip(steps) {
        let settled = &heard[samples(rate_hz, 0.3)..step - samples(rate_hz, 0.01)];
        assert_pitch(rate_hz, settled, note_hz(*key), &format!("after {events:?}"));
    }
}
