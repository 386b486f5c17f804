//! A delay line that settles tentative points, as the papers do once a track's fate is known.

use crate::model::{TrackId, TrackPoint, TrackingSetup};

/// One frame's points, in rising order of id.
struct Slot {
    points: Vec<TrackPoint>,
    /// How many are not tentative.
    kept: usize,
}

/// Keeps the tentative points of a track that goes on to a firm one within the delay, and drops
/// all other tentative points.
pub(crate) struct Hindsight {
    /// A ring, of which the first `delay_frames + 1` are in use.
    slots: Vec<Slot>,
    newest: usize,
    delay_frames: usize,
    max_partials: usize,
}

impl Hindsight {
    /// Has room for a delay of `max_frames`.
    pub(crate) fn new(max_frames: usize, max_partials: usize) -> Self {
        let slot = |_| Slot { points: Vec::with_capacity(2 * max_partials), kept: 0 };
        let slots = (0..=max_frames).map(slot).collect();
        Self { slots, newest: 0, delay_frames: 0, max_partials }
    }

    pub(crate) fn reset(&mut self, delay_frames: usize, setup: &TrackingSetup) {
        debug_assert!(delay_frames < self.slots.len());
        self.delay_frames = delay_frames.min(self.slots.len() - 1);
        self.newest = 0;
        self.slots.iter_mut().for_each(|slot| slot.points.clear());
        self.retune(setup);
    }

    /// Takes up a new cap. Frames that are already in the line keep the points that they have.
    pub(crate) fn retune(&mut self, setup: &TrackingSetup) {
        self.max_partials = setup.max_partials;
    }

    /// Replaces `settled` by the points of `delay_frames` pushes ago, in rising order of id.
    pub(crate) fn push(&mut self, points: &[TrackPoint], settled: &mut Vec<TrackPoint>) {
        self.newest = self.slot_at(self.delay_frames);
        let mut fresh = std::mem::take(&mut self.slots[self.newest].points);
        fresh.clear();
        fresh.extend_from_slice(points);
        fresh.sort_unstable_by_key(|point| point.id);

        let (mut kept, mut before) = (0, 0);
        for point in fresh.iter().filter(|point| !point.tentative) {
            kept += 1;
            let previous = &self.slots[self.slot_at(1)].points;
            before += previous[before..].iter().take_while(|old| old.id < point.id).count();
            if previous.get(before).is_some_and(|old| old.id == point.id && old.tentative) {
                self.keep_past_of(point.id);
            }
        }
        self.slots[self.newest] = Slot { points: fresh, kept };

        settled.clear();
        let oldest = &self.slots[self.slot_at(self.delay_frames)];
        settled.extend(oldest.points.iter().filter(|point| !point.tentative));
    }

    fn slot_at(&self, age: usize) -> usize {
        let wrapped = if age > self.newest { self.delay_frames + 1 } else { 0 };
        self.newest + wrapped - age
    }

    fn keep_past_of(&mut self, id: TrackId) {
        for age in 1..=self.delay_frames {
            let index = self.slot_at(age);
            let slot = &mut self.slots[index];
            let Ok(place) = slot.points.binary_search_by_key(&id, |point| point.id) else { return };
            if !slot.points[place].tentative || slot.kept >= self.max_partials {
                return;
            }
            slot.points[place].tentative = false;
            slot.kept += 1;
        }
    }
}
