//! The stream's track ids. A track that is struck anew at an attack gets a new one, so that one
//! note is not joined to the next.

use super::draft::Draft;
use crate::model::{Partial, TrackId};

/// A rise in power across an attack that makes a new note.
const STRIKE_RATIO: f32 = 3.0;
/// Longer than any pause in a track.
const MEMORY_S: f64 = 2.0;

struct Restrike {
    tracker_id: TrackId,
    id: TrackId,
    last_seen_s: f64,
}

/// The tracker's ids map to even numbers from `base`, and restruck tracks take the odd ones.
pub(super) struct Ids {
    base: TrackId,
    highest: TrackId,
    strikes: u64,
    /// In rising order of `tracker_id`.
    restrikes: Vec<Restrike>,
    /// Each sounding partial's id, and its place in the draft.
    named: Vec<(TrackId, usize)>,
}

impl Ids {
    pub(super) fn new(max_partials: usize) -> Self {
        Self {
            base: 0,
            highest: 0,
            strikes: 0,
            restrikes: Vec::with_capacity(4 * max_partials),
            named: Vec::with_capacity(max_partials),
        }
    }

    pub(super) fn reset(&mut self, keep_ids: bool) {
        self.base = if keep_ids { (self.highest | 1).wrapping_add(1) } else { 0 };
        (self.highest, self.strikes) = (self.base, 0);
        self.restrikes.clear();
    }

    /// Fills `partials` with the draft's sounding ones, in rising order of the stream's ids.
    pub(super) fn name(
        &mut self,
        draft: &Draft,
        previous: &Draft,
        time_s: f64,
        partials: &mut Vec<Partial>,
    ) {
        self.restrikes.retain(|restrike| time_s - restrike.last_seen_s < MEMORY_S);
        partials.clear();
        self.named.clear();
        let mut cursor = 0;
        for (index, (partial, context)) in draft.partials.iter().zip(&draft.contexts).enumerate() {
            let power = partial.power();
            if !(f32::MIN_POSITIVE..f32::MAX).contains(&power) {
                continue;
            }
            let id_at =
                |cursor: usize| self.restrikes.get(cursor).map(|restrike| restrike.tracker_id);
            while id_at(cursor).is_some_and(|id| id < partial.id) {
                cursor += 1;
            }
            let mut found =
                if id_at(cursor) == Some(partial.id) { Ok(cursor) } else { Err(cursor) };
            if draft.span.follows_attack {
                let before = context
                    .previous
                    .map_or(0.0, |index| previous.partials[usize::from(index)].power());
                if power > STRIKE_RATIO * before {
                    found = self.strike(partial.id, found);
                }
            }
            let id = match found {
                Ok(index) => {
                    self.restrikes[index].last_seen_s = time_s;
                    self.restrikes[index].id
                }
                Err(_) => self.base.wrapping_add(partial.id.wrapping_mul(2)),
            };
            self.highest = self.highest.max(id);
            self.named.push((id, index));
        }
        self.named.sort_unstable_by_key(|named| named.0);
        partials
            .extend(self.named.iter().map(|&(id, index)| Partial { id, ..draft.partials[index] }));
    }

    fn strike(&mut self, tracker_id: TrackId, found: Result<usize, usize>) -> Result<usize, usize> {
        let restrike = Restrike {
            tracker_id,
            id: self.base.wrapping_add(2 * self.strikes + 1),
            last_seen_s: 0.0,
        };
        self.strikes += 1;
        match found {
            Ok(index) => self.restrikes[index] = restrike,
            Err(index) if self.restrikes.len() < self.restrikes.capacity() => {
                self.restrikes.insert(index, restrike)
            }
            Err(_) => return found,
        }
        found.or_else(Ok)
    }
}
