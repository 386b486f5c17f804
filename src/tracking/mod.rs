//! Causal trackers: they link each frame's peaks to the tracks so far, with no look-ahead.
//!
//! [`create`] makes the tracker that a name selects. [`MqOptions`], [`PredictionOptions`] and
//! [`SlopeOptions`] make the papers' trackers with other parameters, for use alone or in
//! [`Engine::with_tracker`](crate::Engine::with_tracker).
//!
//! ```
//! use partialis::model::{Peak, TrackingSetup};
//! use partialis::tracking::{Criterion, SlopeOptions};
//!
//! let mut options = SlopeOptions::default();
//! options.criterion = Criterion::FrequencySlope;
//! let mut tracker = options.tracker(&TrackingSetup::new(0.005, 16, 0.0));
//! for frequency_hz in [440.0, 441.0, 442.0] {
//!     let mut points = Vec::new();
//!     tracker.track(&[Peak::new(frequency_hz, 0.1)], &mut points);
//!     assert_eq!(points[0].id, 0);
//! }
//! ```

mod auction;
mod burg;
mod confirm;
#[cfg(test)]
pub(crate) mod contract;
mod heuristic;
mod kalman;
mod matching;
mod measures;
mod motion;
mod mq;
mod pool;
mod prediction;
mod rls;
mod roster;
mod slope;
#[cfg(test)]
mod tests;

pub(crate) use confirm::Confirmer;
pub use heuristic::Lifecycle;
pub use matching::Matching;
pub(crate) use measures::Measures;
pub(crate) use motion::{Course, Motion, Reading};
pub use mq::MqOptions;
pub(crate) use pool::{Pool, Slot};
pub use prediction::{PredictionOptions, Predictor};
pub(crate) use roster::{Entry, Roster, is_usable};
pub use slope::{Criterion, Fetching, SlopeOptions};

use crate::model::{Peak, TrackPoint, TrackerKind, TrackingSetup};

/// A causal tracker. Its methods run on the audio thread, so they must not allocate or wait.
///
/// The built-in trackers allocate only for a `max_partials` above any that they have had.
pub trait Tracker: Send {
    /// Forgets every track and takes up `setup`. It is called before the first frame.
    fn reset(&mut self, setup: &TrackingSetup);

    /// Takes up a new birth cost or cap and keeps the tracks. The hop stays the same.
    fn retune(&mut self, setup: &TrackingSetup) {
        let _ = setup;
    }

    /// Links one frame's `peaks`, which rise in frequency, and pushes the frame's points.
    ///
    /// `points` arrives empty. It takes `setup.max_partials` points that are not tentative, and
    /// as many again that are, in any order.
    fn track(&mut self, peaks: &[Peak], points: &mut Vec<TrackPoint>);
}

/// The built-in tracker of that name, ready for its first frame.
pub fn create(kind: TrackerKind, setup: &TrackingSetup) -> Box<dyn Tracker> {
    let predicting = |predictor| PredictionOptions { predictor, ..Default::default() };
    match kind {
        TrackerKind::Kalman => Box::new(kalman::Kalman::new(setup)),
        TrackerKind::Mq => MqOptions::default().tracker(setup),
        TrackerKind::Slope => SlopeOptions::default().tracker(setup),
        TrackerKind::Burg => predicting(Predictor::Burg).tracker(setup),
        TrackerKind::Rls => predicting(Predictor::Rls).tracker(setup),
        TrackerKind::RlsCoupled => predicting(Predictor::RlsCoupled).tracker(setup),
    }
}

/// Every built-in tracker, so that the audio thread can change between them.
pub(crate) struct Trackers {
    /// In the order of `TrackerKind::ALL`.
    all: Vec<Box<dyn Tracker>>,
    selected: usize,
}

impl Trackers {
    pub(crate) fn new(max_partials: usize) -> Self {
        let setup = TrackingSetup::new(0.005, max_partials, 0.0);
        let all = TrackerKind::ALL.iter().map(|&kind| create(kind, &setup)).collect();
        Self { all, selected: 0 }
    }

    /// Changes to `kind` and resets it.
    pub(crate) fn select(&mut self, kind: TrackerKind, setup: &TrackingSetup) {
        self.selected = kind as usize;
        self.reset(setup);
    }
}

impl Tracker for Trackers {
    fn reset(&mut self, setup: &TrackingSetup) {
        self.all[self.selected].reset(setup);
    }

    fn retune(&mut self, setup: &TrackingSetup) {
        self.all[self.selected].retune(setup);
    }

    fn track(&mut self, peaks: &[Peak], points: &mut Vec<TrackPoint>) {
        self.all[self.selected].track(peaks, points);
    }
}

/// Makes room for `total` items in all.
fn reserve_total<T>(items: &mut Vec<T>, total: usize) {
    items.reserve_exact(total.saturating_sub(items.len()));
}
