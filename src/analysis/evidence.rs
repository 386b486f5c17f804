//! How much a peak speaks for a partial, given the selectivity.

use crate::model::Peak;
use crate::numeric::fast_math::ln;

// Fitted by benches/score/fit.py.
/// Peak power over the floor below which a maximum is dropped, at selectivity 1.
const DETECTION_SNR: f32 = 4.6;
/// The same at which a peak speaks neither for nor against a partial.
const NEUTRAL_SNR: f32 = 5.5;
/// It doubles for a peak with this few cycles in its window, where the floor of rumble is least sure.
const RUMBLE_CYCLES: f32 = 3.0;
const MOST_RUMBLE: f32 = 3.0;
/// A clear peak may still be a click or a sidelobe, so its evidence levels off here.
const CLEAR_EVIDENCE: f32 = 9.0;
/// Frames this share of a window apart are independent evidence.
const INDEPENDENT_WINDOWS: f32 = 0.4;
/// At selectivity 1, power this far below the strongest peak's is as good as noise.
const MASKED_POWER: f32 = 2e-6;

/// The variable threshold: peak power over the floor that a maximum needs.
pub(super) fn least_snr(selectivity: f32) -> f32 {
    DETECTION_SNR * selectivity
}

/// Which peaks stay when there are too many: the strongest, less those that may be noise.
#[inline(always)]
pub(super) fn salience(power: f32, noise_power: f32, selectivity: f32) -> f32 {
    let belief = power / (power + 2.0 * NEUTRAL_SNR * selectivity * noise_power);
    power * belief.powi(4)
}

/// On entry `evidence` holds each maximum's power.
pub(super) fn weigh(peaks: &mut [Peak], hop_s: f32, selectivity: f32) {
    let strongest = peaks.iter().map(|peak| peak.evidence).fold(0.0, f32::max);
    let masked_power = strongest * MASKED_POWER * selectivity;
    for peak in peaks {
        let snr = peak.evidence / (peak.noise_amplitude.powi(2) + masked_power);
        // Noise power is exponential, so the log-likelihood ratio grows as the SNR.
        let rumble = (RUMBLE_CYCLES / (peak.frequency_hz * peak.window_s)).powi(2).min(MOST_RUMBLE);
        let excess = snr - NEUTRAL_SNR * selectivity * (1.0 + rumble);
        let clear = excess.max(CLEAR_EVIDENCE) - CLEAR_EVIDENCE;
        let levelled = excess.min(CLEAR_EVIDENCE) + ln(1.0 + clear);
        peak.evidence = levelled * (hop_s / (INDEPENDENT_WINDOWS * peak.window_s)).min(1.0);
    }
}
