//! The transform and mix controls, and the table from which flags, plugin parameters, presets and
//! widgets are made.

mod choices;
mod control;
mod idle;
pub(crate) mod table;

pub use choices::{Key, Scale, Solo, TuneTo};
pub use control::{Control, ControlError, Group, Kind, Skew, Unit};
pub use table::Controls;

use super::{HeldNotes, NoteSet};
use crate::model::units::semitones;

impl Default for Controls {
    fn default() -> Self {
        Self::NEUTRAL
    }
}

impl Controls {
    /// A level at or below this is silence.
    pub const SILENT_DB: f32 = -60.0;
    /// The ends of `low_hz` and `high_hz`. An edge that stands there is open.
    pub const RANGE_HZ: (f32, f32) = (20.0, 20_000.0);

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
        self.reference_hz * ((f32::from(note) - 69.0) / 12.0).exp2()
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
