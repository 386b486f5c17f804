//! Starts, follows and ends the notes of a stream.

use fearless_simd::prelude::*;

use super::contour::MAX_REACH;
use super::ghost::is_ghost;
use super::line::{Clock, Line};
use super::listener::{Cue, Listener};
use super::pitch::PitchFollower;
use super::tones::{Tone, Tones};
use crate::model::{History, MAX_NOTES, NoteFrame, NoteId, STRANGER_POWER, Signal};
use crate::numeric::simd::{WIDTH, splat, widest};

/// The time either side in which vibrato is told from the centre: a cycle and a half at 4 Hz in all.
const CENTRE_REACH_S: f32 = 0.185;
/// The most peaks of a frame that are used.
const MAX_TONES: usize = 256;
/// How far back the peaks are kept, for notes that are heard late.
const PAST_FRAMES: usize = 16;

// Fitted by benches/score/fit_notes.py.
/// A note's first pitch and timbre are taken between these times after its start.
const SEED_FROM_S: f32 = 0.025;
const SEED_TO_S: f32 = 0.09;
/// Two notes closer than this many semitones are one.
const SAME_PITCH: f32 = 0.55;
/// Of two that come this close later on, the older ends.
const MET_PITCH: f32 = 0.2;
/// A key that only sounds needs no new note while one is this close.
const COVERED_PITCH: f32 = 0.8;
/// For this long a note may turn out to be a ghost.
const PROBATION_S: f32 = 0.05;
/// A note does not start again sooner than this.
const SHORTEST_S: f32 = 0.07;
/// A note ends once its chance has been under this for a while.
const ENDED_CHANCE: f32 = 0.25;
const PATIENCE_S: f32 = 0.03;
/// A note without a sure start is sure once its chance has been over this for a while.
const SURE_CHANCE: f32 = 0.75;
const SURE_S: f32 = 0.04;
/// An ended note is dropped when it has less than this share of the loudest one's amplitude.
const FAINTEST_SHARE: f32 = 0.01;

/// How much is known beyond each frame.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Reach {
    pub(crate) hop: usize,
    pub(crate) input_samples: usize,
    pub(crate) peak_frames: usize,
}

/// Only its constructor allocates.
pub(crate) struct NoteFinder {
    sample_rate_hz: f64,
    reach: Reach,
    clock: Clock,
    listener: Listener,
    tones: History<Tones>,
    lines: Vec<Line>,
    next_id: NoteId,
    frame: NoteFrame,
}

impl NoteFinder {
    /// The most samples that it reads before a frame.
    pub(crate) fn past_samples(sample_rate_hz: f64) -> usize {
        (0.2 * sample_rate_hz) as usize
    }

    /// It needs a `reset` before its first frame.
    pub(crate) fn new(sample_rate_hz: f64, most_peak_frames: usize, max_peaks: usize) -> Self {
        Self {
            sample_rate_hz,
            reach: Reach { hop: 1, input_samples: 0, peak_frames: 0 },
            clock: Clock::default(),
            listener: Listener::new(sample_rate_hz),
            tones: History::new(
                most_peak_frames + PAST_FRAMES + 1,
                max_peaks.min(MAX_TONES).div_ceil(WIDTH),
            ),
            lines: Vec::with_capacity(MAX_NOTES),
            next_id: 0,
            frame: NoteFrame::with_room(),
        }
    }

    /// Forgets all sound. Unless `keep_ids`, ids start again from 0.
    pub(crate) fn reset(&mut self, reach: Reach, keep_ids: bool) {
        self.reach = reach;
        self.next_id *= u64::from(keep_ids);
        self.clock.hop_s = (reach.hop as f64 / self.sample_rate_hz) as f32;
        self.clock.reach = self.clock.frames(CENTRE_REACH_S).clamp(1, MAX_REACH as i64);
        self.clock.ahead = self.clock.reach.min(reach.peak_frames as i64);
        self.listener.plan(reach.input_samples);
        self.tones.clear();
        self.forget_notes();
    }

    fn forget_notes(&mut self) {
        self.listener.forget();
        self.lines.clear();
        self.frame.notes.clear();
        self.frame.combs.clear();
    }

