//! What a container gives the reader.

use std::ops::Range;

use crate::formats::error::Result;

/// Samples, one vector for each channel.
pub(super) type Block = Vec<Vec<f32>>;

/// Cuts `block` down to these frames.
pub(super) fn keep(block: &mut Block, frames: Range<u64>) {
    for channel in block {
        channel.truncate(frames.end as usize);
        channel.drain(..frames.start as usize);
    }
}

/// More than any encoder adds at the end.
pub(super) const MAX_PADDING_FRAMES: u64 = 8_192;

/// Muxers round their clocks, and phones' clocks jitter. A difference beyond this is a gap.
pub(super) const MAX_DRIFT_S: f64 = 0.05;
/// A clock that jumps further was reset or damaged.
pub(super) const MAX_PAUSE_S: f64 = 600.0;

/// A stretch of a file with one header. Joined files have several.
#[derive(Clone, Copy, Default)]
pub(super) struct Part {
    pub(super) sample_rate_hz: u32,
    pub(super) channels: usize,
    /// The encoder's delay.
    pub(super) skipped_frames: u64,
    /// The frames after those, where the header says.
    pub(super) stated_frames: Option<u64>,
    /// How far the stated frames may be too many, by the rounding of a clock.
    pub(super) slack_frames: u64,
    /// How many frames may follow the stated ones as padding. With 0, any more frames are sound.
    pub(super) padding_frames: u64,
}

pub(super) enum Step {
    Sound(Block),
    /// Frames that damage took.
    Lost(u64),
    /// Frames for which the file's clock runs on without sound.
    Pause(u64),
    /// Something that the user should know of this moment.
    Remark(String),
    Next(Part),
}

pub(super) trait Stream: Send + Sync {
    /// Adds any number of steps. False once there will be no more.
    fn advance(&mut self, steps: &mut Vec<Step>) -> Result<bool>;
}

/// A file whose header has been read.
pub(super) struct Opened {
    pub(super) stream: Box<dyn Stream>,
    pub(super) first: Part,
    /// For a file whose length is known, though no header states it.
    pub(super) found_frames: Option<u64>,
    pub(super) warnings: Vec<String>,
}

impl Opened {
    pub(super) fn new(stream: impl Stream + 'static, first: Part) -> Self {
        Self { stream: Box::new(stream), first, found_frames: None, warnings: Vec::new() }
    }
}
