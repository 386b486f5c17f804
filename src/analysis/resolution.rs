//! The peaks that one window finds: its maxima above the floor, each measured by the estimator.

use std::f32::consts::TAU;
use std::ops::Range;

use super::Decimator;
use super::describe::describe_maxima;
use super::floor::{BROAD_GROUPS, NoiseFloor};
use super::hann::Response;
use super::maxima::Maxima;
use super::spectra::Spectra;
use super::wigner::Wigner;
use crate::model::{Estimator, Peak, Settings, Signal};
use crate::numeric::Fourier;
use crate::numeric::fast_math::wrap_cycles;
use crate::numeric::ranking::settle;
use crate::numeric::simd::widest;

// Fitted by benches/score/fit.py.
/// An attack any nearer to a window's centre would bend its peaks.
const CLEARANCE_WINDOWS: f32 = 0.4;
/// A window that is held back shows the same noise for several frames, so its floor counts higher.
const HELD_CAUTION: f32 = 1.2;

pub(super) struct Resolution {
    pub(super) spectra: Spectra,
    pub(super) floor: NoiseFloor,
    /// In samples of the input.
    window: usize,
    wigner: Wigner,
    maxima: Maxima,
    /// How far the window's centre lies behind the frame; negative where it is ahead.
    lag_s: f32,
    /// Factor on the floor.
    caution: f32,
}

impl Resolution {
    pub(super) fn new(channels: usize, longest_window: usize) -> Self {
        // Its first use takes longer than a frame may.
        Response::shared();
        let bins = Fourier::size(longest_window) / 2;
        Self {
            spectra: Spectra::new(channels, longest_window),
            floor: NoiseFloor::new(bins),
            window: 0,
            wigner: Wigner::new(),
            maxima: Maxima::new(bins),
            lag_s: 0.0,
            caution: 1.0,
        }
    }

    pub(super) fn configure(
        &mut self,
        window: usize,
        sample_rate_hz: f64,
        ceiling_hz: f32,
        hop_s: f32,
    ) {
        self.window = window;
        self.spectra.configure(window, sample_rate_hz, ceiling_hz);
        self.floor.configure(&self.spectra, hop_s);
        self.wigner.reset(hop_s);
    }

    /// Measures the power and the floor up to `top_hz`. The window moves off the frame to
    /// stay clear of the ends of `span`, and behind the signal's end.
    pub(super) fn listen(
        &mut self,
        signal: &Signal,
        position: i64,
        span: &Range<i64>,
        top_hz: f32,
        (decimator, fourier): (&mut Decimator, &mut Fourier),
    ) {
        let (window, halvings) = (self.window, self.spectra.halvings);
        let clearance = (CLEARANCE_WINDOWS * window as f32) as i64;
        let (earliest, latest) =
            (span.start.saturating_add(clearance), span.end.saturating_sub(clearance));
        let centre = if earliest < latest { position.clamp(earliest, latest) } else { position };
        self.caution = if centre == position { 1.0 } else { HELD_CAUTION };
        let centre =
            (centre.min(signal.end() - window as i64 / 2) + (1 << halvings) / 2) >> halvings;
        self.lag_s =
            (position - (centre << halvings)) as f32 / window as f32 * self.spectra.window_s;
        let end = ((top_hz / self.spectra.step_hz) as usize)
            .saturating_add(BROAD_GROUPS * self.floor.group_steps());
        let end = end.min(self.spectra.power.len());
        decimator.cover(signal, halvings, self.spectra.samples(centre));
        let signal = decimator.signal(signal, halvings);
        self.spectra.measure_power(signal, centre, end, fourier);
        self.floor.update(&self.spectra, end);
    }

    /// Fills `peaks` with those in `range_hz`, rising in frequency. Their `evidence` holds their
    /// power for now. `background_density` is a power through a window of one second.
    pub(super) fn find_peaks(
        &mut self,
        range_hz: Range<f32>,
        background_density: f32,
        settings: &Settings,
        fourier: &mut Fourier,
        peaks: &mut Vec<Peak>,
    ) {
        peaks.clear();
        self.maxima.find(&self.spectra, &self.floor, self.caution, range_hz, settings);
        let Some(&highest) = self.maxima.bins().last() else { return };
        self.spectra.measure_derivatives(highest as usize, fourier);
        let (maxima, floor) = (&self.maxima, &mut self.floor);
        widest!(simd => describe_maxima(simd, &self.spectra, maxima, settings.estimator, floor, peaks));
        let background_amplitude = (background_density / self.spectra.window_s).sqrt();
        peaks.iter_mut().for_each(|peak| peak.background_amplitude = background_amplitude);
        if settings.estimator == Estimator::Wigner {
            self.wigner.refine(&self.spectra, peaks);
        }
        if self.lag_s != 0.0 {
            peaks.iter_mut().for_each(|peak| advance(peak, self.lag_s));
        }
        settle(peaks, |peak| peak.frequency_hz);
    }
}

/// Carries a peak from a lagging window's centre to the frame's time.
fn advance(peak: &mut Peak, lag_s: f32) {
    let glide_hz = peak.likely_chirp_hz_per_s() * lag_s;
    peak.phase_rad =
        TAU * wrap_cycles(peak.phase_rad / TAU + (peak.frequency_hz + 0.5 * glide_hz) * lag_s);
    peak.frequency_hz += glide_hz;
}
