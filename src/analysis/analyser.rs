//! One frame's peaks: every band's maxima, measured, merged and weighed as evidence.

use std::f32::consts::TAU;

use super::bands::{Band, Bands, MAX_BANDS};
use super::floor::{BROAD_GROUPS, NoiseFloor};
use super::hann::Response;
use super::reassign::{self, Shape};
use super::spectra::Spectra;
use super::wigner::Wigner;
use super::{Signal, Transforms, ddm};
use crate::model::fast_math::{angle_rad, exp, ln, wrap_cycles};
use crate::model::{Estimator, Peak, Settings};

/// Bands overlap by this many of the shorter window's bins either side of their boundary.
const OVERLAP_BINS: f32 = 3.0;
/// Peak power over the floor below which a maximum is dropped, at selectivity 1.
const DETECTION_SNR: f32 = 3.0;
/// The same at which a peak speaks neither for nor against a partial.
const NEUTRAL_SNR: f32 = 7.0;
/// A clear peak may still be a click or a sidelobe, so its evidence levels off here.
const CLEAR_EVIDENCE: f32 = 6.0;
/// Frames this share of a window apart are independent evidence.
const INDEPENDENT_WINDOWS: f32 = 0.4;
/// At selectivity 1, power this far below the strongest peak's is as good as noise.
const MASKED_POWER: f32 = 2e-6;
/// A maximum whose energy comes from further away than this is a sidelobe.
const SIDELOBE_BINS: f32 = 1.1;
const QUIETEST_POWER: f32 = 1e-14;

#[derive(Clone, Copy)]
struct Maximum {
    bin: usize,
    power: f32,
    noise_power: f32,
}

