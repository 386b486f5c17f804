//! Kereliuk and Depalle's estimator: band-pass around peaks, frequency and chirp rate from the
//! Wigner-Hough transform, amplitude and phase by least squares.
//!
//! It measures the strongest peaks again, and can find two chirps where the spectrum shows one
//! peak. The others keep their first estimate, which bounds the work of a frame.

mod baseband;
mod fit;
#[cfg(test)]
mod tests;

use std::ops::Range;

use super::spectra::Spectra;
use crate::model::fast_math::angle_rad;
use crate::model::{MAX_CHANNELS, Peak};
use baseband::{Chirp, Hough, SAMPLES, Wave};
use fit::Fit;

/// Most bands of one resolution in a frame, and most of those searched for a second chirp.
const MAX_BANDS: usize = 12;
const MAX_PAIR_SEARCHES: usize = 3;
/// The transform needs this much power over the noise to find a line.
const LEAST_SNR: f32 = 6.0;
/// A peak weaker than this share of another's amplitude does not bound that one's band.
const RIVAL_SHARE: f32 = 0.25;
/// Two rivals this close share a band.
const SHARED_BAND_BINS: f32 = 4.5;
/// A band's greatest reach on each side of its middle.
const REACH_BINS: f32 = 8.0;
/// A chirp's main lobe needs this much on each side, plus a third of its sweep.
const LOBE_BINS: f32 = 2.0;
const MAX_SWEEP_BINS: f32 = 11.0;
/// A second chirp must explain this many times the noise's power.
const PAIR_SNR: f32 = 5.0;
/// It may leave this share of what one chirp leaves, beside the noise.
const PAIR_RESIDUAL_SHARE: f32 = 0.05;
/// Beyond this, two chirps are too alike to be told apart.
const MAX_ENTANGLEMENT: f32 = 100.0;

pub(super) struct Wigner {
    hough: Hough,
}

impl Wigner {
    pub(super) fn new() -> Self {
        Self { hough: Hough::new() }
    }

    /// Replaces the estimates of one resolution's `peaks`, whose `evidence` holds their power. It may
    /// add peaks, as far as there is capacity, and leaves them in no order.
    pub(super) fn refine(&self, spectra: &Spectra, peaks: &mut Vec<Peak>) {
        peaks.sort_unstable_by(|a, b| a.frequency_hz.total_cmp(&b.frequency_hz));
        let mut results = [const { None }; MAX_BANDS];
        let mut searches_left = MAX_PAIR_SEARCHES;
        for (slot, index) in strongest(peaks).into_iter().flatten().enumerate() {
            let done = |(band, _): &(Band, _)| band.members.contains(&index);
            if !results.iter().flatten().any(done)
                && let Some(band) = Band::around(index, peaks, spectra)
            {
                results[slot] = band
                    .measure(&self.hough, peaks, spectra, &mut searches_left)
                    .map(|new| (band, new));
            }
        }
        for (band, (first, second)) in results.into_iter().flatten() {
            let [low, high] = band.members;
            peaks[low] = first;
            match second {
                Some(second) if high != low => peaks[high] = second,
                Some(second) if peaks.len() < peaks.capacity() => peaks.push(second),
                _ => {}
            }
        }
    }
}

/// The positions of the strongest clear peaks, strongest first.
fn strongest(peaks: &[Peak]) -> [Option<usize>; MAX_BANDS] {
    let mut best = [None; MAX_BANDS];
    for (index, peak) in peaks.iter().enumerate().filter(|(_, peak)| peak.snr() > LEAST_SNR) {
        let stronger =
            |kept: &Option<usize>| kept.is_some_and(|at| peaks[at].amplitude >= peak.amplitude);
        let place = best.partition_point(stronger);
        if place < MAX_BANDS {
            best.copy_within(place..MAX_BANDS - 1, place + 1);
            best[place] = Some(index);
        }
    }
    best
}

