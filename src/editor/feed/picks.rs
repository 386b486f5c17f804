//! The way back: what the editor solos and mutes. The audio thread takes out what has ended.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use crate::synthesis::audition::{Choice, MAX_PICKS, Pick, Target};

/// A word holds these flags over an id, or is 0.
const TAKEN: u64 = 1 << 63;
const NOTE: u64 = 1 << 62;
const SOLO: u64 = 1 << 61;

#[derive(Default)]
pub(in crate::editor) struct Picks {
    slots: [AtomicU64; MAX_PICKS],
    /// The bits of both edges, or 0.
    band_hz: AtomicU64,
}

fn encode(pick: Pick) -> u64 {
    let target = match pick.target {
        Target::Track(id) => id,
        Target::Note(id) => id | NOTE,
    };
    TAKEN | target | if pick.is_solo { SOLO } else { 0 }
}

fn decode(word: u64) -> Option<Pick> {
    let id = word & (SOLO - 1);
    let target = if word & NOTE == 0 { Target::Track(id) } else { Target::Note(id) };
    (word != 0).then_some(Pick { target, is_solo: word & SOLO != 0 })
}

impl Picks {
    pub fn choice(&self) -> Choice {
        let band = Some(self.band_hz.load(Relaxed)).filter(|&word| word != 0);
        Choice {
            picks: self.slots.each_ref().map(|slot| decode(slot.load(Relaxed))),
            band_hz: band.map(|word| [word as u32, (word >> 32) as u32].map(f32::from_bits)),
        }
    }

    /// Lets its target go if that is picked in any way, and otherwise adds it if there is room.
    pub fn toggle(&self, pick: Pick) {
        let picks = self.choice().picks;
        let same = picks.iter().position(|it| it.is_some_and(|it| it.target == pick.target));
        match (same, picks.iter().position(Option::is_none)) {
            (Some(slot), _) => self.slots[slot].store(0, Relaxed),
            (None, Some(slot)) => self.slots[slot].store(encode(pick), Relaxed),
            (None, None) => {}
        }
    }

    pub fn set_band(&self, band_hz: [f32; 2]) {
        let [low, high] = band_hz.map(|hz| u64::from(hz.to_bits()));
        self.band_hz.store(low | high << 32, Relaxed);
    }

    pub fn clear(&self) {
        self.band_hz.store(0, Relaxed);
        self.forget_ids();
    }

    pub(super) fn forget_ids(&self) {
        self.slots.iter().for_each(|slot| slot.store(0, Relaxed));
    }

    /// Takes out the picks of `before` that `after` lacks, unless the editor has changed them since.
    pub(super) fn drop_ended(&self, before: &Choice, after: &Choice) {
        for ((slot, before), after) in self.slots.iter().zip(before.picks).zip(after.picks) {
            if let (Some(pick), None) = (before, after) {
                slot.compare_exchange(encode(pick), 0, Relaxed, Relaxed).ok();
            }
        }
    }
}