pub(crate) struct Analyser {
    sample_rate_hz: f64,
    hop_s: f32,
    bands: Bands,
    resolutions: [(Spectra, NoiseFloor); MAX_BANDS],
    response: &'static Response,
    wigner: Wigner,
    maxima: Vec<Maximum>,
    band_peaks: Vec<Peak>,
    peaks: Vec<Peak>,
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
        let longest_window = longest_window.max(bands.longest_window());
        let resolution = |band: usize| {
            let window = if band == 0 { longest_window } else { bands.all()[band].window };
            (Spectra::new(channels, window), NoiseFloor::new(Transforms::size(window) / 2))
        };
        Self {
            sample_rate_hz,
            hop_s: 0.0,
            bands,
            resolutions: std::array::from_fn(resolution),
            response: Response::shared(),
            wigner: Wigner::new(),
            maxima: Vec::with_capacity(Transforms::size(longest_window) / 4),
            band_peaks: Vec::with_capacity(2 * max_partials),
            peaks: Vec::with_capacity(2 * MAX_BANDS * max_partials),
        }
    }

    pub(crate) fn reset(&mut self, bands: Bands, hop_s: f32) {
        (self.bands, self.hop_s) = (bands, hop_s);
        for (band, (spectra, floor)) in bands.all().iter().zip(&mut self.resolutions) {
            spectra.configure(band.window, self.sample_rate_hz);
            floor.configure(spectra, hop_s);
        }
        self.peaks.clear();
    }

    /// The last frame's peaks, rising in frequency.
    pub(crate) fn peaks(&self) -> &[Peak] {
        &self.peaks
    }

    /// Finds the peaks at `position`. A window that would pass the signal's end lags instead.
    pub(crate) fn analyse(
        &mut self,
        signal: &Signal,
        position: i64,
        settings: &Settings,
        transforms: &mut Transforms,
    ) {
        self.peaks.clear();
        let bands = self.bands;
        for (index, band) in bands.all().iter().enumerate() {
            let centre = position.min(signal.end() - band.window as i64 / 2);
            self.band_peaks.clear();
            if position < 0 || signal.is_silent_from(centre - band.window as i64 / 2) {
                self.resolutions[index].1.forget();
            } else {
                self.find_maxima(index, signal, centre, settings, transforms);
                self.measure_maxima(index, settings);
                let lag_s = ((position - centre) as f64 / self.sample_rate_hz) as f32;
                if lag_s > 0.0 {
                    self.band_peaks.iter_mut().for_each(|peak| advance(peak, lag_s));
                }
                self.band_peaks.sort_unstable_by(by_frequency);
            }
            self.fetch_band(band);
        }
        let top_hz = settings.max_hz.min(0.5 * self.sample_rate_hz as f32);
        self.peaks.retain(|peak| peak.frequency_hz > settings.min_hz && peak.frequency_hz < top_hz);
        self.weigh_evidence(settings.selectivity);
        if self.peaks.len() > settings.max_partials {
            let salience =
                |peak: &Peak| salience(peak.amplitude.powi(2), peak.snr(), settings.selectivity);
            self.peaks.select_nth_unstable_by(settings.max_partials, |a, b| {
                salience(b).total_cmp(&salience(a))
            });
            self.peaks.truncate(settings.max_partials);
            self.peaks.sort_unstable_by(by_frequency);
        }
    }

    fn overlap_hz(&self, upper: &Band) -> f32 {
        OVERLAP_BINS * self.sample_rate_hz as f32 / upper.window as f32
    }

    fn find_maxima(
        &mut self,
        index: usize,
        signal: &Signal,
        centre: i64,
        settings: &Settings,
        transforms: &mut Transforms,
    ) {
        let band = &self.bands.all()[index];
        let above_hz = self.bands.all().get(index + 1).map_or(0.0, |upper| self.overlap_hz(upper));
        let bottom_hz = (band.bottom_hz - self.overlap_hz(band)).max(settings.min_hz);
        let top_hz = (band.top_hz + above_hz).min(settings.max_hz);
        let (spectra, floor) = &mut self.resolutions[index];
        let bins = spectra.power.len();
        let first = ((bottom_hz / spectra.step_hz) as usize).max(1);
        let end = ((top_hz / spectra.step_hz) as usize).saturating_add(2).min(bins - 1);
        self.maxima.clear();
        if first >= end {
            return;
        }
        let floor_end = bins.min(end + BROAD_GROUPS * floor.group_steps());
        spectra.measure(signal, centre, floor_end, transforms);
        floor.update(&spectra.power[..floor_end]);
        let least_snr = DETECTION_SNR * settings.selectivity;
        for (bin, around) in (first..).zip(spectra.power[first - 1..=end].windows(3)) {
            let power = around[1];
            if (power > around[0]) & (power >= around[2]) & (power > QUIETEST_POWER) {
                let noise_power = floor.power_at(bin);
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

    fn measure_maxima(&mut self, index: usize, settings: &Settings) {
        let spectra = &self.resolutions[index].0;
        let spacing = (1.0 / spectra.bins_per_step() + 0.3) as usize;
        for &maximum in &self.maxima {
            let mut shape = reassign::estimate(spectra, maximum.bin);
            if shape.offset_bins.abs() > SIDELOBE_BINS {
                continue;
            }
            if settings.estimator != Estimator::Reassign {
                let spacing = spacing.min(maximum.bin).min(spectra.power.len() - 1 - maximum.bin);
                let second_order = ddm::estimate(spectra, maximum.bin, spacing);
                // A chirp that also swells or fades peaks away from its central frequency.
                let reach_bins = 1.0 + 0.2 * second_order.sweep_bins.abs().min(10.0);
                if (second_order.offset_bins - shape.offset_bins).abs() < reach_bins {
                    shape = second_order;
                } else {
                    shape.misfit = second_order.misfit.max(0.05);
                }
            }
            let peak = describe(spectra, self.response, maximum, shape);
            // The ripples on one fast chirp all lead to the same frequency.
            match self.band_peaks.last_mut() {
                Some(last)
                    if (last.frequency_hz - peak.frequency_hz).abs() * peak.window_s < 0.5 =>
                {
                    if peak.amplitude > last.amplitude {
                        *last = peak;
                    }
                }
                _ => self.band_peaks.push(peak),
            }
        }
        if settings.estimator == Estimator::Wigner {
            self.wigner.refine(spectra, &mut self.band_peaks);
        }
    }

    /// Appends the band's peaks to those of the bands below. The cut between them goes where the
    /// overlap is emptiest, so that both agree on which side each partial lies.
    fn fetch_band(&mut self, band: &Band) {
        let overlap_hz = self.overlap_hz(band);
        let zone = band.bottom_hz - overlap_hz..band.bottom_hz + overlap_hz;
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
        let cut_hz = if band.bottom_hz > 0.0 {
            let cuts = [0.0, -0.2, 0.2, -0.4, 0.4, -0.6, 0.6]
                .map(|step| band.bottom_hz + step * overlap_hz);
            let scored = cuts.map(|cut_hz| (crowding(cut_hz), cut_hz));
            scored
                .into_iter()
                .min_by(|a, b| a.0.total_cmp(&b.0))
                .map_or(band.bottom_hz, |best| best.1)
        } else {
            0.0
        };
        self.peaks.truncate(self.peaks.partition_point(|peak| peak.frequency_hz < cut_hz));
        self.peaks.extend(self.band_peaks.iter().filter(|peak| peak.frequency_hz >= cut_hz));
    }

    /// On entry `evidence` holds each maximum's power.
    fn weigh_evidence(&mut self, selectivity: f32) {
        let strongest = self.peaks.iter().map(|peak| peak.evidence).fold(0.0, f32::max);
        let masked_power = strongest * MASKED_POWER * selectivity;
        for peak in &mut self.peaks {
            let snr = peak.evidence / (peak.noise_amplitude.powi(2) + masked_power);
            // Noise power is exponential, so the log-likelihood ratio grows as the SNR.
            let excess = snr - NEUTRAL_SNR * selectivity;
            let levelled = if excess > CLEAR_EVIDENCE {
                CLEAR_EVIDENCE + ln(1.0 + excess - CLEAR_EVIDENCE)
            } else {
                excess
            };
            peak.evidence =
                levelled * (self.hop_s / (INDEPENDENT_WINDOWS * peak.window_s)).min(1.0);
        }
    }
}

fn by_frequency(a: &Peak, b: &Peak) -> std::cmp::Ordering {
    a.frequency_hz.total_cmp(&b.frequency_hz)
}

/// Which peaks stay when there are too many: the strongest, less those that may be noise.
fn salience(power: f32, snr: f32, selectivity: f32) -> f32 {
    let belief = snr / (snr + 2.0 * NEUTRAL_SNR * selectivity);
    power * belief.powi(4)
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
    }
}

/// Carries a peak from a lagging window's centre to the frame's time.
fn advance(peak: &mut Peak, lag_s: f32) {
    let glide_hz = peak.likely_chirp_hz_per_s() * lag_s;
    peak.phase_rad =
        TAU * wrap_cycles(peak.phase_rad / TAU + (peak.frequency_hz + 0.5 * glide_hz) * lag_s);
    peak.frequency_hz += glide_hz;
}
