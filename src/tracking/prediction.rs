//! Nunes, Merched and Biscainho's decision-directed tracker (sections 3.1 and 3.2).

use std::marker::PhantomData;

use super::burg::Lattice;
use super::heuristic::{Gate, Heuristic, Rule, Track, interval_hz, leash_hz};
use super::rls::{Rls, Weighting};
use super::{Lifecycle, Matching, Tracker};
use crate::model::{Peak, TrackingSetup};
use crate::numeric::Portable;

/// The paper's `J`.
const ORDER: usize = 4;
/// The paper's `J_A`, for the uncoupled RLS.
const AMPLITUDE_ORDER: usize = 2;
/// The most that a predicted level may differ from the last peak's.
const LEVEL_LEASH_DB: f64 = 20.0;

/// What predicts a track's next amplitude and frequency.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Predictor {
    /// Two RLS filters: of order 2 for the amplitude, and 4 for the frequency (equation 14).
    #[default]
    Rls,
    /// One RLS filter that predicts both from the last 4 of each (equation 13).
    RlsCoupled,
    /// Two Burg lattices of order 4.
    Burg,
}

/// The `rls`, `rls-coupled` and `burg` trackers: each track takes the peak nearest its prediction.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct PredictionOptions {
    /// Which of the three.
    pub predictor: Predictor,
    /// The farthest that a peak may be from the prediction, as a share of the frequency.
    pub interval: f32,
    /// The weight of the squared relative error of the amplitude; that of the frequency is 1.
    pub amplitude_weight: f32,
    /// The paper's `λ`, per frame: above 0 and at most 1.
    pub forgetting: f64,
    /// The paper's `Π`, above 0. Less pulls the RLS weights harder towards zero.
    pub prior_variance: f64,
    /// The paper's `qJ`: until a track has this many peaks, its last peak is the prediction.
    pub training_frames: u32,
    /// When tracks count and end.
    pub lifecycle: Lifecycle,
}

impl Default for PredictionOptions {
    fn default() -> Self {
        Self {
            predictor: Predictor::Rls,
            interval: 0.03,
            amplitude_weight: 1e-4,
            forgetting: 0.98,
            prior_variance: 2000.0,
            training_frames: 3 * ORDER as u32,
            lifecycle: Lifecycle::default(),
        }
    }
}

impl PredictionOptions {
    /// A tracker that is ready for its first frame.
    pub fn tracker(self, setup: &TrackingSetup) -> Box<dyn Tracker> {
        match self.predictor {
            Predictor::Rls => self.tracker_of::<Uncoupled>(setup),
            Predictor::RlsCoupled => self.tracker_of::<Coupled>(setup),
            Predictor::Burg => self.tracker_of::<Burg>(setup),
        }
    }

    fn tracker_of<F: Filter>(self, setup: &TrackingSetup) -> Box<dyn Tracker> {
        let rule = Predicting::<F> { options: self, filter: PhantomData };
        Heuristic::boxed(rule, self.lifecycle, Matching::Global, setup)
    }

    fn weighting(&self) -> Weighting {
        Weighting { forgetting: self.forgetting, prior_variance: self.prior_variance }
    }
}

/// A level in dB and a frequency in Hz, each less that of the track's first peak.
type Sample = [f64; 2];

/// Predicts a track's next sample.
trait Filter: Send + 'static {
    fn new(weighting: Weighting) -> Self;
    fn predict(&self) -> Sample;
    /// Shifts `sample` in. With a `weighting`, it first learns from it.
    fn push(&mut self, sample: Sample, weighting: Option<Weighting>);
}

fn shift_in(history: &mut [f64], value: f64) {
    history.copy_within(..history.len() - 1, 1);
    history[0] = value;
}

struct Uncoupled {
    level: (Rls<AMPLITUDE_ORDER, 1>, [f64; AMPLITUDE_ORDER]),
    frequency: (Rls<ORDER, 1>, [f64; ORDER]),
}

impl Filter for Uncoupled {
    fn new(weighting: Weighting) -> Self {
        Self { level: (Rls::new(weighting), [0.0; _]), frequency: (Rls::new(weighting), [0.0; _]) }
    }

    fn predict(&self) -> Sample {
        [self.level.0.predict(&self.level.1)[0], self.frequency.0.predict(&self.frequency.1)[0]]
    }

    fn push(&mut self, [level, frequency]: Sample, weighting: Option<Weighting>) {
        if let Some(weighting) = weighting {
            self.level.0.learn(&self.level.1, [level], weighting);
            self.frequency.0.learn(&self.frequency.1, [frequency], weighting);
        }
        shift_in(&mut self.level.1, level);
        shift_in(&mut self.frequency.1, frequency);
    }
}

struct Coupled {
    rls: Rls<{ 2 * ORDER }, 2>,
    /// The levels, then the frequencies.
    history: [f64; 2 * ORDER],
}

