//! Runs jobs on all cores, and goes on past one that fails.

use std::num::NonZeroUsize;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread;
use std::time::Instant;

use crate::failure::Result;
use crate::plan::Job;
use crate::report::{Progress, Reporter, Summary};

/// Whether each of `jobs` can have two cores to itself, among those that `workers` allows.
pub fn has_spare_cores(jobs: &[Job], workers: Option<NonZeroUsize>) -> bool {
    cores().min(workers.map_or(usize::MAX, usize::from)) >= 2 * jobs.len()
}

fn cores() -> usize {
    thread::available_parallelism().map_or(1, usize::from)
}

pub fn run(
    jobs: &[Job],
    workers: Option<NonZeroUsize>,
    reporter: &Reporter,
    work: impl Fn(&Job, &Progress) -> Result<Summary> + Sync,
) {
    let next = AtomicUsize::new(0);
    let take_jobs = || {
        while let Some(job) = jobs.get(next.fetch_add(1, Ordering::Relaxed)) {
            let start = Instant::now();
            let outcome = work(job, &reporter.progress(job));
            match outcome {
                Ok(summary) => reporter.success(job, &summary, start.elapsed()),
                Err(failure) => reporter.failure(Some(job), &failure),
            }
        }
    };
    let workers = workers.map_or_else(cores, usize::from);
    thread::scope(|scope| {
        for _ in 1..workers.min(jobs.len()) {
            scope.spawn(take_jobs);
        }
        take_jobs();
    });
    if jobs.len() > 1 {
        reporter.total(jobs.len());
    }
}
