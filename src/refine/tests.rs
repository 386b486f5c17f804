//! The refiners under the trackers' contract.

use super::{Cue, Lookahead, Refiner, Scratch};
use crate::model::{Peak, Refine, TrackPoint, TrackingSetup};
use crate::tracking::Tracker;
use crate::tracking::contract::Subject;

/// A refiner as a tracker that lags.
struct Lagging {
    method: Refine,
    frames: usize,
    refiner: Refiner,
    scratch: Scratch,
    setup: TrackingSetup,
    pushed: usize,
}

impl Tracker for Lagging {
    fn reset(&mut self, setup: &TrackingSetup) {
        (self.setup, self.pushed) = (*setup, 0);
        self.refiner.reset(self.method, Lookahead::within(self.frames), setup);
    }

    fn track(&mut self, peaks: &[Peak], points: &mut Vec<TrackPoint>) {
        self.pushed += 1;
        let cue = Cue { setup: self.setup, is_attack: self.pushed.is_multiple_of(40) };
        self.refiner.push(&cue, peaks, &[], &mut self.scratch, points);
    }
}

#[test]
fn every_refiner_keeps_the_contract() {
    for method in [Refine::Lp, Refine::Hmm, Refine::Both] {
        for frames in [super::MIN_LOOKAHEAD, 20, super::MAX_LOOKAHEAD] {
            let create = |setup: &TrackingSetup| -> Box<dyn Tracker> {
                let refiner = Refiner::new(frames, setup.max_partials);
                let scratch = Scratch::new(setup.max_partials);
                let mut lagging =
                    Lagging { method, frames, refiner, scratch, setup: *setup, pushed: 0 };
                lagging.reset(setup);
                Box::new(lagging)
            };
            let name = &format!("{method} over {frames} frames");
            Subject { name, create: &create, lag_frames: frames }.check();
        }
    }
}
