//! Where one note ends and the next begins on a track that carries on.
//!
//! A tracker follows a sinusoid for as long as there is one. A musician hears a new note where it
//! is struck anew, where it steps from one pitch to another, and after a rest.

use fearless_simd::prelude::*;

use super::open_frame::OpenFrame;
use crate::numeric::Portable;
use crate::numeric::fast_math::least;
use crate::numeric::simd::{Lanes, WIDTH, bits, lanes_of, mask, only, splat, total, wide};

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

/// The notes that a group's tracks are playing. A `u16` has a bit for each.
#[derive(Clone, Copy, Default)]
struct Notes {
    age_s: Lanes,
    pitch: Spread<Lanes>,
    /// The partial's power in this frame and in the last.
    heard: [Lanes; 2],
    /// The most that its running mean power has lately been, and that mean.
    power: Lanes,
    mean_power: Lanes,
    /// In a rest, the least power that it has had there.
    rest_power: Lanes,
    is_resting: u16,
    /// A later frame is marked as the next note's first.
    is_ending: u16,
}

/// The mean and variance of a pitch in semitones.
#[derive(Clone, Copy, Default)]
struct Spread<T> {
    mean: T,
    variance: T,
    seen_s: T,
}

impl Spread<f32> {
    #[inline(always)]
    fn add(&mut self, pitch: f32, hop_s: f32) {
        self.seen_s = least(self.seen_s, PITCH_MEMORY_S) + hop_s;
        let (rate, error) = (hop_s / self.seen_s, pitch - self.mean);
        self.mean += rate * error;
        self.variance = (1.0 - rate) * (self.variance + rate * error * error);
    }
}

impl Spread<Lanes> {
    #[inline(always)]
    fn at(&self, lane: usize) -> Spread<f32> {
        Spread { mean: self.mean[lane], variance: self.variance[lane], seen_s: self.seen_s[lane] }
    }
}

pub(super) struct NoteEnds {
    /// For each group of the frame that was marked last.
    notes: Vec<Notes>,
}

impl NoteEnds {
    pub(super) fn new(max_partials: usize) -> Self {
        Self { notes: vec![Notes::default(); max_partials.div_ceil(WIDTH)] }
    }

    /// The bits of the tracks that sound, in a group of the frame that was marked last. In a rest, one
    /// of which no more than noise is left does not.
    #[inline(always)]
    pub(super) fn sounding<S: Simd>(&self, simd: S, frame: &OpenFrame, index: usize) -> u16 {
        let (group, notes) = (&frame.groups[index], &self.notes[index]);
        let power = wide(simd, &notes.heard[0]);
        let is_noise = (power * wide(simd, &group.window_s))
            .simd_lt(wide(simd, &group.noise_density) * SILENT_SNR);
        let is_sound = power.simd_ge(f32::MIN_POSITIVE) & power.simd_lt(f32::MAX);
        group.is_live & bits(is_sound) & !(notes.is_resting & bits(is_noise))
    }

