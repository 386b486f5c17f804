//! Synthesis of whole tracks, and its time stretch.

use std::f64::consts::TAU;

use partialis::model::{Breakpoint, Track};
use partialis::synthesis::{Synthesizer, synthesize};
use partialis::{Controls, TrackSet};

use crate::measure::*;
use crate::signals::*;

fn track(id: u64, points: &[(f64, f32, f32)]) -> Track {
    let point = |&(time_s, frequency_hz, amplitude)| Breakpoint {
        time_s,
        frequency_hz,
        amplitude,
        phase_rad: 1.0,
    };
    Track { id, channel: 0, points: points.iter().map(point).collect() }
}

fn mono(set: &TrackSet, text: &str, stretch: f64) -> Vec<f32> {
    synthesize(set, RATE_HZ, &controls(text), stretch).unwrap().remove(0)
}

/// McAulay and Quatieri's equations 34 to 37.
fn cubic(start: &Breakpoint, end: &Breakpoint, time_s: f64) -> f64 {
    let (span, t) = (end.time_s - start.time_s, time_s - start.time_s);
    let [w0, w1] = [start, end].map(|point| TAU * f64::from(point.frequency_hz));
    let [p0, p1] = [start, end].map(|point| f64::from(point.phase_rad));
    let turns = ((p0 + w0 * span - p1 + (w1 - w0) * span / 2.0) / TAU).round();
    let gap = p1 - p0 - w0 * span + TAU * turns;
    let alpha = 3.0 * gap / span.powi(2) - (w1 - w0) / span;
    let beta = -2.0 * gap / span.powi(3) + (w1 - w0) / span.powi(2);
    let level = f64::from(start.amplitude) + f64::from(end.amplitude - start.amplitude) * t / span;
    level * (p0 + w0 * t + alpha * t * t + beta * t.powi(3)).cos()
}

fn random_set() -> TrackSet {
    let mut random = fastrand::Rng::with_seed(3);
    let tracks = (0..12).map(|id| {
        let (mut time_s, centre_hz) = (0.3 * random.f64() - 0.1, 100.0 + 9_000.0 * random.f32());
        let point = |index| {
            time_s += 0.1 * random.f64().powi(4) + 1e-5;
            let amplitude = if index % 29 == 0 { 0.0 } else { 0.1 * random.f32() };
            let frequency_hz = centre_hz + 50.0 * random.f32();
            Breakpoint { time_s, frequency_hz, amplitude, phase_rad: 6.0 * random.f32() }
        };
        Track { id: id / 2, channel: id as usize % 2, points: (0..30).map(point).collect() }
    });
    TrackSet::new(tracks.collect(), true)
}

#[test]
fn unchanged_tracks_follow_the_cubic_model_between_their_own_breakpoints() {
    let set = random_set();
    let audio = synthesize(&set, RATE_HZ, &Controls::default(), 1.0).unwrap();
    assert_eq!(audio[0].len(), (set.duration_s() * RATE_HZ).ceil() as usize);
    for (channel, audio) in audio.iter().enumerate() {
        let mut expected = vec![0.0; audio.len()];
        let tracks = set.tracks.iter().filter(|track| track.channel == channel);
        for pair in tracks.flat_map(|track| track.points.windows(2)) {
            let [first, end] = [0, 1].map(|end| (pair[end].time_s * RATE_HZ).ceil() as usize);
            for (n, sample) in expected.iter_mut().enumerate().take(end).skip(first) {
                *sample += cubic(&pair[0], &pair[1], n as f64 / RATE_HZ) as f32;
            }
        }
        assert!(error_db(audio, &expected) < -90.0, "{}", error_db(audio, &expected));
    }
}

#[test]
fn the_block_size_changes_no_sample() {
    let set = random_set();
    for (text, stretch) in [("", 1.0), ("pitch=2 sustain=0.1", 0.7)] {
        let mut synthesizer = Synthesizer::new(&set, RATE_HZ, &controls(text), stretch).unwrap();
        let (mut left, mut block) = (Vec::new(), [0.0; 777]);
        while let count @ 1.. = synthesizer.fill(&mut [&mut block, &mut [0.0; 777]]) {
            left.extend_from_slice(&block[..count]);
        }
        assert!(left == mono(&set, text, stretch));
    }
}

