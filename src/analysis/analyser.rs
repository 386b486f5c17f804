//! One frame's peaks: each band's, fetched into one list and weighed as evidence.

use std::ops::Range;

use super::Decimator;
use super::bands::{Bands, MAX_BANDS};
use super::boundaries::Boundaries;
use super::evidence::{self, salience};
use super::resolution::Resolution;
use crate::model::{Peak, Settings, Signal};
use crate::numeric::Fourier;
use crate::numeric::fast_math::exp;
use crate::numeric::ranking::keep_best;
use crate::numeric::simd::WIDTH;

/// Bands overlap by this many of the shorter window's bins either side of their boundary.
const OVERLAP_BINS: f32 = 2.5;

pub(crate) struct Analyser {
    sample_rate_hz: f64,
    hop_s: f32,
    bands: Bands,
    resolutions: [Resolution; MAX_BANDS],
    decimator: Decimator,
    boundaries: Boundaries,
    /// Each band's top and the top of all, if the frame has been heard and is not silent.
    heard_hz: Option<([f32; MAX_BANDS], f32)>,
    band_peaks: Vec<Peak>,
    peaks: Vec<Peak>,
    keys: Vec<i32>,
}

impl Analyser {
    /// Has memory for the default bands, and for one window of up to `longest_window` samples.
    pub(crate) fn new(
        sample_rate_hz: f64,
        channels: usize,
        longest_window: usize,
        max_partials: usize,
    ) -> Self {
        let bands = Bands::new(sample_rate_hz, &Settings::default());
        let window = |band: usize| if band == 0 { longest_window } else { bands.windows()[band] };
        Self {
            sample_rate_hz,
            hop_s: 0.0,
            bands,
            resolutions: std::array::from_fn(|band| Resolution::new(channels, window(band))),
            decimator: Decimator::new(channels, bands.longest_window()),
            boundaries: Boundaries::default(),
            heard_hz: None,
            band_peaks: Vec::with_capacity(2 * max_partials),
            peaks: Vec::with_capacity(2 * MAX_BANDS * max_partials),
            keys: Vec::with_capacity(2 * MAX_BANDS * max_partials + WIDTH),
        }
    }

    pub(crate) fn reset(&mut self, bands: Bands, hop_s: f32) {
        (self.bands, self.hop_s, self.boundaries) = (bands, hop_s, Boundaries::default());
        let first = MAX_BANDS - bands.windows().len();
        for (band, (&window, resolution)) in
            (first..).zip(bands.windows().iter().zip(&mut self.resolutions))
        {
            let is_alone = bands.windows().len() == 1;
            let ceiling_hz =
                if is_alone { f32::INFINITY } else { Boundaries::ceiling_hz(band, first) };
            resolution.configure(window, self.sample_rate_hz, ceiling_hz, hop_s);
        }
        self.decimator.forget();
        self.heard_hz = None;
        self.peaks.clear();
    }

    /// The last frame's peaks, rising in frequency.
    pub(crate) fn peaks(&self) -> &[Peak] {
        &self.peaks
    }

    /// Measures the spectra at `position`, which belongs to the samples of `span`.
    pub(crate) fn listen(
        &mut self,
        signal: &Signal,
        position: i64,
        span: &Range<i64>,
        max_hz: f32,
        fourier: &mut Fourier,
    ) {
        self.heard_hz = None;
        let longest = self.bands.longest_window() as i64;
        if position < 0
            || signal.is_silent_from((position - longest / 2).min(signal.end() - longest))
        {
            self.resolutions.iter_mut().for_each(|resolution| resolution.floor.forget());
            self.boundaries = Boundaries::default();
            return;
        }
        let max_hz = max_hz.min(0.5 * self.sample_rate_hz as f32);
        if self.bands.windows().len() == 1 {
            self.resolutions[0].listen(
                signal,
                position,
                span,
                max_hz,
                (&mut self.decimator, fourier),
            );
            self.heard_hz = Some(([f32::INFINITY; MAX_BANDS], max_hz));
            return;
        }
        let first = MAX_BANDS - self.bands.windows().len();
        for (band, resolution) in (first..MAX_BANDS).zip(&mut self.resolutions) {
            let frames = self.boundaries.frames_due(band);
            if frames == 0 {
                continue;
            }
            let top_hz = Boundaries::ceiling_hz(band, first).min(max_hz);
            resolution.listen(signal, position, span, top_hz, (&mut self.decimator, fourier));
            self.boundaries.judge(band, &resolution.spectra, top_hz, frames as f32 * self.hop_s);
        }
        let mut lags = [0.0; MAX_BANDS];
        for (lag, &window) in lags[first..].iter_mut().zip(self.bands.windows()) {
            *lag = (0.5 - (signal.end() - position) as f32 / window as f32).max(0.0);
        }
        self.heard_hz = Some((self.boundaries.choose(first, lags), max_hz));
    }

