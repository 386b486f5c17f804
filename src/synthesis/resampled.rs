//! Whole tracks on their way through the transforms, which need frames at even times.

use super::heard::Heard;
use super::schedule::Schedule;
use super::sines::Sines;
use crate::model::{Frame, NoteFrame};
use crate::transform::{Controls, Gesture, HeldNotes};

/// Frames are at most this far apart, in the tracks and in the output.
const LONGEST_HOP_S: f64 = 0.003;

pub(super) struct Resampled<'a> {
    /// Only where a control needs notes.
    heard: Option<Heard<'a>>,
    sines: Sines,
    controls: Controls,
    frame: Frame,
    stretch: f64,
    /// A power of two, so that it divides a block.
    hop: usize,
    /// Whether mono tracks go to two channels.
    widened: bool,
}

impl<'a> Resampled<'a> {
    pub(super) fn new(
        schedule: &mut Schedule,
        heard: Option<Heard<'a>>,
        channels: [usize; 2],
        controls: &Controls,
        stretch: f64,
    ) -> Self {
        let ([track_channels, channels], sample_rate_hz) = (channels, schedule.sample_rate_hz);
        let hop =
            1 << ((LONGEST_HOP_S * stretch.min(1.0) * sample_rate_hz) as usize).max(1).ilog2();
        let mut sines = Sines::new(sample_rate_hz, channels, schedule.most_at_once());
        sines.reset(hop, stretch);
        let (controls, frame, widened) = (*controls, Frame::default(), channels > track_channels);
        let mut resampled = Self { heard, sines, controls, frame, stretch, hop, widened };
        resampled.advance(schedule, 0);
        resampled
    }

    /// Adds the block that starts at sample `first`: `length` samples, channel after channel.
    pub(super) fn add(
        &mut self,
        schedule: &mut Schedule,
        first: u64,
        block: &mut [f32],
        length: usize,
    ) {
        for start in (0..length).step_by(self.hop) {
            self.advance(schedule, first + (start + self.hop) as u64);
            for (channel, output) in block.chunks_exact_mut(length).enumerate() {
                self.sines.add_transformed(channel, &mut output[start..][..self.hop]);
            }
        }
    }

    fn advance(&mut self, schedule: &mut Schedule, position: u64) {
        let sample = position as f64 / self.stretch;
        schedule.sample(sample, self.widened, &mut self.frame.partials);
        let none = NoteFrame::default();
        let notes = self.heard.as_mut().map_or(&none, |heard| heard.at(sample));
        let gesture =
            Gesture { controls: &self.controls, held: &HeldNotes::default(), sidechain: None };
        self.sines.advance((&self.frame, None), notes, gesture, &());
    }
}
