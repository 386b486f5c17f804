//! The MIDI controllers that the Player follows, which VST3 delivers as hidden parameters.
//!
//! The framework has one for every controller on every channel. Hosts take long over those 2,080, and
//! so see only these.

use super::sdk::Steinberg::Vst::{ControllerNumbers_, ParameterInfo};
use crate::player::CONTROLLERS;

const CHANNELS: usize = 16;
const BEND: u8 = ControllerNumbers_::kPitchBend as u8;
/// How many the framework has for each channel.
const FRAMEWORK_NUMBERS: usize = BEND as usize + 1;

/// Each as its channel and its number.
pub(super) fn all() -> impl Iterator<Item = (usize, u8)> {
    CONTROLLERS
        .into_iter()
        .chain([BEND])
        .flat_map(|number| (0..CHANNELS).map(move |channel| (channel, number)))
}

/// Its place among the framework's, which follow the true parameters.
pub(super) fn place_in_framework((channel, number): (usize, u8)) -> usize {
    channel * FRAMEWORK_NUMBERS + usize::from(number)
}

/// The value at which a controller does nothing, since some hosts send each parameter's default.
pub(super) fn resting_value(number: u8) -> f64 {
    match number {
        BEND => 0.5,
        _ => f64::from(crate::player::resting_value(number)) / 127.0,
    }
}

/// Names it as JUCE does, by which some hosts know to leave it out of their lists.
pub(super) fn describe((channel, number): (usize, u8), info: &mut ParameterInfo) {
    info.title.fill(0);
    let title = format!("MIDI CC {channel}|{number}");
    info.title.iter_mut().zip(title.encode_utf16()).for_each(|(place, unit)| *place = unit);
    info.defaultNormalizedValue = resting_value(number);
}
