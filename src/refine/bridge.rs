//! A track's course through frames that hold no peak for it.

use crate::model::Peak;

/// Value and slope at `share` of `span_s`, on the cubic through two (value, slope) pairs.
pub(super) fn cubic(start: (f32, f32), end: (f32, f32), span_s: f32, share: f32) -> (f32, f32) {
    let mean_slope = (end.0 - start.0) / span_s;
    let (early, late, rest) = (start.1 - mean_slope, end.1 - mean_slope, 1.0 - share);
    (
        start.0 + span_s * share * (mean_slope + rest * (early * rest - late * share)),
        mean_slope + early * rest * (1.0 - 3.0 * share) - late * share * (2.0 - 3.0 * share),
    )
}

/// The point at `share` of the `span_s` from `start` to `end`. The frequency follows both ends'
/// chirp rates, as far as those are believable.
pub(super) fn between(start: &Peak, end: &Peak, span_s: f32, share: f32) -> Peak {
    let mean_hz_per_s = (end.frequency_hz - start.frequency_hz) / span_s;
    let knot = |peak: &Peak| {
        let excess = peak.chirp_hz_per_s - mean_hz_per_s;
        let belief = excess * excess / (excess * excess + 4.0 * peak.chirp_variance());
        (peak.frequency_hz, mean_hz_per_s + excess * belief)
    };
    on_course(start, end, share, cubic(knot(start), knot(end), span_s, share))
}

/// The same for a frequency and chirp rate that are known otherwise.
pub(super) fn on_course(start: &Peak, end: &Peak, share: f32, course: (f32, f32)) -> Peak {
    let blend = |from: f32, to: f32| from + (to - from) * share;
    // A wild chirp rate must not carry the course out of the band.
    let lowest_hz = 0.5 * start.frequency_hz.min(end.frequency_hz);
    let highest_hz = 2.0 * start.frequency_hz.max(end.frequency_hz);
    Peak {
        frequency_hz: course.0.max(lowest_hz).min(highest_hz),
        chirp_hz_per_s: course.1,
        amplitude: blend(start.amplitude, end.amplitude),
        noise_amplitude: blend(start.noise_amplitude, end.noise_amplitude),
        background_amplitude: blend(start.background_amplitude, end.background_amplitude),
        window_s: start.window_s,
        ..Peak::default()
    }
}
