//! What a keyboard, a host or a MIDI file asks of the Player.

/// A note, or some notes. What it leaves out matches any.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Address {
    /// The host's name for one note.
    pub id: Option<i32>,
    /// From 0 to 15.
    pub channel: Option<u8>,
    /// 69 is A4.
    pub key: Option<u8>,
}

impl Address {
    /// A note of plain MIDI.
    pub fn midi(channel: u8, key: u8) -> Self {
        Self { id: None, channel: Some(channel), key: Some(key) }
    }

    pub(crate) fn matches(self, note: Self) -> bool {
        let id_fits = match (self.id, note.id) {
            (Some(wanted), Some(id)) => wanted == id,
            // A note that began as plain MIDI is known by its key alone.
            (Some(_), None) => self.key.is_some(),
            (None, _) => true,
        };
        id_fits
            && self.channel.zip(note.channel).is_none_or(|(wanted, channel)| wanted == channel)
            && self.key.is_none_or(|key| Some(key) == note.key)
    }
}

/// A way to shape one note.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Expression {
    /// In semitones.
    Tuning,
    /// A gain from 0 to 4.
    Volume,
    /// A gain from 0 to 1, on the curve of a swell pedal.
    Swell,
    /// From 0 to 1, which adds 6 dB.
    Pressure,
    /// From -1 (left) to 1.
    Pan,
    /// From -1 to 1, which adds 4 dB to each octave of the partials.
    Brightness,
    /// From 0 to 1, which swings by half a semitone.
    Vibrato,
}

/// One event.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Gesture {
    /// A key goes down, with a velocity from 0 to 1.
    Press(Address, f32),
    /// Keys go up.
    Release(Address),
    /// Notes end at once.
    Choke(Address),
    /// Shapes the notes that sound.
    Express(Address, Expression, f32),
    /// On a channel, a controller's number and its value from 0 to 127. Channel pressure has the number 128.
    Control(u8, u8, u8),
    /// On a channel, the pitch wheel from -8192 to 8191.
    Bend(u8, i16),
}

impl Gesture {
    /// The number of channel pressure, as VST3 has it.
    pub const PRESSURE: u8 = 128;
}

/// A value for each [`Expression`].
#[derive(Clone, Copy)]
pub(super) struct Shape {
    pub semitones: f32,
    volume: f32,
    swell: f32,
    pressure: f32,
    pub pan: f32,
    pub brightness: f32,
    pub vibrato: f32,
}

impl Default for Shape {
    fn default() -> Self {
        Self {
            semitones: 0.0,
            volume: 1.0,
            swell: 1.0,
            pressure: 0.0,
            pan: 0.0,
            brightness: 0.0,
            vibrato: 0.0,
        }
    }
}

impl Shape {
    pub fn set(&mut self, expression: Expression, value: f32) {
        let (field, min, max) = match expression {
            Expression::Tuning => (&mut self.semitones, -120.0, 120.0),
            Expression::Volume => (&mut self.volume, 0.0, 4.0),
            Expression::Swell => (&mut self.swell, 0.0, 1.0),
            Expression::Pressure => (&mut self.pressure, 0.0, 1.0),
            Expression::Pan => (&mut self.pan, -1.0, 1.0),
            Expression::Brightness => (&mut self.brightness, -1.0, 1.0),
            Expression::Vibrato => (&mut self.vibrato, 0.0, 1.0),
        };
        if !value.is_nan() {
            *field = value.clamp(min, max);
        }
    }

    /// Both at once.
    pub fn with(self, other: Self) -> Self {
        Self {
            semitones: self.semitones + other.semitones,
            volume: self.volume * other.volume,
            swell: self.swell * other.swell,
            pressure: self.pressure.max(other.pressure),
            pan: (self.pan + other.pan).clamp(-1.0, 1.0),
            brightness: (self.brightness + other.brightness).clamp(-1.0, 1.0),
            vibrato: self.vibrato.max(other.vibrato),
        }
    }

    pub fn gain(&self) -> f32 {
        self.volume * self.swell * self.swell * (1.0 + self.pressure)
    }
}
