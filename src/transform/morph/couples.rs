//! Pairs the notes of the two sounds, and keeps each pair for as long as both its notes last.

use crate::model::units::semitones;
use crate::model::{Comb, MAX_NOTES, Note, NoteFrame, STRANGER_POWER};
use crate::transform::aim::Aim;
use crate::transform::voice::Voice;

/// Beside a held note, one that only rings on counts for this much of its amplitude.
const RINGING_WEIGHT: f32 = 0.15;
/// A note that is weaker than this beside its sound's strongest takes no new partner.
const LEAST_STRENGTH: f32 = 0.1;
/// A note loses its partner to a single one that is this many times as strong.
const USURPING: f32 = 3.0;
/// The notes of a chord are not all heard at once, so for this long a note may change its mind.
const COURTING_S: f32 = 0.06;
const COURTING_LOYALTY: f32 = 1.3;
/// A harmonic that is further than this share from its place says nothing of the pitch.
const MOST_DEVIATION: f32 = 0.04;
/// The lowest harmonics give the pitch less exactly than their level suggests.
const SURE_NUMBER: f32 = 4.0;
/// A note keeps its partial until another expects this many times as much there.
const LOYALTY: f32 = 4.0;
/// A change of partner is a glide with this time constant.
const GLIDE_S: f32 = 0.012;
/// Tells the sidechain's notes from the input's.
const SIDECHAIN_NOTE: u64 = 1 << 63;

/// A note of one side.
#[derive(Clone, Copy)]
pub(super) struct Member {
    pub(super) note: Note,
    pub(super) comb: Comb,
    /// From 0 to 1, for the strongest of its side.
    strength: f32,
    age_s: f32,
    /// Its partner's line, and its place among the other side's members.
    partner: Option<u64>,
    pub(super) mate: Option<usize>,
    /// Its partner or, once that has gone, where it dwelt. Going back would be a jump in pitch.
    goal: Option<Note>,
    aim: Aim<u64>,
    /// The semitones to the goal.
    pub(super) interval: f32,
}

impl Member {
    /// The semitones to the same harmonic of its goal, which may be stiffer.
    pub(super) fn interval_of(&self, number: f32) -> f32 {
        let Some(goal) = self.goal.filter(|goal| goal.stiffness != self.comb.stiffness) else {
            return self.interval;
        };
        let [own, other] =
            [self.comb.stiffness, goal.stiffness].map(|it| Comb::sharpening(it, number));
        self.interval + 12.0 * (other / own).log2()
    }

    pub(super) fn harmonic_hz(&self, number: f32) -> f32 {
        number * self.comb.fundamental_hz * Comb::sharpening(self.comb.stiffness, number)
    }
}

pub(super) struct Members {
    pub(super) all: Vec<Member>,
    earlier: Vec<Member>,
}

impl Members {
    pub(super) fn new() -> Self {
        Self { all: Vec::with_capacity(MAX_NOTES), earlier: Vec::with_capacity(MAX_NOTES) }
    }

    /// Moves on to the next frame's notes, at the pitch that last frame's harmonics have now.
    pub(super) fn follow(&mut self, frame: &NoteFrame, voices: &[Voice], step_s: f32) {
        std::mem::swap(&mut self.all, &mut self.earlier);
        self.all.clear();
        let weight = |note: &Note| note.amplitude * note.end_s.map_or(1.0, |_| RINGING_WEIGHT);
        let strongest = frame.notes.iter().map(weight).fold(f32::MIN_POSITIVE, f32::max);
        for (&note, &comb) in frame.notes.iter().zip(&frame.combs) {
            let (strength, aim) = (weight(&note) / strongest, Aim::default());
            let new = Member {
                note,
                comb,
                strength,
                age_s: 0.0,
                partner: None,
                mate: None,
                goal: None,
                aim,
                interval: 0.0,
            };
            let mut member = match self.earlier.iter().find(|it| it.note.line == note.line) {
                Some(&Member { age_s, partner, goal, aim, .. }) => {
                    Member { age_s: age_s + step_s, partner, goal, aim, ..new }
                }
                None => new,
            };
            let (mut sum, mut total) = (0.0, f32::MIN_POSITIVE);
            for voice in voices {
                let Some(number) = voice.memory.tie.number_in(note.line) else { continue };
                let deviation = voice.input.frequency_hz / member.harmonic_hz(number) - 1.0;
                if deviation.abs() < MOST_DEVIATION {
                    let weight = voice.power.sqrt() * number.min(SURE_NUMBER);
                    (sum, total) = (sum + weight * deviation, total + weight);
                }
            }
            member.comb.fundamental_hz *= 1.0 + sum / total;
            member.note.pitch = semitones(member.comb.fundamental_hz);
            self.all.push(member);
        }
    }
}

