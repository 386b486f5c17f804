//! Causal trackers: they link each frame's peaks to the tracks so far, with no look-ahead.

use crate::model::{Peak, TrackPoint, TrackingSetup};

/// A causal tracker. Its methods run on the audio thread, so they must not allocate or wait.
pub trait Tracker: Send {
    /// Forgets every track and takes up `setup`. It is called before the first frame.
    fn reset(&mut self, setup: &TrackingSetup);

    /// Links one frame's `peaks`, which rise in frequency, and pushes the frame's points.
    ///
    /// `points` arrives empty. It takes `setup.max_partials` points that are not tentative, and
    /// as many again that are, in any order.
    fn track(&mut self, peaks: &[Peak], points: &mut Vec<TrackPoint>);
}