    /// Marks the notes that begin in the last frame but one of `open`, which is newest first. The
    /// first `unmeasured` frames have frequencies but no amplitudes yet.
    #[inline(always)]
    pub(super) fn mark<S: Simd>(
        &mut self,
        simd: S,
        open: &mut [OpenFrame],
        unmeasured: usize,
        is_soft_attack: bool,
        hop_s: f32,
    ) {
        let [.., frame, previous] = &*open else { return };
        let new_count = self.carry_on(simd, frame, previous, hop_s);
        let is_between_notes = new_count as f32 > majority(frame.tracks.len() as f32);
        let (due, follows_attack) = (open.len() - 2, frame.span.follows_attack);
        for index in 0..open[due].groups.len() {
            let (group, notes) = (&open[due].groups[index], &self.notes[index]);
            let (power, before) = (wide(simd, &notes.heard[0]), wide(simd, &notes.heard[1]));
            let (note_power, rest_power) =
                (wide(simd, &notes.power), wide(simd, &notes.rest_power));
            let is_low = bits(power.simd_lt(note_power * REST_SHARE));
            let mut begins =
                notes.is_resting & bits(power.simd_gt(rest_power * RETURN_RATIO)) & !is_low;
            if follows_attack {
                begins |= bits(power.simd_gt(before * STRIKE_RATIO));
            }
            if is_between_notes {
                begins |= group.returns;
            }
            if is_soft_attack {
                begins |= struck(simd, &open[unmeasured..=due], index, notes, hop_s);
            }
            let (begins, going_on) = (group.is_live & begins, group.is_live & !begins);
            let mut rests = going_on & is_low & notes.is_resting;
            for lane in lanes_of(going_on & is_low & !notes.is_resting) {
                rests |= u16::from(self.has_fallen(simd, &open[due], notes.age_s[lane])) << lane;
            }
            let may_step = going_on
                & !rests
                & !notes.is_ending
                & leaping(simd, &open[..=due], index, notes, hop_s);

            let notes = &mut self.notes[index];
            let least = mask(simd, notes.is_resting).select(rest_power.min(power), power);
            notes.rest_power = mask(simd, rests).select(least, rest_power).to_array();
            notes.is_resting = notes.is_resting & !bits(power.simd_ge(note_power)) | rests;
            open[due].groups[index].begins_note |= begins;
            for lane in lanes_of(may_step) {
                if let Some(frames) =
                    find_step(&open[..=due], (index, lane), notes.pitch.at(lane), hop_s)
                {
                    notes.is_ending |= 1 << lane;
                    open[due - frames].groups[index].begins_note |= 1 << lane;
                }
            }
        }
    }

    /// Brings the notes to `frame`. Returns how many are new or resting.
    #[inline(always)]
    fn carry_on<S: Simd>(
        &mut self,
        simd: S,
        frame: &OpenFrame,
        previous: &OpenFrame,
        hop_s: f32,
    ) -> u32 {
        let (fading, mut new_count) = ((-hop_s / POWER_MEMORY_S).portable_exp(), 0);
        for (index, (notes, group)) in self.notes.iter_mut().zip(&frame.groups).enumerate() {
            let lasting =
                group.continues & !previous.groups.get(index).map_or(0, |it| it.begins_note);
            let (lasts, heard) = (mask(simd, lasting), frame.power(simd, index));
            (notes.is_resting, notes.is_ending) =
                (notes.is_resting & lasting, notes.is_ending & lasting);
            let before = only(mask(simd, group.continues), wide(simd, &notes.heard[0]));
            notes.heard = [heard.to_array(), before.to_array()];
            let age_s = only(lasts, wide(simd, &notes.age_s)) + hop_s;
            let mut mean_power = only(lasts, wide(simd, &notes.mean_power));
            mean_power += (heard - mean_power) * (hop_s / SOFT_STRIKE_S).min(1.0);
            let power = mean_power.max_precise(only(lasts, wide(simd, &notes.power)) * fading);
            (notes.age_s, notes.mean_power, notes.power) =
                (age_s.to_array(), mean_power.to_array(), power.to_array());
            new_count += (group.is_live & (bits(age_s.simd_lt(SAME_START_S)) | notes.is_resting))
                .count_ones();

            let Spread { mean, variance, seen_s } = &mut notes.pitch;
            for lanes in [mean, variance, seen_s] {
                *lanes = only(lasts, wide(simd, lanes)).to_array();
            }
            let (before, pitches, ages_s) = (notes.pitch, group.pitch, notes.age_s);
            for lane in 0..WIDTH {
                let mut spread = before.at(lane);
                spread.add(pitches[lane], hop_s);
                // The step into the note is no part of its pitch.
                let counted = |value: f32| if ages_s[lane] > 0.5 * STEP_S { value } else { 0.0 };
                let Spread { mean, variance, seen_s } = &mut notes.pitch;
                (mean[lane], variance[lane], seen_s[lane]) =
                    (counted(spread.mean), counted(spread.variance), counted(spread.seen_s));
            }
        }
        new_count
    }

