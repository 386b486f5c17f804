//! The peaks that one window finds: its maxima above the floor, each measured by the estimator.

use std::f32::consts::TAU;
use std::ops::Range;

use super::evidence::{least_snr, salience};
use super::floor::{BROAD_GROUPS, NoiseFloor};
use super::hann::Response;
use super::reassign::{self, Shape};
use super::spectra::Spectra;
use super::wigner::Wigner;
use super::{Signal, Transforms, ddm};
use crate::model::fast_math::{angle_rad, wrap_cycles};
use crate::model::{Estimator, Peak, Settings};

/// A maximum whose energy comes from further away than this is a sidelobe.
const SIDELOBE_BINS: f32 = 1.1;
/// An attack any nearer to a window's centre would bend its peaks.
const CLEARANCE_WINDOWS: f32 = 0.4;
/// A window that is held back shows the same noise for several frames, so its floor counts higher.
const HELD_CAUTION: f32 = 1.6;
const QUIETEST_POWER: f32 = 1e-14;

#[derive(Clone, Copy)]
struct Maximum {
    bin: usize,
    power: f32,
    noise_power: f32,
}

pub(super) struct Resolution {
    pub(super) spectra: Spectra,
    pub(super) floor: NoiseFloor,
    response: &'static Response,
    wigner: Wigner,
    maxima: Vec<Maximum>,
    /// How far the window's centre lies behind the frame; negative where it is ahead.
    lag_s: f32,
    /// Factor on the floor.
    caution: f32,
}

impl Resolution {
    pub(super) fn new(channels: usize, longest_window: usize) -> Self {
        let bins = Transforms::size(longest_window) / 2;
        Self {
            spectra: Spectra::new(channels, longest_window),
            floor: NoiseFloor::new(bins),
            response: Response::shared(),
            wigner: Wigner::new(),
            maxima: Vec::with_capacity(bins / 2),
            lag_s: 0.0,
            caution: 1.0,
        }
    }

    pub(super) fn configure(&mut self, window: usize, sample_rate_hz: f64, hop_s: f32) {
        self.spectra.configure(window, sample_rate_hz);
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
        transforms: &mut Transforms,
    ) {
        let window = self.spectra.window();
        let clearance = (CLEARANCE_WINDOWS * window as f32) as i64;
        let (earliest, latest) =
            (span.start.saturating_add(clearance), span.end.saturating_sub(clearance));
        let centre = if earliest < latest { position.clamp(earliest, latest) } else { position };
        self.caution = if centre == position { 1.0 } else { HELD_CAUTION };
        let centre = centre.min(signal.end() - window as i64 / 2);
        self.lag_s = (position - centre) as f32 / window as f32 * self.spectra.window_s;
        let end = ((top_hz / self.spectra.step_hz) as usize)
            .saturating_add(BROAD_GROUPS * self.floor.group_steps());
        let end = end.min(self.spectra.power.len());
        self.spectra.measure_power(signal, centre, end, transforms);
        self.floor.update(&self.spectra, end);
    }

    /// Fills `peaks` with those in `range_hz`, rising in frequency. Their `evidence` holds their
    /// power for now. `background_density` is a power through a window of one second.
    pub(super) fn find_peaks(
        &mut self,
        range_hz: Range<f32>,
        background_density: f32,
        settings: &Settings,
        transforms: &mut Transforms,
        peaks: &mut Vec<Peak>,
    ) {
        peaks.clear();
        self.find_maxima(range_hz, settings);
        if self.maxima.is_empty() {
            return;
        }
        self.spectra.measure_derivatives(transforms);
        self.measure_maxima((background_density / self.spectra.window_s).sqrt(), settings, peaks);
        if settings.estimator == Estimator::Wigner {
            self.wigner.refine(&self.spectra, peaks);
        }
        if self.lag_s != 0.0 {
            peaks.iter_mut().for_each(|peak| advance(peak, self.lag_s));
        }
        peaks.sort_unstable_by(by_frequency);
    }

