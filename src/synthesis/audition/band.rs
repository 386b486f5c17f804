//! A steep band-pass without delay, whose edges can be dragged while it plays.

use std::f32::consts::PI;

use crate::model::MAX_CHANNELS;
use crate::numeric::Portable;

/// 1/Q of each section of an eighth-order Butterworth filter.
const DAMPINGS: [f32; 4] = [1.961_571, 1.662_939, 1.111_14, 0.390_181];

/// State-variable sections with trapezoidal integrators, after Zavalishin, "The Art of VA Filter
/// Design": a high-pass at the low edge, then a low-pass at the high one.
#[derive(Default)]
pub(super) struct Band {
    /// The tangent of half of each edge's angle per sample.
    tangents: [f32; 2],
    states: [[[[f32; 2]; DAMPINGS.len()]; 2]; MAX_CHANNELS],
}

impl Band {
    pub(super) fn tune(&mut self, band_hz: [f32; 2], sample_rate_hz: f32) {
        self.tangents =
            band_hz.map(|hz| (PI * (hz / sample_rate_hz).clamp(1e-5, 0.499)).portable_tan());
    }

    pub(super) fn filter(&mut self, channel: usize, samples: &mut [f32]) {
        let edges = self.tangents.into_iter().zip(&mut self.states[channel]).zip([true, false]);
        for ((tangent, states), is_high_pass) in edges {
            for (damping, state) in DAMPINGS.into_iter().zip(states) {
                let scale = 1.0 / (1.0 + tangent * (damping + tangent));
                let [mut first, mut second] = *state;
                for sample in &mut *samples {
                    let high = (*sample - (damping + tangent) * first - second) * scale;
                    let band = tangent * high + first;
                    let low = tangent * band + second;
                    (first, second) = (band + tangent * high, low + tangent * band);
                    *sample = if is_high_pass { high } else { low };
                }
                // Neither denormal nor infinite.
                *state =
                    [first, second].map(|x| if (1e-20..1e20).contains(&x.abs()) { x } else { 0.0 });
            }
        }
    }
}
