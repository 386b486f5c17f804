//! Joins the two halves. One frame's steps are spread over its hop so that no small block pays for them all.

use super::Observer;
use super::decomposer::Decomposer;
use super::plan::{Capacity, Plan, STEPS, Step};
use super::renderer::Renderer;
use super::sidechain::{SidechainInput, foresee_need};
use super::worker::Link;
use crate::model::Settings;
use crate::transform::{Controls, Gesture, HeldNotes};

pub(super) struct Pipeline {
    /// Boxed, since Ardour builds an engine on the small stack of its audio thread.
    pub(super) decomposer: Box<Decomposer>,
    pub(super) sidechain: Option<Box<SidechainInput>>,
    pub(super) renderer: Box<Renderer>,
    /// What the controls and notes were at each recent frame's sample.
    gestures: Vec<(Controls, HeldNotes)>,
    /// The frame that will be rendered next, and the next step to run for it.
    frame_position: i64,
    step: usize,
    /// The hop that is being played, channel after channel.
    output: Vec<f32>,
    has_output: bool,
}

impl Pipeline {
    pub(super) fn new(
        sample_rate_hz: f64,
        channels: usize,
        settings: &Settings,
        capacity: &Capacity,
        link: Option<Link>,
    ) -> Self {
        let mut pipeline = Self {
            decomposer: Box::new(Decomposer::new(
                sample_rate_hz,
                channels,
                settings,
                capacity,
                link,
            )),
            sidechain: None,
            renderer: Box::new(Renderer::new(
                sample_rate_hz,
                channels,
                capacity.hop,
                capacity.partials,
            )),
            gestures: vec![Default::default(); capacity.frames + 2],
            frame_position: 0,
            step: 0,
            output: vec![0.0; channels * capacity.hop],
            has_output: false,
        };
        pipeline.reset(settings);
        pipeline
    }

    /// Starts a new stream at position 0.
    pub(super) fn reset(&mut self, settings: &Settings) {
        self.decomposer.reset(settings);
        self.sidechain.iter_mut().for_each(|sidechain| sidechain.reset(settings));
        self.restart_output();
    }

    /// Carries the stream on under another hop or latency. The output jumps.
    pub(super) fn retime(&mut self, settings: &Settings) {
        self.decomposer.restart_analysis(settings);
        self.sidechain.iter_mut().for_each(|sidechain| sidechain.retime());
        self.restart_output();
    }

    fn restart_output(&mut self) {
        let Plan { hop, latency, step_leads, .. } = *self.plan();
        let earliest = self.now() + (hop + step_leads[0]) as i64 - latency as i64;
        self.frame_position = earliest + (-earliest).rem_euclid(hop as i64);
        (self.step, self.has_output) = (0, false);
        self.decomposer.start_at(self.frame_position);
        self.renderer.reset(hop, latency - hop, 1.0);
    }

    pub(super) fn plan(&self) -> &Plan {
        &self.decomposer.plan
    }

    /// The position of the next input sample.
    pub(super) fn now(&self) -> i64 {
        self.decomposer.input.end()
    }

    /// Makes `gesture` that of every frame in flight.
    pub(super) fn fill_gestures(&mut self, gesture: (Controls, HeldNotes)) {
        self.gestures.fill(gesture);
        self.foresee_need(&gesture.0);
    }

    /// Notes and the sidechain take as long to hear as the controls take to reach the output.
    fn foresee_need(&mut self, controls: &Controls) {
        let now = self.now();
        foresee_need(controls, now, &mut self.decomposer, self.sidechain.as_deref_mut());
    }

    /// Does what is due before the next input sample, and returns how many samples may pass until
    /// more is due.
    pub(super) fn catch_up(
        &mut self,
        controls: &Controls,
        notes: &HeldNotes,
        observer: &mut dyn Observer,
    ) -> usize {
        let (now, hop) = (self.now(), self.plan().hop as i64);
        if now % hop == 0 {
            let slot = self.gesture_slot(now);
            self.gestures[slot] = (*controls, *notes);
            self.foresee_need(controls);
        }
        loop {
            let due = self.output_start() + hop - self.plan().step_leads[self.step] as i64;
            if due > now {
                return (due - now).min(hop - now % hop) as usize;
            }
            self.decomposer.run(STEPS[self.step], self.frame_position, observer);
            if let Some(sidechain) = &mut self.sidechain {
                sidechain.run(STEPS[self.step], self.frame_position, &self.decomposer, observer);
            }
            if matches!(STEPS[self.step], Step::Finish) {
                self.render(observer);
            }
            self.step = (self.step + 1) % STEPS.len();
        }
    }

    /// One channel's output from the next sample on, or `None` until the first hop is rendered.
    pub(super) fn output(&self, channel: usize) -> Option<&[f32]> {
        let played = (self.now() - self.output_start()) as usize;
        self.has_output.then(|| &self.output[channel * self.plan().hop..][played..self.plan().hop])
    }

    /// The input position at which the hop now in `output` began to play.
    fn output_start(&self) -> i64 {
        self.frame_position - 2 * self.plan().hop as i64 + self.plan().latency as i64
    }

    fn gesture_slot(&self, position: i64) -> usize {
        (position / self.plan().hop as i64).rem_euclid(self.gestures.len() as i64) as usize
    }

    fn render(&mut self, observer: &mut dyn Observer) {
        let (controls, held) = &self.gestures[self.gesture_slot(self.frame_position)];
        let sidechain = self.sidechain.as_ref().map(|it| it.sidechain());
        let gesture = Gesture { controls, held, sidechain: sidechain.as_ref() };
        let foresight = self.renderer.transform(&self.decomposer.sound(), gesture);
        self.decomposer.foresee(foresight[0]);
        self.sidechain.iter_mut().for_each(|sidechain| sidechain.foresee(foresight[1]));
        let (hop, sound) = (self.plan().hop, self.decomposer.sound());
        let sidechain = self.sidechain.as_ref().map(|it| it.sidechain().sound);
        let output = &mut self.output[..sound.input.channels() * hop];
        self.renderer.render(&sound, sidechain.as_ref(), output);
        if self.frame_position >= 0 {
            observer.transformed(self.renderer.transformed());
            if observer.wants_audible() {
                observer.audible(sound.frame.time_s, self.renderer.audible());
            }
        }
        self.frame_position += hop as i64;
        self.has_output = true;
    }
}
