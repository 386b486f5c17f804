//! What the controllers of each MIDI channel have set, with MPE's lower zone.

use std::ops::RangeInclusive;

use super::gesture::Shape;
use super::{Expression, Gesture};

const MOD_WHEEL: u8 = 1;
const DATA_ENTRY: u8 = 6;
const SWELL: u8 = 11;
const PEDAL: u8 = 64;
const BRIGHTNESS: u8 = 74;
const UNREGISTERED: u8 = 99;
const REGISTERED: [u8; 2] = [101, 100];
pub(super) const ALL_SOUND_OFF: u8 = 120;
pub(super) const RESET: u8 = 121;
pub(super) const ALL_NOTES_OFF: u8 = 123;
/// Every controller that does anything.
#[cfg(feature = "plugin")]
pub(crate) const CONTROLLERS: [u8; 12] = [
    MOD_WHEEL,
    DATA_ENTRY,
    SWELL,
    PEDAL,
    BRIGHTNESS,
    UNREGISTERED,
    REGISTERED[1],
    REGISTERED[0],
    ALL_SOUND_OFF,
    RESET,
    ALL_NOTES_OFF,
    Gesture::PRESSURE,
];

/// The value at which a controller does nothing.
#[cfg(feature = "plugin")]
pub(crate) fn resting_value(number: u8) -> u8 {
    match number {
        BRIGHTNESS => 64,
        _ if number == SWELL || REGISTERED.contains(&number) => 127,
        _ => 0,
    }
}

/// The registered parameters for a channel's bend range and a zone's size.
const BEND_RANGE: [u8; 2] = [0, 0];
const MPE_ZONE: [u8; 2] = [0, 6];
const MPE_BEND_SEMITONES: f32 = 48.0;

#[derive(Clone, Copy, Default)]
struct Channel {
    shape: Shape,
    /// From -1 to 1.
    bend: f32,
    bend_semitones: Option<f32>,
    is_pedal_down: bool,
    /// The parameter that data entry sets.
    registered: [Option<u8>; 2],
}

#[derive(Default)]
pub(super) struct Channels {
    all: [Channel; 16],
    /// How many channels after the first also follow that one.
    members: usize,
}

impl Channels {
    pub fn bend(&mut self, channel: u8, bend: i16) {
        self.all[usize::from(channel % 16)].bend =
            f32::from(bend) / if bend > 0 { 8191.0 } else { 8192.0 };
    }

    pub fn control(&mut self, channel: u8, number: u8, value: u8) {
        let (own, share) = (&mut self.all[usize::from(channel % 16)], f32::from(value) / 127.0);
        match number {
            MOD_WHEEL => own.shape.set(Expression::Vibrato, share),
            SWELL => own.shape.set(Expression::Swell, share),
            BRIGHTNESS => own.shape.set(Expression::Brightness, (f32::from(value) - 64.0) / 63.0),
            Gesture::PRESSURE => own.shape.set(Expression::Pressure, share),
            PEDAL => own.is_pedal_down = value >= 64,
            RESET => *own = Channel { bend_semitones: own.bend_semitones, ..Channel::default() },
            UNREGISTERED => own.registered = [None; 2],
            _ if REGISTERED.contains(&number) => {
                own.registered[usize::from(number == REGISTERED[1])] = Some(value)
            }
            DATA_ENTRY if own.registered == BEND_RANGE.map(Some) => {
                own.bend_semitones = Some(value.into())
            }
            DATA_ENTRY if own.registered == MPE_ZONE.map(Some) && channel == 0 => {
                self.members = usize::from(value).min(15);
                for (index, each) in self.all.iter_mut().enumerate() {
                    each.bend_semitones =
                        (1..=self.members).contains(&index).then_some(MPE_BEND_SEMITONES);
                }
            }
            _ => {}
        }
    }

    /// Those that a channel's resets reach: itself, and its zone if it leads one.
    pub fn led_by(&self, channel: u8) -> RangeInclusive<u8> {
        channel..=if channel == 0 { self.members as u8 } else { channel }
    }

    /// Any channel's pedal holds all notes, as controllers without a zone message expect.
    pub fn is_pedal_down(&self) -> bool {
        self.all.iter().any(|channel| channel.is_pedal_down)
    }

    /// `bend_semitones` is the range of a channel that has none of its own.
    pub fn shape(&self, channel: Option<u8>, bend_semitones: f32) -> Shape {
        let shape = |index: usize| {
            let Channel { mut shape, bend, bend_semitones: own, .. } = self.all[index];
            shape.semitones = bend * own.unwrap_or(bend_semitones);
            shape
        };
        let index = usize::from(channel.unwrap_or(0) % 16);
        if (1..=self.members).contains(&index) { shape(index).with(shape(0)) } else { shape(index) }
    }
}
