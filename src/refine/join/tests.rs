use std::f32::consts::TAU;

use super::*;
use crate::model::{Peak, TrackId};

const HOP_S: f32 = 0.005;

/// A fragment: its times, and its frequency at each.
type Fragment<'a> = (std::ops::Range<f32>, &'a dyn Fn(f32) -> f32);

fn join(fragments: &[Fragment]) -> Vec<Vec<TrackPoint>> {
    let frame = |frame: usize| {
        let time_s = frame as f32 * HOP_S;
        let present = fragments.iter().enumerate().filter(|(_, each)| each.0.contains(&time_s));
        let point = |(id, (_, hz)): (usize, &Fragment)| {
            let chirp_hz_per_s = (hz(time_s + 1e-3) - hz(time_s - 1e-3)) / 2e-3 + 1e-3;
            let peak = Peak { chirp_hz_per_s, window_s: 0.023, ..Peak::new(hz(time_s), 0.5) };
            TrackPoint::measured(id as TrackId, peak, id)
        };
        present.map(point).collect()
    };
    join_all(&(0..400).map(frame).collect::<Vec<_>>(), &TrackingSetup::new(HOP_S, 4, 0.5))
}

/// The track that is within `most_hz` of `hz` at `time_s`.
fn id_at(frames: &[Vec<TrackPoint>], time_s: f32, hz: f32, most_hz: f32) -> Option<TrackId> {
    let mut points = frames[(time_s / HOP_S).round() as usize].iter();
    points.find(|point| (point.peak.frequency_hz - hz).abs() < most_hz).map(|point| point.id)
}

/// Whether the upper of two fragments that lie `offset_hz` either side of 2 kHz keeps its track.
fn upper_stays_upper(offset_hz: impl Fn(f32) -> f32) -> bool {
    let offset_hz = |time_s: f32| offset_hz(time_s - 1.002);
    let [lower, upper] = [-1.0, 1.0].map(|side| move |time_s| 2000.0 + side * offset_hz(time_s));
    let frames = join(&[(0.5..1.5, &lower), (0.5..1.5, &upper)]);
    let [before, after] = [0.6, 1.4].map(|t| id_at(&frames, t, upper(t), 1.0).expect("a track"));
    before == after
}

#[test]
fn a_bounce_becomes_a_crossing_and_a_near_miss_does_not() {
    for hz_per_s in [300.0, 900.0, 2700.0] {
        assert!(!upper_stays_upper(|time_s| hz_per_s * time_s.abs()), "{hz_per_s} Hz/s");
    }
    assert!(upper_stays_upper(|time_s| 30.0 + 4000.0 * time_s * time_s));
}

#[test]
fn a_sibling_carries_any_vibrato_through_a_dropout_but_none_outlasts_a_rest() {
    for (rate_hz, pause_s) in [(2.5, 0.2), (4.0, 0.12), (7.0, 0.06), (10.0, 0.18)] {
        let first = |time_s: f32| 400.0 * (1.0 + 0.03 * (TAU * rate_hz * time_s).sin());
        let third = |time_s| 3.0 * first(time_s);
        let (before, after) = (0.0..1.0, 1.0 + pause_s..2.0);
        let frames = join(&[(0.0..2.0, &first), (before.clone(), &third), (after.clone(), &third)]);
        let id = id_at(&frames, 0.5, third(0.5), 1.0);
        for time_s in (190..260).map(|frame| frame as f32 * HOP_S) {
            let found = id_at(&frames, time_s, third(time_s), 6.0);
            assert!(id.is_some() && found == id, "{rate_hz} Hz, at {time_s} s");
        }
        let frames = join(&[(before, &third), (after, &third)]);
        let ids = [0.5, 1.5].map(|time_s| id_at(&frames, time_s, third(time_s), 1.0));
        assert!(ids[0] != ids[1] && frames[208].is_empty(), "{rate_hz} Hz: {ids:?}");
    }
}

#[test]
fn another_notes_partial_is_no_sibling() {
    let (held, struck) = (|_| 300.0, |_| 750.0);
    let frames = join(&[(0.0..2.0, &held), (0.5..1.0, &struck), (1.1..1.6, &struck)]);
    let [first, second] = [0.8, 1.3].map(|t| id_at(&frames, t, 750.0, 1.0).expect("a track"));
    assert_ne!(first, second);
}
