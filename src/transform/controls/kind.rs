//! The values that controls take, and what those measure.

/// A level at or below this is silence.
pub(super) const SILENT_DB: f32 = -60.0;
pub(crate) const SHARE: Kind = linear(0.0, 1.0, Unit::Share);

/// The values that a control takes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    /// Any number in a range.
    Number {
        /// The least.
        min: f32,
        /// The most.
        max: f32,
        /// What it measures.
        unit: Unit,
        /// How a knob's travel covers the range.
        skew: Skew,
    },
    /// A whole number from 0, which means "all", to `max`.
    Count {
        /// The most.
        max: u32,
    },
    /// Off or on.
    Switch,
    /// One of these names.
    Choice(&'static [&'static str]),
}

pub(crate) const fn linear(min: f32, max: f32, unit: Unit) -> Kind {
    Kind::Number { min, max, unit, skew: Skew::Linear }
}

pub(crate) const fn skewed(min: f32, max: f32, unit: Unit, power: f32) -> Kind {
    Kind::Number { min, max, unit, skew: Skew::Power(power) }
}

pub(crate) const fn centred(reach: f32, unit: Unit, power: f32) -> Kind {
    Kind::Number { min: -reach, max: reach, unit, skew: Skew::Centred(power) }
}

/// How a knob's position, from 0 to 1, follows the value's share of its range.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Skew {
    /// In proportion.
    Linear,
    /// The share to this power: below 1 gives low values more room.
    Power(f32),
    /// The same, outwards from the middle of the range.
    Centred(f32),
}

/// What a number measures.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Unit {
    /// Semitones.
    Semitones,
    /// Hundredths of a semitone.
    Cents,
    /// Cents added to every octave.
    CentsPerOctave,
    /// Hertz.
    Hz,
    /// Milliseconds.
    Ms,
    /// Seconds.
    Seconds,
    /// Decibels.
    Db,
    /// Decibels, where [`Controls::SILENT_DB`](super::Controls::SILENT_DB) is silence.
    Level,
    /// Decibels per octave.
    DbPerOctave,
    /// A factor, which is shown as a percentage: 1 is 100%.
    Share,
    /// Whole steps of the scale.
    Steps,
}

impl Unit {
    /// What follows a shown value.
    pub const fn symbol(self) -> &'static str {
        match self {
            Self::Semitones => "st",
            Self::Cents => "ct",
            Self::CentsPerOctave => "ct/oct",
            Self::Hz => "Hz",
            Self::Ms => "ms",
            Self::Seconds => "s",
            Self::Db | Self::Level => "dB",
            Self::DbPerOctave => "dB/oct",
            Self::Share => "%",
            Self::Steps => "steps",
        }
    }

    pub(super) fn decimals(self) -> i32 {
        match self {
            Self::Semitones | Self::Seconds => 2,
            Self::Ms | Self::Share | Self::CentsPerOctave => 0,
            _ => 1,
        }
    }
}

/// A field's type, as the table's numbers.
pub(crate) trait Value {
    fn to_number(self) -> f32;
    /// `number` is in the control's range.
    fn from_number(number: f32) -> Self;
}

impl Value for f32 {
    fn to_number(self) -> f32 {
        self
    }

    fn from_number(number: f32) -> Self {
        number
    }
}

impl Value for u32 {
    fn to_number(self) -> f32 {
        self as f32
    }

    fn from_number(number: f32) -> Self {
        number as Self
    }
}

impl Value for bool {
    fn to_number(self) -> f32 {
        self.into()
    }

    fn from_number(number: f32) -> Self {
        number != 0.0
    }
}
