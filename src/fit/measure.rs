//! The first fit: each band's partials against the input.

use std::ops::Range;

use fearless_simd::prelude::*;

use super::joint::{JointFit, Source};
use super::open_frame::OpenFrame;
use super::order::sort;
use crate::analysis::Bands;
use crate::model::Signal;
use crate::numeric::simd::{ComplexLanes, bits, mask, splat, wide, widest};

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
    fit: &mut JointFit,
) {
    sort(frame, &mut fit.sorter);
    widest!(simd => expect(simd, frame, previous, hop_s, fit));
    // Bands are runs in frequency, so a count tells where each ends. Bridged points may be out of
    // step, and go with their neighbours.
    let mut done = 0;
    for (band, &analysis_window) in bands.windows().iter().enumerate() {
        let shortest_s = 0.75 * (analysis_window as f64 / fit.sample_rate_hz) as f32;
        let is_last = band + 1 == bands.windows().len();
        let own = done..if is_last { frame.order.len() } else { count_longer(frame, shortest_s) };
        done = own.end;
        let window = (WINDOW_SHARE * analysis_window as f32) as i64;
        let Some(samples) = place(frame, window, input.end()).filter(|_| !own.is_empty()) else {
            continue;
        };
        let reach_hz = fit.reach_hz((samples.end - samples.start) as usize);
        let hz = |rank: usize| frame.frequency_hz(frame.order[rank]);
        let rank =
            |top_hz: f32| frame.order.partition_point(|&slot| frame.frequency_hz(slot) <= top_hz);
        let coupled = rank(hz(own.start) - reach_hz).min(own.start)
            ..rank(hz(own.end - 1) + reach_hz).max(own.end);
        fit.fit(frame, [coupled, own], Source::Input(input), samples);
    }
    widest!(simd => for (group, found) in (0..frame.groups.len()).zip(fit.found.chunks(frame.channels)) {
        for (values, found) in frame.group_mut(group).1.iter_mut().zip(found) {
            values.set(found.get(simd));
        }
    });
}

/// Where partials merge, each is expected to go on as it went.
#[inline(always)]
fn expect<S: Simd>(
    simd: S,
    frame: &OpenFrame,
    previous: &OpenFrame,
    hop_s: f32,
    fit: &mut JointFit,
) {
    let channels = frame.channels;
    fit.found[..frame.groups.len() * channels].fill(ComplexLanes::default());
    for ((index, group), expected) in
        frame.groups.iter().enumerate().zip(fit.expected.chunks_mut(channels))
    {
        fit.amplitudes[index] = group.expected_amplitude;
        if group.continues == 0 {
            expected.fill(ComplexLanes::default());
            continue;
        }
        let sum_hz =
            wide(simd, &previous.groups[index].frequency_hz) + wide(simd, &group.frequency_hz);
        let per_level =
            (splat(simd, channels as f32) / (previous.power(simd, index) + 1e-30)).sqrt();
        let gain = wide(simd, &group.expected_amplitude) * per_level;
        for (expected, before) in expected.iter_mut().zip(previous.values(index)) {
            expected.set(
                before
                    .turned(simd, sum_hz * 0.5 * hop_s)
                    .scale(gain)
                    .only(mask(simd, group.continues)),
            );
        }
    }
}

/// How many tracks were measured through a longer window than this.
fn count_longer(frame: &OpenFrame, window_s: f32) -> usize {
    let mut count = 0;
    widest!(simd => for group in &frame.groups {
        count += (bits(wide(simd, &group.window_s).simd_gt(window_s)) & group.is_live).count_ones();
    });
    count as usize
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
