//! What a track file may hold. Writers check the same, so that what they write can be read.

use crate::model::Breakpoint;

/// The longest audio, and the furthest that a breakpoint may be from time 0: 24 hours.
pub const MAX_TIME_S: f64 = 86_400.0;
const MAX_FREQUENCY_HZ: f32 = 1e6;
/// Leaves room for tools that scale amplitudes as 32-bit integers.
const MAX_AMPLITUDE: f32 = 1e12;

/// A reader holds every breakpoint in memory, at 24 bytes each.
pub(super) const MAX_BREAKPOINTS: u64 = 250_000_000;
pub(super) const MAX_TRACKS: usize = 50_000_000;
pub(super) const MAX_LINE_BYTES: usize = 256 << 20;
pub(super) const MAX_MATRIX_BYTES: u64 = 64 << 20;

/// The error is the cause, for the caller to give a place.
pub(super) fn check(point: &Breakpoint) -> Result<(), String> {
    let Breakpoint { time_s, frequency_hz, amplitude, phase_rad } = *point;
    if !(-MAX_TIME_S..=MAX_TIME_S).contains(&time_s) {
        Err(format!("the time is {time_s:?} s, but must be within 24 hours of 0"))
    } else if !(0.0..=MAX_FREQUENCY_HZ).contains(&frequency_hz) {
        Err(format!("the frequency is {frequency_hz:?} Hz, but must be from 0 to 1 MHz"))
    } else if !(0.0..=MAX_AMPLITUDE).contains(&amplitude) {
        Err(format!("the amplitude is {amplitude:?}, but must be linear (not dB), from 0 to 1e12"))
    } else if !phase_rad.is_finite() {
        Err(format!("the phase is {phase_rad:?}, but must be a finite number of radians"))
    } else {
        Ok(())
    }
}

/// An index or a count, which files may store as a float.
pub(super) fn whole(value: f64, name: &str) -> Result<u64, String> {
    const MAX_EXACT: f64 = (1u64 << 53) as f64;
    if (0.0..=MAX_EXACT).contains(&value) && value as u64 as f64 == value {
        return Ok(value as u64);
    }
    Err(format!("the {name} is {value:?}, but must be a whole number from 0 to 2^53"))
}
