//! The frequency range outside which partials pass untouched.

use std::ops::RangeInclusive;

use super::Steering;
use crate::model::units::semitones;
use crate::transform::Controls;
use crate::transform::ramp::approach;
use crate::transform::voice::Voice;

/// A voice on an edge stays on its side until it is this many semitones beyond.
const HYSTERESIS: f32 = 0.25;

/// The range in semitones. It is empty where the edges have crossed.
pub(in crate::transform) fn in_range(controls: &Controls) -> RangeInclusive<f32> {
    let (lowest_hz, highest_hz) = Controls::RANGE_HZ;
    let low = if controls.low_hz > lowest_hz { semitones(controls.low_hz) } else { f32::MIN };
    let high = if controls.high_hz < highest_hz { semitones(controls.high_hz) } else { f32::MAX };
    low..=high
}

/// Sets each voice's `share` by its centre, so that vibrato does not carry it in and out.
/// `at_once` is for the first frame after a rest, when there is no change yet to glide from.
pub(in crate::transform) fn mark_range(voices: &mut [Voice], steering: &Steering, at_once: bool) {
    let range = in_range(steering.controls);
    for voice in voices {
        let at_once = at_once || voice.entering;
        let depth = (voice.centre.value - range.start()).min(range.end() - voice.centre.value);
        if at_once || depth.abs() > HYSTERESIS {
            voice.memory.outside = depth < 0.0;
        }
        let pace = if at_once { 1.0 } else { steering.pace };
        voice.share = approach(voice.share, f32::from(!voice.memory.outside), pace);
    }
}
