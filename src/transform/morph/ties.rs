//! Pairs the partials: harmonics by their number, and the others by nearness.

use super::couples::glide_left;
use super::members::{Member, owner};
use super::noise::Drift;
use super::side::Side;
use crate::model::TrackId;
use crate::transform::aim::Aim;
use crate::transform::voice::Voice;

/// A harmonic lies within this share of its frequency from its place, and of the spacing.
const TOLERANCE: f32 = 0.02;
const WIDEST_TOLERANCE: f32 = 0.25;
/// It stays one until it is this many times as far, or a rival has this many times its power.
const LOYAL_TOLERANCE: f32 = 1.6;
const LOYAL_POWER: f32 = 10.0;
/// The semitones over which the loudest partials pair by nearness. It halves with each 24 dB less.
const REACH: f32 = 7.0;
/// They part only when their notes have taken them this far apart.
const FURTHEST: f32 = 12.0;
/// A track that is much weaker would only make its partner warble as it comes and goes: 18 dB.
const LIKE_POWER: f32 = 63.0;

/// After this long a track is heard as a tone, and a change of its goal as a jump.
const SETTLED_S: f32 = 0.05;
/// It takes no new neighbour sooner than this after the last.
const MOURNING_S: f32 = 0.3;

/// What the morph remembers of one voice.
#[derive(Clone, Copy, Debug, Default)]
pub(in crate::transform) struct Tie {
    /// The line of the note that it moves with, and that note's place among the members.
    line: Option<u64>,
    member: Option<usize>,
    /// Which harmonic it is, or 0.
    number: f32,
    /// Whether it has harmonics next to it. Without those it may be one only by chance.
    is_in_series: bool,
    /// Its partner by nearness, and the semitones to that beyond its note's, which it keeps once that has ended.
    neighbour: Option<TrackId>,
    distance: f32,
    /// The semitones to its goal, and how long it had been followed when it took its last neighbour.
    interval: f32,
    joined_s: Option<f32>,
    /// Its partner's place among the other side's voices.
    pub(super) mate: Option<usize>,
    aim: Aim<(Option<u64>, Option<TrackId>)>,
    /// Its partner's share of their loudness.
    pub(super) partner_share: Option<f32>,
    /// The track that it is one oscillator with, and the id of its oscillator.
    pub(super) merged_with: Option<TrackId>,
    pub(super) id: Option<TrackId>,
}

impl Tie {
    pub(super) fn number_in(&self, line: u64) -> Option<f32> {
        (self.line == Some(line) && self.number > 0.0).then_some(self.number)
    }

    pub(super) fn is_of_sure_note(&self, members: &[Member]) -> bool {
        self.number > 0.0 && self.member.is_some_and(|member| members[member].note.is_sure)
    }

    fn note_interval(&self, members: &[Member], drift: Drift) -> f32 {
        drift.over(
            self.member.map_or(0.0, |member| members[member].interval_of(self.number.max(1.0))),
        )
    }
}