    pub(crate) fn frame(&self) -> &NoteFrame {
        &self.frame
    }

    /// Whether all that it would read for the frame at `position` is silent.
    pub(crate) fn hears_silence(&self, input: &Signal, position: i64) -> bool {
        input.is_silent_from(position - self.listener.reach() as i64)
    }

    /// Takes the peaks that lie `peak_frames` beyond the frame at `position`, and listens ahead.
    pub(crate) fn listen(
        &mut self,
        tones: impl Iterator<Item = Tone>,
        input: &Signal,
        position: i64,
    ) {
        Tones::pack(tones, self.tones.push());
        self.clock.frame = self.tones.pushed() as i64 - 1 - self.reach.peak_frames as i64;
        self.clock.time_s = position as f64 / self.sample_rate_hz;
        // Starting afresh after silence makes its length of no account.
        if self.hears_silence(input, position) {
            return self.forget_notes();
        }
        while let Some(heard) = self.listener.step(input, position) {
            let time_s = heard as f64 / self.sample_rate_hz;
            self.judge(time_s);
            let mut cues = [Cue { key: 0.0, start_chance: 0.0 }; 2 * MAX_NOTES];
            let count =
                cues.iter_mut().zip(self.listener.cues()).map(|(place, cue)| *place = cue).count();
            cues[..count].sort_unstable_by(|a, b| b.start_chance.total_cmp(&a.start_chance));
            cues[..count].iter().for_each(|cue| self.take_up(cue, time_s));
            self.drop_ghosts(time_s);
        }
    }

    /// Makes the frame that `listen` was last told of.
    pub(crate) fn finish(&mut self) {
        let (clock, history) = (&self.clock, &self.tones);
        let tones = |frame: i64| history.frame(frame as u64);
        for index in 0..self.lines.len() {
            let (before, rest) = self.lines.split_at_mut(index);
            let Some((line, after)) = rest.split_first_mut() else { break };
            line.extend(tones, before.iter().chain(&*after).map(|it| &it.comb), clock);
            line.advance(clock);
        }
        widest!(simd => share_out(simd, tones(clock.frame), &mut self.lines, clock));
        let begun = self.lines.iter_mut().filter(|line| line.has_begun(clock));
        begun.for_each(|line| line.follow_timbre(clock));
        let loudest = self.lines.iter().map(|line| line.note.amplitude).fold(1e-5, f32::max);
        self.lines.retain(|line| !line.has_died(FAINTEST_SHARE * loudest, clock));
        let begun = self.lines.iter().filter(|line| line.has_begun(clock));
        self.frame.time_s = clock.time_s;
        self.frame.notes.clear();
        self.frame.notes.extend(begun.clone().map(|line| line.note));
        self.frame.combs.clear();
        self.frame.combs.extend(begun.map(|line| line.comb));
    }

    /// Ends the notes that the network no longer hears, and is sure of those that it hears well.
    fn judge(&mut self, time_s: f64) {
        let frame = self.clock.frame_at(time_s);
        let mut pitches = [f32::MAX; MAX_NOTES];
        for (pitch, line) in pitches.iter_mut().zip(&self.lines).filter(|(_, line)| line.is_open())
        {
            *pitch = line.pitch_near(frame, &self.clock);
        }
        for (index, line) in self.lines.iter_mut().enumerate().filter(|(_, line)| line.is_open()) {
            // A key speaks for the nearest note, and for the younger of two that have met.
            let (pitch, younger) = (pitches[index], &pitches[index + 1..]);
            let is_ousted = younger.iter().any(|other| (other - pitch).abs() < MET_PITCH);
            let owns = |key: f32| {
                !is_ousted && younger.iter().all(|it| (it - key).abs() > (pitch - key).abs())
            };
            let chance = self.listener.held_chance(pitch, COVERED_PITCH, owns);
            line.chance = chance.max(ENDED_CHANCE);
            let since_s = line.ending.map_or(time_s, |ending| ending.0);
            let is_over = time_s - since_s > f64::from(PATIENCE_S);
            line.ending =
                (chance < ENDED_CHANCE).then_some((since_s.max(line.started_s() + 0.03), is_over));
            if chance < SURE_CHANCE {
                line.sure_s = time_s;
            }
            if line.next.is_none()
                && time_s - line.sure_s.max(line.note.start_s) > f64::from(SURE_S)
            {
                line.note.is_sure = true;
            }
        }
    }

