//! The engine's tracks and sines, measured on known signals. `--nocapture` shows the figures.

mod attacks;
mod hearing;
#[allow(dead_code)]
#[path = "../common/measure.rs"]
mod measure;
mod notes;
#[allow(dead_code)]
#[path = "../common/signals.rs"]
mod signals;
mod split;
mod tracks;

use partialis::model::{Breakpoint, Quality, Track};
use partialis::{Settings, analyze};

fn settings(quality: Quality) -> Settings {
    let mut settings = Settings::default();
    settings.quality = quality;
    settings
}

fn sines(quality: Quality, input: &[&[f32]]) -> Vec<Vec<f32>> {
    signals::perform(quality, input, &[(0.0, signals::set("solo=sines"))])
}

/// The tracks that ever pass `least_amplitude`.
fn tracks_above(least_amplitude: f32, input: &[f32], settings: &Settings) -> Vec<Track> {
    let mut tracks = analyze(&[input], signals::RATE_HZ, settings).unwrap().tracks;
    tracks.retain(|track| track.points.iter().any(|point| point.amplitude > least_amplitude));
    tracks
}

fn points_between(track: &Track, start_s: f64, end_s: f64) -> Vec<&Breakpoint> {
    track.points.iter().filter(|point| (start_s..end_s).contains(&point.time_s)).collect()
}
