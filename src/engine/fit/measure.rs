//! The first fit: each band's partials against the input.

use std::ops::Range;

use super::Tools;
use super::draft::{Draft, set_value};
use crate::analysis::{Atom, Bands, Signal};

/// The fit's window against the analyser's: tracks are known by now, so it can resolve less.
const WINDOW_SHARE: f32 = 0.75;
const SHORTEST_WINDOW: i64 = 8;

pub(super) fn measure(draft: &mut Draft, bands: &Bands, input: &Signal, tools: &mut Tools) {
    for band in bands.all() {
        let window = (WINDOW_SHARE * band.window as f32) as i64;
        let Some(samples) = place(draft, window, input.end()) else { continue };
        let reach_hz = tools.joint_fit.reach_hz(samples.clone().count());
        let rank = |frequency_hz: f32| {
            draft.order.partition_point(|&index| {
                draft.partials[usize::from(index)].frequency_hz < frequency_hz
            })
        };
        let own = rank(band.bottom_hz)..rank(band.top_hz);
        let coupled = rank(band.bottom_hz - reach_hz)..rank(band.top_hz + reach_hz);
        if own.is_empty() {
            continue;
        }
        tools.atoms.clear();
        tools.atoms.extend(draft.order[coupled.clone()].iter().map(|&index| Atom {
            frequency_hz: draft.partials[usize::from(index)].frequency_hz,
            chirp_hz_per_s: draft.contexts[usize::from(index)].chirp_hz_per_s,
            expected_amplitude: draft.contexts[usize::from(index)].expected_amplitude,
        }));
        let values = tools.joint_fit.fit(
            &tools.atoms,
            input,
            samples,
            draft.position,
            &mut tools.transforms,
        );
        for (&index, values) in
            draft.order[own.clone()].iter().zip(&values[own.start - coupled.start..])
        {
            for (channel, &value) in values[..input.channels()].iter().enumerate() {
                set_value(&mut draft.partials[usize::from(index)], channel, value);
            }
        }
    }
}

/// A window of about `length` samples around the frame that stays within its span, so that an
/// attack is not smeared backwards, and within the samples that have arrived.
pub(super) fn place(draft: &Draft, length: i64, arrived: i64) -> Option<Range<i64>> {
    let (first, last) = (draft.span.samples.start, draft.span.samples.end.min(arrived));
    let end = (draft.position + length / 2).min(arrived);
    let start = (end - length).max(first);
    let end = end.max(start + length / 2).min(last);
    let start = start.min(end - length / 2).max(first);
    (end - start >= SHORTEST_WINDOW).then_some(start + (end - start) % 2..end)
}
