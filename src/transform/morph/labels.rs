//! Gives each partial of one side its note, and its number among that note's harmonics.

use super::members::{Member, owner};
use crate::transform::memory::Tie;
use crate::transform::voice::Voice;

/// A harmonic lies within this share of its frequency from its place, and of the spacing.
const TOLERANCE: f32 = 0.02;
const WIDEST_TOLERANCE: f32 = 0.25;
/// It stays one until it is this many times as far, or a rival has this many times its power.
const LOYAL_TOLERANCE: f32 = 1.6;
const LOYAL_POWER: f32 = 10.0;
/// After this long a track is heard as a tone, and a change of its goal as a jump.
pub(super) const SETTLED_S: f32 = 0.05;

/// A voice that is a harmonic.
#[derive(Clone, Copy)]
pub(super) struct Slot {
    /// Its note's place among the members, and its number.
    pub(super) key: (usize, u32),
    standing: f32,
    pub(super) index: usize,
}

/// Gives each voice its note and its number, and lists the harmonics in rising order of key.
pub(super) fn label(
    voices: &mut [Voice],
    members: &[Member],
    channels: usize,
    slots: &mut Vec<Slot>,
) {
    slots.clear();
    for (index, voice) in voices.iter_mut().enumerate() {
        let (frequency_hz, earlier) = (voice.input.frequency_hz, voice.memory.tie);
        // Once it has settled, only a note that has just begun can take it, unless its own has ended.
        let has_ended = |it: &Member| earlier.line == Some(it.note.line) && it.note.end_s.is_some();
        let is_settled = voice.followed_s > SETTLED_S && !members.iter().any(has_ended);
        let may_take =
            |it: &Member| !is_settled || it.is_young() || earlier.line == Some(it.note.line);
        let member =
            owner(members, (frequency_hz, voice.power / channels as f32), earlier.line, may_take);
        let line = member.map(|member| members[member].note.line);
        // It stays where a note that has gone took it.
        let is_orphan = member.is_none() && earlier.line.is_some();
        let distance = if is_orphan {
            earlier.interval
        } else if line != earlier.line {
            0.0
        } else {
            earlier.distance
        };
        voice.memory.tie =
            Tie { line, member, distance, number: 0.0, is_in_series: false, mate: None, ..earlier };
        let Some(member) = member.filter(|_| voice.share > 0.0) else { continue };
        let exact = members[member].comb.number(frequency_hz);
        let number = exact.round();
        let is_loyal = line == earlier.line && number == earlier.number;
        let (reach, standing) = if is_loyal { (LOYAL_TOLERANCE, LOYAL_POWER) } else { (1.0, 1.0) };
        if (exact - number).abs() < reach * (TOLERANCE * number).min(WIDEST_TOLERANCE) {
            slots.push(Slot {
                key: (member, number as u32),
                standing: standing * voice.power,
                index,
            });
        }
    }
    slots.sort_unstable_by_key(|slot| (slot.key, !slot.standing.to_bits(), slot.index));
    slots.dedup_by_key(|slot| slot.key);
    for (place, &Slot { key: (member, number), index, .. }) in slots.iter().enumerate() {
        let is_next =
            |it: &Slot| it.key.0 == member && (1..=2).contains(&it.key.1.abs_diff(number));
        let tie = &mut voices[index].memory.tie;
        tie.number = number as f32;
        tie.is_in_series =
            number == 1 || slots[place.saturating_sub(1)..].iter().take(3).any(is_next);
        if tie.is_in_series {
            (tie.neighbour, tie.distance) = (None, 0.0);
        }
    }
}
