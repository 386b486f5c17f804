//! `partialis demo`: a sound with crossing partials, taken apart.

use std::f64::consts::{PI, TAU};
use std::fs;

use partialis::formats::{AudioFormat, TrackFormat, WavDepth, WavWriter, Written};
use partialis::transform::Solo;
use partialis::{Controls, Settings};

use crate::analysis::Setup;
use crate::arguments::Demo;
use crate::failure::{Blame, Result};
use crate::plan::{Encoding, Job};
use crate::report::Reporter;
use crate::take::Length;
use crate::{batch, commands};

const RATE_HZ: u32 = 44_100;
const DURATION_S: f64 = 4.0;
const HARMONICS: u32 = 5;

pub fn run(command: &Demo, reporter: &Reporter) -> Result<()> {
    let folder = &command.output;
    fs::create_dir_all(folder).writing(folder)?;
    let input = folder.join("input.wav");
    let mut writer = WavWriter::create(&input, RATE_HZ, 1, WavDepth::Float32).writing(&input)?;
    writer.write(&[duet()]).writing(&input)?;
    writer.finish().writing(&input)?;

    let names = ["sines.wav", "residual.wav", "transposed.wav", "tracks.csv", "tracks.png"];
    let jobs = names.map(|name| Job { input: input.clone(), output: folder.join(name) });
    let mut settings = Settings::default();
    (settings.min_hz, settings.max_hz) = (150.0, 6_000.0);
    batch::run(&jobs, None, reporter, |job, progress| {
        if let Some(format) = TrackFormat::from_path(&job.output) {
            let setup = Setup { settings, ..Setup::default() };
            return commands::analyze_file(job, &setup, Written::Tracks(format), progress);
        }
        let mut controls = Controls::default();
        match job.output.file_stem().and_then(|stem| stem.to_str()) {
            Some("sines") => controls.solo = Solo::Sines,
            Some("residual") => controls.solo = Solo::Residual,
            _ => controls.pitch_semitones = 7.0,
        }
        let encoding = Encoding { format: AudioFormat::Wav, depth: WavDepth::Float32 };
        commands::render_file(
            job,
            &Setup { controls, settings, ..Setup::default() },
            Length::SAME,
            encoding,
            progress,
        )
    });
    if reporter.failures() == 0 {
        reporter.note(&format!("Open {} to see the tracks.", folder.join("tracks.png").display()));
    }
    Ok(())
}

/// One voice rises with vibrato while another falls through it, over a breath of noise.
fn duet() -> Vec<f32> {
    let step_s = 1.0 / f64::from(RATE_HZ);
    let (mut phases_rad, mut random, mut breath) = ([0.0; 2], 1u32, 0.0);
    let sample = |index: u32| {
        let time_s = f64::from(index) * step_s;
        let glide = 0.5 - 0.5 * (PI * time_s / DURATION_S).cos();
        let vibrato = 1.0 + 0.008 * (TAU * 5.0 * time_s).sin();
        let pitches_hz = [220.0 * 3f64.powf(glide) * vibrato, 740.0 * 0.35f64.powf(glide)];
        let mut voices = 0.0;
        for (phase_rad, pitch_hz) in phases_rad.iter_mut().zip(pitches_hz) {
            *phase_rad += TAU * pitch_hz * step_s;
            let harmonics = (1..=HARMONICS).map(f64::from);
            voices += harmonics.map(|n| 0.16 / n * (n * *phase_rad).sin()).sum::<f64>();
        }
        random = random.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
        breath += 0.3 * (f64::from(random) / f64::from(u32::MAX) - 0.5 - breath);
        let fade = (time_s.min(DURATION_S - time_s) / 0.15).min(1.0);
        ((voices + 0.03 * breath) * (0.5 * PI * fade).sin().powi(2)) as f32
    };
    (0..(DURATION_S / step_s).round() as u32).map(sample).collect()
}
