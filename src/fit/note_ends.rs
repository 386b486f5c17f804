//! Where one note ends and the next begins on a track that carries on.
//!
//! A tracker follows a sinusoid for as long as there is one. A musician hears a new note where it
//! is struck anew, where it steps from one pitch to another, and after a rest.

use super::open_frame::{Context, OpenFrame};
use crate::model::Partial;
use crate::model::units::semitones;

/// Bounds the frames that are read ahead.
const MOST_AHEAD: usize = 32;

// Fitted by benches/score/fit.py.
/// A rise in power across an attack that makes a new note.
const STRIKE_RATIO: f32 = 3.0;
/// The same for an attack under other notes, within this time.
const SOFT_STRIKE_RATIO: f32 = 3.0;
const SOFT_STRIKE_S: f32 = 0.03;
/// A step is at least this wide, and makes this share of its way within this time.
const LEAST_STEP_SEMITONES: f32 = 0.65;
const SUDDEN_SHARE: f32 = 0.7;
const STEP_S: f32 = 0.045;
/// The new pitch holds for this long, or for as far as can be seen.
const HELD_S: f32 = 0.025;
/// A step is this many times the pitch's spread before and after, and more the less of those is seen:
/// half a cycle of vibrato looks like a step.
const STEP_SPREADS: f32 = 1.6;
const STEP_DOUBT_S: f32 = 0.125;
/// No pitch is taken as steadier than this, and one that spreads further than this is no note's.
const LEAST_SPREAD_SEMITONES: f32 = 0.03;
const WIDEST_SPREAD_SEMITONES: f32 = 0.5;
/// A note's pitch and power are remembered for this long.
const PITCH_MEMORY_S: f32 = 0.3;
const POWER_MEMORY_S: f32 = 0.25;
/// In a rest, a note's power falls to this share of what it was.
const REST_SHARE: f32 = 0.15;
/// Noise of this many times its power is not trusted to show a fall.
const REST_SNR: f32 = 10.0;
/// This share of its tracks fall, and what they lose is this share of all that is left.
const REST_MAJORITY: f32 = 0.7;
const REST_PROMINENCE: f32 = 0.3;
/// A rest ends in a new note if the power rises by this much, and is silent below this SNR.
const RETURN_RATIO: f32 = 3.0;
const SILENT_SNR: f32 = 9.0;
/// Tracks that start within this time are taken for one note.
const SAME_START_S: f32 = 0.08;

/// The note that a track is playing.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Note {
    /// It begins in this frame, on a track that was there before.
    pub(super) begins: bool,
    /// A later frame is marked as the next note's first.
    is_ending: bool,
    age_s: f32,
    pitch: Spread,
    /// The most that its running mean power has lately been, and that mean.
    power: f32,
    mean_power: f32,
    /// In a rest, the least that it has had there.
    rest_power: Option<f32>,
}

impl Context {
    /// True in a rest where no more than noise is left of the partial.
    pub(super) fn is_silent(&self, power: f32) -> bool {
        self.note.rest_power.is_some() && power * self.window_s < SILENT_SNR * self.noise_density
    }
}

/// The mean and variance of a pitch in semitones.
#[derive(Clone, Copy, Debug, Default)]
struct Spread {
    mean: f32,
    variance: f32,
    seen_s: f32,
}

impl Spread {
    fn add(&mut self, pitch: f32, hop_s: f32) {
        self.seen_s = self.seen_s.min(PITCH_MEMORY_S) + hop_s;
        let (rate, error) = (hop_s / self.seen_s, pitch - self.mean);
        self.mean += rate * error;
        self.variance = (1.0 - rate) * (self.variance + rate * error * error);
    }
}

/// Marks the notes that begin in the last frame but one of `open`, which is newest first. The
/// first `unmeasured` frames have frequencies but no amplitudes yet.
pub(super) fn mark(open: &mut [OpenFrame], unmeasured: usize, is_soft_attack: bool, hop_s: f32) {
    let [.., frame, previous] = open else { return };
    carry_on(frame, previous, hop_s);
    let (due, follows_attack) = (open.len() - 2, open[open.len() - 2].span.follows_attack);
    let contexts = &open[due].contexts;
    let is_new =
        |other: &&Context| other.note.age_s < SAME_START_S || other.note.rest_power.is_some();
    let is_between_notes =
        contexts.iter().filter(is_new).count() as f32 > majority(contexts.len() as f32);
    for index in 0..open[due].partials.len() {
        let Context { note, previous, .. } = open[due].contexts[index];
        let power = open[due].partials[index].power();
        let before = previous.map_or(0.0, |at| open[due + 1].partials[usize::from(at)].power());
        // Ids rise, so a track that starts with an old one returns from a pause.
        let returns = previous.is_none() && open[due].partials[index].id < open[due + 1].next_id;
        let is_low = power < REST_SHARE * note.power;
        if power >= note.power {
            open[due].contexts[index].note.rest_power = None;
        }
        if follows_attack && power > STRIKE_RATIO * before
            || returns && is_between_notes
            || is_soft_attack && is_struck(&open[unmeasured..=due], index, hop_s)
            || note.rest_power.is_some_and(|least| power > RETURN_RATIO * least) && !is_low
        {
            open[due].contexts[index].note.begins = true;
        } else if is_low && (note.rest_power.is_some() || has_fallen(&open[due], &note)) {
            let least = note.rest_power.map_or(power, |least| least.min(power));
            open[due].contexts[index].note.rest_power = Some(least);
        } else if !note.is_ending
            && let Some((frames, at)) = find_step(&open[..=due], index, hop_s)
        {
            open[due].contexts[index].note.is_ending = true;
            open[due - frames].contexts[at].note.begins = true;
        }
    }
}

