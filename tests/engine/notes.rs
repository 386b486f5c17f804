//! A note's partials are all tracked, and their tracks end when the note does.

use std::f64::consts::TAU;

use partialis::model::{Quality, Track};

use crate::measure::*;
use crate::signals::*;
use crate::{points_between, settings, tracks_above};

/// A sawtooth's first harmonics over faint noise. `at` gives the pitch and the level.
fn voice(length_s: f64, harmonics: u32, at: impl Fn(f64) -> (f64, f64)) -> Vec<f32> {
    let harmonic = |k: f64| partial(length_s, |t| (k * at(t).0, 0.2 * at(t).1 / k));
    sum((1..=harmonics).map(f64::from).map(harmonic).chain([noise(length_s, 3e-4)]))
}

/// The one track that stays on `hz` from `start_s` to `end_s`, within `most_cents`.
fn holding(tracks: &[Track], hz: f64, (start_s, end_s): (f64, f64), most_cents: f64) -> &Track {
    let mut found = tracks.iter().filter(|track| {
        let points = points_between(track, start_s, end_s);
        points.len() as f64 > (end_s - start_s) / 0.0056 - 1.0
            && points.iter().all(|point| cents(point.frequency_hz.into(), hz).abs() < most_cents)
    });
    let track = found.next().unwrap_or_else(|| panic!("no track on {hz} Hz from {start_s} s"));
    assert!(found.next().is_none(), "two tracks on {hz} Hz from {start_s} s");
    track
}

fn assert_lies_within(track: &Track, start_s: f64, end_s: f64) {
    let sounding = || track.points.iter().filter(|point| point.amplitude > 0.0);
    let (first, last) = (sounding().next().unwrap(), sounding().next_back().unwrap());
    assert!(first.time_s > start_s && last.time_s < end_s, "{first:?} to {last:?}");
}

#[test]
fn low_bright_notes_keep_their_upper_harmonics() {
    for (quality, kept) in [(Quality::Mix, 30), (Quality::Studio, 48)] {
        for hz in [27.5, 41.2, 65.4] {
            let input = voice(1.5, 66, |t| (hz, gate(t, 0.1, 1.4)));
            let tracks = tracks_above(1e-3, &input, &settings(quality));
            for k in 1..=kept {
                holding(&tracks, f64::from(k) * hz, (0.55, 1.2), 30.0);
            }
        }
    }
}

#[test]
fn slurred_notes_have_tracks_of_their_own() {
    let keys = [0.0, 1.0, 3.0, 2.0, 7.0, 5.0];
    let hz = |note: usize| transposed(330.0, 100.0 * keys[note.min(5)]);
    let input = voice(1.6, 5, |t| {
        let (note, slide) = ((t / 0.25) as usize, ((t % 0.25 - 0.235) / 0.015).max(0.0));
        (hz(note) + slide * (hz(note + 1) - hz(note)), gate(t, 0.0, 1.5))
    });
    for quality in [Quality::Mix, Quality::Studio] {
        let tracks = tracks_above(0.01, &input, &settings(quality));
        for (note, start_s) in (0..6).map(|note| (note, 0.25 * note as f64)) {
            for k in [1.0, 2.0] {
                let track = holding(&tracks, k * hz(note), (start_s + 0.05, start_s + 0.19), 20.0);
                assert_lies_within(track, start_s - 0.05, start_s + 0.3);
            }
        }
    }
}

#[test]
fn a_rest_of_sixty_milliseconds_parts_two_soft_notes() {
    for quality in [Quality::Mix, Quality::Studio] {
        for hz in [110.0, 440.0] {
            let swell = |t: f64| ((t % 0.36).min(0.3 - t % 0.36) / 0.03).clamp(0.0, 1.0);
            let input = voice(1.44, 6, |t| (hz, swell(t)));
            let tracks = tracks_above(0.01, &input, &settings(quality));
            for start_s in [0.0, 0.36, 0.72, 1.08] {
                for k in 1..=6 {
                    let held = (start_s + 0.06, start_s + 0.24);
                    let track = holding(&tracks, f64::from(k) * hz, held, 30.0);
                    assert_lies_within(track, start_s - 0.07, start_s + 0.38);
                }
            }
        }
    }
}

#[test]
fn a_wide_vibrato_is_one_note_at_any_rate() {
    for rate_hz in [2.5, 4.0, 5.5, 8.0] {
        let pitch_hz = |t: f64| transposed(440.0, 100.0 * (TAU * rate_hz * t).cos());
        let input = voice(1.5, 4, |t| (pitch_hz(t), gate(t, 0.0, 1.5)));
        for quality in [Quality::Mix, Quality::Studio] {
            let tracks = tracks_above(0.01, &input, &settings(quality));
            for k in 1..=4 {
                holding(&tracks, f64::from(k) * 440.0, (0.1, 1.4), 130.0);
            }
        }
    }
}
