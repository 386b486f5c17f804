//! The two ends of a job: a file, or `-` for standard input or output.

use std::fs::File;
use std::io::{self, Seek, stdin};
use std::path::Path;

use partialis::TrackSet;
use partialis::formats::{self, AudioReader, AudioWriter, TrackFile, TrackFormat, TrackWriter};

use crate::failure::{Blame, Result};
use crate::plan::Encoding;
use crate::report::Progress;
use crate::room;
use crate::standard::{is_pipe, is_standard};

pub fn open_audio(path: &Path) -> Result<AudioReader> {
    if is_standard(path) { AudioReader::from_pipe(stdin()) } else { AudioReader::open(path) }
        .reading(path)
}

/// Audio that can be read more than once. What comes through a pipe waits in a nameless file.
pub struct Rereadable<'a> {
    path: &'a Path,
    copy: Option<File>,
}

impl<'a> Rereadable<'a> {
    pub fn new(path: &'a Path) -> Result<Self> {
        let copy = || -> io::Result<File> {
            let mut copy = tempfile::tempfile()?;
            match is_standard(path) {
                true => io::copy(&mut stdin(), &mut copy)?,
                false => io::copy(&mut File::open(path)?, &mut copy)?,
            };
            Ok(copy)
        };

        Ok(Self { path, copy: is_pipe(path).then(copy).transpose().reading(path)? })
    }

    /// An earlier reader must be done.
    pub fn open(&self) -> Result<AudioReader> {
        let Some(mut copy) = self.copy.as_ref() else { return open_audio(self.path) };
        let copy = copy.rewind().and_then(|()| copy.try_clone()).reading(self.path)?;
        AudioReader::from_pipe(copy).reading(self.path)
    }
}

pub fn read_tracks(path: &Path) -> Result<TrackFile> {
    if is_standard(path) { TrackFile::read(stdin()) } else { formats::read_tracks(path) }
        .reading(path)
}

/// `frames` is the length to come, where it is known.
pub fn create_audio(
    path: &Path,
    encoding: Encoding,
    (sample_rate_hz, channels): (u32, usize),
    frames: Option<u64>,
    progress: &Progress,
) -> Result<AudioWriter> {
    let Encoding { format, depth } = encoding;
    if let Some(frames) = frames {
        room::check(path, encoding, frames * channels as u64, progress).writing(path)?;
    }
    match is_standard(path) {
        true => AudioWriter::to_stdout(sample_rate_hz, channels, depth),
        false => AudioWriter::create(path, format, sample_rate_hz, channels, depth),
    }
    .writing(path)
}

pub fn create_tracks(path: &Path, format: TrackFormat, channels: usize) -> Result<TrackWriter> {
    match is_standard(path) {
        true => TrackWriter::to_stdout(format, channels),
        false => TrackWriter::create(path, format, channels),
    }
    .writing(path)
}

/// Returns the warnings.
pub fn write_tracks(path: &Path, format: TrackFormat, tracks: &TrackSet) -> Result<Vec<String>> {
    match is_standard(path) {
        true => formats::write_tracks_to_stdout(format, tracks),
        false => formats::write_tracks(path, format, tracks),
    }
    .writing(path)
}
