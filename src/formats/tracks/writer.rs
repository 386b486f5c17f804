//! Writes tracks in any format, from a stream of frames or from a whole set.

use std::borrow::Cow;
use std::ops::Range;
use std::path::Path;

use super::csv_writer::CsvWriter;
use super::row::{Entry, Sink};
use super::sdif_writer::{Kind, SdifWriter};
use super::spear_writer::{FramesWriter, PartialsWriter};
use super::{TrackFormat, TrackNumbers, limits, phase, regrid};
use crate::formats::error::{FormatError, Result};
use crate::formats::output::Output;
use crate::formats::picture::spectrum::Strip;
use crate::formats::picture::{Picture, Spectrogram};
use crate::model::{Breakpoint, Frame, MAX_CHANNELS, Outliner, Track, TrackSet};

/// Writes the frames of an [`Engine`](crate::Engine) as they come, in memory that does not grow.
/// The file appears only on [`finish`](Self::finish).
pub struct TrackWriter {
    outliner: Outliner,
    rows: Rows,
    warnings: Vec<String>,
}

struct Rows {
    sink: Box<dyn Sink>,
    channels: usize,
    numbers: TrackNumbers,
    entries: Vec<Entry>,
}

impl TrackWriter {
    /// Starts a file in any format but [`TrackFormat::Png`], which needs [`picture`](Self::picture).
    pub fn create(path: &Path, format: TrackFormat, channels: usize) -> Result<Self> {
        Self::start(Output::create(path)?, format, channels)
    }

    /// [`create`](Self::create) on standard output.
    #[doc(hidden)]
    pub fn to_stdout(format: TrackFormat, channels: usize) -> Result<Self> {
        Self::start(Output::stdout()?, format, channels)
    }

    fn start(output: Output, format: TrackFormat, channels: usize) -> Result<Self> {
        Ok(Self::new(open(output, format, channels)?, channels, losses(format, channels)))
    }

    /// Starts a PNG of the tracks in `band_hz`, over the spectrogram of the same sound.
    pub fn picture(
        path: &Path,
        title: &str,
        spectrogram: Spectrogram,
        band_hz: Range<f32>,
    ) -> Result<Self> {
        let channels = spectrogram.channels();
        let picture = Picture::over(Output::create(path)?, title, spectrogram, band_hz);
        Ok(Self::new(Box::new(picture), channels, Vec::new()))
    }

    fn new(sink: Box<dyn Sink>, channels: usize, warnings: Vec<String>) -> Self {
        let rows = Rows { sink, channels, numbers: TrackNumbers::default(), entries: Vec::new() };
        Self { outliner: Outliner::default(), rows, warnings }
    }

    /// Takes the next frame. Times must rise.
    pub fn push(&mut self, frame: &Frame) -> Result<()> {
        self.outliner.push(frame).map_or(Ok(()), |row| self.rows.write(row))
    }

    /// Puts the file in place. Returns warnings of what the format could not hold.
    pub fn finish(mut self) -> Result<Vec<String>> {
        if let Some(row) = self.outliner.finish() {
            self.rows.write(&row)?;
        }
        self.rows.sink.finish()?;
        Ok(self.warnings)
    }
}

impl Rows {
    fn write(&mut self, row: &Frame) -> Result<()> {
        self.entries.clear();
        let numbers = self.numbers.assign(row.time_s, &row.partials);
        for (partial, &(_, track)) in row.partials.iter().zip(numbers) {
            for channel in 0..self.channels {
                let point = Breakpoint {
                    time_s: row.time_s,
                    frequency_hz: partial.frequency_hz,
                    amplitude: partial.amplitude[channel],
                    phase_rad: partial.phase_rad[channel],
                };
                check(partial.id, &point)?;
                self.entries.push(Entry { track, channel, point });
            }
        }
        if self.entries.is_empty() { Ok(()) } else { self.sink.row(row.time_s, &self.entries) }
    }
}

/// Writes `tracks`, whole or not at all. Returns warnings of what the format could not hold.
///
/// Tracks are renumbered without gaps, in their order. Tracks without phases get the integral of
/// their frequency, so that other programs play them truly.
pub fn write_tracks(path: &Path, format: TrackFormat, tracks: &TrackSet) -> Result<Vec<String>> {
    write_tracks_over(path, format, tracks, Vec::new())
}

/// [`write_tracks`], where a picture has this spectrogram behind them.
pub(crate) fn write_tracks_over(
    path: &Path,
    format: TrackFormat,
    tracks: &TrackSet,
    behind: Vec<Strip>,
) -> Result<Vec<String>> {
    write_set(Output::create(path)?, format, tracks, behind)
}

