//! The phases of transformed partials.
//!
//! Each voice goes out with its input's phases plus one rotation, the same in every channel, so the
//! stereo image stays. Where harmonic k has k times the rotation of its fundamental, the waveform
//! keeps its shape (after Quatieri and McAulay's shape-invariant modification).

use super::family::{Family, MAX_FAMILIES};
use super::voice::Voice;
use super::{Backdrop, Timing};
use crate::model::units::wrap_cycles_f64;
use crate::numeric::Portable;

/// How long a voice that joins a family is pulled into line, whatever that does to its frequency.
const JOINING_S: f32 = 0.1;
/// The most that this pull changes the frequency.
const JOINING_HZ: f32 = 25.0;
/// A voice that starts from the residual's phase is not as far out of line.
const SEEDED_JOINING_HZ: f32 = 15.0;
/// Unsteadiness below this, in Hz, is the estimator's ripple.
const STEADY_HZ: f32 = 0.2;
/// A family is alone if it has this share of the summed amplitudes.
const LONE_SHARE: f32 = 0.9;
/// Harmonics whose transpositions differ by more than this share (10 cents) are harmonics no more.
const SAME_RATIO: f32 = 0.006;

fn is_moved(voice: &Voice, timing: &Timing) -> bool {
    (voice.change.moved && voice.share > 0.0) || timing.stretch != 1.0
}

/// Brings every voice's rotation to this frame. True while any voice has one.
pub(super) fn rotate(
    voices: &mut [Voice],
    families: &[Family],
    timing: &Timing,
    backdrop: &dyn Backdrop,
) -> bool {
    // Most often all voices have one transposition.
    let (mut octaves, mut ratio) = (0.0, 1.0);
    for voice in voices.iter_mut() {
        if voice.octaves() != octaves {
            (octaves, ratio) = (voice.octaves(), voice.octaves().portable_exp2());
        }
        advance(voice, ratio, timing, backdrop);
    }
    align(voices, families, timing);
    voices.iter().any(|voice| voice.rotation.cycles != 0.0)
}

fn advance(voice: &mut Voice, ratio: f32, timing: &Timing, backdrop: &dyn Backdrop) {
    let wanted_hz = voice.input.frequency_hz * ratio + voice.share * voice.change.shift_hz;
    let frequency_hz = wanted_hz.clamp(0.0, timing.nyquist_hz);
    let moved = is_moved(voice, timing);
    // The excess is frequency that the frames missed, so it is scaled as frequency is.
    let scale = ratio * timing.stretch as f32;
    let rotation = &mut voice.rotation;
    let advance = 0.5 * (f64::from(rotation.frequency_hz) + f64::from(frequency_hz)) * timing.hop_s;
    let excess = (scale * voice.excess_cycles).clamp(-0.5, 0.5) - voice.excess_cycles;
    if !voice.entering {
        rotation.step_cycles = advance - voice.advance_cycles + f64::from(excess);
        rotation.cycles = wrap_cycles_f64(rotation.cycles + rotation.step_cycles);
    } else if let Some(seed) = backdrop.seed(voice.input.frequency_hz) {
        let (input_hz, output_hz) = (f64::from(voice.input.frequency_hz), f64::from(frequency_hz));
        let so_far = seed.cycles + output_hz * seed.output_s - input_hz * seed.input_s;
        rotation.step_cycles = output_hz * timing.hop_s - input_hz * timing.source_hop_s();
        (rotation.cycles, rotation.is_seeded) =
            (wrap_cycles_f64(so_far + rotation.step_cycles), true);
    }
    if !moved {
        let most = f64::from(returning_hz(frequency_hz)) * timing.hop_s;
        let returning = rotation.cycles - rotation.cycles.max(-most).min(most);
        rotation.cycles = if voice.entering { 0.0 } else { returning };
    }
    (rotation.frequency_hz, rotation.wanted_hz) = (frequency_hz, wanted_hz);
}

/// The detuning that takes a rotation back to the input's phase, so that neutral nulls: 17 cents, or
/// a few Hz.
#[inline(always)]
pub(crate) fn returning_hz(frequency_hz: f32) -> f32 {
    (0.01 * frequency_hz).clamp(2.5, 8.0)
}

/// Pulls harmonics to their fundamental's rotation. After a voice has joined, the pull is no more
/// than its phase's own unsteadiness: a steady tone that is only nearly harmonic keeps its tuning.
fn align(voices: &mut [Voice], families: &[Family], timing: &Timing) {
    let ratio = |voice: &Voice| voice.rotation.wanted_hz / voice.input.frequency_hz;
    let unsteadiness =
        |voice: &Voice| (voice.excess_cycles.abs() - STEADY_HZ * timing.hop_s as f32).max(0.0);
    let mut roots = [(0.0, 0.0, 0.0); MAX_FAMILIES];
    for (root, family) in roots.iter_mut().zip(families) {
        let founder = &voices[family.founder];
        let unsteadiness = unsteadiness(founder) / founder.membership.number;
        *root = (root_cycles(founder, &voices[family.lowest]), ratio(founder), unsteadiness);
    }
    let lone = lone_family(voices);
    for voice in voices {
        let Some(family) = voice.membership.family else { continue };
        let (root_cycles, root_ratio, root_unsteadiness) = roots[usize::from(family)];
        voice.rotation.root_cycles = root_cycles;
        if !is_moved(voice, timing) || (ratio(voice) - root_ratio).abs() > SAME_RATIO * root_ratio {
            continue;
        }
        // Among several notes a family is a guess, and the residual's phase is the better one.
        if voice.rotation.is_seeded && lone != Some(family) {
            continue;
        }
        let number = voice.membership.number;
        let joining = (1.0 - voice.membership.since_s / JOINING_S).max(0.0);
        let unsteadiness = unsteadiness(voice) + number * root_unsteadiness;
        let joining_hz = if voice.rotation.is_seeded { SEEDED_JOINING_HZ } else { JOINING_HZ };
        let most = joining * joining_hz * timing.hop_s as f32 + unsteadiness.min(0.05);
        let is_free = voice.entering && !voice.rotation.is_seeded;
        let most = if is_free { 1.0 } else { f64::from(most) };
        let error = wrap_cycles_f64(f64::from(number) * root_cycles - voice.rotation.cycles);
        voice.rotation.cycles = wrap_cycles_f64(voice.rotation.cycles + error.clamp(-most, most));
    }
}

/// The family that makes nearly all of the sound, as a voice or a solo instrument does.
fn lone_family(voices: &[Voice]) -> Option<u8> {
    let (mut sums, mut total) = ([0.0; MAX_FAMILIES], 0.0);
    for voice in voices {
        let amplitude = voice.power.sqrt();
        total += amplitude;
        if let Some(family) = voice.membership.family {
            sums[usize::from(family)] += amplitude;
        }
    }
    sums.iter().position(|&sum| sum > LONE_SHARE * total).map(|family| family as u8)
}

/// The founder gives the fundamental's rotation only up to a whole share of a cycle. Its past
/// settles which, or else the lowest member does.
fn root_cycles(founder: &Voice, lowest: &Voice) -> f64 {
    let number = f64::from(founder.membership.number);
    let guess = if founder.membership.since_s > 0.0 && !founder.entering {
        founder.rotation.root_cycles + founder.rotation.step_cycles / number
    } else {
        lowest.rotation.cycles / f64::from(lowest.membership.number)
    };
    wrap_cycles_f64(guess + wrap_cycles_f64(founder.rotation.cycles - number * guess) / number)
}