#[test]
fn without_phase_the_frequency_is_integrated() {
    let points: Vec<_> = (0..100).map(|n| (0.0101 * f64::from(n), 437.0, 0.2)).collect();
    let set = TrackSet::new(vec![track(0, &points)], false);
    assert_tones("plain", between(&mono(&set, "", 1.0), 0.0, 0.9), &[437.0]);
    assert_tones("octave", between(&mono(&set, "pitch=12 gain=-6", 1.0), 0.0, 0.9), &[874.0]);
}

#[test]
fn stretch_changes_length_and_keeps_pitch_and_level() {
    let note = |hz, start_s| partial(1.6, move |t| (hz, 0.1 * gate(t, start_s, start_s + 0.8)));
    let input = sum([note(440.0, 0.0), note(880.0, 0.0), note(1234.0, 0.8)]);
    let set = partialis::analyze(&[&input], RATE_HZ, &Default::default()).unwrap();
    let length = mono(&set, "", 1.0).len() as f64;
    for stretch in [0.5, 1.37, 4.0] {
        let output = mono(&set, "", stretch);
        assert_near("length", output.len() as f64, length * stretch, 5.0);
        let part = |start_s: f64| between(&output, start_s * stretch, (start_s + 0.3) * stretch);
        assert_tones("first", part(0.25), &[440.0, 880.0]);
        assert_tones("second", part(1.05), &[1234.0]);
        assert_near("level", level_db(part(1.05), 1234.0), -20.0, 0.1);
    }
}

#[test]
fn abrupt_ends_fade_and_nothing_aliases() {
    let abrupt = TrackSet::new(vec![track(0, &[(0.1, 100.0, 0.5), (0.2, 100.0, 0.5)])], true);
    let output = mono(&abrupt, "", 1.0);
    assert!(output.windows(2).all(|pair| (pair[1] - pair[0]).abs() < 0.012));
    assert!(output.last().unwrap().abs() < 0.012 && rms(between(&output, 0.1, 0.2)) > 0.35);

    let glides = [(20_000.0, 28_000.0), (4_000.0, -4_000.0)];
    let glide = |(from, to)| track(0, &[(0.0, from, 0.5), (1.0, to, 0.5)]);
    let set = TrackSet::new(glides.map(glide).into(), false);
    for text in ["", "tilt=0.1"] {
        let output = mono(&set, text, 1.0);
        assert!(rms(between(&output, 0.0, 0.1)) > 0.4 && rms(between(&output, 0.505, 1.0)) == 0.0);
    }
}

#[test]
fn sustain_adds_a_tail_and_spread_a_channel() {
    let set = TrackSet::new(vec![track(0, &[(0.0, 300.0, 0.2), (0.5, 300.0, 0.2)])], false);
    let audio = synthesize(&set, RATE_HZ, &controls("sustain=1 spread=1"), 1.0).unwrap();
    let [left, right] = [0, 1].map(|channel| rms(between(&audio[channel], 0.99, 1.01)));
    assert_near("after 0.5 s", db(left.hypot(right) / 0.2), -30.0, 1.0);
    assert!(db(left / right).abs() > 3.0);
}

#[test]
fn odd_tracks_play_and_bad_arguments_are_refused() {
    let odd = vec![
        track(u64::MAX, &[(0.1, 440.0, 0.1)]),
        track(1, &[(-80_000.0, 200.0, 0.1), (0.2, 0.0, 0.1), (0.2, 50.0, 0.1), (0.1, 50.0, 0.1)]),
        track(1, &[(0.0, f32::NAN, 0.1), (0.1, 1e9, 0.1), (0.2, 500.0, f32::INFINITY)]),
        track(2, &[]),
    ];
    let set = TrackSet::new(odd, true);
    for (text, stretch) in [("", 1.0), ("pitch=3 sustain=0.1 formant=2", 2.0), ("freeze=on", 0.01)]
    {
        let output = mono(&set, text, stretch);
        assert!(rms(&output) > 0.0 && output.iter().all(|sample| sample.abs() < 1.0), "{text}");
    }
    assert!(mono(&TrackSet::new(Vec::new(), true), "pitch=1", 1.0).is_empty());

    let refusal = |rate_hz, controls: &Controls, stretch| {
        synthesize(&set, rate_hz, controls, stretch).unwrap_err().to_string()
    };
    let mut controls = Controls::default();
    assert!(refusal(0.0, &controls, 1.0).contains("sample rate"));
    assert!(refusal(RATE_HZ, &controls, f64::NAN).contains("stretch"));
    controls.pitch_semitones = 25.0;
    assert_eq!(refusal(RATE_HZ, &controls, 1.0), "pitch is 25, but must be from -24 to 24 st");
}
