//! Pairs the partials: harmonics by their number, and the others by nearness.

use super::couples::glide_left;
use super::labels::{SETTLED_S, Slot};
use super::members::Member;
use super::noise::Drift;
use super::side::Side;
use crate::transform::memory::Tie;
use crate::transform::voice::Voice;

/// The semitones over which the loudest partials pair by nearness. It halves with each 24 dB less.
const REACH: f32 = 7.0;
/// They part only when their notes have taken them this far apart.
const FURTHEST: f32 = 12.0;
/// A track that is much weaker would only make its partner warble as it comes and goes: 18 dB.
const LIKE_POWER: f32 = 63.0;
/// It takes no new neighbour sooner than this after the last.
const MOURNING_S: f32 = 0.3;

/// Finds each voice's partner, and sends it its side's share of the `ways` to that.
pub(super) fn pair(sides: &mut [Side; 2], ways: [f32; 2], drifts: [Drift; 2], step_s: f32) {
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
    pair_neighbours(sides, ways, drifts);
    let glide_left = glide_left(step_s);
    for ((side, way), drift) in sides.iter_mut().zip(ways).zip(drifts) {
        for voice in &mut side.roster.voices {
            let tie = &mut voice.memory.tie;
            tie.neighbour = tie.neighbour.filter(|_| tie.mate.is_some());
            let (goal, interval) = (
                (tie.line, tie.neighbour),
                note_interval(tie, &side.members.all, drift) + tie.distance,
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
fn pair_neighbours([input, sidechain]: &mut [Side; 2], ways: [f32; 2], drifts: [Drift; 2]) {
    let place = |side: &Side| usize::from(!side.is_input);
    let pitch = |side: &Side, index: usize| {
        let (voice, place) = (&side.roster.voices[index], place(side));
        voice.pitch
            + ways[place] * note_interval(&voice.memory.tie, &side.members.all, drifts[place])
    };
    let join = |input: &mut Side, sidechain: &mut Side, [index, mate]: [usize; 2]| {
        if (pitch(sidechain, mate) - pitch(input, index)).abs() < FURTHEST {
            let [a, b] = [(&*input, index), (&*sidechain, mate)].map(|(side, index)| {
                (side.roster.voices[index].input.id, side.roster.voices[index].pitch, index)
            });
            for (side, own, (id, pitch, mate)) in [(input, a, b), (sidechain, b, a)] {
                let drift = drifts[place(side)];
                let Voice { memory, followed_s, .. } = &mut side.roster.voices[own.2];
                let tie = &mut memory.tie;
                tie.joined_s =
                    tie.joined_s.filter(|_| tie.neighbour == Some(id)).or(Some(*followed_s));
                let distance = pitch - own.1 - note_interval(tie, &side.members.all, drift);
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

/// The semitones from a voice to its goal, as far as its note gives them.
fn note_interval(tie: &Tie, members: &[Member], drift: Drift) -> f32 {
    drift.over(tie.member.map_or(0.0, |member| members[member].interval_of(tie.number.max(1.0))))
}

fn nearest(singles: &[(f32, usize)], pitch: f32) -> Option<(f32, usize)> {
    let above = singles.partition_point(|single| single.0 < pitch);
    let either = singles[above.saturating_sub(1)..].iter().take(2).copied();
    either.min_by_key(|single| (single.0 - pitch).abs().to_bits())
}
