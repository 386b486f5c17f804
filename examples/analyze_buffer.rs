//! Analyses a buffer, lists its tracks, and plays them back.
//!
//!     cargo run --no-default-features --example analyze_buffer

use std::error::Error;
use std::f64::consts::TAU;

use partialis::synthesis::synthesize;
use partialis::{Controls, Settings};

const RATE_HZ: f64 = 48_000.0;

fn main() -> Result<(), Box<dyn Error>> {
    // Two seconds of a struck bar: three partials, each with its own decay.
    let modes = [(392.0, 0.4, 1.5), (1_080.5, 0.2, 3.0), (2_118.0, 0.1, 4.0)];
    let sample = |index: u32| {
        let time_s = f64::from(index) / RATE_HZ;
        let mode = |(hz, level, decay): (f64, f64, f64)| {
            level * (-decay * time_s).exp() * (TAU * hz * time_s).sin()
        };
        (modes.map(mode).iter().sum::<f64>() * (time_s / 0.05).min(1.0)) as f32
    };
    let sound: Vec<f32> = (0..96_000).map(sample).collect();

    let mut settings = Settings::default();
    settings.max_partials = 3;
    let found = partialis::analyze(&[&sound], RATE_HZ, &settings)?;
    for track in &found.tracks {
        let middle = track.points[track.points.len() / 2];
        let (start_s, end_s) =
            (track.points[0].time_s, track.points[track.points.len() - 1].time_s);
        println!("{:7.1} Hz from {start_s:.2} s to {end_s:.2} s", middle.frequency_hz);
    }

    let sines = synthesize(&found, RATE_HZ, &Controls::default(), 1.0)?;
    let played = sines[0].iter().chain(std::iter::repeat(&0.0));
    let error: f32 = sound.iter().zip(played).map(|(a, b)| (a - b).powi(2)).sum();
    let energy: f32 = sound.iter().map(|sample| sample * sample).sum();
    println!("the tracks match the sound to {:.1} dB", 10.0 * (energy / error).log10());
    Ok(())
}
