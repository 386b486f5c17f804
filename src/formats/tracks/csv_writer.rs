//! Writes CSV, with the fewest digits that read back as the same numbers.

use std::io::Write;

use super::row::{Entry, Sink};
use crate::formats::error::Result;
use crate::formats::output::Output;

pub(super) struct CsvWriter {
    output: Output,
    has_channel_column: bool,
    text: Vec<u8>,
}

impl CsvWriter {
    pub(super) fn new(mut output: Output, channels: usize) -> Result<Self> {
        let has_channel_column = channels > 1;
        let more = if has_channel_column { ",channel" } else { "" };
        writeln!(output.file, "track,time,frequency,amplitude,phase{more}")?;
        Ok(Self { output, has_channel_column, text: Vec::new() })
    }
}

impl Sink for CsvWriter {
    fn row(&mut self, time_s: f64, row: &[Entry]) -> Result<()> {
        let (mut time, mut float) = (zmij::Buffer::new(), zmij::Buffer::new());
        let time = time.format_finite(time_s).as_bytes();
        let text = &mut self.text;
        text.clear();
        for Entry { track, channel, point } in row {
            text.extend(itoa::Buffer::new().format(track + 1).as_bytes());
            text.push(b',');
            text.extend(time);
            for value in [point.frequency_hz, point.amplitude, point.phase_rad] {
                text.push(b',');
                text.extend(float.format_finite(value).as_bytes());
            }
            if self.has_channel_column {
                text.extend([b',', b'0' + *channel as u8]);
            }
            text.push(b'\n');
        }
        Ok(self.output.file.write_all(text)?)
    }

    fn finish(self: Box<Self>) -> Result<()> {
        Ok(self.output.commit()?)
    }
}
