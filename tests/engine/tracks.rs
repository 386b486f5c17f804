//! Peaks and tracks against the partials that the signal was made of.

use std::f64::consts::TAU;

use partialis::model::{Estimator, Peak, Quality, Refine, TrackerKind};
use partialis::{Engine, Observer};

use crate::measure::*;
use crate::signals::*;
use crate::{points_between, settings, tracks_above};

struct Strongest(Vec<(f64, Peak)>);

impl Observer for Strongest {
    fn peaks(&mut self, time_s: f64, peaks: &[Peak]) {
        let strongest = peaks.iter().max_by(|a, b| a.amplitude.total_cmp(&b.amplitude));
        self.0
            .extend(strongest.filter(|_| (0.1..0.4).contains(&time_s)).map(|&peak| (time_s, peak)));
    }
}

#[test]
fn every_estimator_measures_a_swelling_chirp() {
    for &estimator in Estimator::ALL {
        let mut settings = settings(Quality::Mix);
        (settings.estimator, settings.window_ms) = (estimator, Some(46.0));
        let cycles = |t: f64| 1000.0 * t + 400.0 * t * t + 0.1;
        let level = |t: f64| 0.1 * (2.0 * t).exp();
        let times = (0..samples(0.6)).map(|n| n as f64 / RATE_HZ);
        let mut audio: Vec<_> =
            times.map(|t| (level(t) * (TAU * cycles(t)).cos()) as f32).collect();
        let mut seen = Strongest(Vec::new());
        Engine::new(RATE_HZ, 1, &settings).unwrap().process_observed(&mut [&mut audio], &mut seen);
        assert!(seen.0.len() > 40);
        for (t, peak) in seen.0 {
            let near = |got: f32, truth: f64, most: f64| {
                assert!((f64::from(got) - truth).abs() < most, "{estimator}: {truth} in {peak:?}");
            };
            near(peak.frequency_hz, 1000.0 + 800.0 * t, 1.0);
            near(peak.amplitude, level(t), 0.03 * level(t));
            if estimator == Estimator::Ddm {
                near(peak.frequency_hz, 1000.0 + 800.0 * t, 0.01);
                near(peak.amplitude_slope_per_s, 2.0, 0.02);
            }
            if estimator != Estimator::Reassign {
                near(peak.chirp_hz_per_s, 800.0, 8.0);
                near((peak.phase_rad - (TAU * cycles(t).fract()) as f32).cos(), 1.0, 0.001);
            }
        }
    }
}

#[test]
fn a_glide_stays_one_track_through_every_band() {
    let pitch_hz = |time_s: f64| 80.0 * (1.4 * time_s).exp2();
    let input = sum([partial(5.0, |t| (pitch_hz(t), 0.3 * gate(t, 0.0, 5.0))), noise(5.0, 1e-3)]);
    let trackers = TrackerKind::ALL.iter().map(|&tracker| (tracker, Refine::Off));
    let refiners = Refine::ALL.iter().map(|&refine| (TrackerKind::Kalman, refine));
    for (tracker, refine) in trackers.chain(refiners) {
        for &quality in Quality::ALL {
            let mut settings = settings(quality);
            (settings.tracker, settings.refine) = (tracker, refine);
            let label = format!("{quality}, {tracker}, {refine}");
            let mut tracks = tracks_above(0.01, &input, &settings);
            tracks.retain(|track| !points_between(track, 0.2, 4.9).is_empty());
            assert_eq!(tracks.len(), 1, "{label}");
            let points = points_between(&tracks[0], 0.2, 4.9);
            assert!(points.len() >= 881, "{label}: {} frames", points.len());
            for point in points {
                let off_cents = cents(point.frequency_hz.into(), pitch_hz(point.time_s));
                let off_db = db(f64::from(point.amplitude) / 0.3);
                assert!(off_cents.abs() < 10.0 && off_db.abs() < 1.0, "{label}: {point:?}");
            }
        }
    }
}

#[test]
fn crossing_partials_keep_their_identity() {
    let course_hz = |slope: f64, time_s: f64| 1500.0 + slope * (time_s - 0.8);
    let glide = |slope| partial(1.6, |t| (course_hz(slope, t), 0.2 * gate(t, 0.0, 1.6)));
    let input = sum([glide(500.0), glide(-300.0), noise(1.6, 0.02)]);
    for quality in [Quality::Mix, Quality::Studio] {
        let tracks = tracks_above(0.05, &input, &settings(quality));
        for slope in [500.0, -300.0] {
            let follows = |track| {
                let points = points_between(track, 0.1, 1.5);
                let miss_hz = |hz: f32, time_s| (f64::from(hz) - course_hz(slope, time_s)).abs();
                points.len() > 260
                    && points.iter().all(|p| miss_hz(p.frequency_hz, p.time_s) < 30.0)
            };
            assert!(tracks.iter().any(follows), "{quality}: {slope} Hz/s");
        }
    }
}

#[test]
fn the_ends_of_a_file_are_tracked() {
    let input = tones(0.5, &[300.0, 1234.0]);
    let output = crate::sines(Quality::Studio, &[&input]).remove(0);
    for (start_s, end_s) in [(0.0, 0.02), (0.48, 0.5)] {
        let error = error_db(between(&output, start_s, end_s), between(&input, start_s, end_s));
        assert!(error < -20.0, "from {start_s} s: {error} dB");
    }
}
