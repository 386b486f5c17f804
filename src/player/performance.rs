//! Plays timed gestures from start to end, as a host would.

use super::{Gesture, Playable, Player};

const BLOCK: u64 = 4_096;

impl Player {
    /// Hands `sink` both channels block by block, until `end_s` has come and the last note has ended.
    /// Keys that are still down then go up. Returns the number of samples.
    pub fn perform<E>(
        &mut self,
        playable: &Playable,
        (gestures, end_s): (&[(f64, Gesture)], f64),
        mut sink: impl FnMut([&[f32]; 2]) -> Result<(), E>,
    ) -> Result<u64, E> {
        let sample = |time_s: f64| (time_s * playable.sample_rate_hz).round() as u64;
        let (mut gestures, end) = (gestures.iter().peekable(), sample(end_s));
        let (mut position, mut block) = (0, [[0.0; BLOCK as usize]; 2]);
        loop {
            while let Some(&(_, gesture)) = gestures.next_if(|it| sample(it.0) <= position) {
                self.follow(playable, gesture);
            }
            let is_over = position >= end && gestures.peek().is_none();
            if is_over {
                self.release_all();
                if self.is_at_rest() {
                    return Ok(position);
                }
            }
            let due = gestures.peek().map_or(end, |it| sample(it.0));
            // In the last release, short blocks find its end.
            let count = if is_over { BLOCK / 64 } else { (due - position).min(BLOCK) };
            let [left, right] = block.each_mut().map(|channel| &mut channel[..count as usize]);
            self.process(playable, [left, right]);
            sink([left, right])?;
            position += count;
        }
    }
}
