//! A track's course through frames that hold no peak for it.

use crate::model::Peak;

/// The point at `share` of the `span_s` from `start` to `end`. The frequency is the cubic through
/// both ends' slopes, as far as those are believable.
pub(super) fn between(start: &Peak, end: &Peak, span_s: f32, share: f32) -> Peak {
    let mean_hz_per_s = (end.frequency_hz - start.frequency_hz) / span_s;
    let bend = |peak: &Peak| {
        let excess = peak.chirp_hz_per_s - mean_hz_per_s;
        excess * excess * excess / (excess * excess + 4.0 * peak.chirp_variance())
    };
    let (early, late, rest) = (bend(start), bend(end), 1.0 - share);
    let blend = |from: f32, to: f32| from * rest + to * share;
    Peak {
        frequency_hz: blend(start.frequency_hz, end.frequency_hz)
            + span_s * share * rest * (early * rest - late * share),
        chirp_hz_per_s: mean_hz_per_s + early * rest * (1.0 - 3.0 * share)
            - late * share * (2.0 - 3.0 * share),
        amplitude: blend(start.amplitude, end.amplitude),
        noise_amplitude: blend(start.noise_amplitude, end.noise_amplitude),
        window_s: start.window_s,
        misfit: blend(start.misfit, end.misfit),
        ..Peak::default()
    }
}