/// [`write_tracks`] on standard output.
#[doc(hidden)]
pub fn write_tracks_to_stdout(format: TrackFormat, tracks: &TrackSet) -> Result<Vec<String>> {
    write_set(Output::stdout()?, format, tracks, Vec::new())
}

fn write_set(
    output: Output,
    format: TrackFormat,
    tracks: &TrackSet,
    behind: Vec<Strip>,
) -> Result<Vec<String>> {
    let channels = tracks.channels;
    check_set(tracks)?;
    let mut warnings = losses(format, channels);
    let mut written = Cow::Borrowed(tracks.tracks.as_slice());
    if !tracks.has_phase {
        written.to_mut().iter_mut().for_each(phase::integrate);
    }
    // SPEAR's channels are mixed instant by instant, so they too must share their times.
    let needs_frames = matches!(format, TrackFormat::Sdif | TrackFormat::SpearFrames)
        || (format == TrackFormat::Spear && !channels_share_times(&written));
    if needs_frames && let Some(regridded) = regrid::on_shared_times(&written)? {
        written = Cow::Owned(regridded.tracks);
        warnings.extend(regridded.warning);
    }
    let entries = in_order_of_time(&written);
    let mut sink = match format {
        TrackFormat::Png => Box::new(Picture::of(output, &entries, channels, behind)),
        _ => open(output, format, channels)?,
    };
    for row in entries.chunk_by(|a, b| a.point.time_s == b.point.time_s) {
        sink.row(row[0].point.time_s, row)?;
    }
    sink.finish()?;
    Ok(warnings)
}

fn open(output: Output, format: TrackFormat, channels: usize) -> Result<Box<dyn Sink>> {
    check_channels(channels)?;
    Ok(match format {
        TrackFormat::Csv => Box::new(CsvWriter::new(output, channels)?),
        TrackFormat::Sdif => Box::new(SdifWriter::new(output, Kind::TRC, channels)?),
        TrackFormat::Rbep => Box::new(SdifWriter::new(output, Kind::RBEP, channels)?),
        TrackFormat::Spear => Box::new(PartialsWriter::new(output, channels)?),
        TrackFormat::SpearFrames => Box::new(FramesWriter::new(output, channels)?),
        TrackFormat::Png => return Err(FormatError::content("a picture needs a spectrogram")),
        TrackFormat::Ats => return Err(FormatError::content("ATS is read, and not written")),
    })
}

fn losses(format: TrackFormat, channels: usize) -> Vec<String> {
    let mixes = channels > 1 && matches!(format, TrackFormat::Spear | TrackFormat::SpearFrames);
    Vec::from_iter(mixes.then(|| format!("SPEAR text has one channel, so {channels} were mixed")))
}

fn check_channels(channels: usize) -> Result<()> {
    if (1..=MAX_CHANNELS).contains(&channels) {
        return Ok(());
    }
    Err(FormatError::Content(format!("{channels} channels are not from 1 to {MAX_CHANNELS}")))
}

fn check(id: u64, point: &Breakpoint) -> Result<()> {
    limits::check(point).map_err(|cause| FormatError::Content(format!("track {id}: {cause}")))
}

fn check_set(set: &TrackSet) -> Result<()> {
    check_channels(set.channels)?;
    if !set.tracks.is_sorted_by(|a, b| (a.id, a.channel) < (b.id, b.channel)) {
        return Err(FormatError::content("tracks must rise in id, then in channel"));
    }
    for Track { id, channel, points } in &set.tracks {
        points.iter().try_for_each(|point| check(*id, point))?;
        if *channel >= set.channels || !points.is_sorted_by(|a, b| a.time_s < b.time_s) {
            let cause = format!("track {id}: its times must rise, and its channel must exist");
            return Err(FormatError::Content(cause));
        }
    }
    Ok(())
}

fn channels_share_times(tracks: &[Track]) -> bool {
    let same = |a: &Track, b: &Track| {
        a.points.iter().map(|point| point.time_s).eq(b.points.iter().map(|point| point.time_s))
    };
    tracks.array_windows().all(|[a, b]| a.id != b.id || same(a, b))
}

fn in_order_of_time(tracks: &[Track]) -> Vec<Entry> {
    let mut entries = Vec::with_capacity(tracks.iter().map(|track| track.points.len()).sum());
    let partials = tracks.chunk_by(|a, b| a.id == b.id);
    let partials = partials.filter(|channels| channels.iter().any(|t| !t.points.is_empty()));
    for (track, channels) in (0..).zip(partials) {
        for &Track { channel, ref points, .. } in channels {
            entries.extend(points.iter().map(|&point| Entry { track, channel, point }));
        }
    }
    // Adding zero turns -0 into 0.
    entries.sort_by(|a, b| (a.point.time_s + 0.0).total_cmp(&(b.point.time_s + 0.0)));
    entries
}
