//! What the tests share.

use std::f64::consts::TAU;
use std::fs;
use std::path::{Path, PathBuf};

use partialis::TrackSet;
use partialis::formats::{AudioReader, FormatError, TrackFile, TrackFormat, write_tracks};

pub const READABLE: [TrackFormat; 5] = {
    use TrackFormat::*;
    [Csv, Sdif, Rbep, Spear, SpearFrames]
};

pub fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/formats/fixtures").join(name)
}

pub fn tone(frequency_hz: f64, amplitude: f64, rate_hz: u32, frames: u32) -> Vec<f32> {
    let turn_rad = TAU * frequency_hz / f64::from(rate_hz);
    (0..frames).map(|index| (amplitude * (turn_rad * f64::from(index)).cos()) as f32).collect()
}

pub fn snr_db(truth: &[f32], estimate: &[f32]) -> f32 {
    let padded = estimate.iter().chain(std::iter::repeat(&0.0));
    let error: f32 = truth.iter().zip(padded).map(|(a, b)| (a - b).powi(2)).sum();
    10.0 * (truth.iter().map(|a| a * a).sum::<f32>() / error).log10()
}

#[derive(Debug)]
pub struct Audio {
    pub rate_hz: u32,
    pub channels: Vec<Vec<f32>>,
    pub warnings: Vec<String>,
}

pub fn read_audio(path: &Path) -> Result<Audio, FormatError> {
    read_all(AudioReader::open(path)?)
}

pub fn read_all(mut reader: AudioReader) -> Result<Audio, FormatError> {
    let mut channels = vec![Vec::new(); reader.channels()];
    while let Some(block) = reader.next_block()? {
        channels.iter_mut().zip(block).for_each(|(all, more)| all.extend_from_slice(more));
    }
    Ok(Audio { rate_hz: reader.sample_rate_hz(), channels, warnings: reader.warnings() })
}

pub fn decode(bytes: &[u8]) -> Result<Audio, FormatError> {
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, bytes).unwrap();
    read_audio(file.path())
}

pub fn parse(bytes: impl AsRef<[u8]>) -> TrackFile {
    TrackFile::read(bytes.as_ref()).unwrap()
}

pub fn refusal(bytes: impl AsRef<[u8]>) -> String {
    TrackFile::read(bytes.as_ref()).unwrap_err().to_string()
}

pub fn written(tracks: &TrackSet, format: TrackFormat) -> Vec<u8> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("tracks");
    write_tracks(&path, format, tracks).unwrap();
    fs::read(path).unwrap()
}

/// The times, frequencies and amplitudes of each track.
pub fn outlines(set: &TrackSet) -> Vec<Vec<(f64, f32, f32)>> {
    let tracks = set.tracks.iter().map(|track| track.points.iter());
    tracks.map(|points| points.map(|p| (p.time_s, p.frequency_hz, p.amplitude)).collect()).collect()
}

#[track_caller]
pub fn assert_says(message: &str, parts: &[&str]) {
    assert!(parts.iter().all(|part| message.contains(part)), "{message:?} lacks one of {parts:?}");
}
