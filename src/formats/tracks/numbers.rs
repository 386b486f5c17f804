//! Numbers a stream's tracks densely, in memory that does not grow with the stream.

use rustc_hash::FxHashMap;

use crate::model::{Partial, TrackId};

/// Far longer than any tracker lets a track pause.
const REMEMBER_S: f64 = 10.0;

/// Gives the tracks of a stream the numbers 0, 1, 2… as they appear, and so counts them.
///
/// A track that returns after a pause of more than 10 s may get a new number.
#[derive(Debug, Default)]
pub struct TrackNumbers {
    sounding: Vec<(TrackId, u64)>,
    previous: Vec<(TrackId, u64)>,
    /// Tracks that left since `period_start_s`, and in the period before.
    paused: [FxHashMap<TrackId, u64>; 2],
    period_start_s: f64,
    count: u64,
    /// No higher id needs looking up.
    highest: Option<TrackId>,
}

impl TrackNumbers {
    /// The id and number of each of `partials`, which rise in id.
    pub fn assign(&mut self, time_s: f64, partials: &[Partial]) -> &[(TrackId, u64)] {
        let [recent, older] = &mut self.paused;
        if time_s - self.period_start_s > REMEMBER_S {
            self.period_start_s = time_s;
            std::mem::swap(recent, older);
            recent.clear();
        }
        std::mem::swap(&mut self.sounding, &mut self.previous);
        let mut previous = self.previous.drain(..).peekable();
        for &Partial { id, .. } in partials {
            while let Some((gone, number)) = previous.next_if(|&(other, _)| other < id) {
                recent.insert(gone, number);
            }
            let known = previous.next_if(|&(other, _)| other == id).map(|(_, number)| number);
            let is_newest = Some(id) > self.highest;
            self.highest = self.highest.max(Some(id));
            let known = match known {
                None if !is_newest => recent.remove(&id).or_else(|| older.remove(&id)),
                known => known,
            };
            self.sounding.push((id, known.unwrap_or(self.count)));
            self.count += u64::from(known.is_none());
        }
        recent.extend(previous);
        &self.sounding
    }

    /// Tracks so far.
    pub fn count(&self) -> u64 {
        self.count
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_paused_track_keeps_its_number_and_old_ones_are_forgotten() {
        let mut numbers = TrackNumbers::default();
        let mut assign = |time_s: f64, ids: &[TrackId]| {
            let partials: Vec<_> = ids.iter().map(|&id| Partial::silent(id, 100.0)).collect();
            numbers.assign(time_s, &partials).iter().map(|pair| pair.1).collect::<Vec<_>>()
        };
        assert_eq!(assign(9.0, &[40, 90]), [0, 1]);
        assert_eq!(assign(9.5, &[7, 90]), [2, 1]);
        assert_eq!(assign(10.5, &[]), [0; 0]);
        assert_eq!(assign(11.0, &[7, 40, 50, 90]), [2, 0, 3, 1]);
        for second in 12..1_000 {
            assign(second as f64, &[100 + second]);
        }
        assert_eq!(numbers.count(), 4 + 988);
        assert!(numbers.paused.iter().map(FxHashMap::len).sum::<usize>() < 25);
    }
}
