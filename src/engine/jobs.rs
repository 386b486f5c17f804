//! Gets each refinement job done by the time it is due, whatever the worker does.
//!
//! The audio thread keeps its own refiner, `slack` frames behind the newest. When a job is due, it
//! mirrors the worker's answer into that refiner if the answer is there, and runs the job on it if
//! not. Both ways lead to the same state, so timing changes no sample.

use ringbuf::traits::Consumer;

use super::plan::{Capacity, MAX_SLACK, Plan};
use super::worker::{Link, Run, Task};
use crate::model::{History, Mirror, Peak, Refine, TrackId, TrackPoint, TrackingSetup, Transfer};
use crate::refine::{Lookahead, Refiner, Scratch};

pub(super) struct Jobs {
    run: Run,
    slack: u64,
    /// The frames that are not yet due.
    peaks: History<Peak>,
    causal_ids: History<Option<TrackId>>,
    setups: History<TrackingSetup>,
    /// Has done every job that was due.
    refiner: Refiner,
    scratch: Scratch,
    link: Option<Link>,
    /// The next frame that the worker needs.
    asked: u64,
    recalling: bool,
    /// The worker's refiner, while it is here.
    recalled: Option<Box<Refiner>>,
    pub(super) by_worker: u64,
    pub(super) by_caller: u64,
}

impl Jobs {
    pub(super) fn new(capacity: &Capacity, link: Option<Link>) -> Self {
        Self {
            run: Run { serial: 0, method: Refine::Off, lookahead: Lookahead::default() },
            slack: 0,
            peaks: History::new(MAX_SLACK + 1, capacity.partials),
            causal_ids: History::new(MAX_SLACK + 1, capacity.partials),
            setups: History::new(MAX_SLACK + 1, 1),
            refiner: Refiner::new(capacity.partials),
            scratch: Scratch::new(capacity.partials),
            link,
            asked: 0,
            recalling: false,
            recalled: None,
            by_worker: 0,
            by_caller: 0,
        }
    }

    pub(super) fn reset(&mut self, method: Refine, plan: &Plan, setup: &TrackingSetup) {
        self.run = Run { serial: self.run.serial + 1, method, lookahead: plan.lookahead };
        self.slack = plan.slack as u64;
        self.refiner.reset(method, plan.lookahead, setup);
        self.peaks.clear();
        self.causal_ids.clear();
        self.setups.clear();
        self.asked = 0;
    }

    /// Queues a frame's job, and fills `points` with the result of the one that is now due.
    pub(super) fn push(
        &mut self,
        setup: &TrackingSetup,
        peaks: &[Peak],
        causal_ids: &[Option<TrackId>],
        points: &mut Vec<TrackPoint>,
    ) {
        points.clear();
        if let Some(due) = self.enqueue(setup, peaks, causal_ids)
            && !self.collect(due, true, points)
            && let Some(setup) = self.setups.frame(due).first()
        {
            self.refiner.push(
                setup,
                self.peaks.frame(due),
                self.causal_ids.frame(due),
                &mut self.scratch,
                points,
            );
            self.by_caller += 1;
        }
        self.recall_if_behind();
        self.ask();
    }

    /// The same where no sample depends on the result: true if the worker had it in time.
    pub(super) fn push_for_display(
        &mut self,
        setup: &TrackingSetup,
        peaks: &[Peak],
        causal_ids: &[Option<TrackId>],
        points: &mut Vec<TrackPoint>,
    ) -> bool {
        let due = self.enqueue(setup, peaks, causal_ids);
        let answered = due.is_some_and(|due| self.collect(due, false, points));
        self.ask();
        answered
    }

    pub(super) fn has_worker(&self) -> bool {
        self.link.is_some()
    }

    /// True if the worker has missed frames that are no longer kept.
    pub(super) fn is_behind(&self) -> bool {
        self.asked < self.done()
    }

    fn done(&self) -> u64 {
        self.peaks.pushed().saturating_sub(self.slack)
    }

    fn enqueue(
        &mut self,
        setup: &TrackingSetup,
        peaks: &[Peak],
        causal_ids: &[Option<TrackId>],
    ) -> Option<u64> {
        self.peaks.push().extend_from_slice(peaks);
        self.causal_ids.push().extend_from_slice(causal_ids);
        self.setups.push().push(*setup);
        if self.done() == 0 {
            // Frees the jobs of an earlier run.
            self.drop_answers_before(0);
        }
        self.done().checked_sub(1)
    }

    /// Returns true if the next answer is the one for `due`.
    fn drop_answers_before(&mut self, due: u64) -> bool {
        let Some(link) = &mut self.link else { return false };
        while let Some(job) = link.answers.first() {
            if let Task::Refine { run, frame, .. } = job.task
                && run == self.run
                && frame >= due
            {
                return frame == due;
            }
            let Some(mut job) = link.answers.try_pop() else { break };
            if job.task == Task::Surrender {
                (self.recalled, self.recalling) = (job.refiner.take(), false);
            }
            link.idle.push(job);
        }
        false
    }

    fn collect(&mut self, due: u64, mirror: bool, points: &mut Vec<TrackPoint>) -> bool {
        if self.drop_answers_before(due)
            && let Some(link) = &mut self.link
            && let Some(mut job) = link.answers.try_pop()
        {
            if mirror {
                self.refiner.mirror(&mut job.news, Transfer::Swap);
            }
            points.clone_from(&job.points);
            link.idle.push(job);
            self.by_worker += 1;
            return true;
        }
        false
    }

    fn recall_if_behind(&mut self) {
        let done = self.done();
        let Some(link) = self.link.as_mut().filter(|_| self.asked < done && !self.recalling) else {
            return;
        };
        if let (Some(refiner), Some(setup)) = (&mut self.recalled, self.setups.back(0).first()) {
            refiner.reset(self.run.method, self.run.lookahead, setup);
            refiner.mirror(&mut self.refiner, Transfer::Copy);
            self.asked = done;
        } else if let Some(mut job) = link.idle.pop() {
            job.task = Task::Surrender;
            link.ask(job);
            self.recalling = true;
        }
    }

    fn ask(&mut self) {
        if self.is_behind() || self.recalling {
            return;
        }
        while let Some(link) = &mut self.link
            && let Some(&setup) = self.setups.frame(self.asked).first()
            && let Some(mut job) = link.idle.pop()
        {
            job.task = Task::Refine { run: self.run, frame: self.asked, setup };
            job.peaks.clear();
            job.peaks.extend_from_slice(self.peaks.frame(self.asked));
            job.causal_ids.clear();
            job.causal_ids.extend_from_slice(self.causal_ids.frame(self.asked));
            job.refiner = self.recalled.take();
            link.ask(job);
            self.asked += 1;
        }
    }
}
