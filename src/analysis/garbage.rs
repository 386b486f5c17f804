//! Finds samples too loud to be sound, such as a faulty plugin leaves, so that nothing holds them.

use std::ops::Range;

use crate::model::Signal;

/// 24 dB over full scale.
const LOUDEST: f32 = 16.0;
/// Any further stretch in flight joins the last.
const MAX_STRETCHES: usize = 16;
/// Samples that are judged together.
const CHUNK: usize = 64;

pub(crate) struct GarbageWatch {
    position: i64,
    /// The stretches that may still reach a frame, rising.
    stretches: Vec<Range<i64>>,
}

impl GarbageWatch {
    pub(crate) fn new() -> Self {
        Self { position: 0, stretches: Vec::with_capacity(MAX_STRETCHES) }
    }

    /// Forgets all, and reads on from `position`.
    pub(crate) fn reset(&mut self, position: i64) {
        self.position = position.max(0) / CHUNK as i64 * CHUNK as i64;
        self.stretches.clear();
    }

    /// Reads on to the signal's end, and says if the frame at `position` is within `reach` of garbage.
    pub(crate) fn is_near(&mut self, signal: &Signal, position: i64, reach: i64) -> bool {
        self.stretches.retain(|stretch| stretch.end >= position - reach);
        let mut samples = [0.0; CHUNK];
        while self.position < signal.end() {
            let read = self.position..signal.end().min(self.position + samples.len() as i64);
            self.position = read.end;
            let is_garbage = (0..signal.channels()).any(|channel| {
                signal.read(channel, read.start, &mut samples);
                samples.iter().fold(false, |found, sample| found | (sample.abs() > LOUDEST))
            });
            let is_full = self.stretches.len() == MAX_STRETCHES;
            match self.stretches.last_mut() {
                _ if !is_garbage => {}
                Some(last) if is_full || read.start < last.end + reach => last.end = read.end,
                _ => self.stretches.push(read),
            }
        }
        self.stretches.first().is_some_and(|stretch| stretch.start <= position + reach)
    }
}
