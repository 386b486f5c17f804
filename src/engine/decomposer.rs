//! The engine's first half: from samples to partials, notes, attacks and the residual.

use super::Observer;
use super::hearing::Hearing;
use super::linker::Linker;
use super::plan::{Capacity, Plan};
use super::schedule::Step;
use super::scout::{Brief, Scout};
use super::spotter::Spotter;
use super::worker::Link;
use crate::analysis::GarbageWatch;
use crate::fit::{Fitter, Residual};
use crate::model::{Settings, Signal, Sound, TrackingSetup};

pub(super) struct Decomposer {
    sample_rate_hz: f64,
    pub(super) settings: Settings,
    pub(super) plan: Plan,
    pub(super) input: Signal,
    garbage: GarbageWatch,
    is_garbage: bool,
    pub(super) spotter: Spotter,
    pub(super) linker: Linker,
    /// Does the work of those two, until the analysis restarts.
    scout: Option<Box<Scout>>,
    /// Only the first block may start one: a later scout would lack what came before.
    was_foretold: bool,
    fitter: Fitter,
    pub(super) hearing: Hearing,
    pub(super) residual: Residual,
}

impl Decomposer {
    /// It needs a `reset` and a `start_at` before its first step.
    pub(super) fn new(
        sample_rate_hz: f64,
        channels: usize,
        settings: &Settings,
        capacity: &Capacity,
        link: Option<Link>,
    ) -> Self {
        let plan = Plan::new(sample_rate_hz, settings);
        let Capacity { window, hop, partials, .. } = *capacity;
        let reach = capacity.residual_reach(sample_rate_hz);
        Self {
            sample_rate_hz,
            settings: *settings,
            plan,
            input: Signal::new(channels, capacity.input_samples(sample_rate_hz)),
            garbage: GarbageWatch::new(),
            is_garbage: false,
            spotter: Spotter::new(sample_rate_hz, channels, capacity),
            linker: Linker::new(capacity, &plan, link),
            scout: None,
            was_foretold: false,
            fitter: Fitter::new(sample_rate_hz, channels, window, hop, partials, &plan.fit()),
            hearing: Hearing::new(sample_rate_hz, capacity, &plan),
            residual: Residual::new(sample_rate_hz, channels, hop, reach, partials),
        }
    }

    /// Starts a new stream at position 0.
    pub(super) fn reset(&mut self, settings: &Settings) {
        self.input.restart(0);
        self.residual.end_input_at(i64::MAX);
        self.spotter.onsets.reset(0);
        self.garbage.reset(0);
        self.restart_analysis(settings);
        self.fitter.reset(&self.plan.fit(), false);
        self.hearing.reset(&self.plan, false);
    }

    /// What follows is silence that only flushes the output.
    pub(super) fn end_input(&mut self) {
        self.residual.end_input_at(self.input.end());
    }

    /// Makes `position` that of the next frame, with no partials before it.
    pub(super) fn start_at(&mut self, position: i64) {
        self.residual.restart(position - self.plan.hop as i64, &self.input);
    }

    /// Starts afresh in mid-stream, with the frame at `position` and the attacks from `hindsight` on.
    pub(super) fn resume(&mut self, settings: &Settings, position: i64, hindsight: i64) {
        self.spotter.onsets.reset(hindsight);
        self.restart_analysis(settings);
        self.garbage.reset(position - self.plan.garbage_reach as i64);
        self.start_at(position);
    }

    /// Takes up settings that keep the timing.
    pub(super) fn adjust(&mut self, settings: &Settings) {
        let methods = |settings: &Settings| (settings.quality, settings.tracker, settings.refine);
        if Plan::new(self.sample_rate_hz, settings) == self.plan
            && methods(settings) == methods(&self.settings)
        {
            self.settings = *settings;
            self.linker.retune(&self.setup());
        } else {
            self.restart_analysis(settings);
        }
    }

    /// Forgets the tracks, and keeps the input.
    pub(super) fn restart_analysis(&mut self, settings: &Settings) {
        (self.settings, self.plan) = (*settings, Plan::new(self.sample_rate_hz, settings));
        let setup = self.setup();
        self.scout = None;
        self.spotter.analyser.reset(self.plan.bands, setup.hop_s);
        self.linker.reset(settings, &self.plan, &setup);
        self.fitter.reset(&self.plan.fit(), true);
        self.hearing.reset(&self.plan, true);
    }

