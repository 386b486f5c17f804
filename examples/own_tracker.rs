//! Plugs a tracker of one's own into the engine. This one follows a melody, one track a note.
//!
//!     cargo run --no-default-features --example own_tracker

use std::collections::BTreeMap;
use std::error::Error;
use std::f64::consts::TAU;

use partialis::model::{Peak, Refine, TrackId, TrackPoint, TrackingSetup};
use partialis::tracking::Tracker;
use partialis::{Engine, Frame, Observer, Settings};

const RATE_HZ: f64 = 48_000.0;

/// Takes each frame's strongest peak, and starts a new track when that jumps.
#[derive(Default)]
struct Melody {
    id: TrackId,
    last_hz: f32,
}

impl Tracker for Melody {
    fn reset(&mut self, _setup: &TrackingSetup) {
        *self = Self::default();
    }

    fn track(&mut self, peaks: &[Peak], points: &mut Vec<TrackPoint>) {
        let numbered = peaks.iter().enumerate();
        if let Some((index, peak)) = numbered.max_by(|a, b| a.1.amplitude.total_cmp(&b.1.amplitude))
        {
            if (peak.frequency_hz - self.last_hz).abs() > 0.03 * peak.frequency_hz {
                self.id += 1;
            }
            self.last_hz = peak.frequency_hz;
            points.push(TrackPoint::measured(self.id, *peak, index));
        }
    }
}

/// Each track's times and frequencies. It allocates, which is fine away from an audio callback.
#[derive(Default)]
struct Notes(BTreeMap<TrackId, Vec<(f64, f32)>>);

impl Observer for Notes {
    fn frame(&mut self, frame: &Frame) {
        for partial in &frame.partials {
            self.0.entry(partial.id).or_default().push((frame.time_s, partial.frequency_hz));
        }
    }
}

fn main() -> Result<(), Box<dyn Error>> {
    let mut settings = Settings::default();
    // With refinement on, the engine would link the peaks anew.
    settings.refine = Refine::Off;
    let mut engine = Engine::new(RATE_HZ, 1, &settings)?.with_tracker(Box::new(Melody::default()));

    let note =
        |hz: f64| (0..19_200).map(move |n| 0.3 * (TAU * hz * f64::from(n) / RATE_HZ).sin() as f32);
    let mut sound: Vec<f32> = [440.0, 660.0, 550.0].into_iter().flat_map(note).collect();
    // Silence pushes the last frames out.
    sound.resize(sound.len() + engine.latency_samples() + 2 * engine.hop_samples(), 0.0);
    let mut notes = Notes::default();
    engine.process_observed(&mut [&mut sound], &mut notes);

    for points in notes.0.values().filter(|points| points.len() > 10) {
        let (start_s, end_s) = (points[0].0, points[points.len() - 1].0);
        println!("{:.0} Hz from {start_s:.2} s to {end_s:.2} s", points[points.len() / 2].1);
    }
    Ok(())
}
