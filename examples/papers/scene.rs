//! Sounds whose partials are known, and how close an analysis comes to them.

use std::collections::BTreeMap;
use std::f64::consts::TAU;

use fastrand::Rng;
use partialis::model::{Peak, Refine, TrackPoint};
use partialis::{Engine, Observer, Settings, TrackSet};

use crate::plot::Point;
use crate::report::Outcome;

/// The truth is sampled this often.
const STEP_S: f64 = 0.005;

pub struct Scene {
    pub rate_hz: f64,
    pub clean: Vec<f32>,
    pub audio: Vec<f32>,
    /// Each partial's seconds and Hz.
    pub truth: Vec<Vec<Point>>,
}

impl Scene {
    /// `partial(index, time_s)` gives a frequency and an amplitude. The phases are random.
    pub fn new(
        rng: &mut Rng,
        rate_hz: f64,
        duration_s: f64,
        count: usize,
        partial: impl Fn(usize, f64) -> (f64, f64),
    ) -> Self {
        let mut clean = vec![0.0; (duration_s * rate_hz) as usize];
        for index in 0..count {
            let mut cycles = rng.f64();
            for (n, sample) in clean.iter_mut().enumerate() {
                let (frequency_hz, amplitude) = partial(index, n as f64 / rate_hz);
                *sample += (amplitude * (TAU * cycles).cos()) as f32;
                cycles += frequency_hz / rate_hz;
            }
        }
        let times = (0..(duration_s / STEP_S) as usize).map(|step| step as f64 * STEP_S);
        let course = |index| times.clone().map(|t| (t, partial(index, t).0)).collect();
        Self { rate_hz, audio: clean.clone(), clean, truth: (0..count).map(course).collect() }
    }

    /// Adds white Gaussian noise. `snr_db(time_s)` is against the power of all partials together.
    pub fn with_noise(mut self, rng: &mut Rng, snr_db: impl Fn(f64) -> f64) -> Self {
        let level = (energy(self.clean.iter().copied()) / self.clean.len() as f64).sqrt();
        for (n, sample) in self.audio.iter_mut().enumerate() {
            let gain = 10f64.powf(-snr_db(n as f64 / self.rate_hz) / 20.0);
            *sample += (level * gain * gaussian(rng)) as f32;
        }
        self
    }

    /// The analyser's peaks in every frame, and the time between frames.
    pub fn peaks(&self, settings: &Settings) -> Outcome<(Vec<Vec<Peak>>, f64)> {
        struct Frames(Vec<Vec<Peak>>);
        impl Observer for Frames {
            fn peaks(&mut self, time_s: f64, peaks: &[Peak]) {
                if time_s >= 0.0 {
                    self.0.push(peaks.to_vec());
                }
            }
        }
        let mut settings = *settings;
        settings.refine = Refine::Off;
        let mut engine = Engine::new(self.rate_hz, 1, &settings)?;
        let (mut audio, mut frames) = (self.audio.clone(), Frames(Vec::new()));
        audio.resize(audio.len() + engine.latency_samples(), 0.0);
        engine.process_observed(&mut [&mut audio], &mut frames);
        frames.0.truncate(self.audio.len() / engine.hop_samples() + 1);
        Ok((frames.0, engine.hop_samples() as f64 / self.rate_hz))
    }

    /// The whole engine's tracks.
    pub fn analyze(&self, settings: &Settings) -> Outcome<TrackSet> {
        Ok(partialis::analyze(&[&self.audio], self.rate_hz, settings)?)
    }

    /// Identity F1: each partial is paired with at most one track, for the most time within 1% or
    /// 8 Hz of each other. Misses, false tracks, breaks and swaps all lower it. Pairs are taken
    /// longest first, which can fall a little short of the best pairing.
    pub fn identity_f1(&self, tracks: &[Vec<Point>]) -> f64 {
        let mut pairs = Vec::new();
        for (partial, truth) in self.truth.iter().enumerate() {
            for (track, line) in tracks.iter().enumerate() {
                let hit = |&&(t, hz): &&Point| value_at(line, t).is_some_and(|at| is_near(at, hz));
                pairs.push((truth.iter().filter(hit).count(), partial, track));
            }
        }
        let mut matched = 0;
        while let Some(&(common, partial, track)) = pairs.iter().max() {
            matched += common;
            pairs.retain(|pair| pair.1 != partial && pair.2 != track);
        }
        let steps = |line: &Vec<Point>| {
            self.truth[0].iter().filter(|(t, _)| value_at(line, *t).is_some()).count().max(1)
        };
        let found: usize = tracks.iter().map(steps).sum();
        2.0 * matched as f64 / (found + self.truth.iter().map(Vec::len).sum::<usize>()) as f64
    }

