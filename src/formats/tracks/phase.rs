//! Phases between breakpoints: whether they fit the frequencies, and making ones that do.

use std::f64::consts::PI;

use crate::model::units::wrap_rad;
use crate::model::{Breakpoint, Track};
use crate::numeric::Portable;

/// The mean cosine of the phase error, weighted by power: near 1 if true, and near 0 if random.
const MIN_AGREEMENT: f64 = 0.3;

/// The phase at `end` if the frequency moves there in a straight line.
fn integrated_rad(start: &Breakpoint, end: &Breakpoint) -> f64 {
    let sum_hz = f64::from(start.frequency_hz) + f64::from(end.frequency_hz);
    f64::from(start.phase_rad) + PI * sum_hz * (end.time_s - start.time_s)
}

fn excess_rad(start: &Breakpoint, end: &Breakpoint) -> f64 {
    wrap_rad(f64::from(end.phase_rad) - integrated_rad(start, end))
}

/// False where phases are a filler, or belong to other frequencies or times. Synthesis that met
/// such phases would bend each partial's frequency between its breakpoints.
pub(super) fn is_useful(tracks: &[Track]) -> bool {
    let (mut agreement, mut weight, mut moves) = (0.0, 0.0, false);
    for [start, end] in tracks.iter().flat_map(|track| track.points.array_windows()) {
        let power = f64::from(start.amplitude) * f64::from(end.amplitude);
        agreement += power * f64::from((excess_rad(start, end) as f32).portable_cos());
        weight += power;
        moves |= start.phase_rad != end.phase_rad;
    }
    // Constant phases can be true, of a tone that turns whole cycles between breakpoints.
    let least = if moves { MIN_AGREEMENT } else { 0.999_999 };
    agreement >= least * weight
}

/// Replaces the phases by the integral of the frequency.
pub(super) fn integrate(Track { id, points, .. }: &mut Track) {
    const GOLDEN_ANGLE_RAD: f64 = 2.399_963;
    if let Some(first) = points.first_mut() {
        // Harmonics that all started at 0 would add up to a pulse train.
        first.phase_rad = wrap_rad(f64::from(*id as u16).powi(2) * GOLDEN_ANGLE_RAD) as f32;
    }
    for next in 1..points.len() {
        points[next].phase_rad = wrap_rad(integrated_rad(&points[next - 1], &points[next])) as f32;
    }
}

/// The point at `time_s` on the cubic phase and linear amplitude that synthesis follows.
pub(super) fn between(start: &Breakpoint, end: &Breakpoint, time_s: f64) -> Breakpoint {
    let span_s = end.time_s - start.time_s;
    let share = (time_s - start.time_s) / span_s;
    let mix = |a: f32, b: f32| f64::from(a) + share * (f64::from(b) - f64::from(a));
    let straight_hz = mix(start.frequency_hz, end.frequency_hz);
    let straight = Breakpoint { time_s, frequency_hz: straight_hz as f32, ..*start };
    let excess_rad = excess_rad(start, end);
    let bend_rad = excess_rad * share * share * (3.0 - 2.0 * share);
    let bend_hz = excess_rad * 3.0 * share * (1.0 - share) / (PI * span_s);
    Breakpoint {
        time_s,
        // Between points that nearly coincide, the bend is no frequency that anyone hears.
        frequency_hz: (straight_hz + bend_hz.clamp(-0.5 * straight_hz, 0.5 * straight_hz)) as f32,
        amplitude: mix(start.amplitude, end.amplitude) as f32,
        phase_rad: wrap_rad(integrated_rad(start, &straight) + bend_rad) as f32,
    }
}

/// Where a fade from or to `point` at a steady frequency is silent.
pub(super) fn faded(point: &Breakpoint, time_s: f64) -> Breakpoint {
    let silent = Breakpoint { time_s, amplitude: 0.0, ..*point };
    Breakpoint { phase_rad: wrap_rad(integrated_rad(point, &silent)) as f32, ..silent }
}
