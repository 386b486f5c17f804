//! The stream's track ids. A track gets a new one where a note begins on it.

use super::open_frame::{OpenFrame, locate};
use crate::model::{Partial, TrackId};
use crate::numeric::ranking::compact;
use crate::numeric::simd::WIDTH;

/// Longer than any pause in a track.
const MEMORY_S: f64 = 2.0;
/// How often the tracks that have ended are forgotten.
const SWEEP_S: f64 = 0.1;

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
    swept_s: f64,
    /// The last frame's tracks in rising order of the stream's ids, with their slots.
    named: Vec<(TrackId, u16)>,
    /// For each group, the bits of the tracks that sound. They are the caller's to set.
    pub(super) sounding: Vec<u16>,
}

impl Ids {
    pub(super) fn new(max_partials: usize) -> Self {
        Self {
            base: 0,
            highest: 0,
            renamings: 0,
            renamed: Vec::with_capacity(4 * max_partials),
            swept_s: f64::MIN,
            named: Vec::with_capacity(max_partials),
            sounding: vec![0; max_partials.div_ceil(WIDTH)],
        }
    }

    pub(super) fn reset(&mut self, keep_ids: bool) {
        self.base = if keep_ids { (self.highest | 1).wrapping_add(1) } else { 0 };
        (self.highest, self.renamings, self.swept_s) = (self.base, 0, f64::MIN);
        self.renamed.clear();
        self.named.clear();
    }

    /// Fills `partials` with the frame's sounding ones, in rising order of the stream's ids.
    pub(super) fn name(&mut self, frame: &OpenFrame, time_s: f64, partials: &mut Vec<Partial>) {
        if time_s >= self.swept_s + SWEEP_S {
            self.sweep(frame, time_s);
        }
        let has = |bits: u16, lane: usize| bits >> lane & 1 != 0;
        let begins = |sounding: &[u16], group: usize| {
            frame.groups.get(group).map_or(0, |it| it.begins_note & sounding[group])
        };
        compact(&mut self.named, |_, &(_, slot)| {
            let (group, lane) = locate(slot);
            has(frame.continues(group) & !begins(&self.sounding, group), lane)
        });
        for &(tracker_id, slot) in &frame.tracks {
            let (group, lane) = locate(slot);
            let begins = begins(&self.sounding, group);
            if has(!frame.continues(group) | begins, lane) {
                let id = if has(frame.groups[group].returns | begins, lane) {
                    self.id_of(tracker_id, has(begins, lane), time_s)
                } else {
                    self.first_id(tracker_id)
                };
                match self.named.last() {
                    Some(last) if last.0 >= id => {
                        self.named
                            .insert(self.named.partition_point(|named| named.0 < id), (id, slot));
                    }
                    _ => self.named.push((id, slot)),
                }
            }
        }
        partials.clear();
        for &(id, slot) in &self.named {
            let (group, lane) = locate(slot);
            if has(self.sounding[group], lane) {
                let partial =
                    partials.push_mut(Partial::silent(id, frame.groups[group].frequency_hz[lane]));
                for (channel, values) in frame.values(group).iter().enumerate() {
                    (partial.amplitude[channel], partial.phase_rad[channel]) =
                        (values.amplitude[lane], values.phase_rad[lane]);
                }
            }
        }
        self.highest = self.highest.max(partials.last().map_or(0, |last| last.id));
    }

    fn sweep(&mut self, frame: &OpenFrame, time_s: f64) {
        self.swept_s = time_s;
        self.renamed.retain_mut(|entry| {
            if frame.tracks.binary_search_by_key(&entry.tracker_id, |track| track.0).is_ok() {
                entry.last_seen_s = time_s;
            }
            time_s - entry.last_seen_s < MEMORY_S
        });
    }

    /// The id of a track that returns or `begins` a note.
    fn id_of(&mut self, tracker_id: TrackId, begins: bool, time_s: f64) -> TrackId {
        let fresh = self.base.wrapping_add(2 * self.renamings + 1);
        self.renamings += u64::from(begins);
        match self.renamed.binary_search_by_key(&tracker_id, |entry| entry.tracker_id) {
            Ok(index) => {
                let entry = &mut self.renamed[index];
                (entry.id, entry.last_seen_s) = (if begins { fresh } else { entry.id }, time_s);
                entry.id
            }
            Err(index) if begins && self.renamed.len() < self.renamed.capacity() => {
                self.renamed.insert(index, Renamed { tracker_id, id: fresh, last_seen_s: time_s });
                fresh
            }
            Err(_) => self.first_id(tracker_id),
        }
    }

    fn first_id(&self, tracker_id: TrackId) -> TrackId {
        self.base.wrapping_add(tracker_id.wrapping_mul(2))
    }
}
