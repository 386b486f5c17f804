//! The notes of one side, with what the morph remembers of each.

use crate::model::units::semitones;
use crate::model::{Comb, MAX_NOTES, Note, NoteFrame, STRANGER_POWER};
use crate::numeric::Portable;
use crate::transform::aim::Aim;
use crate::transform::memory::Tie;
use crate::transform::voice::Voice;

/// The notes of a chord are all heard within this time.
const YOUNG_S: f32 = 0.06;
/// A note that only rings on counts for this much of its amplitude, and a doubtful one for this.
const RINGING_WEIGHT: f32 = 0.05;
const DOUBTFUL_WEIGHT: f32 = 0.6;
/// A note may be another's harmonic within this many semitones and this time, if that has this share of its amplitude.
const OVERTONE: f32 = 0.2;
const TOGETHER_S: f64 = 0.08;
const LEAST_BASE: f32 = 0.1;
/// A harmonic that is further than this share from its place says nothing of the pitch.
const MOST_DEVIATION: f32 = 0.04;
/// Nor do harmonics that have faded by 30 dB.
const FADED_POWER: f32 = 1e-3;
/// The lowest harmonics give the pitch less exactly than their level suggests.
const SURE_NUMBER: f32 = 4.0;
/// A note keeps its partial until another expects this many times as much there.
const LOYALTY: f32 = 4.0;

/// A note of one side.
#[derive(Clone, Copy)]
pub(super) struct Member {
    pub(super) note: Note,
    pub(super) comb: Comb,
    /// From 0 to 1, for the strongest of its side.
    pub(super) strength: f32,
    /// Its harmonics' power, and the most that they have had.
    pub(super) power: f32,
    pub(super) peak_power: f32,
    /// Its age now, and when it took its last partner.
    pub(super) age_s: f32,
    pub(super) wed_s: Option<f32>,
    /// Its partner's line, and its place among the other side's members.
    pub(super) partner: Option<u64>,
    pub(super) mate: Option<usize>,
    /// Its partner or, once that has gone, where it dwelt. Going back would be a jump in pitch.
    pub(super) goal: Option<Note>,
    /// The interval that it has until it has a goal.
    pub(super) inherited: f32,
    pub(super) aim: Aim<u64>,
    /// The semitones to the goal.
    pub(super) interval: f32,
}

impl Member {
    fn new(note: Note, comb: Comb) -> Self {
        Self {
            note,
            comb,
            strength: 0.0,
            power: 0.0,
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
            let Tie { line, number, .. } = voice.memory.tie;
            if line != Some(self.note.line) || number == 0.0 {
                continue;
            }
            let deviation = voice.input.frequency_hz / self.harmonic_hz(number) - 1.0;
            if deviation.abs() < MOST_DEVIATION {
                let weight = voice.power.sqrt() * number.min(SURE_NUMBER);
                (sum, total, power) =
                    (sum + weight * deviation, total + weight, power + voice.power);
            }
        }
        (self.power, self.peak_power) = (power, self.peak_power.max(power));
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
        self.interval + 12.0 * (other / own).portable_log2()
    }

    pub(super) fn is_young(&self) -> bool {
        self.age_s < YOUNG_S
    }

    fn harmonic_hz(&self, number: f32) -> f32 {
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
        // A row for each note says which harmonic it is of each other.
        let mut overtones = [[None; MAX_NOTES]; MAX_NOTES];
        for (row, note) in overtones.iter_mut().zip(&frame.notes) {
            row.iter_mut()
                .zip(&frame.notes)
                .for_each(|(it, base)| *it = overtone_number(note, base));
        }
        let all = frame.notes.iter().zip(&frame.combs).zip(&overtones);
        for (index, ((&note, &(mut comb)), row)) in all.clone().enumerate() {
            if row.iter().any(Option::is_some) {
                continue;
            }
            for ((_, other_comb), row) in all.clone() {
                let Some(number) = row[index].map(usize::from) else { continue };
                let teeth = comb.powers.iter_mut().skip(number - 1).step_by(number);
                teeth.zip(other_comb.powers).for_each(|(power, other)| *power += other);
            }
            let earlier = self.earlier.iter().find(|it| it.note.line == note.line);
            let mut member = match earlier {
                Some(&earlier) => Member { note, comb, ..earlier },
                None => Member::new(note, comb),
            };
            // The estimate of the stiffness strays as the next note nears.
            if let Some(earlier) = earlier.filter(|it| !it.is_young()) {
                (member.comb.stiffness, member.note.stiffness) =
                    (earlier.comb.stiffness, earlier.comb.stiffness);
            }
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

/// Which harmonic of `base` a note is, if it may be no more than that: it began with it, or is doubtful.
/// An octave that was struck with its bass moves with it too.
fn overtone_number(note: &Note, base: &Note) -> Option<u16> {
    let is_with_it =
        (note.start_s - base.start_s).abs() < TOGETHER_S || !note.is_sure && base.end_s.is_none();
    let is_possible = is_with_it && base.amplitude > LEAST_BASE * note.amplitude;
    let interval = is_possible.then_some(note.home - base.home)?;
    let number = (interval / 12.0).portable_exp2().round();
    (number >= 2.0 && (interval - 12.0 * number.portable_log2()).abs() < OVERTONE)
        .then_some(number as u16)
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
