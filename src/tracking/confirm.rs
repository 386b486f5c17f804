//! A delay line that settles tentative points, as the papers do once a track's fate is known.

use crate::model::{Peak, TrackId, TrackPoint, TrackingSetup};
use crate::numeric::ranking::choose;

// Fitted by benches/score/fit.py.
/// A track born within this time of an attack began with it.
const ATTACK_REACH_S: f32 = 0.09;
/// Any other began this many windows before its first peak, or half that at this SNR.
const LEAD_WINDOWS: f32 = 0.2;
const LEAD_SNR: f32 = 30.0;
/// Unless another track was this many bins near.
const TAKEN_BINS: f32 = 0.35;

/// One frame's points, in rising order of id.
struct Slot {
    points: Vec<TrackPoint>,
    /// How many are not tentative.
    kept: usize,
}

/// Keeps the tentative points of a track that goes on to a firm one within the delay, and drops
/// all other tentative points.
pub(crate) struct Confirmer {
    /// A ring, of which the first `delay_frames + 1` are in use.
    slots: Vec<Slot>,
    newest: usize,
    delay_frames: usize,
    setup: TrackingSetup,
    /// The first point of each track that the last push confirmed, and its age.
    births: Vec<(TrackPoint, usize)>,
    /// The tracks that were not tentative in the last push, in rising order.
    firm_ids: Vec<TrackId>,
    /// Places of the points of one frame that are not tentative.
    firm: Vec<u32>,
}

impl Confirmer {
    /// Has room for a delay of `max_frames`.
    pub(crate) fn new(max_frames: usize, max_partials: usize) -> Self {
        let slot = |_| Slot { points: Vec::with_capacity(2 * max_partials), kept: 0 };
        let slots = (0..=max_frames).map(slot).collect();
        let setup = TrackingSetup::new(1.0, max_partials, 0.0);
        Self {
            slots,
            newest: 0,
            delay_frames: 0,
            setup,
            births: Vec::with_capacity(max_partials),
            firm_ids: Vec::with_capacity(2 * max_partials),
            firm: Vec::with_capacity(2 * max_partials),
        }
    }

    pub(crate) fn reset(&mut self, delay_frames: usize, setup: &TrackingSetup) {
        debug_assert!(delay_frames < self.slots.len());
        self.delay_frames = delay_frames.min(self.slots.len() - 1);
        self.newest = 0;
        self.firm_ids.clear();
        for slot in &mut self.slots {
            slot.points.clear();
            slot.kept = 0;
        }
        self.retune(setup);
    }

    /// Takes up a new cap. Frames that are already in the line keep the points that they have.
    pub(crate) fn retune(&mut self, setup: &TrackingSetup) {
        self.setup = *setup;
    }

    /// Replaces `settled` by the points of `delay_frames` pushes ago, in rising order of id.
    pub(crate) fn push(&mut self, points: &[TrackPoint], settled: &mut Vec<TrackPoint>) {
        self.newest = self.slot_at(self.delay_frames);
        let mut fresh = std::mem::take(&mut self.slots[self.newest].points);
        fresh.clear();
        fresh.extend_from_slice(points);
        fresh.sort_unstable_by_key(|point| point.id);

        find_firm(&fresh, &mut self.firm);
        self.births.clear();
        let mut before = 0;
        for at in 0..self.firm.len() {
            let point = &fresh[self.firm[at] as usize];
            before += self.firm_ids[before..].iter().take_while(|&&id| id < point.id).count();
            if self.firm_ids.get(before) == Some(&point.id) {
                before += 1;
            } else {
                self.keep_past_of(*point, fresh.len() - self.firm[at] as usize);
            }
        }
        self.firm_ids.clear();
        self.firm_ids.extend(self.firm.iter().map(|&at| fresh[at as usize].id));
        self.slots[self.newest] = Slot { points: fresh, kept: self.firm.len() };

        let oldest = &self.slots[self.slot_at(self.delay_frames)].points;
        find_firm(oldest, &mut self.firm);
        settled.clear();
        settled.extend(self.firm.iter().map(|&at| oldest[at as usize]));
    }

    fn slot_at(&self, age: usize) -> usize {
        let wrapped = if age > self.newest { self.delay_frames + 1 } else { 0 };
        self.newest + wrapped - age
    }

    /// `from_end` says where the point is in its frame. It is near there in the frame before, which
    /// has left the cache, so that a walk beats a bisection.
    fn keep_past_of(&mut self, mut earliest: TrackPoint, mut from_end: usize) {
        for age in 1..=self.delay_frames {
            let index = self.slot_at(age);
            let slot = &mut self.slots[index];
            let (before, after) = slot.points.split_at(slot.points.len().saturating_sub(from_end));
            let place = before.len() + after.iter().take_while(|old| old.id < earliest.id).count()
                - before.iter().rev().take_while(|old| old.id >= earliest.id).count();
            from_end = slot.points.len() - place;
            if slot.points.get(place).is_none_or(|old| old.id != earliest.id) {
                if self.births.len() < self.births.capacity() {
                    self.births.push((earliest, age - 1));
                }
                return;
            }
            if !slot.points[place].tentative || slot.kept >= self.setup.max_partials {
                return;
            }
            slot.points[place].tentative = false;
            slot.kept += 1;
            earliest = slot.points[place];
        }
    }

    /// Starts the tracks that the last push confirmed a little before their first peaks: the
    /// splatter of a note's start hides its own partials. Bit `n` of `attacks` marks an attack `n`
    /// frames before that push.
    pub(crate) fn lead_in(&mut self, attacks: u128) {
        for &(TrackPoint { id, peak, .. }, born) in &self.births {
            let window_frames = peak.window_s / self.setup.hop_s;
            let since_attack = attacks.unbounded_shr(born as u32).trailing_zeros() as usize;
            let frames =
                if (since_attack as f32) < ATTACK_REACH_S / self.setup.hop_s && since_attack < 64 {
                    since_attack + 1
                } else {
                    (LEAD_WINDOWS * window_frames / (1.0 + LEAD_SNR / peak.snr()) + 0.5) as usize
                };
            let early = Peak { chirp_hz_per_s: 0.0, evidence: 0.0, ..peak };
            let is_near = |other: &TrackPoint| {
                let bins = (other.peak.frequency_hz - peak.frequency_hz).abs() * peak.window_s;
                other.id == id || bins < TAKEN_BINS && !other.tentative
            };
            for age in (born + 1..self.delay_frames).take(frames) {
                let index = self.slot_at(age);
                let Slot { points, kept } = &mut self.slots[index];
                let is_full = *kept >= self.setup.max_partials || points.len() == points.capacity();
                if is_full || points.iter().any(is_near) {
                    break;
                }
                let place = points.partition_point(|point| point.id < id);
                points.insert(place, TrackPoint::predicted(id, early));
                *kept += 1;
            }
        }
    }
}

fn find_firm(points: &[TrackPoint], places: &mut Vec<u32>) {
    choose(places, points.iter().enumerate().map(|(at, point)| (at as u32, !point.tentative)));
}
