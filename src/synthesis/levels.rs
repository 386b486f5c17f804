//! The mix controls, as one gain for each part of the sound.

use crate::transform::{Controls, Solo, level_gain};

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Levels {
    /// Of the transformed sines.
    pub(crate) sines: f32,
    pub(crate) transients: f32,
    pub(crate) noise: f32,
    /// Of the input.
    pub(crate) dry: f32,
}

impl Levels {
    pub(crate) fn of(controls: &Controls) -> Self {
        if controls.bypass {
            return Self { dry: 1.0, ..Self::default() };
        }
        let output = level_gain(controls.gain_db);
        // A solo is that part alone, with none of the input.
        let mix = if controls.solo == Solo::Off { controls.mix } else { 1.0 };
        let heard = |solos: &[Solo]| {
            let heard = controls.solo == Solo::Off || solos.contains(&controls.solo);
            if heard { mix * output } else { 0.0 }
        };
        let residual = level_gain(controls.residual_db);
        Self {
            sines: heard(&[Solo::Sines]) * level_gain(controls.sines_db),
            transients: heard(&[Solo::Transients, Solo::Residual])
                * (residual * level_gain(controls.transients_db)),
            noise: heard(&[Solo::Noise, Solo::Residual])
                * (residual * level_gain(controls.noise_db)),
            dry: (1.0 - mix) * output,
        }
    }
}