fn carry_on(frame: &mut OpenFrame, previous: &OpenFrame, hop_s: f32) {
    let kept = (-hop_s / POWER_MEMORY_S).exp();
    for (context, partial) in frame.contexts.iter_mut().zip(&frame.partials) {
        let before = context.previous.map(|at| previous.contexts[usize::from(at)].note);
        let mut note = before.filter(|note| !note.begins).unwrap_or_default();
        (note.begins, note.age_s) = (context.note.begins, note.age_s + hop_s);
        note.mean_power += (partial.power() - note.mean_power) * (hop_s / SOFT_STRIKE_S).min(1.0);
        note.power = note.mean_power.max(kept * note.power);
        // The step into the note is no part of its pitch.
        if note.age_s > 0.5 * STEP_S {
            note.pitch.add(pitch(context), hop_s);
        }
        context.note = note;
    }
}

fn pitch(context: &Context) -> f32 {
    semitones(context.measured_hz)
}

/// The track's place in the last of `open`, and in each later frame for as long as it lasts.
fn ahead(open: &[OpenFrame], index: usize) -> impl Iterator<Item = (&OpenFrame, usize)> {
    let mut next = Some(index);
    open.iter().rev().map_while(move |frame| {
        let at = next?;
        next = frame.contexts[at].next.map(usize::from);
        Some((frame, at))
    })
}

fn is_struck(open: &[OpenFrame], index: usize, hop_s: f32) -> bool {
    let Some(note) = open.last().map(|frame| frame.contexts[index].note) else { return false };
    let mut soon = ahead(open, index).take(1 + (SOFT_STRIKE_S / hop_s) as usize);
    note.age_s > 2.0 * SOFT_STRIKE_S
        && soon.any(|(frame, at)| frame.partials[at].power() > SOFT_STRIKE_RATIO * note.power)
}

/// What one or two partials do is a beat, a crossing or a dropout, and says nothing of a note.
fn majority(count: f32) -> f32 {
    (REST_MAJORITY * count).max(2.0)
}

/// True if the whole of a track's note has fallen away.
fn has_fallen(frame: &OpenFrame, note: &Note) -> bool {
    let siblings = (frame.contexts.iter().zip(&frame.partials))
        .filter(|(other, _)| (other.note.age_s - note.age_s).abs() < SAME_START_S);
    let (mut count, mut dipping, mut lost) = (0.0, 0.0, 0.0);
    for (other, partial) in siblings {
        count += 1.0;
        let chance = REST_SNR * other.noise_density / other.window_s;
        dipping += f32::from(partial.power() + chance < 2.0 * REST_SHARE * other.note.power);
        lost += other.note.power - partial.power();
    }
    let left: f32 = frame.partials.iter().map(Partial::power).sum();
    dipping > majority(count) && lost > REST_PROMINENCE * left
}

/// If the track is about to step to another pitch: in how many frames, and its place there.
fn find_step(open: &[OpenFrame], index: usize, hop_s: f32) -> Option<(usize, usize)> {
    let past = open.last()?.contexts[index].note.pitch;
    let step_frames = ((STEP_S / hop_s) as usize).min(2 * open.len().min(MOST_AHEAD) / 3);
    if past.seen_s == 0.0 || past.variance > WIDEST_SPREAD_SEMITONES.powi(2) {
        return None;
    }
    let (frame, at) = ahead(open, index).nth(step_frames)?;
    let leap = pitch(&frame.contexts[at]) - pitch(&open.last()?.contexts[index]);
    if leap.abs() < SUDDEN_SHARE * LEAST_STEP_SEMITONES {
        return None;
    }
    let pitches = || ahead(open, index).map(|(frame, at)| (pitch(&frame.contexts[at]), at));
    let mut future = Spread::default();
    let held_s = HELD_S.min((open.len() - step_frames) as f32 * hop_s) - 0.5 * hop_s;
    let mut after = pitches().take(MOST_AHEAD).skip(step_frames);
    let step = after.find_map(|(pitch, _)| {
        future.add(pitch, hop_s);
        let step = future.mean - past.mean;
        let spreads = STEP_SPREADS + STEP_DOUBT_S.powi(3) / (past.seen_s.powi(2) * future.seen_s);
        let chance =
            spreads * (past.variance.sqrt() + future.variance.sqrt() + LEAST_SPREAD_SEMITONES);
        (future.seen_s > held_s
            && step.abs() > chance.max(LEAST_STEP_SEMITONES)
            && leap / step > SUDDEN_SHARE)
            .then_some(step)
    })?;
    let mut places = pitches().enumerate().skip(1);
    places.find_map(|(frames, (pitch, at))| {
        ((pitch - past.mean) / step > 0.5).then_some((frames, at))
    })
}