    fn find_maxima(&mut self, range_hz: Range<f32>, settings: &Settings) {
        let spectra = &self.spectra;
        let first = ((range_hz.start / spectra.step_hz) as usize).max(1);
        let end = ((range_hz.end / spectra.step_hz) as usize)
            .saturating_add(2)
            .min(spectra.power.len() - 1);
        self.maxima.clear();
        let least_snr = least_snr(settings.selectivity);
        for (bin, around) in
            (first..).zip(spectra.power.get(first - 1..=end).unwrap_or(&[]).windows(3))
        {
            let power = around[1];
            if (power > around[0]) & (power >= around[2]) & (power > QUIETEST_POWER) {
                let noise_power = self.caution * self.floor.power_at(bin);
                if power > least_snr * noise_power {
                    self.maxima.push(Maximum { bin, power, noise_power });
                }
            }
        }
        // A few spare ones make up for sidelobes.
        let wanted = settings.max_partials + settings.max_partials / 8;
        if self.maxima.len() > wanted {
            let salience =
                |m: &Maximum| salience(m.power, m.power / m.noise_power, settings.selectivity);
            self.maxima.select_nth_unstable_by(wanted, |a, b| salience(b).total_cmp(&salience(a)));
            self.maxima.truncate(wanted);
            self.maxima.sort_unstable_by_key(|maximum| maximum.bin);
        }
    }

    fn measure_maxima(
        &mut self,
        background_amplitude: f32,
        settings: &Settings,
        peaks: &mut Vec<Peak>,
    ) {
        let spectra = &self.spectra;
        let spacing = (1.0 / spectra.bins_per_step() + 0.3) as usize;
        for &maximum in &self.maxima {
            let mut shape = reassign::estimate(spectra, maximum.bin);
            if shape.offset_bins.abs() > SIDELOBE_BINS {
                continue;
            }
            if settings.estimator != Estimator::Reassign {
                let spacing = spacing.min(maximum.bin).min(spectra.power.len() - 1 - maximum.bin);
                let second_order = ddm::estimate(spectra, maximum.bin, spacing);
                self.floor.note_remainder(maximum.bin, second_order.misfit * maximum.power);
                // A chirp that also swells or fades peaks away from its central frequency.
                let reach_bins = 1.0 + 0.2 * second_order.sweep_bins.abs().min(10.0);
                if (second_order.offset_bins - shape.offset_bins).abs() < reach_bins {
                    shape = second_order;
                } else {
                    shape.misfit = second_order.misfit.max(0.05);
                }
            }
            let peak =
                Peak { background_amplitude, ..describe(spectra, self.response, maximum, shape) };
            // The ripples on one fast chirp all lead to the same frequency.
            match peaks.last_mut() {
                Some(last)
                    if (last.frequency_hz - peak.frequency_hz).abs() * peak.window_s < 0.5 =>
                {
                    if peak.amplitude > last.amplitude {
                        *last = peak;
                    }
                }
                _ => peaks.push(peak),
            }
        }
    }
}

pub(super) fn by_frequency(a: &Peak, b: &Peak) -> std::cmp::Ordering {
    a.frequency_hz.total_cmp(&b.frequency_hz)
}

fn describe(spectra: &Spectra, response: &Response, maximum: Maximum, shape: Shape) -> Peak {
    let bin_hz = 1.0 / spectra.window_s;
    let sweep_gain = response.at_sweep(shape.sweep_bins);
    let sweep_power = sweep_gain.norm_sqr();
    // A sweep lowers the main lobe and widens it by the same factor in power.
    let offset_gain = response.at_offset((shape.offset_bins * sweep_power).clamp(-0.6, 0.6));
    let power = maximum.power / (offset_gain * offset_gain);
    let values = spectra.channels.iter().map(|channel| channel.plain[maximum.bin]);
    let strongest = values.max_by(|a, b| a.norm_sqr().total_cmp(&b.norm_sqr())).unwrap_or_default();
    // Hann's variance in time turns a swell and an offset into a phase shift.
    let swell_rad = 0.0327 * shape.growth * TAU * shape.offset_bins;
    Peak {
        frequency_hz: maximum.bin as f32 * spectra.step_hz + shape.offset_bins * bin_hz,
        chirp_hz_per_s: shape.sweep_bins * bin_hz * bin_hz,
        amplitude: (power / sweep_power).sqrt(),
        amplitude_slope_per_s: shape.growth * bin_hz,
        phase_rad: angle_rad(strongest * sweep_gain.conj()) - swell_rad.clamp(-1.0, 1.0),
        noise_amplitude: maximum.noise_power.sqrt(),
        window_s: spectra.window_s,
        misfit: shape.misfit,
        evidence: power,
        background_amplitude: 0.0,
    }
}

/// Carries a peak from a lagging window's centre to the frame's time.
fn advance(peak: &mut Peak, lag_s: f32) {
    let glide_hz = peak.likely_chirp_hz_per_s() * lag_s;
    peak.phase_rad =
        TAU * wrap_cycles(peak.phase_rad / TAU + (peak.frequency_hz + 0.5 * glide_hz) * lag_s);
    peak.frequency_hz += glide_hz;
}
