//! From peaks to the points that the audio follows: the causal tracker, then look-ahead.

use super::Observer;
use super::jobs::Jobs;
use super::plan::{Capacity, Plan, UNREFINED_DELAY};
use super::worker::Link;
use crate::model::{Peak, Quality, Refine, Settings, TrackId, TrackPoint, TrackingSetup};
use crate::tracking::{Confirmer, Tracker, Trackers};

pub(super) struct Linker {
    setup: TrackingSetup,
    plan: Plan,
    method: Refine,
    is_live: bool,
    built_in: Trackers,
    pub(super) custom: Option<Box<dyn Tracker>>,
    confirmer: Confirmer,
    pub(super) jobs: Jobs,
    /// At `live`: the worker has had every frame since its last restart.
    displaying: bool,
    /// Bit `n` marks an attack in the hop before the frame of `n` pushes ago.
    attacks: u128,
    causal: Vec<TrackPoint>,
    /// The causal track on each peak.
    causal_ids: Vec<Option<TrackId>>,
    refined: Vec<TrackPoint>,
    points: Vec<TrackPoint>,
}

impl Linker {
    pub(super) fn new(capacity: &Capacity, plan: &Plan, link: Option<Link>) -> Self {
        Self {
            setup: TrackingSetup::new(1.0, capacity.partials, 0.0),
            plan: *plan,
            method: Refine::Off,
            is_live: false,
            built_in: Trackers::new(capacity.partials),
            custom: None,
            confirmer: Confirmer::new(
                capacity.lookahead_frames.max(UNREFINED_DELAY),
                capacity.partials,
            ),
            jobs: Jobs::new(capacity, link),
            displaying: false,
            attacks: 0,
            causal: Vec::with_capacity(2 * capacity.partials),
            causal_ids: Vec::with_capacity(capacity.partials),
            refined: Vec::with_capacity(2 * capacity.partials),
            points: Vec::with_capacity(capacity.partials),
        }
    }

    pub(super) fn reset(&mut self, settings: &Settings, plan: &Plan, setup: &TrackingSetup) {
        (self.setup, self.plan, self.method) = (*setup, *plan, settings.refine);
        (self.is_live, self.displaying) = (settings.quality == Quality::Live, false);
        match &mut self.custom {
            Some(tracker) => tracker.reset(setup),
            None => self.built_in.select(settings.tracker, setup),
        }
        self.restart_lookahead();
        self.attacks = 0;
        self.points.clear();
    }

    fn restart_lookahead(&mut self) {
        let Plan { link_delay, lookahead, .. } = self.plan;
        let delay = if self.method == Refine::Off { link_delay } else { lookahead.confirming };
        self.confirmer.reset(delay, &self.setup);
        self.jobs.reset(self.method, &self.plan, &self.setup);
    }

    pub(super) fn retune(&mut self, setup: &TrackingSetup) {
        self.setup = *setup;
        self.custom.as_deref_mut().unwrap_or(&mut self.built_in).retune(setup);
        self.confirmer.retune(setup);
    }

    /// The points of the frame `link_delay` before the last one pushed.
    pub(super) fn points(&self) -> &[TrackPoint] {
        &self.points
    }

    /// `time_before(frames)` is the time that many frames before `peaks`, if the stream had begun.
    pub(super) fn push(
        &mut self,
        peaks: &[Peak],
        is_attack: bool,
        time_before: impl Fn(usize) -> Option<f64>,
        observer: &mut dyn Observer,
    ) {
        let peaks = &peaks[..peaks.len().min(self.setup.max_partials)];
        self.causal.clear();
        self.custom.as_deref_mut().unwrap_or(&mut self.built_in).track(peaks, &mut self.causal);
        if let Some(time_s) = time_before(0) {
            observer.causal(time_s, &self.causal);
        }
        self.attacks = self.attacks << 1 | u128::from(is_attack);
        let refined_time_s = time_before(self.plan.slack + self.plan.lookahead.total());
        if self.is_live {
            let wanted = self.method != Refine::Off && observer.wants_refined();
            if wanted
                && self.refine_for_display(peaks)
                && let Some(time_s) = refined_time_s
            {
                observer.refined(time_s, &self.points);
            }
            self.displaying = wanted;
            self.points.clear();
            let confirmed = self.causal.iter().filter(|point| !point.tentative);
            self.points.extend(confirmed.take(self.setup.max_partials));
        } else if self.method == Refine::Off {
            self.confirmer.push(&self.causal, &mut self.points);
        } else {
            self.find_causal_ids(peaks.len());
            self.jobs.push(&self.setup, peaks, &self.causal_ids, &mut self.refined);
            self.confirm_refined();
            if let Some(time_s) = refined_time_s {
                observer.refined(time_s, &self.points);
            }
        }
    }

    fn refine_for_display(&mut self, peaks: &[Peak]) -> bool {
        if !self.displaying || self.jobs.is_behind() {
            self.restart_lookahead();
        }
        self.find_causal_ids(peaks.len());
        self.refined.clear();
        let answered =
            self.jobs.push_for_display(&self.setup, peaks, &self.causal_ids, &mut self.refined);
        self.confirm_refined();
        answered
    }

    fn confirm_refined(&mut self) {
        let Plan { slack, lookahead, .. } = self.plan;
        self.confirmer.push(&self.refined, &mut self.points);
        self.confirmer.lead_in(self.attacks >> (slack + lookahead.total() - lookahead.confirming));
    }

    fn find_causal_ids(&mut self, peaks: usize) {
        self.causal_ids.clear();
        self.causal_ids.resize(peaks, None);
        for point in &self.causal {
            if let Some(id) =
                point.peak_index.and_then(|at| self.causal_ids.get_mut(usize::from(at)))
            {
                *id = Some(point.id);
            }
        }
    }
}
