//! The worker thread, and the two lock-free queues that jobs travel on.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::{self, JoinHandle};

use ringbuf::traits::{Consumer, Producer, Split};
use ringbuf::{HeapCons, HeapProd, HeapRb};

use super::plan::{Capacity, MAX_SLACK};
use crate::model::{Mirror, Peak, Refine, TrackId, TrackPoint, TrackingSetup, Transfer};
use crate::refine::{Lookahead, Refiner, Scratch};

const JOBS: usize = MAX_SLACK + 2;

/// Tells one run of the refiner from the next.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Run {
    pub(super) serial: u64,
    pub(super) method: Refine,
    pub(super) lookahead: Lookahead,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Task {
    /// Frame 0 of a run starts it afresh.
    Refine { run: Run, frame: u64, setup: TrackingSetup },
    /// The worker has missed frames, and hands its refiner over to be brought up to date.
    Surrender,
}

/// Goes to the worker as a question, and comes back as the answer.
pub(super) struct Job {
    pub(super) task: Task,
    pub(super) peaks: Vec<Peak>,
    pub(super) causal_ids: Vec<Option<TrackId>>,
    pub(super) points: Vec<TrackPoint>,
    /// What the job changed in the worker's refiner.
    pub(super) news: Refiner,
    /// The worker's refiner, on its way out or back.
    pub(super) refiner: Option<Box<Refiner>>,
}

/// The worker's side of the queues.
pub(super) struct Worker {
    questions: HeapCons<Box<Job>>,
    answers: HeapProd<Box<Job>>,
    refiner: Option<Box<Refiner>>,
    scratch: Scratch,
}

impl Worker {
    /// Answers the oldest question, if there is one.
    pub(super) fn work(&mut self) -> bool {
        let Some(mut job) = self.questions.try_pop() else { return false };
        if job.task == Task::Surrender || job.refiner.is_some() {
            std::mem::swap(&mut self.refiner, &mut job.refiner);
        }
        if let (Task::Refine { run, frame, setup }, Some(refiner)) = (job.task, &mut self.refiner) {
            if frame == 0 {
                refiner.reset(run.method, run.lookahead, &setup);
            }
            refiner.push(&setup, &job.peaks, &job.causal_ids, &mut self.scratch, &mut job.points);
            job.news.mirror(refiner, Transfer::Copy);
        }
        self.answers.try_push(job).is_ok()
    }
}

/// The audio thread's side. Each queue has room for every job, so a push never fails.
pub(super) struct Link {
    questions: HeapProd<Box<Job>>,
    pub(super) answers: HeapCons<Box<Job>>,
    #[expect(clippy::vec_box, reason = "the boxes move to and from the queues")]
    pub(super) idle: Vec<Box<Job>>,
    thread: Option<JoinHandle<()>>,
    stopping: Arc<AtomicBool>,
}

impl Link {
    pub(super) fn new(capacity: &Capacity) -> (Self, Worker) {
        let (questions, worker_questions) = HeapRb::new(JOBS).split();
        let (worker_answers, answers) = HeapRb::new(JOBS).split();
        let job = |_| Job {
            task: Task::Surrender,
            peaks: Vec::with_capacity(capacity.partials),
            causal_ids: Vec::with_capacity(capacity.partials),
            points: Vec::with_capacity(2 * capacity.partials),
            news: Refiner::messenger(capacity.partials),
            refiner: None,
        };
        let worker = Worker {
            questions: worker_questions,
            answers: worker_answers,
            refiner: Some(Box::new(Refiner::new(capacity.partials))),
            scratch: Scratch::new(capacity.partials),
        };
        let idle = (0..JOBS).map(job).map(Box::new).collect();
        (Self { questions, answers, idle, thread: None, stopping: Arc::default() }, worker)
    }

    pub(super) fn spawned(capacity: &Capacity) -> Self {
        let (mut link, worker) = Self::new(capacity);
        link.spawn(worker);
        link
    }

    /// Runs `worker` on a thread that sleeps between jobs. Where the system gives no thread, the
    /// audio thread does the jobs, as it does for a stalled worker.
    pub(super) fn spawn(&mut self, mut worker: Worker) {
        let stopping = Arc::clone(&self.stopping);
        let run = move || {
            while !stopping.load(Ordering::Acquire) {
                if !worker.work() {
                    thread::park();
                }
            }
        };
        self.thread = thread::Builder::new().name("partialis-worker".into()).spawn(run).ok();
    }

    pub(super) fn ask(&mut self, job: Box<Job>) {
        if let Err(job) = self.questions.try_push(job) {
            self.idle.push(job);
        }
        if let Some(thread) = &self.thread {
            // A wake-up call, which takes no lock and never waits.
            thread.thread().unpark();
        }
    }
}

impl Drop for Link {
    fn drop(&mut self) {
        self.stopping.store(true, Ordering::Release);
        if let Some(thread) = self.thread.take() {
            thread.thread().unpark();
            // A worker that died has changed no sample, so there is nothing to report.
            thread.join().ok();
        }
    }
}
