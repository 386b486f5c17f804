//! Pairs the notes of the two sounds, and keeps each pair for as long as both its notes last.

use super::members::Member;
use crate::model::{MAX_NOTES, Note};
use crate::numeric::Portable;

/// A note that is weaker than this beside its sound's strongest takes no new partner.
const LEAST_STRENGTH: f32 = 0.1;
/// A note loses its partner to a single one that is this many times as strong.
const USURPING: f32 = 8.0;
/// A pair of young notes may part again, if another is worth this much more.
const COURTING_LOYALTY: f32 = 1.3;
/// Among several notes, one takes no new partner sooner than this after the last.
const MOURNING_S: f32 = 0.3;
/// A pair is worth half as much if its notes have to move this many semitones for it.
const HALVING_MOVE: f32 = 6.0;
/// A new note may start anywhere, so its way counts for only this share.
const NEW_MOVE: f32 = 0.25;
/// A sound with one note above this strength is a melody, whose steps are less than this.
const MELODY_STRENGTH: f32 = 0.25;
const MELODY_STEP: f32 = 7.5;
/// A move of more semitones than this is a leap.
const LEAP: f32 = 12.5;
/// A change of partner is a glide with this time constant.
const GLIDE_S: f32 = 0.008;

impl Member {
    /// A note that is under way follows a melody at once. Other notes must be sure, and not too many.
    /// It leaps only to the loudest of `others`, since a false note may outlast a true one.
    fn accepts(&self, partner: &Self, others: &[Self], is_melody: bool) -> bool {
        let is_loudest = || others.iter().all(|other| other.power <= partner.power);
        let is_safe = || self.goal.is_none() || self.move_for(partner) < LEAP || is_loudest();
        let is_due = self.wed_s.is_none_or(|wed_s| self.age_s - wed_s > MOURNING_S);
        self.is_young() || (is_melody || partner.note.is_sure && is_due) && is_safe()
    }

    /// The semitones by which this partner would change its goal.
    fn move_for(&self, partner: &Self) -> f32 {
        match self.goal {
            _ if self.is_young() => NEW_MOVE * (partner.note.pitch - self.note.pitch).abs(),
            goal => (partner.note.pitch - goal.unwrap_or(self.note).pitch).abs(),
        }
    }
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
        if is_usurped || member.is_young() && other.is_young() {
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
    let is_melody = [&*input, &*sidechain]
        .map(|it| it.iter().filter(|it| it.strength > MELODY_STRENGTH).count() == 1);
    // The best sum over the lowest so many notes of each side.
    let mut best = [[0.0_f32; MAX_NOTES + 1]; MAX_NOTES + 1];
    for row in 0..row_count {
        for column in 0..column_count {
            let (a, b) = (&input[rows[row]], &sidechain[columns[column]]);
            let loyalty = if a.partner == Some(b.note.line) { COURTING_LOYALTY } else { 1.0 };
            let worth = loyalty * (a.strength * b.strength).sqrt()
                / (HALVING_MOVE + a.move_for(b) + b.move_for(a));
            let worth =
                if a.accepts(b, sidechain, is_melody[1]) && b.accepts(a, input, is_melody[0]) {
                    worth
                } else {
                    0.0
                };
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
    // A melody's next note starts before the last has ended and left it a partner.
    let mut elders = members.iter().filter(|it| it.age_s > 0.0 && it.strength > MELODY_STRENGTH);
    let melody =
        elders.next().filter(|_| elders.next().is_none()).map(|it| (it.note.pitch, it.interval));
    for member in members {
        let is_next = |(pitch, _): &(f32, f32)| {
            member.age_s == 0.0 && (member.note.pitch - pitch).abs() < MELODY_STEP
        };
        member.inherited = melody.filter(is_next).map_or(member.inherited, |melody| melody.1);
        let partner = member.mate.map(|mate| others[mate].note);
        let dwelling = |goal: Note| Note {
            pitch: goal.home,
            centre: goal.home,
            swing: 0.0,
            swing_db: 0.0,
            ..goal
        };
        if partner.is_some_and(|it| member.partner != Some(it.line)) {
            member.wed_s = Some(member.age_s);
        }
        (member.partner, member.goal) =
            (partner.map(|it| it.line), partner.or(member.goal.map(dwelling)));
        let interval = member.goal.map_or(member.inherited, |goal| goal.pitch - member.note.pitch);
        member.interval =
            member.aim.follow(member.partner, interval, member.age_s == 0.0, glide_left(step_s));
    }
}

/// The share of a glide's way that is left after one step.
pub(super) fn glide_left(step_s: f32) -> f32 {
    (-step_s / GLIDE_S).portable_exp()
}