    fn setup(&self) -> TrackingSetup {
        let hop_s = (self.plan.hop as f64 / self.sample_rate_hz) as f32;
        TrackingSetup::new(hop_s, self.settings.max_partials, self.settings.selectivity)
    }

    /// Hands a block to the scout before it is written to the input. The first block starts
    /// the scout, for the frames from `position` on, whose first step is `due` at that input position.
    pub(super) fn foretell(
        &mut self,
        block: &[&[f32]],
        capacity: &Capacity,
        (position, due): (i64, i64),
    ) {
        let is_first = !std::mem::replace(&mut self.was_foretold, true);
        if is_first && self.input.end() == 0 && self.linker.custom.is_none() {
            let brief = Brief {
                sample_rate_hz: self.sample_rate_hz,
                channels: self.input.channels(),
                settings: self.settings,
                setup: self.setup(),
                plan: self.plan,
                capacity: *capacity,
                position: self.positions_ahead(position).1,
                due,
            };
            self.scout = Scout::spawn(brief).map(Box::new);
        }
        self.scout.iter_mut().for_each(|scout| scout.foretell(block));
    }

    /// Where the first fit and the peaks are while the frame at `position` is finished.
    fn positions_ahead(&self, position: i64) -> (i64, i64) {
        let fit_position = position + (self.plan.fitting.delay() * self.plan.hop) as i64;
        (fit_position, fit_position + (self.plan.link_delay * self.plan.hop) as i64)
    }

    /// Runs one of the steps that lead to the frame at `position`. Each works on a later frame
    /// than the next step does.
    pub(super) fn run(&mut self, step: Step, position: i64, observer: &mut dyn Observer) {
        let (hop, sample_rate_hz) = (self.plan.hop, self.sample_rate_hz);
        let (fit_position, peak_position) = self.positions_ahead(position);
        let time_before = |frames: usize| {
            let position = peak_position - (frames * hop) as i64;
            (position >= 0).then(|| position as f64 / sample_rate_hz)
        };
        let Self { input, settings, spotter, fitter, .. } = self;
        match (step, &mut self.scout) {
            (Step::Listen, Some(scout)) => scout.advance(&mut spotter.onsets),
            (Step::FindPeaks | Step::Link, Some(_)) => {}
            (Step::Listen, None) => {
                spotter.listen(input, (peak_position, hop), settings, fitter.transforms());
            }
            (Step::FindPeaks, None) => {
                spotter.analyser.find_peaks(settings, fitter.transforms());
                if let Some(time_s) = time_before(0) {
                    observer.peaks(time_s, spotter.analyser.peaks());
                }
            }
            (Step::Link, None) => {
                let is_attack = spotter.follows_attack(peak_position, hop);
                self.linker.push(spotter.analyser.peaks(), is_attack, time_before, observer);
            }
            (Step::Fit, scout) => {
                let points = scout.as_deref().map_or(self.linker.points(), Scout::points);
                fitter.push(points, fit_position, input, &spotter.onsets, settings.selectivity);
            }
            (Step::Correct(pass), _) => {
                fitter.correct(pass, fit_position, input, settings.selectivity)
            }
            (Step::Hear, scout) => {
                let peaks = scout.as_deref().map_or(spotter.analyser.peaks(), Scout::peaks);
                self.hearing.listen(peaks, input, position, observer.wants_notes())
            }
            (Step::Finish, _) => {
                let frame = fitter.finish(fit_position, &spotter.onsets);
                self.residual.extend(frame, hop, input);
                self.is_garbage =
                    self.garbage.is_near(input, position, self.plan.garbage_reach as i64);
                if position >= 0 {
                    if self.hearing.is_awake() {
                        observer.notes(self.hearing.notes());
                    }
                    observer.frame(frame);
                }
            }
        }
    }

    /// Forecasts the residual for `length` samples beyond the last finished frame.
    pub(super) fn foresee(&mut self, length: usize) {
        self.residual.foresee(self.fitter.partials_ahead(), length, self.plan.hop, &self.input);
    }

    /// The hop that ends at the last finished frame.
    pub(super) fn sound(&self) -> Sound<'_> {
        Sound {
            frame: self.fitter.frame(),
            notes: self.hearing.notes(),
            position: self.residual.position() as f64,
            input: &self.input,
            residual: self.residual.signal(),
            attacks: self.spotter.onsets.attacks(),
            is_garbage: self.is_garbage,
        }
    }
}