/// A voice that is a harmonic.
#[derive(Clone, Copy)]
pub(super) struct Slot {
    /// Its note's place among the members, and its number.
    key: (usize, u32),
    standing: f32,
    index: usize,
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

/// Finds each voice's partner, and sends it its side's share of the `ways` to that.
pub(super) fn pair(sides: &mut [Side; 2], ways: [f32; 2], step_s: f32) {
    let [input, sidechain] = &mut *sides;
    for &Slot { key: (member, number), index, .. } in &input.harmonics {
        let Some(mate) = input.members.all[member].mate else { continue };
        if let Ok(found) = sidechain.harmonics.binary_search_by_key(&(mate, number), |it| it.key) {
            let mate = sidechain.harmonics[found].index;
            for (voice, mate) in [
                (&mut input.roster.voices[index], mate),
                (&mut sidechain.roster.voices[mate], index),
            ] {
                voice.memory.tie =
                    Tie { mate: Some(mate), neighbour: None, distance: 0.0, ..voice.memory.tie };
            }
        }
    }
    pair_neighbours(sides, ways);
    let glide_left = glide_left(step_s);
    for (side, way) in sides.iter_mut().zip(ways) {
        for voice in &mut side.roster.voices {
            let tie = &mut voice.memory.tie;
            tie.neighbour = tie.neighbour.filter(|_| tie.mate.is_some());
            let (goal, interval) = (
                (tie.line, tie.neighbour),
                tie.note_interval(&side.members.all, side.drift) + tie.distance,
            );
            tie.interval = interval;
            let at_once = tie.aim.note.is_none();
            voice.change.transpose =
                way * tie.aim.follow(Some(goal), interval, at_once, glide_left);
            voice.change.moved = voice.change.transpose != 0.0;
        }
    }
}

/// Keeps the pairs that there are, and joins singles that are each other's nearest.
fn pair_neighbours([input, sidechain]: &mut [Side; 2], ways: [f32; 2]) {
    let pitch = |side: &Side, index: usize| {
        let voice = &side.roster.voices[index];
        voice.pitch
            + ways[usize::from(!side.is_input)]
                * voice.memory.tie.note_interval(&side.members.all, side.drift)
    };
    let join = |input: &mut Side, sidechain: &mut Side, [index, mate]: [usize; 2]| {
        if (pitch(sidechain, mate) - pitch(input, index)).abs() < FURTHEST {
            let [a, b] = [(&*input, index), (&*sidechain, mate)].map(|(side, index)| {
                (side.roster.voices[index].input.id, side.roster.voices[index].pitch, index)
            });
            for (side, own, (id, pitch, mate)) in [(input, a, b), (sidechain, b, a)] {
                let Voice { memory, followed_s, .. } = &mut side.roster.voices[own.2];
                let tie = &mut memory.tie;
                tie.joined_s =
                    tie.joined_s.filter(|_| tie.neighbour == Some(id)).or(Some(*followed_s));
                let distance = pitch - own.1 - tie.note_interval(&side.members.all, side.drift);
                *tie = Tie { neighbour: Some(id), distance, mate: Some(mate), ..*tie };
            }
        }
    };
    for index in 0..input.roster.voices.len() {
        let (voice, others) = (&input.roster.voices[index], &sidechain.roster.voices);
        let Some(id) = voice.memory.tie.neighbour else { continue };
        if let Ok(mate) = others.binary_search_by_key(&id, |it| it.input.id)
            && others[mate].memory.tie.neighbour == Some(voice.input.id)
        {
            join(input, sidechain, [index, mate]);
        }
    }

    let loudest = [&mut *input, &mut *sidechain].map(|side| {
        side.singles.clear();
        for (index, Voice { memory, share, followed_s, .. }) in
            side.roster.voices.iter().enumerate()
        {
            let is_free =
                memory.tie.joined_s.is_none_or(|joined_s| followed_s - joined_s > MOURNING_S);
            if is_free && !memory.tie.is_in_series && memory.tie.mate.is_none() && *share > 0.0 {
                side.singles.push((pitch(side, index), index));
            }
        }
        side.singles.sort_unstable_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
        side.roster.voices.iter().map(|voice| voice.power).fold(0.0, f32::max)
    });
    for single in 0..input.singles.len() {
        let (own_pitch, index) = input.singles[single];
        let Some((other_pitch, mate)) = nearest(&sidechain.singles, own_pitch) else { return };
        let voices = [&input.roster.voices[index], &sidechain.roster.voices[mate]];
        let [a, b] = [0, 1].map(|side| voices[side].power / loudest[side]);
        // A track that is over in a moment must not move one that lasts.
        let is_timely = (voices[0].followed_s > SETTLED_S) == (voices[1].followed_s > SETTLED_S);
        let is_mutual = nearest(&input.singles, other_pitch).is_some_and(|it| it.1 == index);
        let is_near = (other_pitch - own_pitch).abs() < REACH * a.min(b).sqrt().sqrt().sqrt();
        if is_timely && is_mutual && is_near && a.max(b) < LIKE_POWER * a.min(b) {
            join(input, sidechain, [index, mate]);
        }
    }
}

fn nearest(singles: &[(f32, usize)], pitch: f32) -> Option<(f32, usize)> {
    let above = singles.partition_point(|single| single.0 < pitch);
    let either = singles[above.saturating_sub(1)..].iter().take(2).copied();
    either.min_by_key(|single| (single.0 - pitch).abs().to_bits())
}
