//! Streams blocks through the engine as an audio callback would, and watches the partials.
//!
//!     cargo run --no-default-features --example stream_blocks

use std::error::Error;
use std::f64::consts::TAU;

use partialis::model::{Partial, Quality};
use partialis::{Controls, Engine, Frame, Observer, Settings};

const RATE_HZ: f64 = 48_000.0;
const BLOCK: usize = 256;

/// Observers run on the audio thread, so this one only copies what it wants.
#[derive(Default)]
struct Strongest {
    heard: Option<(f64, f32)>,
    played_hz: Option<f32>,
}

fn strongest(frame: &Frame) -> Option<&Partial> {
    frame.partials.iter().max_by(|a, b| a.power().total_cmp(&b.power()))
}

impl Observer for Strongest {
    fn frame(&mut self, frame: &Frame) {
        self.heard = strongest(frame).map(|partial| (frame.time_s, partial.frequency_hz));
    }

    fn transformed(&mut self, frame: &Frame) {
        self.played_hz = strongest(frame).map(|partial| partial.frequency_hz);
    }
}

fn main() -> Result<(), Box<dyn Error>> {
    let mut settings = Settings::default();
    settings.quality = Quality::Mix;
    let mut engine = Engine::realtime(RATE_HZ, 1, &settings)?;
    println!("latency: {:.0} ms", 1e3 * engine.latency_samples() as f64 / RATE_HZ);

    let mut controls = Controls::default();
    controls.pitch_semitones = 12.0;
    engine.set_controls(&controls);

    let mut watch = Strongest::default();
    for number in 0..400 {
        // A tone that rises from 300 Hz by 100 Hz a second.
        let mut block: [f32; BLOCK] = std::array::from_fn(|index| {
            let time_s = (number * BLOCK + index) as f64 / RATE_HZ;
            0.5 * (TAU * (300.0 + 50.0 * time_s) * time_s).sin() as f32
        });
        // The block now gets the output, which is late by the latency.
        engine.process_observed(&mut [&mut block], &mut watch);
        if let (Some((time_s, heard_hz)), Some(played_hz)) = (watch.heard, watch.played_hz)
            && number % 40 == 0
        {
            println!("{time_s:.2} s: heard {heard_hz:.1} Hz, played {played_hz:.1} Hz");
        }
    }
    Ok(())
}
