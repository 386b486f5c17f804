//! The engine's first half: from samples to partials, notes, attacks and the residual.

use super::Observer;
use super::hearing::Hearing;
use super::linker::Linker;
use super::plan::{Capacity, Plan, Step};
use super::worker::Link;
use crate::analysis::{Analyser, GarbageWatch, OnsetDetector};
use crate::fit::{Fitter, Residual};
use crate::model::{Quality, Settings, Signal, Sound, TrackingSetup};
use crate::notes::NoteFinder;
use crate::synthesis::residual::Shifter;

/// How long smoothing and bridging can carry garbage beyond the windows that held it.
const GARBAGE_REACH_S: f64 = 0.1;

pub(super) struct Decomposer {
    sample_rate_hz: f64,
    pub(super) settings: Settings,
    pub(super) plan: Plan,
    pub(super) input: Signal,
    pub(super) onsets: OnsetDetector,
    garbage: GarbageWatch,
    is_garbage: bool,
    analyser: Analyser,
    pub(super) linker: Linker,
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
        let Capacity { window, hop, partials, latency, .. } = *capacity;
        let reach = Shifter::reach(sample_rate_hz) + capacity.rendering_lag;
        Self {
            sample_rate_hz,
            settings: *settings,
            plan,
            input: Signal::new(
                channels,
                latency + window.max(reach).max(NoteFinder::past_samples(sample_rate_hz)) + 2 * hop,
            ),
            onsets: OnsetDetector::new(sample_rate_hz),
            garbage: GarbageWatch::new(),
            is_garbage: false,
            analyser: Analyser::new(sample_rate_hz, channels, window, partials),
            linker: Linker::new(capacity, &plan, link),
            fitter: Fitter::new(sample_rate_hz, channels, window, hop, partials, &plan.fit()),
            hearing: Hearing::new(sample_rate_hz, capacity, &plan),
            residual: Residual::new(sample_rate_hz, channels, hop, reach, partials),
        }
    }

    /// Starts a new stream at position 0.
    pub(super) fn reset(&mut self, settings: &Settings) {
        self.input.restart(0);
        self.residual.end_input_at(i64::MAX);
        self.onsets.reset(0);
        self.garbage.reset();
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
        self.onsets.reset(hindsight);
        self.garbage.reset();
        self.restart_analysis(settings);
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
        self.analyser.reset(self.plan.bands, setup.hop_s);
        self.linker.reset(settings, &self.plan, &setup);
        self.fitter.reset(&self.plan.fit(), true);
        self.hearing.reset(&self.plan, true);
    }

    fn setup(&self) -> TrackingSetup {
        let hop_s = (self.plan.hop as f64 / self.sample_rate_hz) as f32;
        TrackingSetup::new(hop_s, self.settings.max_partials, self.settings.selectivity)
    }

    /// Runs one of the steps that lead to the frame at `position`. Each works on a later frame
    /// than the next step does.
    pub(super) fn run(&mut self, step: Step, position: i64, observer: &mut dyn Observer) {
        let (hop, sample_rate_hz) = (self.plan.hop, self.sample_rate_hz);
        let fit_position = position + (self.plan.fitting.delay() * hop) as i64;
        let peak_position = fit_position + (self.plan.link_delay * hop) as i64;
        let time_before = |frames: usize| {
            let position = peak_position - (frames * hop) as i64;
            (position >= 0).then(|| position as f64 / sample_rate_hz)
        };
        let (input, settings) = (&self.input, &self.settings);
        match step {
            Step::Listen => {
                self.onsets.advance(input);
                let span = self.onsets.span(peak_position, hop).samples;
                let transforms = self.fitter.transforms();
                self.analyser.listen(input, peak_position, &span, settings.max_hz, transforms);
            }
            Step::FindPeaks => {
                self.analyser.find_peaks(settings, self.fitter.transforms());
                if let Some(time_s) = time_before(0) {
                    observer.peaks(time_s, self.analyser.peaks());
                }
            }
            Step::Link => {
                let is_attack = self.onsets.attack_before(peak_position, hop).is_some();
                self.linker.push(self.analyser.peaks(), is_attack, time_before, observer);
            }
            Step::Fit => {
                let points = self.linker.points();
                self.fitter.push(points, fit_position, input, &self.onsets, settings.selectivity);
            }
            Step::Correct(pass) => {
                self.fitter.correct(pass, fit_position, input, settings.selectivity)
            }
            Step::Hear => {
                self.hearing.listen(self.analyser.peaks(), input, position, observer.wants_notes())
            }
            Step::Finish => {
                let frame = self.fitter.finish(fit_position, &self.onsets);
                self.residual.extend(frame, hop, input);
                // At `live` a window lies almost wholly before its frame.
                let share = if settings.quality == Quality::Live { 1.0 } else { 0.5 };
                let reach = share * self.plan.bands.longest_window() as f64
                    + GARBAGE_REACH_S * sample_rate_hz;
                self.is_garbage = self.garbage.is_near(input, position, reach as i64);
                let notes = self.hearing.finish();
                if position >= 0 {
                    notes.into_iter().for_each(|notes| observer.notes(notes));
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
            attacks: self.onsets.attacks(),
            is_garbage: self.is_garbage,
        }
    }
}
