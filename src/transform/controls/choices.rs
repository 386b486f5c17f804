//! The controls that pick one of a list. A choice's position is its value, and VST3 saves automation
//! as a share of the list, so a released list never changes. A new choice needs a new control.

use super::kind::Value;

macro_rules! choice {
    ($(#[$doc:meta])* $choice:ident { $($variant:ident = $name:literal: $help:literal,)+ }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum $choice { $(#[doc = $help] $variant,)+ }

        impl $choice {
            pub(super) const NAMES: &[&str] = &[$($name),+];
        }

        impl Value for $choice {
            fn to_number(self) -> f32 {
                f32::from(self as u8)
            }

            fn from_number(number: f32) -> Self {
                [$(Self::$variant),+][number as usize]
            }
        }
    };
}

choice!(
    /// The first note of the scale.
    Key {
    C = "C": "C.",
    CSharp = "C#": "C sharp or D flat.",
    D = "D": "D.",
    DSharp = "D#": "D sharp or E flat.",
    E = "E": "E.",
    F = "F": "F.",
    FSharp = "F#": "F sharp or G flat.",
    G = "G": "G.",
    GSharp = "G#": "G sharp or A flat.",
    A = "A": "A.",
    ASharp = "A#": "A sharp or B flat.",
    B = "B": "B.",
});

choice!(
    /// Which notes of each octave belong.
    Scale {
    Chromatic = "chromatic": "All twelve.",
    Major = "major": "The major scale.",
    Minor = "minor": "The natural minor scale.",
    HarmonicMinor = "harmonic-minor": "Minor with a raised seventh.",
    MelodicMinor = "melodic-minor": "Minor with a raised sixth and seventh.",
    Dorian = "dorian": "Minor with a raised sixth.",
    Phrygian = "phrygian": "Minor with a lowered second.",
    Lydian = "lydian": "Major with a raised fourth.",
    Mixolydian = "mixolydian": "Major with a lowered seventh.",
    Locrian = "locrian": "Minor with a lowered second and fifth.",
    MajorPentatonic = "major-pentatonic": "Major without fourth and seventh.",
    MinorPentatonic = "minor-pentatonic": "Minor without second and sixth.",
    Blues = "blues": "Minor pentatonic and the tritone.",
    WholeTone = "whole-tone": "Every second semitone.",
    MajorChord = "major-chord": "The major triad.",
    MinorChord = "minor-chord": "The minor triad.",
    Fifths = "fifths": "The key note and its fifth.",
    Octaves = "octaves": "The key note alone.",
});

impl Scale {
    /// Semitones above the key.
    pub(super) fn steps(self) -> &'static [u8] {
        match self {
            Self::Chromatic => &[0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11],
            Self::Major => &[0, 2, 4, 5, 7, 9, 11],
            Self::Minor => &[0, 2, 3, 5, 7, 8, 10],
            Self::HarmonicMinor => &[0, 2, 3, 5, 7, 8, 11],
            Self::MelodicMinor => &[0, 2, 3, 5, 7, 9, 11],
            Self::Dorian => &[0, 2, 3, 5, 7, 9, 10],
            Self::Phrygian => &[0, 1, 3, 5, 7, 8, 10],
            Self::Lydian => &[0, 2, 4, 6, 7, 9, 11],
            Self::Mixolydian => &[0, 2, 4, 5, 7, 9, 10],
            Self::Locrian => &[0, 1, 3, 5, 6, 8, 10],
            Self::MajorPentatonic => &[0, 2, 4, 7, 9],
            Self::MinorPentatonic => &[0, 3, 5, 7, 10],
            Self::Blues => &[0, 3, 5, 6, 7, 10],
            Self::WholeTone => &[0, 2, 4, 6, 8, 10],
            Self::MajorChord => &[0, 4, 7],
            Self::MinorChord => &[0, 3, 7],
            Self::Fifths => &[0, 7],
            Self::Octaves => &[0],
        }
    }
}

choice!(
    /// Where retuning takes its notes from.
    TuneTo {
    Scale = "scale": "The key and scale.",
    Midi = "midi": "The held MIDI notes, in every octave.",
    MidiExact = "midi-exact": "The held MIDI notes, in the octave played.",
});

choice!(
    /// The one part of the sound that is heard.
    Solo {
    Off = "off": "Every part.",
    Sines = "sines": "The partials, transformed.",
    Transients = "transients": "The residual at attacks.",
    Noise = "noise": "The residual between attacks.",
    Residual = "residual": "Transients and noise.",
});
