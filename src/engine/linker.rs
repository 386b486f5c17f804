//! From peaks to the points that the audio follows: the causal tracker, then look-ahead.

use super::Observer;
use super::jobs::Jobs;
use super::plan::{Capacity, MAX_HINDSIGHT, Plan};
use super::worker::Link;
use crate::model::{Peak, Quality, Refine, Settings, TrackId, TrackPoint, TrackingSetup};
use crate::refine::Cue;
use crate::tracking::{Hindsight, Tracker, Trackers};

pub(super) struct Linker {
    setup: TrackingSetup,
    plan: Plan,
    method: Refine,
    is_live: bool,
    built_in: Trackers,
    pub(super) custom: Option<Box<dyn Tracker>>,
    hindsight: Hindsight,
    pub(super) jobs: Jobs,
    /// At `live`: the worker has had every frame since its last restart.
    displaying: bool,
    causal: Vec<TrackPoint>,
    /// The previous frame's measured causal points, by id.
    earlier: Vec<(TrackId, u16)>,
    causal_links: Vec<Option<u16>>,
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
            hindsight: Hindsight::new(MAX_HINDSIGHT, capacity.partials),
            jobs: Jobs::new(capacity, link),
            displaying: false,
            causal: Vec::with_capacity(2 * capacity.partials),
            earlier: Vec::with_capacity(capacity.partials),
            causal_links: Vec::with_capacity(capacity.partials),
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
        self.hindsight.reset(plan.link_delay.min(MAX_HINDSIGHT), setup);
        self.jobs.reset(settings.refine, plan, setup);
        self.earlier.clear();
        self.points.clear();
    }

    pub(super) fn retune(&mut self, setup: &TrackingSetup) {
        self.setup = *setup;
        self.custom.as_deref_mut().unwrap_or(&mut self.built_in).retune(setup);
        self.hindsight.retune(setup);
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
        let cue = Cue { setup: self.setup, is_attack };
        let refined_time_s = time_before(self.plan.slack + self.plan.lookahead.total());
        if self.is_live {
            let wanted = self.method != Refine::Off && observer.wants_refined();
            if wanted
                && self.refine_for_display(&cue, peaks)
                && let Some(time_s) = refined_time_s
            {
                observer.refined(time_s, &self.points);
            }
            self.displaying = wanted;
            self.points.clear();
            let confirmed = self.causal.iter().filter(|point| !point.tentative);
            self.points.extend(confirmed.take(self.setup.max_partials));
        } else if self.method == Refine::Off {
            self.hindsight.push(&self.causal, &mut self.points);
        } else {
            self.find_causal_links(peaks.len());
            self.jobs.push(&cue, peaks, &self.causal_links, &mut self.points);
            if let Some(time_s) = refined_time_s {
                observer.refined(time_s, &self.points);
            }
        }
    }

    fn refine_for_display(&mut self, cue: &Cue, peaks: &[Peak]) -> bool {
        if !self.displaying || self.jobs.is_behind() {
            self.jobs.reset(self.method, &self.plan, &self.setup);
        }
        self.find_causal_links(peaks.len());
        self.jobs.push_for_display(cue, peaks, &self.causal_links, &mut self.points)
    }

    fn find_causal_links(&mut self, peaks: usize) {
        let measured =
            || self.causal.iter().filter_map(|point| Some((point.id, point.peak_index?)));
        self.causal_links.clear();
        self.causal_links.resize(peaks, None);
        for (id, index) in measured() {
            if let Ok(found) = self.earlier.binary_search_by_key(&id, |earlier| earlier.0)
                && let Some(link) = self.causal_links.get_mut(usize::from(index))
            {
                *link = Some(self.earlier[found].1);
            }
        }
        self.earlier.clear();
        self.earlier.extend(measured().take(peaks));
        self.earlier.sort_unstable();
    }
}
