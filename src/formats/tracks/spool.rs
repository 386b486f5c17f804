//! Turns breakpoints in order of time into breakpoints track by track, on disk.
//!
//! Breakpoints gather in a batch of fixed size. A full batch is sorted by track, and each track's
//! run is appended to a scratch file with a link to that track's previous run.

use std::fs::File;
use std::io::{self, BufWriter, Read, Seek, SeekFrom, Write};

use super::row::Entry;
use crate::formats::output::Output;
use crate::model::Breakpoint;

const BATCH_ENTRIES: usize = 1 << 16;
/// Time, frequency and amplitude.
const POINT_BYTES: usize = 16;

/// Where a run of one track's points is.
#[derive(Clone, Copy, Default)]
struct Run {
    offset: u64,
    /// 0 stands for no run.
    points: u64,
}

impl Run {
    const BYTES: usize = 16;

    fn to_bytes(self) -> [u8; Self::BYTES] {
        (u128::from(self.offset) << 64 | u128::from(self.points)).to_ne_bytes()
    }

    fn read(file: &mut File, offset: u64) -> io::Result<Self> {
        let mut bytes = [0; Self::BYTES];
        file.seek(SeekFrom::Start(offset))?;
        file.read_exact(&mut bytes)?;
        let both = u128::from_ne_bytes(bytes);
        Ok(Self { offset: (both >> 64) as u64, points: both as u64 })
    }
}

pub(super) struct Spool {
    batch: Vec<Entry>,
    /// Each run is the link to the previous run, then its points.
    runs: BufWriter<File>,
    runs_bytes: u64,
    /// Each track's last run.
    directory: File,
    tracks: u64,
}

/// The runs of one track, in order of time.
pub(super) struct SpooledTrack(Vec<Run>);

impl SpooledTrack {
    pub(super) fn points(&self) -> u64 {
        self.0.iter().map(|run| run.points).sum()
    }

    pub(super) fn runs(&self) -> usize {
        self.0.len()
    }
}

impl Spool {
    pub(super) fn beside(output: &Output) -> io::Result<Self> {
        Ok(Self {
            batch: Vec::with_capacity(BATCH_ENTRIES),
            runs: BufWriter::new(output.scratch()?),
            runs_bytes: 0,
            directory: output.scratch()?,
            tracks: 0,
        })
    }

    pub(super) fn push(&mut self, entry: Entry) -> io::Result<()> {
        self.batch.push(entry);
        if self.batch.len() == BATCH_ENTRIES { self.flush().map(drop) } else { Ok(()) }
    }

    /// Writes the batch, and returns the number of tracks so far.
    pub(super) fn flush(&mut self) -> io::Result<u64> {
        self.batch.sort_by_key(|entry| entry.track);
        self.tracks = self.tracks.max(self.batch.last().map_or(0, |entry| entry.track + 1));
        self.directory.set_len(self.tracks * Run::BYTES as u64)?;
        for entries in self.batch.chunk_by(|a, b| a.track == b.track) {
            let slot = entries[0].track * Run::BYTES as u64;
            self.runs.write_all(&Run::read(&mut self.directory, slot)?.to_bytes())?;
            for Entry { point, .. } in entries {
                self.runs.write_all(&point.time_s.to_ne_bytes())?;
                self.runs.write_all(&point.frequency_hz.to_ne_bytes())?;
                self.runs.write_all(&point.amplitude.to_ne_bytes())?;
            }
            let run = Run { offset: self.runs_bytes, points: entries.len() as u64 };
            self.directory.seek(SeekFrom::Start(slot))?;
            self.directory.write_all(&run.to_bytes())?;
            self.runs_bytes += (Run::BYTES + POINT_BYTES * entries.len()) as u64;
        }
        self.batch.clear();
        self.runs.flush()?;
        Ok(self.tracks)
    }

    /// Only after the last `flush`.
    pub(super) fn track(&mut self, track: u64) -> io::Result<SpooledTrack> {
        let mut runs = Vec::new();
        let mut run = Run::read(&mut self.directory, track * Run::BYTES as u64)?;
        while run.points > 0 {
            runs.push(run);
            run = Run::read(self.runs.get_mut(), run.offset)?;
        }
        runs.reverse();
        Ok(SpooledTrack(runs))
    }

    /// The points of one run, without their phases.
    pub(super) fn run(&mut self, track: &SpooledTrack, run: usize) -> io::Result<Vec<Breakpoint>> {
        let Run { offset, points } = track.0[run];
        let mut bytes = vec![0; points as usize * POINT_BYTES];
        self.runs.get_mut().seek(SeekFrom::Start(offset + Run::BYTES as u64))?;
        self.runs.get_mut().read_exact(&mut bytes)?;
        let point = |bytes: &[u8; POINT_BYTES]| Breakpoint {
            time_s: f64::from_ne_bytes(std::array::from_fn(|index| bytes[index])),
            frequency_hz: f32::from_ne_bytes(std::array::from_fn(|index| bytes[8 + index])),
            amplitude: f32::from_ne_bytes(std::array::from_fn(|index| bytes[12 + index])),
            phase_rad: 0.0,
        };
        Ok(bytes.as_chunks().0.iter().map(point).collect())
    }
}
