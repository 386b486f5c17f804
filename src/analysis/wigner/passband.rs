//! Decides whether a band holds one chirp or two, and describes them as peaks.

use std::ops::Range;

use super::baseband::{Chirp, Hough, SAMPLES, Wave};
use super::fit::Fit;
use crate::analysis::spectra::Spectra;
use crate::model::{MAX_CHANNELS, Peak};
use crate::numeric::fast_math::angle_rad;

/// A chirp beyond these would lose part of its main lobe to the filter.
pub(super) const MAX_SWEEP_BINS: f32 = 11.0;
const MAX_OFFSET_BINS: f32 = 3.2;
/// Hann's equivalent noise bandwidth.
const NOISE_BINS: f32 = 1.5;
/// A second chirp must explain this many times the noise's power.
const PAIR_SNR: f32 = 5.0;
/// It may leave this share of what one chirp leaves, beside the noise.
const PAIR_RESIDUAL_SHARE: f32 = 0.05;
/// It must have this share of the other's power.
const PAIR_POWER_SHARE: f32 = 0.06;
/// Beyond this, two chirps are too alike to be told apart.
const MAX_ENTANGLEMENT: f32 = 100.0;

/// One filter's output. Powers are summed over the channels, and the strongest peak's is 1.
pub(super) struct Passband<'a> {
    waves: [Wave; MAX_CHANNELS],
    channel_count: usize,
    /// The first estimates of the band's one or two peaks.
    peak: &'a Peak,
    partner: Option<&'a Peak>,
    middle_hz: f32,
    unit_amplitude: f32,
    /// The noise's power at one frequency, and in the whole band.
    noise: f32,
    band_noise: f32,
}

impl<'a> Passband<'a> {
    /// `passed` and `middle` are in FFT bins.
    pub(super) fn new(
        spectra: &Spectra,
        passed: Range<usize>,
        middle: usize,
        (peak, partner): (&'a Peak, Option<&'a Peak>),
    ) -> Self {
        let channel_count = spectra.channels.len();
        let unit_amplitude = peak.amplitude.max(partner.map_or(0.0, |other| other.amplitude));
        let gain = 1.0 / (unit_amplitude * (channel_count as f32).sqrt());
        let mut waves = [Wave::default(); MAX_CHANNELS];
        for (wave, channel) in waves.iter_mut().zip(&spectra.channels) {
            *wave =
                Wave::band(&channel.plain, passed.clone(), middle, spectra.bins_per_step(), gain);
        }
        let noise = (peak.noise_amplitude / unit_amplitude).powi(2);
        let band_noise = noise * passed.len() as f32 * spectra.bins_per_step() / NOISE_BINS;
        let middle_hz = middle as f32 * spectra.step_hz;
        Self { waves, channel_count, peak, partner, middle_hz, unit_amplitude, noise, band_noise }
    }

    /// The band's one or two chirps. `None` if the first estimates are better.
    pub(super) fn measure(
        &self,
        hough: &Hough,
        searches_left: &mut usize,
    ) -> Option<(Peak, Option<Peak>)> {
        if self.partner.is_some() && *searches_left == 0 {
            return None;
        }
        let single = Fit::climb(self.channels(), [hough.strongest(self.channels())], 3);
        let residual = &single.residual(self.channels())[..self.channel_count];
        let left = power(residual);
        let suspect = left - 0.6 * self.band_noise > (0.5 * PAIR_SNR * self.noise).max(1e-3);
        if *searches_left > 0 && (self.partner.is_some() || suspect) {
            *searches_left -= 1;
            let start = match self.partner {
                Some(partner) => [self.peak, partner].map(|peak| Chirp {
                    offset_bins: (peak.frequency_hz - self.middle_hz) * peak.window_s,
                    sweep_bins: 0.0,
                }),
                None => [single.chirps[0], hough.strongest(residual)],
            };
            let pair = self.best_pair(start, single.chirps[0]);
            if let Some([first, second]) = self.believe(&pair, &single, left) {
                return Some((first, Some(second)));
            }
        }
        let peak = self.describe(&single, 0);
        let same = (peak.frequency_hz - self.peak.frequency_hz).abs() * peak.window_s < 1.0;
        (self.partner.is_none() && same && within_band(single.chirps[0])).then_some((peak, None))
    }

