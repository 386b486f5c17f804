//! Marks and Gonzalez's tracker: their matching criteria and their fetching.

use super::heuristic::{Gate, Heuristic, Rule, Track, frames_in, interval_hz, leash_hz};
use super::{Lifecycle, Matching, Tracker};
use crate::model::{Peak, TrackingSetup};

/// Floors under the product's factors, in bins and as a share of the amplitude: about what
/// noise moves a faint peak by.
const FREQUENCY_FLOOR_BINS: f32 = 0.02;
const AMPLITUDE_FLOOR: f32 = 0.3;

/// What makes a peak suit a track (section 2.3).
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Criterion {
    /// A near frequency, within this many Hz (equation 2.2).
    FixedInterval(f32),
    /// A near frequency, within an interval that grows with it (equation 2.3).
    Frequency,
    /// A small change in the slope of the frequency (equation 2.4).
    FrequencySlope,
    /// A small product of the changes in frequency and in amplitude.
    Multivariable,
    /// A small product of the changes in their slopes (equation 2.6).
    #[default]
    MultivariableSlope,
}

/// Which peaks a track may take (section 2.1). Peaks of one window length form one subband.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Fetching {
    /// Those of every subband that has peaks when the track expects one.
    #[default]
    Multiresolution,
    /// Only those of its own subband, so that it breaks at a boundary.
    Independent,
}

/// The `slope` tracker, and the variants that its paper compares it with.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct SlopeOptions {
    /// What makes a peak suit a track.
    pub criterion: Criterion,
    /// How disputes are settled.
    pub matching: Matching,
    /// Which peaks a track may take.
    pub fetching: Fetching,
    /// The paper's `b`: how far a peak may be from where it is expected, as a share of the frequency.
    pub interval: f32,
    /// Each subband's hop as a share of its window (equation 2.1). `None` is for subbands that all
    /// have peaks in every frame, as the engine's do.
    pub hop_per_window: Option<f32>,
    /// The time over which slopes are averaged. 0 takes them from the last two peaks, as published.
    pub slope_s: f32,
    /// Puts a floor under both factors of a product, so that a chance agreement in one does not make
    /// any peak perfect. The paper has none.
    pub has_floors: bool,
    /// When tracks count and end. The paper has both times at 0.
    pub lifecycle: Lifecycle,
}

impl Default for SlopeOptions {
    fn default() -> Self {
        Self {
            criterion: Criterion::default(),
            matching: Matching::default(),
            fetching: Fetching::default(),
            interval: 0.03,
            hop_per_window: None,
            slope_s: 0.05,
            has_floors: true,
            lifecycle: Lifecycle::default(),
        }
    }
}

impl SlopeOptions {
    /// A tracker that is ready for its first frame.
    pub fn tracker(self, setup: &TrackingSetup) -> Box<dyn Tracker> {
        Heuristic::boxed(Sloping(self), self.lifecycle, self.matching, setup)
    }
}

/// Changes per frame, so that they keep their meaning over gaps and between subbands.
#[derive(Default)]
struct Slopes {
    frequency_hz: f32,
    amplitude: f32,
}

struct Sloping(SlopeOptions);

impl Sloping {
    /// The frequency and the amplitude at which the criterion is lowest.
    fn expected(&self, track: &Track<Slopes>) -> (f32, f32) {
        let frames = match self.0.criterion {
            Criterion::FrequencySlope | Criterion::MultivariableSlope => track.elapsed as f32,
            _ => 0.0,
        };
        let leash_hz = leash_hz(self.0.interval, &track.last);
        let travel_hz = (frames * track.memory.frequency_hz).max(-leash_hz).min(leash_hz);
        let frequency_hz = track.last.frequency_hz + travel_hz;
        let amplitude = track.last.amplitude + frames * track.memory.amplitude;
        (frequency_hz.max(1.0), amplitude.max(0.0))
    }
}

impl Rule for Sloping {
    type Memory = Slopes;

    fn start(&self, _: &Peak) -> Slopes {
        Slopes::default()
    }

    /// The paper's gate for slopes, `b` times the last step, is shut on a steady tone. Its floor
    /// here is the gate of equation 2.3, which is always the wider of the two.
    fn gate(&self, track: &Track<Slopes>) -> Gate {
        let reach_hz = match self.0.criterion {
            Criterion::FixedInterval(interval_hz) => interval_hz,
            _ => interval_hz(self.0.interval, &track.last),
        };
        Gate { centre_hz: self.expected(track).0, reach_hz }
    }

    fn cost(&self, track: &Track<Slopes>, peak: &Peak) -> f32 {
        if self.0.fetching == Fetching::Independent && peak.window_s != track.last.window_s {
            return f32::INFINITY;
        }
        let (frequency_hz, amplitude) = self.expected(track);
        let frequency_error_hz = (peak.frequency_hz - frequency_hz).abs();
        if !matches!(self.0.criterion, Criterion::Multivariable | Criterion::MultivariableSlope) {
            return frequency_error_hz;
        }
        let amplitude_error = (peak.amplitude - amplitude).abs() / track.last.amplitude;
        let floors = f32::from(self.0.has_floors);
        (frequency_error_hz + floors * FREQUENCY_FLOOR_BINS / peak.window_s)
            * (amplitude_error + floors * AMPLITUDE_FLOOR)
    }

    fn extend(&self, track: &mut Track<Slopes>, peak: &Peak, hop_s: f32) {
        let frames = track.elapsed as f32;
        let span = self.0.slope_s / hop_s;
        let weight = (frames / span).max(1.0 / track.length as f32).min(1.0);
        let Slopes { frequency_hz, amplitude } = &mut track.memory;
        *frequency_hz +=
            weight * ((peak.frequency_hz - track.last.frequency_hz) / frames - *frequency_hz);
        *amplitude += weight * ((peak.amplitude - track.last.amplitude) / frames - *amplitude);
    }

    fn coast(&self, track: &mut Track<Slopes>, hop_s: f32) -> Peak {
        let frequency_hz = self.expected(track).0;
        let travel_hz = frequency_hz - track.last.frequency_hz;
        let chirp_hz_per_s = travel_hz / (track.elapsed as f32 * hop_s);
        Peak { frequency_hz, chirp_hz_per_s, amplitude_slope_per_s: 0.0, ..track.last }
    }

    fn period(&self, last: &Peak, hop_s: f32) -> u32 {
        self.0.hop_per_window.map_or(1, |share| frames_in(share * last.window_s, hop_s).max(1))
    }
}