    fn drop_ghosts(&mut self, time_s: f64) {
        let frame = self.clock.frame_at(time_s);
        for index in (0..self.lines.len()).rev() {
            let Line { note, comb, .. } = &self.lines[index];
            let is_new = note.line == note.id && time_s - note.start_s <= f64::from(PROBATION_S);
            let others = self.lines.iter().filter(|it| it.is_open()).map(|it| &it.comb);
            if is_new && is_ghost(comb, others, seeds(&self.tones, frame, &self.clock).flatten()) {
                self.lines.remove(index);
            }
        }
    }

    fn take_up(&mut self, cue: &Cue, time_s: f64) {
        let (clock, history) = (&self.clock, &self.tones);
        let frame = clock.frame_at(time_s);
        let distance = |line: &Line, pitch: f32| (line.pitch_near(frame, clock) - pitch).abs();
        let is_covered = |line: &Line| line.is_open() && distance(line, cue.key) < COVERED_PITCH;
        if cue.start_chance == 0.0 && self.lines.iter().any(is_covered) {
            return;
        }
        let seeds = || seeds(history, frame, clock);
        let follower = PitchFollower::seeded(cue.key, seeds());
        let birth = (self.next_id, time_s, cue.is_sure());
        let is_same =
            |line: &&mut Line| line.is_open() && distance(line, follower.pitch()) < SAME_PITCH;
        if let Some(line) = self.lines.iter_mut().find(is_same) {
            let is_young = time_s - line.started_s() < f64::from(SHORTEST_S);
            if cue.is_sure() && is_young {
                line.note.is_sure |= line.next.is_none();
            } else if cue.is_sure() {
                (line.next, line.ending) = (Some(birth), None);
                self.next_id += 1;
            }
            return;
        }
        if self.lines.len() == MAX_NOTES {
            let ringing = self.lines.iter().enumerate().filter(|(_, line)| line.is_ringing());
            let faintest = ringing.min_by_key(|(_, line)| line.note.amplitude.to_bits());
            let Some((index, _)) = faintest else { return };
            self.lines.remove(index);
        }
        self.lines.push(Line::new(birth, follower, seeds(), clock));
        self.next_id += 1;
    }
}

/// The peaks of a few frames soon after `frame`.
fn seeds<'a>(
    tones: &'a History<Tones>,
    frame: i64,
    clock: &Clock,
) -> impl Iterator<Item = &'a [Tones]> + use<'a> {
    let last = (frame + clock.frames(SEED_TO_S)).min(clock.frame + clock.ahead);
    let frames = (frame + clock.frames(SEED_FROM_S)).min(last)..=last;
    let stride = (frames.clone().count() / 4).max(1);
    frames.rev().step_by(stride).map(|frame| tones.frame(frame as u64))
}

/// One round of expectation and maximisation: each peak goes to the notes as they expect it.
#[inline(always)]
fn share_out<S: Simd>(simd: S, tones: &[Tones], lines: &mut [Line], clock: &Clock) {
    let mut claims = [([0; WIDTH], splat(simd, 0.0)); MAX_NOTES];
    for tones in tones {
        let ([frequencies_hz, amplitudes], mut owned) = (tones.get(simd), splat(simd, 0.0));
        for (line, claim) in lines.iter().zip(&mut claims).filter(|it| it.0.has_begun(clock)) {
            let teeth = line.comb.teeth(frequencies_hz);
            *claim = (teeth.indices, teeth.expected());
            owned += claim.1;
        }
        let whole = owned.max(amplitudes * amplitudes / STRANGER_POWER) + f32::MIN_POSITIVE;
        for (line, (teeth, expected)) in
            lines.iter_mut().zip(&claims).filter(|it| it.0.has_begun(clock))
        {
            line.timbre.hear(teeth, ((*expected / whole).sqrt() * amplitudes).to_array());
        }
    }
}
