//! The stream's track ids. A track gets a new one where a note begins on it.

use super::open_frame::OpenFrame;
use crate::model::{Partial, TrackId};

/// Longer than any pause in a track.
const MEMORY_S: f64 = 2.0;

struct Renamed {
    tracker_id: TrackId,
    id: TrackId,
    last_seen_s: f64,
}

/// The tracker's ids map to even numbers from `base`, and later notes on them take the odd ones.
pub(super) struct Ids {
    base: TrackId,
    highest: TrackId,
    renamings: u64,
    /// In rising order of `tracker_id`.
    renamed: Vec<Renamed>,
    /// Each sounding partial's id, and its place in the frame.
    named: Vec<(TrackId, usize)>,
}

impl Ids {
    pub(super) fn new(max_partials: usize) -> Self {
        Self {
            base: 0,
            highest: 0,
            renamings: 0,
            renamed: Vec::with_capacity(4 * max_partials),
            named: Vec::with_capacity(max_partials),
        }
    }

    pub(super) fn reset(&mut self, keep_ids: bool) {
        self.base = if keep_ids { (self.highest | 1).wrapping_add(1) } else { 0 };
        (self.highest, self.renamings) = (self.base, 0);
        self.renamed.clear();
    }

    /// Fills `partials` with the frame's sounding ones, in rising order of the stream's ids.
    pub(super) fn name(&mut self, frame: &OpenFrame, time_s: f64, partials: &mut Vec<Partial>) {
        self.renamed.retain(|entry| time_s - entry.last_seen_s < MEMORY_S);
        partials.clear();
        self.named.clear();
        let mut cursor = 0;
        for (index, (partial, context)) in frame.partials.iter().zip(&frame.contexts).enumerate() {
            let power = partial.power();
            if !(f32::MIN_POSITIVE..f32::MAX).contains(&power) || context.is_silent(power) {
                continue;
            }
            let id_at = |cursor: usize| self.renamed.get(cursor).map(|entry| entry.tracker_id);
            while id_at(cursor).is_some_and(|id| id < partial.id) {
                cursor += 1;
            }
            let mut found =
                if id_at(cursor) == Some(partial.id) { Ok(cursor) } else { Err(cursor) };
            if context.note.begins {
                found = self.rename(partial.id, found);
            }
            let id = match found {
                Ok(index) => {
                    self.renamed[index].last_seen_s = time_s;
                    self.renamed[index].id
                }
                Err(_) => self.base.wrapping_add(partial.id.wrapping_mul(2)),
            };
            self.highest = self.highest.max(id);
            self.named.push((id, index));
        }
        self.named.sort_unstable_by_key(|named| named.0);
        partials
            .extend(self.named.iter().map(|&(id, index)| Partial { id, ..frame.partials[index] }));
    }

    fn rename(&mut self, tracker_id: TrackId, found: Result<usize, usize>) -> Result<usize, usize> {
        let entry = Renamed {
            tracker_id,
            id: self.base.wrapping_add(2 * self.renamings + 1),
            last_seen_s: 0.0,
        };
        self.renamings += 1;
        match found {
            Ok(index) => self.renamed[index] = entry,
            Err(index) if self.renamed.len() < self.renamed.capacity() => {
                self.renamed.insert(index, entry)
            }
            Err(_) => return found,
        }
        found.or_else(Ok)
    }
}
