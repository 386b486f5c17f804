//! Makes tracks of the rows in SDIF frames.

use std::collections::{BTreeSet, HashMap, HashSet};

use super::collector::{Collector, Key, TrackFile};
use super::limits::whole;
use super::{TrackFormat, phase};
use crate::model::Breakpoint;
use crate::model::units::wrap_rad;

/// Loris's frames are as far apart as its closest breakpoints, and an offset stays within one.
const MAX_LORIS_OFFSET_S: f64 = 0.25;

/// Index, frequency, amplitude and phase; for Loris, also bandwidth, time offset and a flag.
pub(super) type Row = [f64; 7];

/// What the rows of a matrix are.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    /// `1TRC`.
    Tracks,
    /// `1HRM`.
    Harmonics,
    /// `RBEP`.
    Loris,
    /// `1TRC` with seven columns, which Loris once wrote and others may.
    Wide,
}

#[derive(Default)]
pub(super) struct Frame {
    pub(super) time_s: f64,
    pub(super) stream: u32,
    /// With whether each has phases. An empty matrix ends the tracks of its kind.
    pub(super) matrices: Vec<(Kind, bool, Vec<Row>)>,
    /// The indices in `1BEG` and `1END`. Between the two, a partial lasts without further rows.
    pub(super) begun: Vec<f64>,
    pub(super) ended: Vec<f64>,
}

/// Where a row stood.
#[derive(Clone, Copy)]
struct Place {
    time_s: f64,
    stream: u32,
    /// Among the stream's frames of its kind.
    frame: u64,
}

#[derive(Default)]
pub(super) struct SdifTracks {
    /// From `1NVT`, or 0.
    pub(super) channels: usize,
    pub(super) last_time_s: Option<f64>,
    tracks: Collector,
    /// They may describe the same sound as the tracks.
    harmonics: Collector,
    /// Only the whole file shows whether these are Loris's.
    wide: Vec<(Place, Row)>,
    frames: HashMap<(u32, bool), u64>,
    /// Stream and index of the partials that have begun and not ended.
    held: BTreeSet<(u32, u64)>,
    has_loris: bool,
    has_bandwidth: bool,
}

impl SdifTracks {
    pub(super) fn has_frames(&self) -> bool {
        !self.frames.is_empty()
    }

    /// The error is a cause without a place.
    pub(super) fn add(&mut self, frame: &Frame) -> Result<(), String> {
        let Frame { time_s, stream, .. } = *frame;
        let indices = |values: &[f64]| -> Result<BTreeSet<u64>, String> {
            values.iter().map(|&value| whole(value, "index")).collect()
        };
        let (begun, ended) = (indices(&frame.begun)?, indices(&frame.ended)?);
        // An index may be free again in the frame that ends it.
        for &index in ended.intersection(&begun) {
            self.release(stream, index, time_s)?;
        }
        self.held.extend(begun.iter().map(|&index| (stream, index)));
        for is_harmonic in [false, true] {
            let of_kind = |matrix: &&(Kind, _, _)| (matrix.0 == Kind::Harmonics) == is_harmonic;
            let mut matrices = frame.matrices.iter().filter(of_kind).peekable();
            if matrices.peek().is_none() {
                continue;
            }
            let frames = self.frames.entry((stream, is_harmonic)).or_default();
            let place = Place { time_s, stream, frame: std::mem::replace(frames, *frames + 1) };
            for (kind, has_phase, rows) in matrices {
                let collector = if is_harmonic { &mut self.harmonics } else { &mut self.tracks };
                collector.lacks_phase |= !has_phase && !rows.is_empty();
                rows.iter().try_for_each(|&row| self.add_row(*kind, place, row))?;
                self.last_time_s = (!rows.is_empty()).then_some(time_s).or(self.last_time_s);
            }
        }
        ended.difference(&begun).try_for_each(|&index| self.release(stream, index, time_s))
    }

    fn key(&self, stream: u32, index: u64) -> Key {
        match self.channels as u64 {
            channels if u64::from(stream) < channels => {
                Key { index: index.div_ceil(channels), channel: stream as u8, stream: 0 }
            }
            _ => Key { index, channel: 0, stream },
        }
    }

