//! The tilt and the drawn curve, as a gain for each bin.

use std::ops::RangeInclusive;

use crate::transform::{Colouring, Controls, Warp};

pub(super) struct Colour {
    gains: Vec<f32>,
    /// What the gains were made from, unless they are all 1.
    source: Option<(Colouring, RangeInclusive<f32>, f32)>,
}

impl Colour {
    pub(super) fn new(bins: usize) -> Self {
        Self { gains: vec![1.0; bins], source: None }
    }

    pub(super) fn gains(&mut self, warp: &Warp, bin_hz: f32) -> &[f32] {
        let source = warp.colouring.map(|colouring| (colouring, warp.range_hz(), warp.follow));
        if source != self.source {
            self.source = source;
            self.gains.fill(1.0);
            if let Some(gain_at) = Self::at(warp) {
                for (bin, gain) in self.gains.iter_mut().enumerate() {
                    *gain = gain_at(bin as f32 * bin_hz);
                }
            }
        }
        &self.gains
    }

    /// The gain at any frequency, for regions that a morph has taken away from their bins.
    pub(super) fn at(warp: &Warp) -> Option<impl Fn(f32) -> f32> {
        let gain_at = warp.colouring.as_ref()?.gains();
        Some(move |frequency_hz: f32| {
            let frequency_hz = frequency_hz.max(Controls::RANGE_HZ.0);
            1.0 + warp.share(frequency_hz) * (gain_at(frequency_hz) - 1.0)
        })
    }
}
