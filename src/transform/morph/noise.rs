//! The spectrum of the residual between.
//!
//! Both residuals take it, band by band, as the partials do. Two sounds that are all noise also
//! move, so that their centres meet as two notes would.

use fearless_simd::prelude::*;

use super::means::{between, smooth};
use crate::model::units::semitones;
use crate::numeric::Portable;
use crate::numeric::fast_math::{greatest, whole};
use crate::numeric::simd::{Lanes, WIDTH, map, total, wide, widest};

/// Thirds of an octave, from 16 Hz.
pub(super) const BANDS: usize = 32;
const BAND_SEMITONES: f32 = 4.0;
const LOWEST_PITCH: f32 = 12.0;
const SPECTRUM_S: f32 = 0.03;
/// An attack outweighs what came before it, and so moves the centre at once.
const CENTRE_S: f32 = 0.15;
/// The most semitones between the centres that are made up for.
const FURTHEST: f32 = 36.0;
const NOISINESS_S: f32 = 0.1;
/// Between these shares of its power, a sound turns into noise.
const NOISY_SHARE: (f32, f32) = (0.6, 0.85);
const LEAST_POWER: f32 = 1e-18;

#[inline(always)]
pub(super) fn band_of(frequency_hz: f32) -> usize {
    let place = (semitones(greatest(frequency_hz, 1.0)) - LOWEST_PITCH) / BAND_SEMITONES;
    whole(place - 0.5).min(BANDS as u32 - 1) as usize
}

/// One residual's power.
#[derive(Clone, Copy, Default)]
pub(crate) struct NoiseProfile {
    /// Where the morph has moved it.
    powers: [f32; BANDS],
    /// The sum of its powers, and of those times the pitches that they came from.
    moments: [f32; 2],
}

impl NoiseProfile {
    /// Takes in some peaks, with the frequencies that they came from and went to.
    pub(crate) fn add(&mut self, inputs_hz: &Lanes, morphed_hz: &Lanes, powers: &Lanes) {
        widest!(simd => {
            let mut bands = [0; WIDTH];
            for (band, &frequency_hz) in bands.iter_mut().zip(morphed_hz) {
                *band = band_of(frequency_hz) as u32;
            }
            for (band, power) in bands.into_iter().zip(powers) {
                self.powers[band as usize % BANDS] += power;
            }
            let pitches = map(wide(simd, inputs_hz).max(1.0), semitones);
            self.moments[0] += total(wide(simd, powers));
            self.moments[1] += total(wide(simd, powers) * pitches);
        });
    }
}

/// The way of one sound to the other's centre.
#[derive(Clone, Copy, Default)]
pub(super) struct Drift {
    /// How far both are noise.
    pub(super) share: f32,
    semitones: f32,
}

impl Drift {
    /// What it makes of a note's interval.
    pub(super) fn over(self, interval: f32) -> f32 {
        interval + self.share * (self.semitones - interval)
    }
}

/// What is done to one residual.
#[derive(Clone, Copy, Default)]
pub(super) struct Treatment {
    pub(super) gains: [f32; BANDS],
    /// How far it moves with its notes, which noise only seems to have.
    pub(super) tonality: f32,
}

fn noisiness(share: f32) -> f32 {
    ((share - NOISY_SHARE.0) / (NOISY_SHARE.1 - NOISY_SHARE.0)).clamp(0.0, 1.0)
}

#[derive(Default)]
pub(super) struct Noises {
    profiles: [NoiseProfile; 2],
    /// Each side's smoothed power: of the whole, of the residual, and of the tones.
    parts: [[f32; 3]; 2],
}

impl Noises {
    pub(super) fn hear(&mut self, profiles: [&NoiseProfile; 2], step_s: f32) {
        for (kept, heard) in self.profiles.iter_mut().zip(profiles) {
            for (band, power) in kept.powers.iter_mut().enumerate() {
                let near = [band.saturating_sub(1), band, band, (band + 1).min(BANDS - 1)];
                let mean = 0.25 * near.iter().map(|&band| heard.powers[band]).sum::<f32>();
                smooth(power, mean + LEAST_POWER, step_s / SPECTRUM_S);
            }
            for (moment, heard) in kept.moments.iter_mut().zip(heard.moments) {
                smooth(moment, heard + LEAST_POWER, step_s / CENTRE_S);
            }
        }
    }

    /// Takes each side's power in this frame: of the whole, of the residual, and of the tones.
    pub(super) fn weigh(&mut self, parts: [[f32; 3]; 2], step_s: f32) {
        for (kept, part) in self.parts.as_flattened_mut().iter_mut().zip(parts.as_flattened()) {
            smooth(kept, part + LEAST_POWER, step_s / NOISINESS_S);
        }
    }

    pub(super) fn drifts(&self) -> [Drift; 2] {
        let centres = self.profiles.map(|NoiseProfile { moments: [power, moment], .. }| {
            (power > 100.0 * LEAST_POWER).then(|| moment / power)
        });
        let distance = centres[0].zip(centres[1]).map_or(0.0, |(from, to)| to - from);
        let [first, second] =
            self.parts.map(
                |[whole, _, tones]| if whole > 0.0 { noisiness(1.0 - tones / whole) } else { 0.0 },
            );
        [distance, -distance]
            .map(|it| Drift { share: first.min(second), semitones: it.clamp(-FURTHEST, FURTHEST) })
    }

    /// `gains` match the two sounds' loudness.
    pub(super) fn blend(&self, gains: [f32; 2], timbre: f32) -> [Treatment; 2] {
        let mut treatments = self.parts.map(|[whole, residual, _]| Treatment {
            gains: [0.0; BANDS],
            tonality: 1.0 - noisiness(residual / whole),
        });
        let (shares, mut sums, mut made) = ([1.0 - timbre, timbre], [0.0; 2], 0.0);
        for band in 0..BANDS {
            let amplitudes = [0, 1]
                .map(|side| gains[side] * (self.profiles[side].powers[band] + LEAST_POWER).sqrt());
            let wanted = between(amplitudes, timbre);
            // Two noises add in power.
            let mixed = (shares[0] * amplitudes[0]).portable_hypot(shares[1] * amplitudes[1]);
            for side in 0..2 {
                treatments[side].gains[band] =
                    gains[side] * shares[side] * (wanted / (mixed + f32::MIN_POSITIVE));
                sums[side] += amplitudes[side].powi(2);
            }
            made += wanted * wanted;
        }
        // Spectra that have little in common would lose their loudness.
        let restoring =
            if made > 0.0 { between(sums.map(f32::sqrt), timbre) / made.sqrt() } else { 1.0 };
        treatments.iter_mut().flat_map(|it| &mut it.gains).for_each(|gain| *gain *= restoring);
        treatments
    }
}
