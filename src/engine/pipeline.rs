//! One frame's steps, spread over its hop so that no small block pays for them all.

use super::Observer;
use super::fit::Fitter;
use super::linker::Linker;
use super::plan::{Capacity, Plan, STEPS, Step};
use super::renderer::Renderer;
use super::worker::Link;
use crate::analysis::{Analyser, OnsetDetector, Signal};
use crate::model::{Settings, TrackingSetup};
use crate::transform::{Controls, HeldNotes};

pub(super) struct Pipeline {
    sample_rate_hz: f64,
    pub(super) settings: Settings,
    pub(super) plan: Plan,
    pub(super) input: Signal,
    onsets: OnsetDetector,
    analyser: Analyser,
    pub(super) linker: Linker,
    fitter: Fitter,
    renderer: Renderer,
    /// What the controls and notes were at each recent frame's sample.
    gestures: Vec<(Controls, HeldNotes)>,
    /// The frame that will be rendered next, and the next step to run for it.
    frame_position: i64,
    step: usize,
    /// The hop that is being played, channel after channel.
    output: Vec<f32>,
    has_output: bool,
    pub(super) input_energy: f64,
    pub(super) residual_energy: f64,
}

impl Pipeline {
    pub(super) fn new(
        sample_rate_hz: f64,
        channels: usize,
        settings: &Settings,
        capacity: &Capacity,
        link: Option<Link>,
    ) -> Self {
        let plan = Plan::new(sample_rate_hz, settings);
        let mut pipeline = Self {
            sample_rate_hz,
            settings: *settings,
            plan,
            input: Signal::new(channels, capacity.latency + capacity.window + 2 * capacity.hop),
            onsets: OnsetDetector::new(sample_rate_hz),
            analyser: Analyser::new(sample_rate_hz, channels, capacity.window, capacity.partials),
            linker: Linker::new(capacity, &plan, link),
            fitter: Fitter::new(sample_rate_hz, channels, capacity, &plan),
            renderer: Renderer::new(sample_rate_hz, channels, capacity.hop, capacity.partials),
            gestures: vec![Default::default(); capacity.frames + 2],
            frame_position: 0,
            step: 0,
            output: vec![0.0; channels * capacity.hop],
            has_output: false,
            input_energy: 0.0,
            residual_energy: 0.0,
        };
        pipeline.reset(settings);
        pipeline
    }

    /// Starts a new stream at position 0.
    pub(super) fn reset(&mut self, settings: &Settings) {
        self.input.restart(0);
        self.onsets.reset(0);
        self.retime(settings);
        self.fitter.reset(&self.plan, false);
    }

    /// Carries the stream on under another hop or latency. The output jumps.
    pub(super) fn retime(&mut self, settings: &Settings) {
        self.restart_analysis(settings);
        let Plan { hop, latency, step_leads, .. } = self.plan;
        let earliest = self.input.end() + (hop + step_leads[0]) as i64 - latency as i64;
        self.frame_position = earliest + (-earliest).rem_euclid(hop as i64);
        (self.step, self.has_output) = (0, false);
        self.renderer.reset(hop);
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

    fn restart_analysis(&mut self, settings: &Settings) {
        (self.settings, self.plan) = (*settings, Plan::new(self.sample_rate_hz, settings));
        let setup = self.setup();
        self.analyser.reset(self.plan.bands, setup.hop_s);
        self.linker.reset(settings, &self.plan, &setup);
        self.fitter.reset(&self.plan, true);
    }

    fn setup(&self) -> TrackingSetup {
        let hop_s = (self.plan.hop as f64 / self.sample_rate_hz) as f32;
        TrackingSetup::new(hop_s, self.settings.max_partials, self.settings.selectivity)
    }

    /// Makes `gesture` that of every frame in flight.
    pub(super) fn fill_gestures(&mut self, gesture: (Controls, HeldNotes)) {
        self.gestures.fill(gesture);
    }

    /// Does what is due before the next input sample, and returns how many samples may pass until
    /// more is due.
    pub(super) fn catch_up(
        &mut self,
        controls: &Controls,
        notes: &HeldNotes,
        observer: &mut dyn Observer,
    ) -> usize {
        let (now, hop) = (self.input.end(), self.plan.hop as i64);
        if now % hop == 0 {
            let slot = self.gesture_slot(now);
            self.gestures[slot] = (*controls, *notes);
        }
        loop {
            let due = self.output_start() + hop - self.plan.step_leads[self.step] as i64;
            if due > now {
                return (due - now).min(hop - now % hop) as usize;
            }
            self.run_step(observer);
            self.step = (self.step + 1) % STEPS.len();
        }
    }

    /// One channel's output from the next sample on, or `None` until the first hop is rendered.
    pub(super) fn output(&self, channel: usize) -> Option<&[f32]> {
        let played = (self.input.end() - self.output_start()) as usize;
        self.has_output.then(|| &self.output[channel * self.plan.hop..][played..self.plan.hop])
    }

    /// The input position at which the hop now in `output` began to play.
    fn output_start(&self) -> i64 {
        self.frame_position - 2 * self.plan.hop as i64 + self.plan.latency as i64
    }

    fn gesture_slot(&self, position: i64) -> usize {
        (position / self.plan.hop as i64).rem_euclid(self.gestures.len() as i64) as usize
    }

    fn run_step(&mut self, observer: &mut dyn Observer) {
        let (hop, sample_rate_hz) = (self.plan.hop, self.sample_rate_hz);
        let fit_position = self.frame_position + (self.plan.fitting.delay() * hop) as i64;
        let peak_position = fit_position + (self.plan.link_delay * hop) as i64;
        let time_before = |frames: usize| {
            let position = peak_position - (frames * hop) as i64;
            (position >= 0).then(|| position as f64 / sample_rate_hz)
        };
        let (input, settings) = (&self.input, &self.settings);
        match STEPS[self.step] {
            Step::Listen => {
                self.onsets.advance(input);
                let span = self.onsets.span(peak_position, hop).samples;
                let transforms = &mut self.fitter.tools.transforms;
                self.analyser.listen(input, peak_position, &span, settings.max_hz, transforms);
            }
            Step::FindPeaks => {
                self.analyser.find_peaks(settings, &mut self.fitter.tools.transforms);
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
            Step::Polish(pass) => {
                self.fitter.polish(pass, fit_position, input, settings.selectivity)
            }
            Step::Render => self.render(fit_position, observer),
        }
    }

    fn render(&mut self, fit_position: i64, observer: &mut dyn Observer) {
        let (controls, notes) = &self.gestures[self.gesture_slot(self.frame_position)];
        let (hop, frame) = (self.plan.hop, self.fitter.finish(fit_position, &self.onsets));
        let audio = &mut self.output[..self.input.channels() * hop];
        for (channel, samples) in audio.chunks_exact_mut(hop).enumerate() {
            self.input.read(channel, self.frame_position - hop as i64, samples);
        }
        if self.frame_position >= 0 {
            observer.frame(frame);
        }
        self.renderer.render(frame, controls, notes, audio);
        let (input_energy, residual_energy) = self.renderer.energies();
        self.input_energy += input_energy;
        self.residual_energy += residual_energy;
        if self.frame_position >= 0 {
            observer.transformed(self.renderer.transformed());
        }
        self.frame_position += hop as i64;
        self.has_output = true;
    }
}
