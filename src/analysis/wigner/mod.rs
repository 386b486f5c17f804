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

/// One peak is split only where two were seen within this many bins and windows. An attack can
/// look just like two crossing chirps in a single frame, but has no such past.
const MEETING_BINS: f32 = 2.5;
const MEETING_WINDOWS: f32 = 1.5;

/// Where a band last held two partials.
#[derive(Clone, Copy, Default)]
struct Meeting {
    frequency_hz: f32,
    left_s: f32,
}

pub(super) struct Wigner {
    hough: Hough,
    hop_s: f32,
    meetings: [Meeting; MAX_BANDS],
}

impl Wigner {
    pub(super) fn new() -> Self {
        Self { hough: Hough::new(), hop_s: 0.0, meetings: Default::default() }
    }

    pub(super) fn reset(&mut self, hop_s: f32) {
        (self.hop_s, self.meetings) = (hop_s, Default::default());
    }

    /// Replaces the estimates of the next frame's `peaks`, whose `evidence` holds their power. It
    /// may add peaks, as far as there is capacity, and leaves them in no order.
    pub(super) fn refine(&mut self, spectra: &Spectra, peaks: &mut Vec<Peak>) {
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
                let middle_hz = band.middle as f32 * spectra.step_hz;
                let meeting = self.meetings.iter().position(|meeting| {
                    let bins = (meeting.frequency_hz - middle_hz).abs() * spectra.window_s;
                    meeting.left_s > 0.0 && bins < MEETING_BINS
                });
                let searches =
                    if high != low || meeting.is_some() { &mut searches_left } else { &mut 0 };
                let new = passband.measure(&self.hough, searches);
                if high != low || matches!(new, Some((_, Some(_)))) {
                    let left_s = MEETING_WINDOWS * spectra.window_s + self.hop_s;
                    self.meetings[meeting.unwrap_or(self.oldest_meeting())] =
                        Meeting { frequency_hz: middle_hz, left_s };
                }
                results[slot] = new.map(|new| (band, new));
            }
        }
        self.meetings.iter_mut().for_each(|meeting| meeting.left_s -= self.hop_s);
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

    fn oldest_meeting(&self) -> usize {
        let left_s = |at: &usize| self.meetings[*at].left_s;
        (0..MAX_BANDS).min_by(|a, b| left_s(a).total_cmp(&left_s(b))).unwrap_or(0)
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
