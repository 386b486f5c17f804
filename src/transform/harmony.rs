//! The harmoniser: copies of each note's partials, at steps of the scale or on held MIDI notes.

use std::f64::consts::TAU;

use super::aim::Targets;
use super::edit::{Edit, Edits};
use super::guard::edge_gain;
use super::memory::{ADDED_VOICES, AddedNotes, AddedPartial};
use super::ramp::approach;
use super::steering::Steering;
use super::timing::Pace;
use super::voice::Voice;
use super::{NoteSet, Ramp, Timing, ids, level_gain};
use crate::model::units::{hertz, wrap_cycles_f64};
use crate::model::{Comb, NoteFrame, Partial};
use crate::numeric::Portable;

/// Each voice's place between left and right, at full width.
const PLACES: [f32; ADDED_VOICES] = [-1.0, 1.0, -0.5, 0.5];
/// MIDI voices go on copying a note until another is this much louder.
const LOYALTY: f32 = 2.0;
/// The most that keeping the formants raises a partial: 18 dB.
const MOST_FORMANT_GAIN: f32 = 8.0;
const FORMANT_SMOOTHING_S: f32 = 0.02;

#[derive(Default)]
pub(super) struct Harmony {
    scale: Targets,
    steps: [i16; ADDED_VOICES],
    /// The MIDI note of each voice, if the voices follow those.
    keys: Option<[Option<u8>; ADDED_VOICES]>,
    /// The line of the note that MIDI voices copy.
    lead: Option<u64>,
    levels: [Ramp; ADDED_VOICES],
    width: Ramp,
    reference: f32,
    pace: f32,
    /// Whether any part still sounds.
    is_sounding: bool,
}

impl Harmony {
    /// False while it would add nothing.
    pub(super) fn steer(&mut self, &Steering { controls, notes, pace, .. }: &Steering) -> bool {
        if !controls.adds_voices() && !self.is_sounding {
            return false;
        }
        let settling = if self.is_sounding { pace } else { 1.0 };
        self.scale.steer(controls.scale_notes(), true, controls);
        self.steps = controls.voice_steps.map(|steps| steps.round() as i16);
        self.keys =
            controls.harmony_midi.then(|| seated(self.keys.unwrap_or_default(), notes.sounding()));
        for (level, level_db) in self.levels.iter_mut().zip(controls.voice_levels_db) {
            level.follow(level_gain(level_db), settling);
        }
        self.width.follow(controls.harmony_width, settling);
        (self.reference, self.pace) = (controls.reference_semitones(), pace);
        true
    }

    pub(super) fn choose_lead(&mut self, edits: &Edits) {
        let standing = |edit: &&Edit| {
            let loyalty = if Some(edit.note.line) == self.lead { LOYALTY } else { 1.0 };
            (edit.note.end_s.is_none(), (loyalty * edit.note.amplitude).to_bits())
        };
        self.lead = edits.all.iter().max_by_key(standing).map(|edit| edit.note.line);
    }

    /// Places each added voice of a note that the transforms have edited.
    pub(super) fn edit(&self, edit: &mut Edit, pace: Pace) {
        let moved = edit.transpose + edit.shift - self.reference;
        let (is_new, AddedNotes { base, parts }) = (edit.is_new(), &mut edit.memory.harmony);
        *base = self.scale.pick(edit.note.home + moved, *base, edit.followed_s, pace.step_s);
        let fundamental_hz = hertz(edit.note.pitch + edit.transpose + edit.shift + edit.bend);
        for (voice, part) in parts.iter_mut().enumerate() {
            let goal = match self.keys {
                Some(keys) => keys[voice]
                    .filter(|_| Some(edit.note.line) == self.lead)
                    .map(|key| (i16::from(key), f32::from(key) - (edit.note.centre + moved))),
                None => base.filter(|_| self.steps[voice] != 0).map(|base| {
                    let interval = self.scale.step_from(base, self.steps[voice]) - base;
                    (interval, f32::from(interval))
                }),
            };
            if let Some((name, interval)) = goal {
                let glide_left = self.scale.glide_left(pace.hop_s);
                part.ratio = (part.aim.follow(Some(name), interval, part.gain == 0.0, glide_left)
                    / 12.0)
                    .portable_exp2();
            }
            part.gain =
                approach(part.gain, goal.is_some().into(), if is_new { 1.0 } else { self.pace });
            part.cycles = wrap_cycles_f64(
                part.cycles + f64::from((part.ratio - 1.0) * fundamental_hz * pace.hop_s),
            );
        }
    }

