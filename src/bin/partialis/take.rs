//! The audio that `render` writes: as long as the input, stretched, and with a tail.

use partialis::formats::{AudioWriter, FormatError};

/// A tail may still sound at its end, so it fades over this time.
const FADE_S: f64 = 0.03;

/// How the output's length follows from the input's.
#[derive(Clone, Copy)]
pub struct Length {
    pub stretch: f64,
    pub tail_s: f64,
}

impl Length {
    pub const SAME: Self = Self { stretch: 1.0, tail_s: 0.0 };

    pub fn frames(self, input_frames: u64, sample_rate_hz: f64) -> u64 {
        (input_frames as f64 * self.stretch + self.tail_s * sample_rate_hz).round() as u64
    }
}

pub struct Take {
    pub length: Length,
    writer: AudioWriter,
    sample_rate_hz: f64,
    written: u64,
    /// Known once the input has ended. The output lags, so it has not got there yet.
    end: u64,
}

impl Take {
    pub fn new(writer: AudioWriter, sample_rate_hz: u32, length: Length) -> Self {
        Self { length, writer, sample_rate_hz: sample_rate_hz.into(), written: 0, end: u64::MAX }
    }

    /// Learns the input's length, and returns the output's.
    pub fn end_after(&mut self, input_frames: u64) -> u64 {
        self.end = self.length.frames(input_frames, self.sample_rate_hz);
        self.end
    }

    pub fn is_whole(&self) -> bool {
        self.written >= self.end
    }

    /// Writes as much of a block as comes before the end.
    pub fn write(&mut self, block: &[&[f32]]) -> Result<(), FormatError> {
        let left = self.end.saturating_sub(self.written);
        let count = left.min(block[0].len() as u64) as usize;
        let fade = (FADE_S.min(self.length.tail_s) * self.sample_rate_hz).max(1.0);
        self.written += count as u64;
        if (left - count as u64) as f64 >= fade {
            return self.writer.write(&block.iter().map(|it| &it[..count]).collect::<Vec<_>>());
        }
        let faded = |channel: &&[f32]| -> Vec<f32> {
            let gain = |index: usize| ((left as f64 - index as f64) / fade).min(1.0) as f32;
            channel[..count]
                .iter()
                .enumerate()
                .map(|(index, sample)| sample * gain(index))
                .collect()
        };
        self.writer.write(&block.iter().map(faded).collect::<Vec<_>>())
    }

    /// Returns the warnings.
    pub fn finish(self) -> Result<Vec<String>, FormatError> {
        self.writer.finish()
    }
}