    fn channels(&self) -> &[Wave] {
        &self.waves[..self.channel_count]
    }

    /// Chirps that cross share one peak of the transform, so that peak is also tried split in two.
    fn best_pair(&self, start: [Chirp; 2], merged: Chirp) -> Fit<2> {
        let split = |offset_bins: f32| {
            [1.0, -1.0].map(|side| Chirp {
                offset_bins: merged.offset_bins + side * offset_bins,
                sweep_bins: merged.sweep_bins + side * 2.0,
            })
        };
        let fits = [start, split(0.4), split(-0.4)].map(|at| Fit::climb(self.channels(), at, 3));
        let best = fits.iter().max_by(|a, b| a.explained.total_cmp(&b.explained));
        Fit::climb(self.channels(), best.map_or(start, |fit| fit.chirps), 4)
    }

    /// The pair's peaks, if it is clearly better than `single`, which leaves `single_left`.
    fn believe(&self, pair: &Fit<2>, single: &Fit<1>, single_left: f32) -> Option<[Peak; 2]> {
        let residual = &pair.residual(self.channels())[..self.channel_count];
        let left = (power(residual) - self.band_noise).max(0.0);
        // An attack or a tremolo also looks like two chirps, but they fit it less well.
        let gain = pair.explained - single.explained - 0.5 * single.swell;
        let distinct = |chirp: usize| {
            within_band(pair.chirps[chirp])
                && pair.entanglement(chirp) < MAX_ENTANGLEMENT
                && pair.power(chirp) > PAIR_POWER_SHARE * pair.power(1 - chirp)
        };
        let believed = gain > PAIR_SNR * self.noise
            && left < PAIR_RESIDUAL_SHARE * single_left + 0.6 * self.band_noise
            && distinct(0)
            && distinct(1);
        let describe = |chirp: usize| {
            let peak = self.describe(pair, chirp);
            let error = (left + self.noise) * pair.entanglement(chirp) - self.noise;
            Peak {
                amplitude_slope_per_s: 0.0,
                // Makes the peak's variances those of the joint estimate.
                misfit: (0.25 * error / pair.power(chirp)).clamp(0.0, 1.0),
                evidence: peak.amplitude.powi(2),
                ..peak
            }
        };
        believed.then(|| [0, 1].map(describe))
    }

    fn describe<const N: usize>(&self, fit: &Fit<N>, chirp: usize) -> Peak {
        let bin_hz = 1.0 / self.peak.window_s;
        let amplitudes = fit.amplitudes.iter().map(|channel| channel[chirp]);
        let strongest = amplitudes.max_by(|a, b| a.norm_sqr().total_cmp(&b.norm_sqr()));
        Peak {
            frequency_hz: self.middle_hz + fit.chirps[chirp].offset_bins * bin_hz,
            chirp_hz_per_s: fit.chirps[chirp].sweep_bins * bin_hz * bin_hz,
            amplitude: self.unit_amplitude * fit.power(chirp).sqrt(),
            phase_rad: angle_rad(strongest.unwrap_or_default()),
            ..*self.peak
        }
    }
}

fn within_band(chirp: Chirp) -> bool {
    chirp.offset_bins.abs() < MAX_OFFSET_BINS && chirp.sweep_bins.abs() < MAX_SWEEP_BINS
}

/// A steady sinusoid of amplitude 1 gives 1.
fn power(channels: &[Wave]) -> f32 {
    let sum: f32 = channels.iter().map(|wave| wave.demodulated(wave).sum().re).sum();
    sum * SAMPLES as f32 / NOISE_BINS
}
