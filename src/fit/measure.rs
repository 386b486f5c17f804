//! The first fit: each band's partials against the input.

use std::f32::consts::TAU;
use std::ops::Range;

use num_complex::Complex32;

use super::Tools;
use super::joint::Atom;
use super::open_frame::{OpenFrame, set_value};
use crate::analysis::Bands;
use crate::model::Signal;
use crate::model::fast_math::phasor;

const SHORTEST_WINDOW: i64 = 8;

// Fitted by benches/score/fit.py.
/// The fit's window against the analyser's: tracks are known by now, so it can resolve less.
const WINDOW_SHARE: f32 = 0.45;

pub(super) fn measure(
    frame: &mut OpenFrame,
    previous: &OpenFrame,
    bands: &Bands,
    input: &Signal,
    hop_s: f32,
    tools: &mut Tools,
) {
    frame.sort(&mut tools.keys);
    // Bands are runs in frequency, so a count tells where each ends. Bridged points may be out of
    // step, and go with their neighbours.
    let mut done = 0;
    for (band, &analysis_window) in bands.windows().iter().enumerate() {
        let shortest_s = 0.75 * (analysis_window as f64 / tools.sample_rate_hz) as f32;
        let is_last = band + 1 == bands.windows().len();
        let is_own =
            |&index: &u16| is_last || frame.contexts[usize::from(index)].window_s > shortest_s;
        let own = done..frame.order.iter().filter(|index| is_own(index)).count();
        done = own.end;
        let window = (WINDOW_SHARE * analysis_window as f32) as i64;
        let Some(samples) = place(frame, window, input.end()).filter(|_| !own.is_empty()) else {
            continue;
        };
        let reach_hz = tools.joint_fit.reach_hz((samples.end - samples.start) as usize);
        let hz = |index: u16| frame.partials[usize::from(index)].frequency_hz;
        let rank =
            |frequency_hz: f32| frame.order.partition_point(|&index| hz(index) <= frequency_hz);
        let coupled = rank(hz(frame.order[own.start]) - reach_hz).min(own.start)
            ..rank(hz(frame.order[own.end - 1]) + reach_hz);
        tools.atoms.clear();
        tools.atoms.extend(frame.order[coupled.clone()].iter().map(|&index| Atom {
            frequency_hz: frame.partials[usize::from(index)].frequency_hz,
            chirp_hz_per_s: frame.contexts[usize::from(index)].chirp_hz_per_s,
            expected_amplitude: frame.contexts[usize::from(index)].expected_amplitude,
        }));
        // Where partials merge, each is expected to go on as it went.
        let expected = |atom: usize, channel: usize| {
            let index = usize::from(frame.order[coupled.start + atom]);
            let context = &frame.contexts[index];
            let Some(before) = context.previous.map(|at| &previous.partials[usize::from(at)])
            else {
                return Complex32::ZERO;
            };
            let advance = 0.5 * (before.frequency_hz + frame.partials[index].frequency_hz) * hop_s;
            let level = context.expected_amplitude
                * (input.channels() as f32 / (before.power() + 1e-30)).sqrt();
            phasor(before.phase_rad[channel] / TAU + advance) * (before.amplitude[channel] * level)
        };
        let values = tools.joint_fit.fit(
            &tools.atoms,
            expected,
            input,
            samples,
            frame.position,
            &mut tools.fourier,
        );
        for (&index, values) in
            frame.order[own.clone()].iter().zip(&values[own.start - coupled.start..])
        {
            for (channel, &value) in values[..input.channels()].iter().enumerate() {
                set_value(&mut frame.partials[usize::from(index)], channel, value);
            }
        }
    }
}

/// A window of about `length` samples around the frame that stays within its span, so that an
/// attack is not smeared backwards, and within the samples that have arrived.
pub(super) fn place(frame: &OpenFrame, length: i64, arrived: i64) -> Option<Range<i64>> {
    let (first, last) = (frame.span.samples.start, frame.span.samples.end.min(arrived));
    let end = (frame.position + length / 2).min(arrived);
    let start = (end - length).max(first);
    let end = end.max(start + length / 2).min(last);
    let start = start.min(end - length / 2).max(first);
    (end - start >= SHORTEST_WINDOW).then_some(start + (end - start) % 2..end)
}
