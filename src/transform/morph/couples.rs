//! Pairs the notes of the two sounds, and keeps each pair for as long as both its notes last.

use crate::model::units::semitones;
use crate::model::{Comb, MAX_NOTES, Note, NoteFrame, STRANGER_POWER};

use crate::transform::aim::Aim;

use crate::transform::voice::Voice;

/// A note that only rings on counts for this much of its amplitude, and a doubtful one for this.
const RINGING_WEIGHT: f32 = 0.05;
const DOUBTFUL_WEIGHT: f32 = 0.6;
/// A note that is weaker than this beside its sound's strongest takes no new partner.
const LEAST_STRENGTH: f32 = 0.1;
/// A note loses its partner to a single one that is this many times as strong.
const USURPING: f32 = 8.0;
/// The notes of a chord are not all heard at once, so a pair of notes this young may part again.
const COURTING_S: f32 = 0.06;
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
/// A harmonic that is further than this share from its place says nothing of the pitch.
const MOST_DEVIATION: f32 = 0.04;
/// Nor do harmonics that have faded by 30 dB.
const FADED_POWER: f32 = 1e-3;
/// The lowest harmonics give the pitch less exactly than their level suggests.
const SURE_NUMBER: f32 = 4.0;
/// A note keeps its partial until another expects this many times as much there.
const LOYALTY: f32 = 4.0;
/// A change of partner is a glide with this time constant.
const GLIDE_S: f32 = 0.008;
/// Tells the sidechain's notes from the input's.
const SIDECHAIN_NOTE: u64 = 1 << 63;

/// A note of one side.
#[derive(Clone, Copy)]
pub(super) struct Member {
    pub(super) note: Note,
    pub(super) comb: Comb,
    /// From 0 to 1, for the strongest of its side.
    strength: f32,
    /// The most that its harmonics have had.
    peak_power: f32,
    /// Its age now, and when it took its last partner.
    age_s: f32,
    wed_s: Option<f32>,
    /// Its partner's line, and its place among the other side's members.
    partner: Option<u64>,
    pub(super) mate: Option<usize>,
    /// Its partner or, once that has gone, where it dwelt. Going back would be a jump in pitch.
    goal: Option<Note>,
    /// The interval that it has until it has a goal.
    inherited: f32,
    aim: Aim<u64>,
    /// The semitones to the goal.
    pub(super) interval: f32,
}

impl Member {
    fn new(note: Note, comb: Comb) -> Self {
        Self {
            note,
            comb,
            strength: 0.0,
            peak_power: 0.0,
            age_s: 0.0,
            wed_s: None,
            partner: None,
            mate: None,
            goal: None,
            inherited: 0.0,
            aim: Aim::default(),
            interval: 0.0,
        }
    }

    /// Goes where its harmonics have gone, since the fit knows that better than the peaks.
    fn follow_pitch(&mut self, voices: &[Voice]) {
        let (mut sum, mut total, mut power) = (0.0, f32::MIN_POSITIVE, 0.0);
        for voice in voices {
            let Some(number) = voice.memory.tie.number_in(self.note.line) else { continue };
            let deviation = voice.input.frequency_hz / self.harmonic_hz(number) - 1.0;
            if deviation.abs() < MOST_DEVIATION {
                let weight = voice.power.sqrt() * number.min(SURE_NUMBER);
                (sum, total, power) =
                    (sum + weight * deviation, total + weight, power + voice.power);
            }
        }
        self.peak_power = self.peak_power.max(power);
        if power > FADED_POWER * self.peak_power {
            self.comb.fundamental_hz *= 1.0 + sum / total;
        }
        self.note.pitch = semitones(self.comb.fundamental_hz);
    }

    /// The semitones to the same harmonic of its goal, which may be stiffer.
    pub(super) fn interval_of(&self, number: f32) -> f32 {
        let Some(goal) = self.goal.filter(|goal| goal.stiffness != self.comb.stiffness) else {
            return self.interval;
        };
        let [own, other] =
            [self.comb.stiffness, goal.stiffness].map(|it| Comb::sharpening(it, number));
        self.interval + 12.0 * (other / own).log2()
    }

    pub(super) fn is_young(&self) -> bool {
        self.age_s < COURTING_S
    }

    /// A note that is under way follows a melody at once. Other notes must be sure, and not too many.
    fn accepts(&self, partner: &Self, is_melody: bool) -> bool {
        let is_due = self.wed_s.is_none_or(|wed_s| self.age_s - wed_s > MOURNING_S);
        self.is_young() || is_melody || partner.note.is_sure && is_due
    }

    /// The semitones by which this partner would change its goal.
    fn move_for(&self, partner: &Self) -> f32 {
        match self.goal {
            _ if self.is_young() => NEW_MOVE * (partner.note.pitch - self.note.pitch).abs(),
            goal => (partner.note.pitch - goal.unwrap_or(self.note).pitch).abs(),
        }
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
        let [all, earlier] = [(); 2].map(|()| Vec::with_capacity(MAX_NOTES));
        Self { all, earlier }
    }

    /// Moves on to the next frame's notes.
    pub(super) fn follow(&mut self, frame: &NoteFrame, voices: &[Voice], step_s: f32) {
        std::mem::swap(&mut self.all, &mut self.earlier);
        self.all.clear();
        self.earlier.iter_mut().for_each(|it| (it.age_s, it.mate) = (it.age_s + step_s, None));
        for (&note, &comb) in frame.notes.iter().zip(&frame.combs) {
            let earlier = self.earlier.iter().find(|it| it.note.line == note.line);
            let mut member = earlier.map_or(Member::new(note, comb), |&earlier| Member {
                note,
                comb,
                ..earlier
            });
            // A voice slides on beyond the end of a note.
            if let (Some(earlier), Some(_)) = (earlier, note.end_s) {
                member.comb.fundamental_hz = earlier.comb.fundamental_hz;
            }
            member.follow_pitch(voices);
            self.all.push(member);
        }

        let weight = |note: &Note| {
            let weight = if note.is_sure { 1.0 } else { DOUBTFUL_WEIGHT };
            note.amplitude * note.end_s.map_or(weight, |_| RINGING_WEIGHT)
        };
        let strongest =
            self.all.iter().map(|it| weight(&it.note)).fold(f32::MIN_POSITIVE, f32::max);
        self.all.iter_mut().for_each(|it| it.strength = weight(&it.note) / strongest);
    }
}

/// The note that a partial or a peak moves with, unless it is too loud to be any's. `earlier` is
/// the line that it last moved with.
pub(super) fn owner(
    members: &[Member],
    (frequency_hz, power): (f32, f32),
    earlier: Option<u64>,
    may_take: impl Fn(&Member) -> bool,
) -> Option<usize> {
    let mut best = (None, 0.0);
    for (index, Member { note, comb, .. }) in members.iter().enumerate().filter(|it| may_take(it.1))
    {
        let (tooth, nearness) = comb.tooth(frequency_hz);
        let is_loyal = earlier == Some(note.line);
        let expected = comb.powers[tooth] * if is_loyal { LOYALTY } else { 1.0 };
        if expected * nearness > best.1 && (is_loyal || STRANGER_POWER * expected > power) {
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
                if a.accepts(b, is_melody[1]) && b.accepts(a, is_melody[0]) { worth } else { 0.0 };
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
            let (own, moved) = (member.note, |pitch: f32| pitch + member.inherited);
            let goal = member.goal.unwrap_or(Note {
                centre: moved(own.centre),
                home: moved(own.home),
                ..own
            });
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
