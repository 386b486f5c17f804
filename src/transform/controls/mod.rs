//! The transform and mix controls, and the table from which flags, plugin parameters, presets and
//! widgets are made.

mod choices;
mod control;
mod curve;
mod group;
mod idle;
pub(crate) mod kind;
mod table;

pub use choices::{Key, Scale, Solo, TuneTo};
pub use control::ControlError;
pub use curve::GainCurve;
pub use group::Group;
pub use kind::{Kind, Skew, Unit};
pub use table::{Control, Controls};

use std::ops::RangeInclusive;

use super::{HeldNotes, NoteSet};
use crate::model::units::semitones;
use crate::numeric::Portable;

impl Controls {
    /// Checks every control against its range.
    pub fn validate(&self) -> Result<(), ControlError> {
        Control::ALL.iter().try_for_each(|control| control.check(control.get(self)))
    }

    /// Brings every control into its range. One that is not a number gets its default.
    pub fn clamped(mut self) -> Self {
        for control in Control::ALL {
            let value = control.get(&self);
            control.set(&mut self, value);
        }
        self
    }

    /// The notes that `snap` pulls to.
    pub fn target_notes(&self, held: &HeldNotes) -> NoteSet {
        match self.tune_to {
            TuneTo::Scale => self.scale_notes(),
            TuneTo::Midi => held.sounding().in_all_octaves(),
            TuneTo::MidiExact => held.sounding(),
        }
    }

    /// The notes of the key and scale, or of the custom scale, in every octave.
    pub(crate) fn scale_notes(&self) -> NoteSet {
        let octave: NoteSet = match self.custom_scale {
            true => (0..12).filter(|&class| self.scale_has[usize::from(class)]).collect(),
            false => self.scale.steps().iter().map(|step| self.key as u8 + step).collect(),
        };
        octave.in_all_octaves()
    }

    /// The reference pitch, in semitones above 440 Hz.
    pub(crate) fn reference_semitones(&self) -> f32 {
        semitones(self.reference_hz) - 69.0
    }

    /// The frequency of a MIDI note at the reference pitch.
    pub fn note_hz(&self, note: u8) -> f32 {
        self.reference_hz * ((f32::from(note) - 69.0) / 12.0).portable_exp2()
    }

    /// The processed range. It is empty where the edges have crossed.
    pub(super) fn range_semitones(&self) -> RangeInclusive<f32> {
        let (lowest_hz, highest_hz) = Self::RANGE_HZ;
        let low = if self.low_hz > lowest_hz { semitones(self.low_hz) } else { f32::MIN };
        let high = if self.high_hz < highest_hz { semitones(self.high_hz) } else { f32::MAX };
        low..=high
    }

    /// Whether the harmoniser has any voice to add.
    pub(super) fn adds_voices(&self) -> bool {
        self.harmony_midi || self.voice_steps.iter().any(|steps| steps.round() != 0.0)
    }

    /// Whether partials ring on, by sustain or freeze.
    pub(super) fn holds_sound(&self) -> bool {
        self.freeze || self.sustain_s > 0.0
    }

    /// Whether a sidechain makes any difference.
    pub fn uses_sidechain(&self) -> bool {
        self.needs_sidechain_notes() || self.unmask_db != 0.0
    }

    /// Whether the notes of both sounds are needed while a sidechain sounds.
    pub(crate) fn needs_sidechain_notes(&self) -> bool {
        self.morph_amounts() != [0.0; 3] || self.tune_to_sidechain != 0.0
    }

    /// How far pitch, timbre and loudness are the sidechain's.
    pub(crate) fn morph_amounts(&self) -> [f32; 3] {
        [self.morph_pitch, self.morph_timbre, self.morph_loudness]
            .map(|offset| (self.morph + offset).clamp(0.0, 1.0))
    }

    /// How long sound may go on after the input ends, beyond the latency. A freeze never ends.
    pub fn tail_s(&self) -> f32 {
        // The sustain time is that of a 60 dB decay; a ringing partial is dropped at 90 dB.
        if self.freeze { f32::INFINITY } else { 1.5 * self.sustain_s }
    }
}