/// One band-pass filter, cut off midway to the next peaks (section 2).
struct Band {
    /// The positions of its two peaks, or twice that of its only one.
    members: [usize; 2],
    /// In FFT bins.
    passed: Range<usize>,
    middle: usize,
}

impl Band {
    /// `None` where the neighbours leave no room for a whole main lobe.
    fn around(index: usize, peaks: &[Peak], spectra: &Spectra) -> Option<Self> {
        let bin_hz = 1.0 / spectra.window_s;
        let hz = |at: usize| peaks[at].frequency_hz;
        let rival = |&at: &usize| {
            peaks[at].amplitude > RIVAL_SHARE * peaks[index].amplitude
                && peaks[at].snr() > LEAST_SNR
        };
        let below = |from: usize| (0..from).rev().take(8).find(rival);
        let above = |from: usize| (from + 1..peaks.len()).take(8).find(rival);
        let shares = |&at: &usize| (hz(at) - hz(index)).abs() < SHARED_BAND_BINS * bin_hz;
        let [low, high] = match (below(index).filter(shares), above(index).filter(shares)) {
            (Some(_), Some(_)) => return None,
            (low, high) => [low.unwrap_or(index), high.unwrap_or(index)],
        };
        let middle_hz = 0.5 * (hz(low) + hz(high));
        let nyquist_hz = (spectra.power.len() - 1) as f32 * spectra.step_hz;
        let bottom_hz = below(low).map_or(0.0, |at| 0.5 * (hz(at) + hz(low)));
        let top_hz = above(high).map_or(nyquist_hz, |at| 0.5 * (hz(at) + hz(high)));
        let sweep_bins = |at: usize| peaks[at].chirp_hz_per_s.abs() / (bin_hz * bin_hz);
        let lobe_hz = |at| (LOBE_BINS + sweep_bins(at).min(MAX_SWEEP_BINS) / 3.0) * bin_hz;
        let roomy = bottom_hz <= hz(low) - lobe_hz(low) && hz(high) + lobe_hz(high) <= top_hz;
        let step = |hz: f32| (hz / spectra.step_hz + 0.5) as usize;
        roomy.then(|| Self {
            members: [low, high],
            passed: step(bottom_hz.max(middle_hz - REACH_BINS * bin_hz))
                ..step(top_hz.min(middle_hz + REACH_BINS * bin_hz)) + 1,
            middle: step(middle_hz),
        })
    }

