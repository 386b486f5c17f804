//! Kereliuk and Depalle's estimator: band-pass around peaks, frequency and chirp rate from the
//! Wigner-Hough transform, amplitude and phase by least squares.
//!
//! It measures the strongest peaks again, and can find two chirps where the spectrum shows one
//! peak. The others keep their first estimate, which bounds the work of a frame.

mod baseband;
mod fit;
mod passband;
#[cfg(test)]
mod tests;

use std::ops::Range;

use super::spectra::Spectra;
use crate::model::Peak;
use baseband::Hough;
use passband::{MAX_SWEEP_BINS, Passband};

/// Most bands of one resolution in a frame, and most of those searched for a second chirp.
const MAX_BANDS: usize = 10;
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
                let [low, high] = band.members;
                let first = (&peaks[low], (high != low).then(|| &peaks[high]));
                let passband = Passband::new(spectra, band.passed.clone(), band.middle, first);
                results[slot] =
                    passband.measure(&self.hough, &mut searches_left).map(|new| (band, new));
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
}
