//! The Player's sounds: its own files, and the audio and track files that it makes sounds of.

mod layout;

use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};

pub use self::layout::{decode, encode};
use super::error::{FormatError, Result};
use super::output::write_whole;
use super::{AudioReader, TrackFile, folders, sound_mark};
use crate::model::Settings;
use crate::player::{MAX_DURATION_S, Opened, Progress, SoundError, Source, StoredSound};

/// The end of a sound file's name.
pub const EXTENSION: &str = "partials";
/// The names' ends that the browser lists: of track files, and of audio.
const TRACK_EXTENSIONS: [&str; 4] = ["sdif", "csv", "txt", "ats"];
const AUDIO_EXTENSIONS: [&str; 15] = [
    "wav", "w64", "aif", "aiff", "aifc", "caf", "flac", "ogg", "oga", "opus", "mp3", "aac", "m4a",
    "mp4", "mov",
];
/// No sound file is larger, nor any track file that the Player could hold.
const MAX_BYTES: u64 = 1 << 30;
/// The share of opening a file that goes into reading it.
const READING_SHARE: f32 = 0.1;

impl From<SoundError> for FormatError {
    fn from(error: SoundError) -> Self {
        Self::Content(error.to_string())
    }
}

/// Opens a sound file, a track file, or audio, which it analyses. The content says which it is.
pub fn open(path: &Path, settings: &Settings, progress: Progress) -> Result<Opened> {
    let metadata = path.metadata()?;
    if !metadata.is_file() {
        return Err(FormatError::content("it is not a plain file"));
    }
    let whole_file = || match metadata.len() {
        length @ ..=MAX_BYTES => Ok(Watched { file: File::open(path)?, done: 0, length, progress }),
        _ => Err(FormatError::content("it is over 1 GB, which is too much for the Player")),
    };
    let mut bytes = Vec::new();
    File::open(path)?.take(sound_mark::LENGTH as u64).read_to_end(&mut bytes)?;
    if sound_mark::starts(&bytes) {
        bytes.clear();
        whole_file()?.read_to_end(&mut bytes)?;
        return Ok(Opened { sound: decode(&bytes)?, warnings: Vec::new() });
    }

    let name = path.file_stem().unwrap_or_default().to_string_lossy();
    let rest = |done: f32| progress(READING_SHARE + (1.0 - READING_SHARE) * done);
    let (mut opened, warnings) = match AudioReader::open(path) {
        Ok(mut reader) => {
            let audio = (read_audio(&mut reader, progress)?, reader.sample_rate_hz());
            (Source::analyse(&name, audio, settings, &rest)?, reader.warnings())
        }
        Err(as_audio) => match whole_file().and_then(TrackFile::read) {
            Ok(file) => (Source::of_tracks(&name, &file.tracks, &rest)?, file.warnings),
            Err(_) if has_extension(path, &[EXTENSION]) => {
                return Err(FormatError::content(layout::FOREIGN));
            }
            Err(as_tracks) if has_extension(path, &TRACK_EXTENSIONS) => return Err(as_tracks),
            Err(_) => return Err(as_audio),
        },
    };
    opened.warnings.splice(..0, warnings);
    Ok(opened)
}

/// Writes a sound file, whole or not at all.
pub fn save(path: &Path, sound: &StoredSound) -> Result<()> {
    Ok(write_whole(path, &encode(sound))?)
}

/// Whether a path ends as a sound file's does.
pub fn is_named(path: &Path) -> bool {
    has_extension(path, &[EXTENSION])
}

/// Where captures go, and what the browser lists: `PARTIALIS_SOUNDS`, or else beside the presets' usual folder.
pub fn user_folder() -> Option<PathBuf> {
    folders::of_user("PARTIALIS_SOUNDS", "sounds")
}

/// The files in a folder that can be opened by their names, the newest first.
pub fn files_in(folder: &Path) -> Vec<PathBuf> {
    let mut files: Vec<_> =
        fs::read_dir(folder).into_iter().flatten().flatten().map(|it| it.path()).collect();
    files.retain(|it| {
        is_named(it) || has_extension(it, &TRACK_EXTENSIONS) || has_extension(it, &AUDIO_EXTENSIONS)
    });
    files.sort_by_cached_key(|file| {
        (std::cmp::Reverse(file.metadata().and_then(|it| it.modified()).ok()), file.clone())
    });
    files
}

fn has_extension(path: &Path, extensions: &[&str]) -> bool {
    path.extension().is_some_and(|own| extensions.iter().any(|it| own.eq_ignore_ascii_case(it)))
}

/// It stops as soon as the audio is too long. A header that says so may be wrong.
fn read_audio(reader: &mut AudioReader, progress: Progress) -> Result<Vec<Vec<f32>>> {
    let (rate_hz, expected) = (f64::from(reader.sample_rate_hz()), reader.expected_frames());
    let (mut audio, most) = (vec![Vec::new(); reader.channels()], MAX_DURATION_S * rate_hz);
    while let Some(block) = reader.next_block()? {
        audio.iter_mut().zip(block).for_each(|(all, samples)| all.extend_from_slice(samples));
        let frames = audio[0].len() as f64;
        let expected = expected.map_or(frames, |expected| frames.max(expected as f64));
        if frames > most {
            return Err(SoundError::TooLong(expected / rate_hz).into());
        }
        if !progress(READING_SHARE * (frames / expected.min(most)) as f32) {
            return Err(SoundError::Cancelled.into());
        }
    }
    Ok(audio)
}

/// A file whose reading shows its progress, and can be cancelled.
struct Watched<'a> {
    file: File,
    done: u64,
    length: u64,
    progress: Progress<'a>,
}

impl Read for Watched<'_> {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        if !(self.progress)(READING_SHARE * self.done as f32 / self.length.max(1) as f32) {
            return Err(io::Error::other(SoundError::Cancelled));
        }
        self.file.read(bytes).inspect(|&count| self.done += count as u64)
    }
}
