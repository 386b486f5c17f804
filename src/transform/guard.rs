//! What no setting may do: alias, or grow without bound.

use super::ramp::approach;
use crate::model::Partial;
use crate::numeric::fast_math::{greatest, least};

/// Partials fade out over this share of the band below Nyquist.
const TOP_FADE: f32 = 0.08;
/// And from this frequency down to 0 Hz.
const BOTTOM_FADE_HZ: f32 = 20.0;
/// The time that the ceiling takes to let go completely.
const RELEASE_S: f32 = 0.2;

/// The gain of a partial that has moved towards an edge of the band. It is 0 at and beyond the edge.
#[inline(always)]
pub(crate) fn edge_gain(input_hz: f32, output_hz: f32, nyquist_hz: f32) -> f32 {
    let per_top_fade = 1.0 / (TOP_FADE * nyquist_hz);
    let room =
        |hz: f32| least(least(hz * (1.0 / BOTTOM_FADE_HZ), (nyquist_hz - hz) * per_top_fade), 1.0);
    greatest(least(room(output_hz) / greatest(room(input_hz), 1e-6), 1.0), 0.0)
}

/// Holds the partials' power to that of a full-scale sine per channel, or to twice the input's if
/// that is more.
#[derive(Default)]
pub(super) struct Ceiling {
    reduction: f32,
}

impl Ceiling {
    /// True while it turns anything down.
    pub(super) fn limit(
        &mut self,
        output: &mut [Partial],
        input: &[Partial],
        channels: usize,
        hop_s: f32,
    ) -> bool {
        let power = |partials: &[Partial]| partials.iter().map(Partial::power).sum::<f32>();
        let (made, full_scale) = (power(output), channels as f32);
        let mut gain = approach(1.0 - self.reduction, 1.0, hop_s / RELEASE_S);
        if made > full_scale {
            gain = gain.min((full_scale.max(2.0 * power(input)) / made).sqrt());
        }
        self.reduction = 1.0 - gain;
        if gain < 1.0 {
            output.iter_mut().flat_map(|partial| &mut partial.amplitude).for_each(|a| *a *= gain);
        }
        gain < 1.0
    }
}
