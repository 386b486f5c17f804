//! Writes SPEAR's two text formats. Both start with counts, so their bodies wait on disk.
//!
//! Numbers have no exponent, which some readers would not take, and lose no digit.

use std::fs::File;
use std::io::{self, BufWriter, Seek, Write};

use super::row::{Entry, Sink, mixed};
use super::spool::Spool;
use crate::formats::error::Result;
use crate::formats::output::Output;

pub(super) struct PartialsWriter {
    output: Output,
    channels: usize,
    spool: Spool,
}

impl PartialsWriter {
    pub(super) fn new(output: Output, channels: usize) -> Result<Self> {
        Ok(Self { spool: Spool::beside(&output)?, output, channels })
    }

    fn write_partial(&mut self, index: u64) -> io::Result<()> {
        let (spool, file) = (&mut self.spool, &mut self.output.file);
        let track = spool.track(index)?;
        let mut separator = "";
        for run in 0..track.runs() {
            let points = spool.run(&track, run)?;
            if run == 0 {
                let last_run = spool.run(&track, track.runs() - 1)?;
                let (start_s, end_s) = (points[0].time_s, last_run[last_run.len() - 1].time_s);
                writeln!(file, "{index} {} {start_s} {end_s}", track.points())?;
            }
            for point in points {
                write!(
                    file,
                    "{separator}{} {} {}",
                    point.time_s, point.frequency_hz, point.amplitude
                )?;
                separator = " ";
            }
        }
        writeln!(file)
    }
}

impl Sink for PartialsWriter {
    fn row(&mut self, _time_s: f64, row: &[Entry]) -> Result<()> {
        Ok(mixed(row, self.channels).try_for_each(|entry| self.spool.push(entry))?)
    }

    fn finish(mut self: Box<Self>) -> Result<()> {
        let tracks = self.spool.flush()?;
        writeln!(
            self.output.file,
            "par-text-partials-format\npoint-type time frequency amplitude\n\
             partials-count {tracks}\npartials-data"
        )?;
        (0..tracks).try_for_each(|index| self.write_partial(index))?;
        Ok(self.output.commit()?)
    }
}

pub(super) struct FramesWriter {
    output: Output,
    channels: usize,
    body: BufWriter<File>,
    tracks: u64,
    frames: u64,
}

impl FramesWriter {
    pub(super) fn new(output: Output, channels: usize) -> Result<Self> {
        Ok(Self { body: BufWriter::new(output.scratch()?), output, channels, tracks: 0, frames: 0 })
    }
}

impl Sink for FramesWriter {
    fn row(&mut self, time_s: f64, row: &[Entry]) -> Result<()> {
        self.frames += 1;
        write!(self.body, "{time_s} {}", mixed(row, self.channels).count())?;
        for Entry { track, point, .. } in mixed(row, self.channels) {
            self.tracks = self.tracks.max(track + 1);
            write!(self.body, " {track} {} {}", point.frequency_hz, point.amplitude)?;
        }
        Ok(writeln!(self.body)?)
    }

    fn finish(mut self: Box<Self>) -> Result<()> {
        writeln!(
            self.output.file,
            "par-text-frame-format\npoint-type index frequency amplitude\n\
             partials-count {}\nframe-count {}\nframe-data",
            self.tracks, self.frames
        )?;
        self.body.rewind()?;
        io::copy(self.body.get_mut(), &mut self.output.file)?;
        Ok(self.output.commit()?)
    }
}