impl Filter for Coupled {
    fn new(weighting: Weighting) -> Self {
        Self { rls: Rls::new(weighting), history: [0.0; _] }
    }

    fn predict(&self) -> Sample {
        self.rls.predict(&self.history)
    }

    fn push(&mut self, sample: Sample, weighting: Option<Weighting>) {
        if let Some(weighting) = weighting {
            self.rls.learn(&self.history, sample, weighting);
        }
        for (history, value) in self.history.chunks_mut(ORDER).zip(sample) {
            shift_in(history, value);
        }
    }
}

struct Burg([Lattice<ORDER>; 2]);

impl Filter for Burg {
    fn new(_: Weighting) -> Self {
        Self([Lattice::new(), Lattice::new()])
    }

    fn predict(&self) -> Sample {
        self.0.each_ref().map(Lattice::predict)
    }

    fn push(&mut self, sample: Sample, weighting: Option<Weighting>) {
        for (lattice, value) in self.0.iter_mut().zip(sample) {
            lattice.push(value, weighting.map(|weighting| weighting.forgetting));
        }
    }
}

struct Forecast<F> {
    filter: F,
    /// The first peak's level and frequency.
    origin: Sample,
    /// The last peak's, the last frame's and the next frame's.
    measured: Sample,
    latest: Sample,
    next: Sample,
    /// `next`, in a peak's units.
    amplitude: f32,
    frequency_hz: f32,
}

struct Predicting<F> {
    options: PredictionOptions,
    filter: PhantomData<F>,
}

impl<F: Filter> Predicting<F> {
    /// Feeds the decision for this frame to the filter, and predicts the next.
    fn decide(&self, track: &mut Track<Forecast<F>>, decided: Sample, is_measured: bool) {
        let forecast = &mut track.memory;
        forecast.filter.push(decided, is_measured.then(|| self.options.weighting()));
        (forecast.latest, forecast.next) = (decided, decided);
        // A measured peak is not yet counted in the length.
        if track.length.saturating_add(is_measured.into()) >= self.options.training_frames {
            // RLS weights need not be stable, so a prediction that no track could follow is dropped.
            let limits = [LEVEL_LEASH_DB, leash_hz(self.options.interval, &track.last).into()];
            for (axis, predicted) in forecast.filter.predict().into_iter().enumerate() {
                if (predicted - forecast.measured[axis]).abs() <= limits[axis] {
                    forecast.next[axis] = predicted;
                }
            }
        }
        let level_db = (forecast.origin[0] + forecast.next[0]) as f32;
        forecast.amplitude = 10f32.portable_powf(level_db.clamp(-300.0, 300.0) / 20.0);
        forecast.frequency_hz = ((forecast.origin[1] + forecast.next[1]) as f32).max(1.0);
    }
}

fn sample_of(peak: &Peak) -> Sample {
    [(20.0 * peak.amplitude.portable_log10()).into(), peak.frequency_hz.into()]
}

impl<F: Filter> Rule for Predicting<F> {
    type Memory = Forecast<F>;

    fn start(&self, peak: &Peak) -> Forecast<F> {
        Forecast {
            filter: F::new(self.options.weighting()),
            origin: sample_of(peak),
            measured: [0.0; 2],
            latest: [0.0; 2],
            next: [0.0; 2],
            amplitude: peak.amplitude,
            frequency_hz: peak.frequency_hz,
        }
    }

    fn gate(&self, track: &Track<Forecast<F>>) -> Gate {
        let reach_hz = interval_hz(self.options.interval, &track.last);
        Gate { centre_hz: track.memory.frequency_hz, reach_hz }
    }

    fn cost(&self, track: &Track<Forecast<F>>, peak: &Peak) -> f32 {
        let error = |a: f32, b: f32| (2.0 * (a - b) / (a + b)).powi(2);
        error(track.memory.frequency_hz, peak.frequency_hz)
            + self.options.amplitude_weight * error(track.memory.amplitude, peak.amplitude)
    }

    fn extend(&self, track: &mut Track<Forecast<F>>, peak: &Peak, _: f32) {
        let (sample, origin) = (sample_of(peak), track.memory.origin);
        track.memory.measured = [sample[0] - origin[0], sample[1] - origin[1]];
        self.decide(track, track.memory.measured, true);
    }

    fn coast(&self, track: &mut Track<Forecast<F>>, hop_s: f32) -> Peak {
        let Forecast { latest, next, amplitude, frequency_hz, .. } = track.memory;
        self.decide(track, next, false);
        let chirp_hz_per_s = (next[1] - latest[1]) as f32 / hop_s;
        Peak { frequency_hz, chirp_hz_per_s, amplitude, amplitude_slope_per_s: 0.0, ..track.last }
    }
}
