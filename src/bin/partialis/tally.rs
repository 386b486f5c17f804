//! Counts a stream's tracks, in memory that does not grow with the stream.

use partialis::Frame;
use rustc_hash::FxHashMap;

/// Far longer than any tracker lets a track pause.
const REMEMBER_S: f64 = 10.0;

#[derive(Default)]
pub struct Tally {
    /// Ids lie close together, so they are kept 64 to a word, with when one of them was last seen.
    seen: FxHashMap<u64, (u64, f64)>,
    swept_s: f64,
    pub tracks: u64,
}

impl Tally {
    pub fn count(&mut self, &Frame { time_s, ref partials, .. }: &Frame) {
        if time_s - self.swept_s > REMEMBER_S {
            self.seen.retain(|_, (_, seen_s)| *seen_s >= self.swept_s);
            self.swept_s = time_s;
        }
        for near in partials.chunk_by(|a, b| a.id / 64 == b.id / 64) {
            let ids = near.iter().fold(0, |ids, partial| ids | 1 << (partial.id % 64));
            let seen = self.seen.entry(near[0].id / 64).or_default();
            self.tracks += u64::from((ids & !seen.0).count_ones());
            *seen = (seen.0 | ids, time_s);
        }
    }
}

#[cfg(test)]
mod tests {
    use partialis::model::Partial;

    use super::*;

    #[test]
    fn a_paused_track_counts_once_and_old_ones_are_forgotten() {
        let (mut tally, mut frame) = (Tally::default(), Frame::default());
        for second in 0..1_000 {
            let ids = [7, 70, 100 * (second + 1)].into_iter();
            let sounding = ids.filter(|&id| id != 70 || second % 9 == 0);
            frame.partials = sounding.map(|id| Partial::silent(id, 100.0)).collect();
            frame.time_s = second as f64;
            tally.count(&frame);
        }
        assert_eq!(tally.tracks, 1_002);
        assert!(tally.seen.len() < 30);
    }
}
