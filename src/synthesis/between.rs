//! The partials between two frames, just as the oscillator bank plays them.

use std::f64::consts::TAU;

use crate::model::units::{wrap_cycles_f64, wrap_rad};
use crate::model::{Frame, MAX_CHANNELS, Pair, Partial, pairs};

/// Makes `frame` the one at `time_s`, which lies from `before` up to `after`.
pub(crate) fn interpolate(before: &Frame, after: &Frame, time_s: f64, frame: &mut Frame) {
    let (since_s, span_s) = (time_s - before.time_s, after.time_s - before.time_s);
    let share = since_s / span_s;
    frame.time_s = time_s;
    frame.partials.clear();
    let partials = pairs(&before.partials, &after.partials).map(|pair| match pair {
        Pair::Born(end) => steady(end, since_s - span_s, share),
        Pair::Continued(start, end) => gliding(start, end, span_s, share),
        Pair::Ended(start) => steady(start, since_s, 1.0 - share),
    });
    frame.partials.extend(partials.filter(|partial| partial.power() > 0.0));
}

fn steady(partial: &Partial, later_s: f64, gain: f64) -> Partial {
    let turn_rad = TAU * f64::from(partial.frequency_hz) * later_s;
    Partial {
        amplitude: partial.amplitude.map(|amplitude| amplitude * gain as f32),
        phase_rad: partial.phase_rad.map(|phase| wrap_rad(f64::from(phase) + turn_rad) as f32),
        ..*partial
    }
}

/// The phase is the bank's cubic. The frequency is the straight line's, without the cubic's ripple.
fn gliding(start: &Partial, end: &Partial, span_s: f64, share: f64) -> Partial {
    let (start_hz, glide_hz) =
        (f64::from(start.frequency_hz), f64::from(end.frequency_hz - start.frequency_hz));
    let cycles_to = |share: f64| (start_hz + 0.5 * glide_hz * share) * share * span_s;
    let mut partial = Partial::silent(start.id, (start_hz + glide_hz * share) as f32);
    for channel in 0..MAX_CHANNELS {
        let [from, to] = [start, end].map(|at| f64::from(at.phase_rad[channel]) / TAU);
        let excess = wrap_cycles_f64(to - from - cycles_to(1.0));
        let cycles = from + cycles_to(share) + excess * share * share * (3.0 - 2.0 * share);
        partial.phase_rad[channel] = (TAU * wrap_cycles_f64(cycles)) as f32;
        let rise = end.amplitude[channel] - start.amplitude[channel];
        partial.amplitude[channel] = start.amplitude[channel] + share as f32 * rise;
    }
    partial
}