/// The note that a partial or a peak moves with, unless it is too loud to be any's. `earlier` is
/// the line that it last moved with.
pub(super) fn owner(
    members: &[Member],
    frequency_hz: f32,
    power: f32,
    earlier: Option<u64>,
) -> Option<usize> {
    let mut best = (None, 0.0);
    for (index, Member { note, comb, .. }) in members.iter().enumerate() {
        let (tooth, nearness) = comb.tooth(frequency_hz);
        let expected = comb.powers[tooth] * if earlier == Some(note.line) { LOYALTY } else { 1.0 };
        if expected * nearness > best.1 && STRANGER_POWER * expected > power {
            best = (Some(index), expected * nearness);
        }
    }
    best.0
}

/// Finds each note's partner, and its interval to that.
pub(super) fn pair([input, sidechain]: [&mut [Member]; 2], step_s: f32) {
    for (index, member) in input.iter_mut().enumerate() {
        let is_partner = |other: &Member| member.partner == Some(other.note.line);
        member.mate = sidechain.iter().position(is_partner);
        member.mate.inspect(|&mate| sidechain[mate].mate = Some(index));
    }
    let [input_rival, sidechain_rival] = [&*input, &*sidechain].map(|members| {
        members.iter().filter(|it| it.mate.is_none()).map(|it| it.strength).fold(0.0, f32::max)
    });
    for member in input.iter_mut() {
        let Some(other) = member.mate.map(|mate| &mut sidechain[mate]) else { continue };
        let is_usurped =
            input_rival > USURPING * member.strength || sidechain_rival > USURPING * other.strength;
        if is_usurped || member.age_s.min(other.age_s) < COURTING_S {
            (member.mate, other.mate) = (None, None);
        }
    }
    pair_singles(input, sidechain);
    aim(input, sidechain, step_s);
    aim(sidechain, input, step_s);
}

/// Pairs low with low and high with high, and leaves out the weakest and the furthest.
fn pair_singles(input: &mut [Member], sidechain: &mut [Member]) {
    let [(rows, row_count), (columns, column_count)] = [&*input, &*sidechain].map(|members| {
        let (mut singles, is_single) =
            ([0; MAX_NOTES], |it: &Member| it.mate.is_none() && it.strength > LEAST_STRENGTH);
        let found = (0..members.len()).filter(|&index| is_single(&members[index]));
        let count = singles.iter_mut().zip(found).map(|(place, index)| *place = index).count();
        singles[..count]
            .sort_unstable_by(|&a, &b| members[a].note.pitch.total_cmp(&members[b].note.pitch));
        (singles, count)
    });
    if row_count == 0 || column_count == 0 {
        return;
    }
    // The best sum over the lowest so many notes of each side.
    let mut best = [[0.0_f32; MAX_NOTES + 1]; MAX_NOTES + 1];
    for row in 0..row_count {
        for column in 0..column_count {
            let (a, b) = (&input[rows[row]], &sidechain[columns[column]]);
            let loyalty = if a.partner == Some(b.note.line) { COURTING_LOYALTY } else { 1.0 };
            let octaves = (a.note.pitch - b.note.pitch).abs() / 12.0;
            let worth = loyalty * (a.strength * b.strength).sqrt() / (2.0 + octaves);
            best[row + 1][column + 1] =
                (best[row][column] + worth).max(best[row][column + 1]).max(best[row + 1][column]);
        }
    }
    let (mut row, mut column) = (row_count, column_count);
    while row > 0 && column > 0 {
        if best[row][column] == best[row - 1][column] {
            row -= 1;
        } else if best[row][column] == best[row][column - 1] {
            column -= 1;
        } else {
            (row, column) = (row - 1, column - 1);
            input[rows[row]].mate = Some(columns[column]);
            sidechain[columns[column]].mate = Some(rows[row]);
        }
    }
}

