//! Whole tracks on their way through the transforms, which need frames at even times.

use super::schedule::Schedule;
use super::sines::Sines;
use crate::model::{Frame, Partial};
use crate::transform::{Controls, HeldNotes};

/// Frames are at most this far apart, in the tracks and in the output.
const LONGEST_HOP_S: f64 = 0.003;

pub(super) struct Resampled {
    sines: Sines,
    controls: Controls,
    frame: Frame,
    sample_rate_hz: f64,
    stretch: f64,
    /// A power of two, so that it divides a block.
    hop: usize,
    /// Whether mono tracks go to two channels.
    widened: bool,
}

impl Resampled {
    pub(super) fn new(
        schedule: &mut Schedule,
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
        let mut resampled = Self { sines, controls, frame, sample_rate_hz, stretch, hop, widened };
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
        self.frame.partials.clear();
        for playing in schedule.advance(sample, sample) {
            let mut partial = Partial::silent(playing.id, 0.0);
            for line in &playing.lines {
                let Some(node) = line.at(sample) else { continue };
                partial.frequency_hz = (node.cycles_per_sample * self.sample_rate_hz) as f32;
                for channel in line.channel..=line.channel + usize::from(self.widened) {
                    partial.amplitude[channel] = node.amplitude;
                    partial.phase_rad[channel] = node.phase_rad() as f32;
                }
            }
            if partial.power() > 0.0 {
                self.frame.partials.push(partial);
            }
        }
        self.sines.advance(&self.frame, &self.controls, &HeldNotes::default(), &());
    }
}
