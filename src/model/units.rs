//! Conversions between the units that the stages think in.

use std::f32::consts::LN_2;
use std::f64::consts::TAU;

use crate::numeric::fast_math::{exp, ln};

/// A frequency as a MIDI note number, with A4 at 440 Hz.
#[inline(always)]
pub(crate) fn semitones(frequency_hz: f32) -> f32 {
    69.0 + (12.0 / LN_2) * ln(frequency_hz * (1.0 / 440.0))
}

/// The frequency of a MIDI note number.
#[inline(always)]
pub(crate) fn hertz(pitch: f32) -> f32 {
    440.0 * exp((pitch - 69.0) * (LN_2 / 12.0))
}

/// The same angle in `-π..=π`.
pub(crate) fn wrap_rad(angle_rad: f64) -> f64 {
    angle_rad - TAU * nearest_whole(angle_rad / TAU)
}

/// The signed distance from the nearest whole cycle: `fast_math::wrap_cycles` in f64.
#[inline(always)]
pub(crate) fn wrap_cycles_f64(cycles: f64) -> f64 {
    cycles - nearest_whole(cycles)
}

/// Rounds without the library call that `round` costs on a portable x86 build. Exact below 2^51.
pub(crate) fn nearest_whole(value: f64) -> f64 {
    const SHIFT: f64 = 1.5 * (1u64 << 52) as f64;
    (value + SHIFT) - SHIFT
}
