//! The headings that the controls stand under.

/// The families of controls.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Group {
    /// Which partials are processed, and which are kept.
    Select,
    /// Transposition, formants and inharmonicity.
    Pitch,
    /// Retuning to a scale or to MIDI notes.
    Tune,
    /// Vibrato, tremolo, sustain, freeze and spread.
    Motion,
    /// The levels of the parts and of the output.
    Mix,
    /// A shift and a gain for each of the twelve notes.
    Notes,
    /// Added voices.
    Harmony,
    /// The Player's own controls, which have a table of their own.
    #[doc(hidden)]
    Play,
    /// What a second sound does to the input.
    Sidechain,
}

impl Group {
    /// Every group, in the order of the table.
    pub const ALL: &[Self] = &[
        Self::Select,
        Self::Pitch,
        Self::Tune,
        Self::Notes,
        Self::Harmony,
        Self::Motion,
        Self::Sidechain,
        Self::Mix,
    ];

    /// The group's heading.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Select => "Select",
            Self::Pitch => "Pitch",
            Self::Tune => "Tune",
            Self::Motion => "Motion",
            Self::Mix => "Mix",
            Self::Notes => "Notes",
            Self::Harmony => "Harmony",
            Self::Play => "Play",
            Self::Sidechain => "Sidechain",
        }
    }
}