    /// Finds the peaks in what was just heard.
    pub(crate) fn find_peaks(&mut self, settings: &Settings, fourier: &mut Fourier) {
        self.peaks.clear();
        let Some((tops_hz, max_hz)) = self.heard_hz.take() else { return };
        let bands = self.bands.windows().len();
        let widest = &self.resolutions[bands.saturating_sub(2)];
        let background_density = widest.floor.background_power() * widest.spectra.window_s;
        let overlaps_hz: [f32; MAX_BANDS] =
            std::array::from_fn(|band| OVERLAP_BINS / self.resolutions[band].spectra.window_s);
        let mut bottom_hz = 0.0;
        for (band, &top_hz) in tops_hz[..bands].iter().enumerate() {
            if top_hz > bottom_hz {
                let above_hz = (band..bands)
                    .find(|&upper| tops_hz[upper] > top_hz)
                    .map_or(0.0, |upper| overlaps_hz[upper]);
                let range_hz = (bottom_hz - overlaps_hz[band]).max(settings.min_hz)
                    ..(top_hz + above_hz).min(max_hz);
                self.resolutions[band].find_peaks(
                    range_hz,
                    background_density,
                    settings,
                    fourier,
                    &mut self.band_peaks,
                );
                self.fetch_band(bottom_hz, overlaps_hz[band]);
                bottom_hz = top_hz;
            }
        }
        self.peaks.retain(|peak| peak.frequency_hz > settings.min_hz && peak.frequency_hz < max_hz);
        evidence::weigh(&mut self.peaks, self.hop_s, settings.selectivity);
        keep_best(&mut self.peaks, settings.max_partials, &mut self.keys, |peak| {
            salience(peak.amplitude.powi(2), peak.noise_amplitude.powi(2), settings.selectivity)
        });
    }

    /// Appends the band's peaks to those of the bands below. The cut between them goes where the
    /// overlap is emptiest, so that both agree on which side each partial lies.
    fn fetch_band(&mut self, bottom_hz: f32, overlap_hz: f32) {
        let zone = bottom_hz - overlap_hz..bottom_hz + overlap_hz;
        let lower =
            &self.peaks[self.peaks.partition_point(|peak| peak.frequency_hz < zone.start)..];
        let upper = &self.band_peaks
            [..self.band_peaks.partition_point(|peak| peak.frequency_hz < zone.end)];
        let crowding = |cut_hz: f32| -> f32 {
            let near = |peak: &Peak| {
                let bins = (peak.frequency_hz - cut_hz) * OVERLAP_BINS / overlap_hz;
                peak.amplitude.powi(2) * exp(-4.0 * bins * bins)
            };
            lower.iter().chain(upper).map(near).sum()
        };
        let cut_hz = if bottom_hz > 0.0 {
            let cuts =
                [0.0, -0.2, 0.2, -0.4, 0.4, -0.6, 0.6].map(|step| bottom_hz + step * overlap_hz);
            let scored = cuts.map(|cut_hz| (crowding(cut_hz), cut_hz));
            scored.into_iter().min_by(|a, b| a.0.total_cmp(&b.0)).map_or(bottom_hz, |best| best.1)
        } else {
            0.0
        };
        self.peaks.truncate(self.peaks.partition_point(|peak| peak.frequency_hz < cut_hz));
        let first = self.band_peaks.partition_point(|peak| peak.frequency_hz < cut_hz);
        self.peaks.extend_from_slice(&self.band_peaks[first..]);
    }
}
