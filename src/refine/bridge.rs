//! A track's course through frames that hold no peak for it.

use crate::model::Peak;

/// The point at `share` of the `span_s` from `start` to `end`. The frequency is the cubic that
/// follows both ends' chirp rates, as far as those are believable.
pub(super) fn between(start: &Peak, end: &Peak, span_s: f32, share: f32) -> Peak {
    let mean_hz_per_s = (end.frequency_hz - start.frequency_hz) / span_s;
    let [early, late] = [start, end].map(|peak| {
        let excess = peak.chirp_hz_per_s - mean_hz_per_s;
        excess * excess * excess / (excess * excess + 4.0 * peak.chirp_variance())
    });
    let rest = 1.0 - share;
    let glide_hz = span_s * share * (mean_hz_per_s + rest * (early * rest - late * share));
    // A wild chirp rate must not carry the course out of the band.
    let lowest_hz = 0.5 * start.frequency_hz.min(end.frequency_hz);
    let highest_hz = 2.0 * start.frequency_hz.max(end.frequency_hz);
    let blend = |from: f32, to: f32| from + (to - from) * share;
    Peak {
        frequency_hz: (start.frequency_hz + glide_hz).max(lowest_hz).min(highest_hz),
        chirp_hz_per_s: mean_hz_per_s + early * rest * (1.0 - 3.0 * share)
            - late * share * (2.0 - 3.0 * share),
        amplitude: blend(start.amplitude, end.amplitude),
        noise_amplitude: blend(start.noise_amplitude, end.noise_amplitude),
        background_amplitude: blend(start.background_amplitude, end.background_amplitude),
        window_s: start.window_s,
        ..Peak::default()
    }
}
