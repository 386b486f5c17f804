//! Finds samples too loud to be sound, such as a faulty plugin leaves, so that nothing holds them.

use crate::model::Signal;

/// 24 dB over full scale.
const LOUDEST: f32 = 16.0;

#[derive(Default)]
pub(crate) struct GarbageWatch {
    position: i64,
    /// The first and the last such sample that may still reach a frame.
    stretch: Option<(i64, i64)>,
}

impl GarbageWatch {
    /// Reads on to the signal's end, and says if the frame at `position` is within `reach` of
    /// garbage, or between two stretches of it.
    pub(crate) fn is_near(&mut self, signal: &Signal, position: i64, reach: i64) -> bool {
        self.stretch.take_if(|(_, last)| *last < position - reach);
        let mut samples = [0.0; 64];
        while self.position < signal.end() {
            let end = signal.end().min(self.position + samples.len() as i64);
            for channel in 0..signal.channels() {
                signal.read(channel, self.position, &mut samples);
                if samples.iter().fold(false, |found, sample| found | (sample.abs() > LOUDEST)) {
                    self.stretch = Some((self.stretch.map_or(self.position, |known| known.0), end));
                }
            }
            self.position = end;
        }
        self.stretch.is_some_and(|(first, _)| first <= position + reach)
    }
}
