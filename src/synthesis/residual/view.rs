//! What the shifter tells the transforms of the sound around the partials.

use super::Shifter;
use crate::transform::{Backdrop, Seed};

pub(super) struct View<'a> {
    /// While it is awake.
    pub(super) shifter: Option<&'a Shifter>,
    pub(super) is_garbage: bool,
}

impl View<'_> {
    fn bin(&self, frequency_hz: f32) -> Option<(&Shifter, usize)> {
        let Shifter { framing, .. } = self.shifter?;
        Some((
            self.shifter?,
            ((frequency_hz / framing.bin_hz() + 0.5) as usize).min(framing.bins() - 1),
        ))
    }
}

impl Backdrop for View<'_> {
    fn seed(&self, frequency_hz: f32) -> Option<Seed> {
        let (shifter, bin) = self.bin(frequency_hz).filter(|(shifter, _)| shifter.keeps_step)?;
        Some(shifter.field.seed(bin, shifter.sample_rate_hz))
    }

    fn softened(&self, frequency_hz: f32, power: f32) -> f32 {
        let gain = |(shifter, bin): (&Shifter, usize)| {
            shifter.swell.gain(bin, power * shifter.framing.tone_power())
        };
        self.bin(frequency_hz).map_or(1.0, gain)
    }

    fn residual_power(&self) -> f32 {
        self.shifter.map_or(0.0, |shifter| shifter.residual_power)
    }

    fn is_garbage(&self) -> bool {
        self.is_garbage
    }
}
