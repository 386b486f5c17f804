//! McAulay and Quatieri's tracker, as Nunes, Merched and Biscainho give it in section 2.1.

use super::heuristic::{Gate, Heuristic, Rule, Track, interval_hz};
use super::{Lifecycle, Matching, Tracker};
use crate::model::{Peak, TrackingSetup};

/// The `mq` tracker: each track takes the peak nearest in frequency, and the nearer track wins.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct MqOptions {
    /// The largest step from one peak to the next, as a share of the frequency.
    pub interval: f32,
    /// When tracks count and end.
    pub lifecycle: Lifecycle,
}

impl Default for MqOptions {
    fn default() -> Self {
        Self { interval: 0.03, lifecycle: Lifecycle::default() }
    }
}

impl MqOptions {
    /// A tracker that is ready for its first frame.
    pub fn tracker(self, setup: &TrackingSetup) -> Box<dyn Tracker> {
        Heuristic::boxed(self, self.lifecycle, Matching::Global, setup)
    }
}

impl Rule for MqOptions {
    type Memory = ();

    fn start(&self, _: &Peak) {}

    fn gate(&self, track: &Track<()>) -> Gate {
        let reach_hz = interval_hz(self.interval, &track.last);
        Gate { centre_hz: track.last.frequency_hz, reach_hz }
    }

    fn cost(&self, track: &Track<()>, peak: &Peak) -> f32 {
        (peak.frequency_hz - track.last.frequency_hz).abs()
    }

    fn extend(&self, _: &mut Track<()>, _: &Peak, _: f32) {}

    fn coast(&self, track: &mut Track<()>, _: f32) -> Peak {
        Peak { chirp_hz_per_s: 0.0, amplitude_slope_per_s: 0.0, ..track.last }
    }
}
