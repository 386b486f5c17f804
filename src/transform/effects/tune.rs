//! Polyphonic retuning: moves the centre of each note, or of each partial, to a note of the scale,
//! of MIDI or of the sidechain, and leaves the swing about it.

use super::{Pace, Scene, Steering, Transform};
use crate::model::{Note, NoteFrame};
use crate::transform::aim::Targets;
use crate::transform::edit::Edit;
use crate::transform::memory::Tuning;
use crate::transform::ramp::approach;
use crate::transform::voice::Voice;
use crate::transform::{NoteSet, Ramp, TuneTo, Warp};

/// A note that has never been more semitones than this from its target is in tune, and stays as it
/// is. Pianos are tuned that wide on purpose.
const IN_TUNE: f32 = 0.08;
/// A steady note keeps this much of its scoops and its wavering, beside its vibrato.
const INFLECTION: f32 = 0.4;

#[derive(Clone, Copy)]
struct Chord {
    notes: NoteSet,
    /// In semitones above the twelve notes at 440 Hz.
    detunings: [f32; 12],
}

impl Chord {
    fn held_in(frame: &NoteFrame) -> Option<Self> {
        let held = frame.notes().iter().filter(|note| note.is_held_at(frame.time_s()));
        let mut sums = [(0.0, f32::MIN_POSITIVE); 12];
        for note in held.clone() {
            let (detuning, weight) = &mut sums[usize::from(note.key % 12)];
            *detuning += note.amplitude * (note.home - f32::from(note.key));
            *weight += note.amplitude;
        }
        let notes = held.map(|note| note.key).collect::<NoteSet>().in_all_octaves();
        let detunings = sums.map(|(detuning, weight)| detuning / weight);
        (!notes.is_empty()).then_some(Self { notes, detunings })
    }
}

#[derive(Default)]
pub(super) struct Tune {
    snap: Ramp,
    /// How far whole notes are tuned, and not single partials.
    whole: Ramp,
    /// The reference pitch, in semitones above 440 Hz.
    reference: Ramp,
    /// How much of a note's own life is left in: less as its vibrato is turned down.
    leeway: Ramp,
    pace: f32,
    targets: Targets,
    /// What the sidechain plays or, in its rests, last played.
    chord: Option<Chord>,
    /// Whether the aims are from before a rest.
    is_stale: bool,
}

impl Transform for Tune {
    fn steer(&mut self, &Steering { controls, notes, sidechain, pace }: &Steering) -> bool {
        let sidechain =
            sidechain.filter(|it| it.presence > 0.0 && controls.tune_to_sidechain > 0.0);
        let earlier = self.chord.filter(|_| self.snap.value() != 0.0);
        let chord = sidechain.and_then(|it| Chord::held_in(it.sound.notes).or(earlier));
        let snap = if chord.is_some() { controls.tune_to_sidechain } else { controls.snap };
        // With no other notes to go to, it lets go of the sidechain's last.
        self.chord = chord.or(earlier.filter(|_| snap == 0.0));
        self.is_stale = self.snap.value() == 0.0;
        self.reference.follow(controls.reference_semitones(), pace);
        let whole = controls.harmonics || self.chord.is_some();
        self.whole.follow(whole.into(), if self.is_stale { 1.0 } else { pace });
        self.leeway.follow(controls.vibrato.min(1.0), pace);
        self.pace = pace;
        let active = self.snap.follow(snap, pace) != 0.0;
        if let Some(Chord { notes, detunings }) = self.chord {
            self.targets.steer(notes, true, controls);
            self.targets.detunings = detunings.map(|detuning| detuning - self.reference.value());
        } else if active {
            let in_all_octaves = controls.tune_to != TuneTo::MidiExact;
            self.targets.steer(controls.target_notes(notes), in_all_octaves, controls);
        }
        active
    }

    fn edit(&self, edit: &mut Edit, pace: Pace) {
        let moved = edit.transpose + edit.shift - self.reference.value();
        let at_once = self.is_stale || edit.is_new();
        let Tuning { aim, grip } = &mut edit.memory.tuning;
        let earlier = aim.note.filter(|_| !at_once);
        let note = self.targets.pick(edit.note.home + moved, earlier, edit.followed_s, pace.step_s);
        let Note { pitch, swing, home, steadiness, .. } = edit.note;
        let inflection = steadiness
            * self.leeway.value()
            * (pitch - swing - home).clamp(-INFLECTION, INFLECTION);
        let offset = note
            .map_or(0.0, |note| self.targets.pitch_of(note) - (pitch - swing - inflection + moved));
        if *grip > 0.0 || offset.abs() > self.leeway.value() * IN_TUNE {
            *grip = approach(*grip, 1.0, if at_once { 1.0 } else { self.pace });
        }
        let pull = aim.follow(note, *grip * offset, at_once, self.targets.glide_left(pace.hop_s));
        edit.shift += self.snap.value() * self.whole.value() * pull;
    }

    fn apply(&mut self, voices: &mut [Voice], scene: &Scene) {
        let strength = self.snap.value() * (1.0 - self.whole.value());
        let glide_left = self.targets.glide_left(scene.hop_s);
        for voice in voices.iter_mut().filter(|_| strength != 0.0) {
            let centre = voice.centre.value + voice.change.transpose - self.reference.value();
            let aim = &mut voice.memory.aim;
            let earlier = aim.note.filter(|_| !self.is_stale);
            let note = self.targets.pick(centre, earlier, voice.followed_s, scene.step_s);
            let swing = voice.edit.map_or(0.0, |edit| edit.note.swing);
            let wavering = (1.0 - self.leeway.value()) * (voice.pitch - swing - voice.centre.value);
            let offset = note.map_or(0.0, |note| f32::from(note) - centre - wavering);
            let pull = aim.follow(note, offset, self.is_stale || voice.entering, glide_left);
            voice.change.transpose += strength * pull;
            voice.change.moved |= note.is_some() || pull != 0.0;
        }
    }

    fn warp(&self, warp: &mut Warp) {
        warp.moves_notes |= self.whole.value() != 0.0;
        warp.is_guided |= self.whole.value() != 1.0;
    }
}