    /// At `times_s`: the share of the tracks' points that lie on a partial, and the share of the
    /// partials' points that some track passes through. Identity does not count.
    pub fn precision_and_recall(
        &self,
        tracks: &[Vec<Point>],
        times_s: impl Iterator<Item = f64>,
    ) -> (f64, f64) {
        let (mut right, mut claimed, mut found, mut present) = (0, 0, 0, 0);
        for time_s in times_s {
            let at = |lines: &[Vec<Point>]| -> Vec<f64> {
                lines.iter().filter_map(|line| value_at(line, time_s)).collect()
            };
            let (ours, truth) = (at(tracks), at(&self.truth));
            right += ours.iter().filter(|&&hz| truth.iter().any(|&at| is_near(hz, at))).count();
            found += truth.iter().filter(|&&at| ours.iter().any(|&hz| is_near(hz, at))).count();
            (claimed, present) = (claimed + ours.len(), present + truth.len());
        }
        (right as f64 / claimed.max(1) as f64, found as f64 / present as f64)
    }
}

pub fn gaussian(rng: &mut Rng) -> f64 {
    (-2.0 * (1.0 - rng.f64()).ln()).sqrt() * (TAU * rng.f64()).cos()
}

fn energy(samples: impl Iterator<Item = f32>) -> f64 {
    samples.map(|sample| f64::from(sample).powi(2)).sum()
}

fn is_near(found_hz: f64, true_hz: f64) -> bool {
    (found_hz - true_hz).abs() <= (0.01 * true_hz).max(8.0)
}

fn value_at(line: &[Point], time_s: f64) -> Option<f64> {
    let after = line.partition_point(|point| point.0 <= time_s);
    let from = line.get(after.checked_sub(1)?)?;
    let Some(to) = line.get(after) else { return (from.0 == time_s).then_some(from.1) };
    Some(from.1 + (to.1 - from.1) * (time_s - from.0) / (to.0 - from.0))
}

/// The sounding part of each track.
pub fn lines_of_tracks(set: &TrackSet) -> Vec<Vec<Point>> {
    let sounding = set.tracks.iter().map(|track| track.points.iter().filter(|p| p.amplitude > 0.0));
    sounding.map(|points| points.map(|p| (p.time_s, p.frequency_hz.into())).collect()).collect()
}

/// The tracks that a tracker's points make, frame by frame. Tentative points are left out.
pub fn lines_of_points(frames: &[Vec<TrackPoint>], hop_s: f64) -> Vec<Vec<Point>> {
    let mut lines = BTreeMap::<_, Vec<_>>::new();
    for (frame, points) in frames.iter().enumerate() {
        for point in points.iter().filter(|point| !point.tentative) {
            let line = lines.entry(point.id).or_default();
            line.push((frame as f64 * hop_s, point.peak.frequency_hz.into()));
        }
    }
    lines.into_values().collect()
}

/// Each peak as a short stroke along its chirp. The first frame is at `start_s`.
pub fn strokes(frames: &[Vec<Peak>], start_s: f64, hop_s: f64) -> Vec<Vec<Point>> {
    let stroke = |frame: usize, peak: &Peak| {
        let (hz, rate) = (f64::from(peak.frequency_hz), f64::from(peak.chirp_hz_per_s));
        let end = |hops: f64| (start_s + (frame as f64 + hops) * hop_s, hz + rate * hops * hop_s);
        vec![end(-0.4), end(0.4)]
    };
    let numbered = frames.iter().enumerate();
    numbered.flat_map(|(frame, peaks)| peaks.iter().map(move |peak| stroke(frame, peak))).collect()
}
