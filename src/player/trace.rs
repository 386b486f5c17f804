//! The course of one partial, in even steps, to be read at any place and in any direction.

use std::f32::consts::TAU;
use std::sync::Arc;

use crate::model::{Partial, TrackId};
use crate::numeric::fast_math::wrap_cycles;

/// Most points of a sound: 5 minutes of 200 partials. With the recording, they stay under the 256 MB
/// that the plugin framework loads of a state.
pub(crate) const MAX_POINTS: usize = 11_500_000;
/// The low bits that a saved frequency and a saved amplitude lack. They keep 0.03 cents and -72 dB.
const DROPPED_BITS: [u32; 2] = [7, 12];
const PHASE_STEPS: f32 = 16_384.0;

/// A mono partial is the same in both channels.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Point {
    pub frequency_hz: f32,
    pub amplitude: [f32; 2],
    pub cycles: [f32; 2],
}

impl Point {
    pub fn of(partial: &Partial, is_stereo: bool) -> Self {
        let channels = [0, usize::from(is_stereo)];
        Self {
            frequency_hz: partial.frequency_hz,
            amplitude: channels.map(|channel| partial.amplitude[channel]),
            cycles: channels.map(|channel| wrap_cycles(partial.phase_rad[channel] / TAU)),
        }
    }

    #[inline]
    pub fn to_partial(self, id: TrackId) -> Partial {
        let mut partial = Partial::silent(id, self.frequency_hz);
        partial.amplitude[..2].copy_from_slice(&self.amplitude);
        partial.phase_rad[..2].copy_from_slice(&self.cycles.map(|cycles| TAU * cycles));
        partial
    }

    /// The root of the channels' mean power.
    #[inline]
    pub fn level(&self) -> f32 {
        (0.5 * (self.amplitude[0].powi(2) + self.amplitude[1].powi(2))).sqrt()
    }

    /// As it is saved: the frequency, the left amplitude and phase, and the right ones.
    pub fn to_codes(self) -> [i32; 5] {
        let code =
            |value: f32, bits: u32| ((value.abs().to_bits() + (1 << (bits - 1))) >> bits) as i32;
        let [left, right] = self.amplitude.map(|amplitude| code(amplitude, DROPPED_BITS[1]));
        let [left_phase, right_phase] = self.cycles.map(|it| (it * PHASE_STEPS).round() as i32);
        [code(self.frequency_hz, DROPPED_BITS[0]), left, left_phase, right, right_phase]
    }

    pub fn from_codes([frequency, left, left_phase, right, right_phase]: [i32; 5]) -> Self {
        let value = |code: i32, bits: u32| f32::from_bits((code as u32) << bits);
        Self {
            frequency_hz: value(frequency, DROPPED_BITS[0]),
            amplitude: [left, right].map(|code| value(code, DROPPED_BITS[1])),
            cycles: [left_phase, right_phase].map(|code| code as f32 / PHASE_STEPS),
        }
    }
}

/// At least two points, of which the first and the last are silent unless the sound starts there.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Trace {
    pub step_s: f64,
    pub is_stereo: bool,
    /// The highest level of a point.
    pub peak: f32,
    pub points: Arc<[Point]>,
}

impl Trace {
    /// Rounds the points as saving does, so that a sound plays the same before and after that.
    pub fn new(step_s: f64, is_stereo: bool, points: &[Point]) -> Self {
        let points: Arc<[_]> = points.iter().map(|it| Point::from_codes(it.to_codes())).collect();
        let peak = points.iter().map(Point::level).fold(0.0, f32::max);
        Self { step_s, is_stereo, peak, points }
    }

    pub fn duration_s(&self) -> f64 {
        (self.points.len() - 1) as f64 * self.step_s
    }

    /// The point that lies `place` steps in, just as the oscillator bank plays it. The frequency is
    /// the straight line's, without the cubic phase's ripple.
    #[inline]
    pub fn at(&self, place: f64) -> Point {
        let index = (place as i32).min(self.points.len() as i32 - 2).max(0);
        let (start, end) = (&self.points[index as usize], &self.points[index as usize + 1]);
        let share = (place - f64::from(index)) as f32;
        let glide_hz = end.frequency_hz - start.frequency_hz;
        let cycles_to =
            |share: f32| (start.frequency_hz + 0.5 * glide_hz * share) * share * self.step_s as f32;
        let (so_far, whole, eased) =
            (wrap_cycles(cycles_to(share)), cycles_to(1.0), share * share * (3.0 - 2.0 * share));
        Point {
            frequency_hz: start.frequency_hz + share * glide_hz,
            amplitude: [0, 1]
                .map(|c| start.amplitude[c] + share * (end.amplitude[c] - start.amplitude[c])),
            cycles: [0, 1].map(|c| {
                start.cycles[c]
                    + so_far
                    + eased * wrap_cycles(end.cycles[c] - start.cycles[c] - whole)
            }),
        }
    }
}