    /// True if the whole of the note of this age has fallen away.
    #[inline(always)]
    fn has_fallen<S: Simd>(&self, simd: S, frame: &OpenFrame, age_s: f32) -> bool {
        let ([mut count, mut dipping], [mut lost, mut left]) = ([0; 2], [splat(simd, 0.0); 2]);
        for (notes, group) in self.notes.iter().zip(&frame.groups) {
            let is_sibling = mask(simd, group.is_live)
                & (wide(simd, &notes.age_s) - age_s).abs().simd_lt(SAME_START_S);
            let (heard, power) = (wide(simd, &notes.heard[0]), wide(simd, &notes.power));
            let room = (power * (2.0 * REST_SHARE) - heard) * wide(simd, &group.window_s);
            let dips = (wide(simd, &group.noise_density) * REST_SNR).simd_lt(room);
            count += bits(is_sibling).count_ones();
            dipping += bits(is_sibling & dips).count_ones();
            (lost, left) = (lost + only(is_sibling, power - heard), left + heard);
        }
        dipping as f32 > majority(count as f32) && total(lost) > REST_PROMINENCE * total(left)
    }
}

/// What one or two partials do is a beat, a crossing or a dropout, and says nothing of a note.
fn majority(count: f32) -> f32 {
    (REST_MAJORITY * count).max(2.0)
}

/// The last of `open` and each later frame, with the bits of the group's tracks that last so long.
#[inline(always)]
fn ahead(open: &[OpenFrame], index: usize) -> impl Iterator<Item = (&OpenFrame, u16)> {
    let mut lasting = u16::MAX;
    open.iter().rev().enumerate().map_while(move |(frames, frame)| {
        lasting &= if frames == 0 { frame.groups[index].is_live } else { frame.continues(index) };
        (lasting != 0).then_some((frame, lasting))
    })
}

/// The bits of the tracks that are about to be struck anew under other notes.
#[inline(always)]
fn struck<S: Simd>(simd: S, open: &[OpenFrame], index: usize, notes: &Notes, hop_s: f32) -> u16 {
    let (least, mut rising) = (wide(simd, &notes.power) * SOFT_STRIKE_RATIO, 0);
    for (frame, lasting) in ahead(open, index).take(1 + (SOFT_STRIKE_S / hop_s) as usize) {
        rising |= lasting & bits(frame.power(simd, index).simd_gt(least));
    }
    rising & bits(wide(simd, &notes.age_s).simd_gt(2.0 * SOFT_STRIKE_S))
}

fn step_frames(open: &[OpenFrame], hop_s: f32) -> usize {
    ((STEP_S / hop_s) as usize).min(2 * open.len().min(MOST_AHEAD) / 3)
}

/// The bits of the tracks that have held a pitch, and are about to leap far enough for a step.
#[inline(always)]
fn leaping<S: Simd>(simd: S, open: &[OpenFrame], index: usize, notes: &Notes, hop_s: f32) -> u16 {
    let Some(((later, lasting), now)) =
        ahead(open, index).nth(step_frames(open, hop_s)).zip(open.last())
    else {
        return 0;
    };
    let leap = wide(simd, &later.groups[index].pitch) - wide(simd, &now.groups[index].pitch);
    let is_held = wide(simd, &notes.pitch.seen_s).simd_gt(0.0)
        & wide(simd, &notes.pitch.variance).simd_le(WIDEST_SPREAD_SEMITONES.powi(2));
    lasting & bits(is_held & leap.abs().simd_ge(SUDDEN_SHARE * LEAST_STEP_SEMITONES))
}

/// If a track that leaps is stepping to another pitch: in how many frames.
fn find_step(
    open: &[OpenFrame],
    (index, lane): (usize, usize),
    past: Spread<f32>,
    hop_s: f32,
) -> Option<usize> {
    let step_frames = step_frames(open, hop_s);
    let pitches = || {
        ahead(open, index).map_while(|(frame, lasting)| {
            (lasting >> lane & 1 != 0).then(|| frame.groups[index].pitch[lane])
        })
    };
    let leap = pitches().nth(step_frames)? - pitches().next()?;
    let mut future = Spread::<f32>::default();
    let held_s = HELD_S.min((open.len() - step_frames) as f32 * hop_s) - 0.5 * hop_s;
    let step = pitches().take(MOST_AHEAD).skip(step_frames).find_map(|pitch| {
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
    Some(1 + pitches().skip(1).position(|pitch| (pitch - past.mean) / step > 0.5)?)
}