    /// Adds the copies of `partial`, which is `voice` as it goes out.
    pub(super) fn copy(
        &self,
        voice: &mut Voice,
        partial: &Partial,
        notes: &NoteFrame,
        timing: &Timing,
        output: &mut Vec<Partial>,
    ) {
        let Some(edit) = &voice.edit else {
            return voice.memory.copies = Default::default();
        };
        let comb = notes
            .notes
            .iter()
            .position(|note| note.line == edit.note.line)
            .map(|index| &notes.combs[index]);
        let input_hz = voice.input.frequency_hz;
        let excess = f64::from(voice.excess_cycles) * timing.stretch;
        let smoothing = (timing.hop_s as f32 / FORMANT_SMOOTHING_S).min(1.0);
        for (index, (copy, part)) in
            voice.memory.copies.iter_mut().zip(&edit.memory.harmony.parts).enumerate()
        {
            let frequency_hz = part.ratio * partial.frequency_hz;
            let gain = voice.share
                * part.gain
                * self.levels[index].value()
                * edge_gain(input_hz, frequency_hz, timing.nyquist_hz);
            if gain == 0.0 || output.len() == output.capacity() {
                *copy = AddedPartial::default();
                continue;
            }
            let added_hz = frequency_hz - partial.frequency_hz;
            let formant_gain = comb.map(|comb| formant_gain(comb, input_hz, part.ratio));
            if copy.formant_gain == 0.0 || voice.entering {
                // In step with its fundamental, so that the waveform keeps its shape.
                let number = f64::from((input_hz / hertz(edit.note.pitch)).round());
                *copy = AddedPartial {
                    cycles: number * part.cycles,
                    added_hz,
                    formant_gain: formant_gain.unwrap_or(1.0),
                };
            } else {
                let mean_hz = 0.5 * f64::from(copy.added_hz + added_hz);
                copy.cycles += mean_hz * timing.hop_s
                    + (f64::from(part.ratio - 1.0) * excess).clamp(-0.25, 0.25);
                copy.formant_gain +=
                    smoothing * formant_gain.map_or(0.0, |gain| gain - copy.formant_gain);
            }
            (copy.cycles, copy.added_hz) = (wrap_cycles_f64(copy.cycles), added_hz);
            let mut added = Partial {
                id: ids::of_added_voice(partial.id, index),
                frequency_hz,
                amplitude: partial.amplitude.map(|amplitude| amplitude * gain * copy.formant_gain),
                phase_rad: partial
                    .phase_rad
                    .map(|phase_rad| phase_rad + (TAU * copy.cycles) as f32),
            };
            added.pan(self.width.value() * PLACES[index], timing.channels);
            output.push(added);
        }
    }

    /// Notes whether anything is left to fade out.
    pub(super) fn finish(&mut self, voices: &[Voice]) {
        let sounds = |edit: Edit| edit.memory.harmony.parts.iter().any(|part| part.gain != 0.0);
        self.is_sounding = voices.iter().filter_map(|voice| voice.edit).any(sounds);
    }
}

/// Voices keep their keys while those are held, and free voices take new keys from the lowest up.
fn seated(earlier: [Option<u8>; ADDED_VOICES], held: NoteSet) -> [Option<u8>; ADDED_VOICES] {
    let kept = earlier.map(|key| key.filter(|&key| held.contains(key)));
    let mut waiting = held.iter().filter(|&key| !kept.contains(&Some(key)));
    kept.map(|key| key.or_else(|| waiting.next()))
}

/// The gain that gives a moved harmonic the level of the note's own envelope where it lands. Fewer
/// harmonics under the same envelope have less power, which the ratio's root makes up for.
fn formant_gain(comb: &Comb, input_hz: f32, ratio: f32) -> f32 {
    let [from, to] = [input_hz, ratio * input_hz].map(|hz| comb.envelope(hz));
    (ratio * to / (from + f32::MIN_POSITIVE)).sqrt().clamp(1e-3, MOST_FORMANT_GAIN)
}