    fn add_row(&mut self, kind: Kind, place: Place, row: Row) -> Result<(), String> {
        let [index, frequency_hz, amplitude, phase_rad, bandwidth, offset_s, resampled] = row;
        let index = whole(index, "index")?;
        let key = self.key(place.stream, index);
        // A 32-bit float would lose the fraction of a phase that was never wrapped.
        let phase_rad = if phase_rad.abs() > 100.0 { wrap_rad(phase_rad) } else { phase_rad };
        let point = Breakpoint {
            time_s: place.time_s,
            frequency_hz: frequency_hz as f32,
            amplitude: amplitude as f32,
            phase_rad: phase_rad as f32,
        };
        match kind {
            Kind::Harmonics => self.harmonics.push_in_frame(key, place.frame, point),
            Kind::Tracks | Kind::Wide if self.held.contains(&(place.stream, index)) => {
                self.tracks.push(key, point)
            }
            Kind::Tracks => self.tracks.push_in_frame(key, place.frame, point),
            Kind::Wide => {
                self.wide.push((place, row));
                Ok(())
            }
            Kind::Loris => {
                self.has_loris = true;
                self.has_bandwidth |= bandwidth > 0.0;
                if resampled != 0.0 {
                    return Ok(());
                }
                self.tracks.push(key, Breakpoint { time_s: place.time_s + offset_s, ..point })
            }
        }
    }

    /// Ends a partial, which has been steady since its last row.
    fn release(&mut self, stream: u32, index: u64, time_s: f64) -> Result<(), String> {
        let key = self.key(stream, index);
        if self.held.remove(&(stream, index))
            && let Some(last) = self.tracks.last_point(key).filter(|last| last.time_s < time_s)
        {
            let point = Breakpoint { amplitude: last.amplitude, ..phase::faded(&last, time_s) };
            self.tracks.push(key, point)?;
        }
        self.tracks.end(key);
        Ok(())
    }

    /// `end_s` is the time of the file's last frame.
    pub(super) fn finish(
        mut self,
        end_s: f64,
        mut warnings: Vec<String>,
    ) -> Result<TrackFile, String> {
        for (stream, index) in self.held.clone() {
            self.release(stream, index, end_s)?;
        }
        let wide = std::mem::take(&mut self.wide);
        let kind = if is_loris(&wide) { Kind::Loris } else { Kind::Tracks };
        if kind == Kind::Loris && wide.iter().any(|(_, row)| row[5..] != [0.0; 2]) {
            let left_out = wide.iter().filter(|(_, row)| row[6] != 0.0).count();
            warnings.push(format!(
                "the seven columns are read as Loris's: times have offsets, and {left_out} rows \
                 that are marked as resampled are left out"
            ));
        }
        wide.into_iter().try_for_each(|(place, row)| self.add_row(kind, place, row))?;
        if self.has_bandwidth {
            warnings.push("the noise that Loris stores as bandwidth is left out".into());
        }
        let streams: HashSet<_> = self.frames.keys().map(|(stream, _)| stream).collect();
        if streams.len() > 1 && self.channels == 0 {
            warnings.push(format!("mixed {} streams of tracks into one channel", streams.len()));
        }
        let Self { mut tracks, harmonics, .. } = self;
        if tracks.is_empty() {
            tracks = harmonics;
        } else if let repeats @ 1.. = tracks.merge(harmonics) {
            warnings.push(format!("left out {repeats} harmonics (1HRM) that repeat other tracks"));
        }
        (tracks.channels, tracks.warnings) = (self.channels, warnings);
        Ok(tracks.finish(if self.has_loris { TrackFormat::Rbep } else { TrackFormat::Sdif }))
    }
}

/// Whether the last three columns can be a bandwidth, an offset that stays before the next frame,
/// and a flag that spares both ends of each track.
fn is_loris(rows: &[(Place, Row)]) -> bool {
    let mut end_flags = HashMap::new();
    for (place, row) in rows {
        end_flags.entry((place.stream, row[0].to_bits())).or_insert([row[6]; 2])[1] = row[6];
    }
    let mut frames = rows.chunk_by(|a, b| a.0.time_s == b.0.time_s).peekable();
    while let Some(frame) = frames.next() {
        let step_s = frames.peek().map_or(f64::MAX, |next| next[0].0.time_s - frame[0].0.time_s);
        let most_offset_s = MAX_LORIS_OFFSET_S.min(1.01 * step_s);
        let fits = |&(_, [.., bandwidth, offset_s, flag]): &(Place, Row)| {
            (0.0..=1.0).contains(&bandwidth)
                && offset_s.abs() <= most_offset_s
                && [0.0, 1.0].contains(&flag)
        };
        if !frame.iter().all(fits) {
            return false;
        }
    }
    end_flags.values().all(|&flags| flags == [0.0; 2])
}