    /// The band's one or two chirps. `None` if the first estimates are better.
    fn measure(
        &self,
        hough: &Hough,
        peaks: &[Peak],
        spectra: &Spectra,
        searches_left: &mut usize,
    ) -> Option<(Peak, Option<Peak>)> {
        let [low, high] = self.members.map(|at| &peaks[at]);
        let two_peaks = self.members[0] != self.members[1];
        if two_peaks && *searches_left == 0 {
            return None;
        }
        // Powers are in units of the peak's, summed over the channels.
        let count = spectra.channels.len();
        let unit = low.amplitude.max(high.amplitude) * (count as f32).sqrt();
        let noise = count as f32 * (low.noise_amplitude / unit).powi(2);
        let mut channels = [Wave::default(); MAX_CHANNELS];
        for (wave, channel) in channels.iter_mut().zip(&spectra.channels) {
            let (passed, step) = (self.passed.clone(), spectra.bins_per_step());
            *wave = Wave::band(&channel.plain, passed, self.middle, step, 1.0 / unit);
        }
        let channels = &channels[..count];
        let middle_hz = self.middle as f32 * spectra.step_hz;
        let bin_hz = 1.0 / spectra.window_s;
        let describe = |chirp: Chirp, amplitudes: [_; MAX_CHANNELS], power: f32, base: &Peak| {
            let by_power = |a: &&_, b: &&_| f32::total_cmp(&norm(a), &norm(b));
            Peak {
                frequency_hz: middle_hz + chirp.offset_bins * bin_hz,
                chirp_hz_per_s: chirp.sweep_bins * bin_hz * bin_hz,
                amplitude: unit * (power / count as f32).sqrt(),
                phase_rad: amplitudes.iter().max_by(by_power).map_or(0.0, |&a| angle_rad(a)),
                ..*base
            }
        };

        let single = Fit::climb(channels, [hough.strongest(channels)], 3);
        let residual = single.residual(channels);
        let left = power(&residual[..count]);
        let band_noise = noise * self.passed.len() as f32 * spectra.bins_per_step() / 1.5;
        let suspect = left - 0.6 * band_noise > (0.5 * PAIR_SNR * noise).max(1e-3);
        if *searches_left > 0 && (two_peaks || suspect) {
            *searches_left -= 1;
            let start = if two_peaks {
                [low, high].map(|peak| Chirp {
                    offset_bins: (peak.frequency_hz - middle_hz) / bin_hz,
                    sweep_bins: 0.0,
                })
            } else {
                [single.chirps[0], hough.strongest(&residual[..count])]
            };
            let pair = best_pair(channels, start, single.chirps[0]);
            let pair_left = (power(&pair.residual(channels)[..count]) - band_noise).max(0.0);
            // An attack or a tremolo also looks like two chirps, but they fit it less well.
            let gain = pair.explained - single.explained - 0.5 * single.swell;
            let believed = gain > PAIR_SNR * noise
                && pair_left < PAIR_RESIDUAL_SHARE * left + 0.6 * band_noise
                && (0..2).all(|a| {
                    plausible(pair.chirps[a])
                        && pair.entanglement(a) < MAX_ENTANGLEMENT
                        && pair.power(a) > RIVAL_SHARE.powi(2) * pair.power(1 - a)
                });
            if believed {
                let [first, second] = [0, 1].map(|a| {
                    let amplitudes = pair.amplitudes.map(|channel| channel[a]);
                    let peak = describe(pair.chirps[a], amplitudes, pair.power(a), low);
                    let error = (pair_left + noise) * pair.entanglement(a) - noise;
                    Peak {
                        amplitude_slope_per_s: 0.0,
                        // Makes the peak's variances those of the joint estimate.
                        misfit: (0.25 * error / pair.power(a)).clamp(0.0, 1.0),
                        evidence: peak.amplitude.powi(2),
                        ..peak
                    }
                });
                return Some((first, Some(second)));
            }
        }
        let amplitudes = single.amplitudes.map(|channel| channel[0]);
        let peak = describe(single.chirps[0], amplitudes, single.power(0), low);
        let same = (peak.frequency_hz - low.frequency_hz).abs() < bin_hz;
        (!two_peaks && same && plausible(single.chirps[0])).then_some((peak, None))
    }
}

fn norm(amplitude: &realfft::num_complex::Complex32) -> f32 {
    amplitude.norm_sqr()
}

/// Chirps that cross share one peak of the transform, so that peak is also tried split in two.
fn best_pair(channels: &[Wave], start: [Chirp; 2], merged: Chirp) -> Fit<2> {
    let split = |offset_bins: f32| {
        [1.0, -1.0].map(|side| Chirp {
            offset_bins: merged.offset_bins + side * offset_bins,
            sweep_bins: merged.sweep_bins + side * 2.0,
        })
    };
    let fits = [start, split(0.4), split(-0.4)].map(|start| Fit::climb(channels, start, 3));
    let best = fits.iter().max_by(|a, b| a.explained.total_cmp(&b.explained));
    Fit::climb(channels, best.map_or(start, |fit| fit.chirps), 4)
}

fn plausible(chirp: Chirp) -> bool {
    chirp.offset_bins.abs() < 0.7 * SHARED_BAND_BINS && chirp.sweep_bins.abs() < MAX_SWEEP_BINS
}

/// A steady sinusoid of amplitude 1 gives 1.
fn power(channels: &[Wave]) -> f32 {
    let sum: f32 = channels.iter().map(|wave| wave.demodulated(wave).sum().re).sum();
    sum * SAMPLES as f32 / 1.5
}
