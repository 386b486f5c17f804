//! The frequency range outside which partials pass untouched.

use super::ramp::approach;
use super::steering::Steering;
use super::voice::Voice;

/// A voice on an edge stays on its side until it is this many semitones beyond.
const HYSTERESIS: f32 = 0.25;

/// Sets each voice's `share` by its centre, so that vibrato does not carry it in and out.
/// `at_once` is for the first frame after a rest, when there is no change yet to glide from.
pub(super) fn mark_range(voices: &mut [Voice], steering: &Steering, at_once: bool) {
    let range = steering.controls.range_semitones();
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
