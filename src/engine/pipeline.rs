//! Joins the two halves. It runs each frame's tasks when the schedule has them due.

use super::Observer;
use super::decomposer::Decomposer;
use super::plan::{Capacity, Plan};
use super::renderer::Renderer;
use super::schedule::{Source, Step, Task, Turns};
use super::sidechain::{SidechainInput, foresee_need};
use super::worker::Link;
use crate::model::Settings;
use crate::transform::{Controls, Gesture, HeldNotes};

pub(super) struct Pipeline {
    /// A change that keeps the timing is taken up with the next frame.
    pub(super) settings: Settings,
    /// Boxed, since Ardour builds an engine on the small stack of its audio thread.
    pub(super) decomposer: Box<Decomposer>,
    pub(super) sidechain: Option<Box<SidechainInput>>,
    pub(super) renderer: Box<Renderer>,
    /// What the controls and notes were at each recent frame's sample.
    gestures: Vec<(Controls, HeldNotes)>,
    /// The frame that will be rendered next, its turns, and the next of those.
    frame_position: i64,
    turns: Turns,
    turn: usize,
    /// How far beyond the frame each source's residual will be read.
    foresight: [usize; 2],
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
            settings: *settings,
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
            turns: &[],
            turn: 0,
            foresight: [0; 2],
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
        let Plan { hop, latency, .. } = *self.plan();
        self.settings = self.decomposer.settings;
        let earliest = self.now() + (hop + self.plan().lead()) as i64 - latency as i64;
        self.frame_position = earliest + (-earliest).rem_euclid(hop as i64);
        (self.turn, self.has_output) = (0, false);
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

    /// See [`Decomposer::foretell`].
    pub(super) fn foretell(&mut self, block: &[&[f32]], capacity: &Capacity) {
        let first = (self.frame_position, self.due());
        self.decomposer.foretell(block, capacity, first);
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
        while self.due() <= now {
            if self.turn == 0 {
                self.begin_frame(observer);
            }
            self.turns[self.turn].iter().for_each(|&task| self.run(task, observer));
            self.turn = (self.turn + 1) % self.turns.len();
        }
        (self.due() - now).min(hop - now % hop) as usize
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

    /// The input position at which the next turn comes.
    fn due(&self) -> i64 {
        let plan = self.plan();
        self.output_start() + (plan.hop - plan.lead() + self.turn * plan.gap) as i64
    }

    fn gesture_slot(&self, position: i64) -> usize {
        (position / self.plan().hop as i64).rem_euclid(self.gestures.len() as i64) as usize
    }

    fn begin_frame(&mut self, observer: &mut dyn Observer) {
        if self.decomposer.settings != self.settings {
            self.decomposer.adjust(&self.settings);
        }
        self.run(Task::Both(Step::Listen), observer);
        let (position, schedule) = (self.frame_position, self.plan().schedule);
        let is_steady = !self.decomposer.input.is_silent_from(position)
            && self.sidechain.as_ref().is_none_or(|it| it.is_steady(position));
        self.turns = if is_steady { schedule.spread } else { schedule.waiting };
    }

    fn run(&mut self, task: Task, observer: &mut dyn Observer) {
        match task {
            Task::Both(step) => {
                self.decompose(Source::Main, step, observer);
                self.decompose(Source::Sidechain, step, observer);
            }
            Task::One(source, step) => self.decompose(source, step, observer),
            Task::Transform => self.transform(),
            Task::Shift(source) => self.shift(source),
            Task::Mix => self.mix(observer),
        }
    }

    fn decompose(&mut self, source: Source, step: Step, observer: &mut dyn Observer) {
        match (source, &mut self.sidechain) {
            (Source::Main, _) => self.decomposer.run(step, self.frame_position, observer),
            (Source::Sidechain, Some(sidechain)) => {
                sidechain.run(step, self.frame_position, &self.decomposer, observer);
            }
            (Source::Sidechain, None) => {}
        }
    }

    fn transform(&mut self) {
        let (controls, held) = &self.gestures[self.gesture_slot(self.frame_position)];
        let sidechain = self.sidechain.as_ref().map(|it| it.sidechain());
        let gesture = Gesture { controls, held, sidechain: sidechain.as_ref() };
        self.foresight = self.renderer.transform(&self.decomposer.sound(), gesture);
    }

    fn shift(&mut self, source: Source) {
        match (source, &mut self.sidechain) {
            (Source::Main, _) => {
                self.decomposer.foresee(self.foresight[0]);
                self.renderer.shift(&self.decomposer.sound());
            }
            (Source::Sidechain, Some(sidechain)) => {
                sidechain.foresee(self.foresight[1]);
                self.renderer
                    .shift_sidechain(&self.decomposer.sound(), &sidechain.sidechain().sound);
            }
            (Source::Sidechain, None) => {}
        }
    }

    fn mix(&mut self, observer: &mut dyn Observer) {
        let (hop, sound) = (self.plan().hop, self.decomposer.sound());
        let sidechain = self.sidechain.as_ref().map(|it| it.sidechain().sound);
        let output = &mut self.output[..sound.input.channels() * hop];
        self.renderer.mix(&sound, sidechain.as_ref(), output);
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
