//! The refiners under the trackers' contract.

use super::{Lookahead, Refiner, Scratch};
use crate::model::{Mirror, Peak, Refine, TrackPoint, TrackingSetup, Transfer};
use crate::tracking::contract::Subject;
use crate::tracking::{Confirmer, Tracker};

/// A refiner and its confirmer, as a tracker that lags. A worker does two jobs in three, and the
/// refiner mirrors those.
struct Lagging {
    method: Refine,
    lookahead: Lookahead,
    refiners: [Refiner; 3],
    scratch: Scratch,
    confirmer: Confirmer,
    refined: [Vec<TrackPoint>; 2],
    setup: TrackingSetup,
    attacks: u128,
    pushed: usize,
}

impl Tracker for Lagging {
    fn reset(&mut self, setup: &TrackingSetup) {
        (self.setup, self.pushed, self.attacks) = (*setup, 0, 0);
        for refiner in &mut self.refiners[..2] {
            refiner.reset(self.method, self.lookahead, setup);
        }
        self.confirmer.reset(self.lookahead.confirming, setup);
    }

    fn track(&mut self, peaks: &[Peak], points: &mut Vec<TrackPoint>) {
        self.pushed += 1;
        self.attacks = self.attacks << 1 | u128::from(self.pushed.is_multiple_of(40));
        let ([worker, own, news], [expected, found]) = (&mut self.refiners, &mut self.refined);
        worker.push(&self.setup, peaks, &[], &mut self.scratch, expected);
        if self.pushed.is_multiple_of(3) {
            own.push(&self.setup, peaks, &[], &mut self.scratch, found);
            assert!(found == expected, "{}: the mirror has strayed", self.method);
        } else {
            news.mirror(worker, Transfer::Copy);
            own.mirror(news, Transfer::Swap);
        }
        self.confirmer.push(expected, points);
        self.confirmer.lead_in(self.attacks);
    }
}

#[test]
fn every_refiner_and_its_mirror_keep_the_contract() {
    for method in [Refine::Lp, Refine::Hmm, Refine::Both] {
        for frames in [super::MIN_LOOKAHEAD, 20, super::MAX_LOOKAHEAD] {
            let create = |setup: &TrackingSetup| -> Box<dyn Tracker> {
                let cap = setup.max_partials;
                let mut lagging = Lagging {
                    method,
                    lookahead: Lookahead::within(frames, method),
                    refiners: [Refiner::new(cap), Refiner::new(cap), Refiner::messenger(cap)],
                    scratch: Scratch::new(cap),
                    confirmer: Confirmer::new(frames, cap),
                    refined: [(); 2].map(|()| Vec::with_capacity(2 * cap)),
                    setup: *setup,
                    attacks: 0,
                    pushed: 0,
                };
                lagging.reset(setup);
                Box::new(lagging)
            };
            let name = &format!("{method} over {frames} frames");
            Subject { name, create: &create, lag_frames: frames }.check();
        }
    }
}
