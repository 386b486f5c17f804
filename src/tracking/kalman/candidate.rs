//! What the tracker works out once for each of a frame's peaks.

use crate::model::Peak;
use crate::numeric::fast_math::{greatest, least};
use crate::numeric::lanes::{lanewise, pick};
use crate::tracking::{Reading, is_usable};

// Fitted by benches/score/fit.py.
/// A track prefers a clear peak by this share of its evidence, which counts up to a limit.
const CLARITY_WEIGHT: f32 = 0.48;
const MOST_CLARITY: f32 = 6.0;
/// Evidence counts this many times more for a peak that holds all of its frame's power: waiting
/// on a loud partial is heard, and no peak of noise holds much of the power.
const URGENCY: f32 = 60.0;
/// Only evidence above this per independent measurement is urgent.
const URGENT_CLARITY: f32 = 13.0;

lanewise! {
    pub(super) struct Candidate in Candidates {
        pub reading: Reading,
        /// Added to the cost of any link to it; infinite for a peak that is unusable.
        pub doubt: f32,
        pub amplitude: f32,
        pub evidence: f32,
        pub snr: f32,
        pub window_s: f32,
    }
}

impl Candidate {
    /// `per_power` is the inverse of the power of all the frame's peaks.
    #[inline(always)]
    pub fn new(peak: &Peak, per_power: f32, hop_s: f32) -> Self {
        let reading = Reading::new(peak, hop_s);
        let clarity = least(peak.evidence / reading.novelty, MOST_CLARITY);
        let share = peak.amplitude.powi(2) * per_power;
        let urgent = greatest(peak.evidence - URGENT_CLARITY * reading.novelty, 0.0);
        Self {
            reading,
            doubt: pick(is_usable(peak), -CLARITY_WEIGHT * clarity, f32::INFINITY),
            evidence: peak.evidence + URGENCY * share * urgent,
            amplitude: peak.amplitude,
            snr: peak.snr(),
            window_s: peak.window_s,
        }
    }
}