fn aim(members: &mut [Member], others: &[Member], step_s: f32) {
    for member in members {
        let partner = member.mate.map(|mate| others[mate].note);
        let dwelling = |goal: Note| Note {
            pitch: goal.home,
            centre: goal.home,
            swing: 0.0,
            swing_db: 0.0,
            ..goal
        };
        (member.partner, member.goal) =
            (partner.map(|it| it.line), partner.or(member.goal.map(dwelling)));
        let interval = member.goal.map_or(0.0, |goal| goal.pitch - member.note.pitch);
        member.interval =
            member.aim.follow(member.partner, interval, member.age_s == 0.0, glide_left(step_s));
    }
}

/// The share of a glide's way that is left after one step.
pub(super) fn glide_left(step_s: f32) -> f32 {
    (-step_s / GLIDE_S).exp()
}

/// The notes of the sound between, for the transforms. `gains` match the sides' loudness.
pub(super) fn blend(
    sides: [&[Member]; 2],
    pitch: f32,
    timbre: f32,
    gains: [f32; 2],
    frame: &mut NoteFrame,
) {
    frame.notes.clear();
    frame.combs.clear();
    let (ways, gains) = ([pitch, 1.0 - pitch], [(1.0 - timbre) * gains[0], timbre * gains[1]]);
    // A pair goes by the name of the note that has more of its pitch.
    let first = usize::from(pitch > 0.5);
    for side in [first, 1 - first] {
        let (way, gain) = (ways[side], gains[side]);
        for member in sides[side].iter().filter(|it| side == first || it.mate.is_none()) {
            let (own, goal) = (member.note, member.goal.unwrap_or(member.note));
            let between =
                |value: fn(&Note) -> f32| value(&own) + way * (value(&goal) - value(&own));
            let mate = member.mate.map(|mate| &sides[1 - side][mate]);
            let level =
                |own: f32, other: Option<f32>| gain * own + gains[1 - side] * other.unwrap_or(0.0);
            let (mark, shift) = (SIDECHAIN_NOTE * side as u64, way * member.interval);
            let note = Note {
                id: own.id | mark,
                line: own.line | mark,
                pitch: own.pitch + shift,
                key: between(|it| it.home).round() as u8,
                centre: between(|it| it.centre),
                home: between(|it| it.home),
                swing: between(|it| it.swing),
                steadiness: between(|it| it.steadiness),
                stiffness: between(|it| it.stiffness),
                amplitude: level(own.amplitude, mate.map(|it| it.note.amplitude)),
                ..own
            };
            if note.amplitude > 0.0 && frame.notes.len() < MAX_NOTES {
                let powers = std::array::from_fn(|tooth| {
                    let amplitude = |member: &Member| member.comb.powers[tooth].sqrt();
                    level(amplitude(member), mate.map(amplitude)).powi(2)
                });
                let fundamental_hz = member.comb.fundamental_hz * (shift / 12.0).exp2();
                frame.notes.push(note);
                frame.combs.push(Comb { fundamental_hz, stiffness: note.stiffness, powers });
            }
        }
    }
}
