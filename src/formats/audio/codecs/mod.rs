//! Packets in, samples out.

pub(super) mod aac;
mod opus;
pub(super) mod pcm;
mod symphonic;
mod vorbis;

use std::panic::{AssertUnwindSafe, catch_unwind};

pub(super) use opus::OpusHead;

use super::check_format;
use super::stream::{Block, Part, Step};
use crate::formats::error::FormatError;

trait Decode: Send + Sync {
    /// `frames` is what the container states for the packet. `None` is a damaged packet.
    fn decode(&mut self, packet: &[u8], frames: u64) -> Option<Block>;

    /// Forgets earlier packets.
    fn reset(&mut self);

    /// Something that the user should know, once.
    fn take_remark(&mut self) -> Option<String> {
        None
    }
}

/// One stream's decoder. Its channels are in WAV's order.
pub(super) struct Decoder {
    codec: Box<dyn Decode>,
    sample_rate_hz: u32,
    channels: usize,
    delay_frames: u64,
}

impl Decoder {
    fn new(codec: impl Decode + 'static, sample_rate_hz: u32, channels: usize) -> Self {
        Self { codec: Box::new(codec), sample_rate_hz, channels, delay_frames: 0 }
    }

    /// The decoder's rate, channels and delay, with no length.
    pub(super) fn part(&self) -> Part {
        let Self { sample_rate_hz, channels, delay_frames: skipped_frames, .. } = *self;
        Part { sample_rate_hz, channels, skipped_frames, ..Part::default() }
    }

    /// `None` is a damaged packet.
    pub(super) fn decode(&mut self, packet: &[u8], frames: u64) -> Option<Block> {
        let block = guarded(|| self.codec.decode(packet, frames))
            .filter(|block| block.len() == self.channels);
        if block.is_none() {
            self.reset();
        }
        block
    }

    /// Adds the packet's sound, or the loss of its `frames`. Returns how many frames that is.
    pub(super) fn play(&mut self, packet: &[u8], frames: u64, steps: &mut Vec<Step>) -> u64 {
        let block = self.decode(packet, frames);
        let played = block.as_ref().map_or(frames, |block| block[0].len() as u64);
        steps.push(block.map_or(Step::Lost(frames), Step::Sound));
        steps.extend(self.codec.take_remark().map(Step::Remark));
        played
    }

    /// For after a gap.
    pub(super) fn reset(&mut self) {
        self.codec.reset();
    }
}

/// Decoders panic on some damaged data.
fn guarded<T>(work: impl FnOnce() -> Option<T>) -> Option<T> {
    catch_unwind(AssertUnwindSafe(work)).ok().flatten()
}

fn damaged_header(codec: &str) -> FormatError {
    FormatError::Content(format!("the {codec} header is cut short or damaged"))
}

/// For each of WAV's channels, its place in the order of Vorbis and Opus.
fn vorbis_places(channels: usize) -> &'static [usize] {
    match channels {
        3 => &[0, 2, 1],
        5 => &[0, 2, 1, 3, 4],
        6 => &[0, 2, 1, 5, 3, 4],
        7 => &[0, 2, 1, 6, 5, 3, 4],
        8 => &[0, 2, 1, 7, 5, 6, 3, 4],
        _ => &[0, 1, 2, 3][..channels.min(4)],
    }
}
