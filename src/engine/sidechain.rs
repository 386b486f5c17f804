//! The second sound: a decomposer that runs only while it has a use and something to hear.

use std::ops::Range;

use super::Observer;
use super::decomposer::Decomposer;
use super::plan::{Capacity, PRESENCE_REACH_S};
use super::schedule::Step;
use super::stream::cleaned;
use super::vigil::Vigil;
use super::worker::Link;
use crate::model::{Frame, NoteFrame, Settings, Sidechain, Signal, Sound};
use crate::transform::{Chain, Controls, approach};

/// Samples within this, -82 dB, are silence. That includes the dither of 16 bits.
const SILENT_PEAK: f32 = 0.8e-4;
/// A silence ends only beyond this, so that a noise floor does not switch the input on and off.
const WAKING_PEAK: f32 = 1.2e-4;
/// The input takes over in a silence of this length, and in a shorter one if no more can be foreseen.
const GAP_S: f64 = 0.15;
/// It does so within this time before the silence, and gives way as long before the sound.
const HANDOVER_S: f64 = 0.03;
const _: () = assert!(HANDOVER_S + GAP_S <= PRESENCE_REACH_S);
/// The analysis goes on for this long into a silence, which covers all that is rendered late.
const AFTERMATH_S: f64 = 0.2;
/// On waking, attacks are looked for from this long ago.
const HINDSIGHT_S: f64 = 0.1;

pub(super) struct SidechainInput {
    sample_rate_hz: f64,
    decomposer: Decomposer,
    vigil: Vigil,
    /// One past the last sample that was not silent, among those before `scanned`.
    sound_end: i64,
    scanned: i64,
    /// The last finished frame.
    position: i64,
    presence: f32,
    /// Whether it was in use for the frame before the one under way.
    was_in_use: bool,
    /// What it is made of while it sleeps.
    nothing: (Frame, NoteFrame),
    samples: Vec<f32>,
}

/// Takes note of what the controls at `position` need of the two decomposers.
pub(super) fn foresee_need(
    controls: &Controls,
    position: i64,
    main: &mut Decomposer,
    sidechain: Option<&mut SidechainInput>,
) {
    let mut needs_notes = Chain::needs_notes(controls);
    if let Some(sidechain) = sidechain.filter(|_| controls.uses_sidechain()) {
        sidechain.vigil.need_at(position);
        if controls.needs_sidechain_notes() {
            sidechain.decomposer.hearing.need_at(position);
            needs_notes |= sidechain.is_in_use();
        }
    }
    if needs_notes {
        main.hearing.need_at(position);
    }
}

impl SidechainInput {
    /// It needs a `reset` before its first step.
    pub(super) fn new(
        sample_rate_hz: f64,
        channels: usize,
        settings: &Settings,
        capacity: &Capacity,
        link: Option<Link>,
    ) -> Self {
        Self {
            sample_rate_hz,
            decomposer: Decomposer::new(sample_rate_hz, channels, settings, capacity, link),
            vigil: Vigil::new(sample_rate_hz),
            sound_end: i64::MIN,
            scanned: 0,
            position: 0,
            presence: 0.0,
            was_in_use: false,
            nothing: Default::default(),
            samples: vec![0.0; capacity.hop],
        }
    }

    /// Starts a new stream at position 0.
    pub(super) fn reset(&mut self, settings: &Settings) {
        self.decomposer.reset(settings);
        self.vigil.reset(false);
        (self.sound_end, self.scanned, self.presence) = (i64::MIN, 0, 0.0);
    }

    /// Carries the stream on under another hop or latency.
    pub(super) fn retime(&mut self) {
        self.vigil.reset(true);
    }

    /// Takes up to a hop of samples. The channels are repeated or averaged to fit, and what they
    /// lack is silence.
    pub(super) fn write(&mut self, channels: &[&[f32]], range: Range<usize>) {
        let (input, samples) = (&mut self.decomposer.input, &mut self.samples[..range.len()]);
        for channel in 0..input.channels() {
            let sources =
                channels.iter().skip(channel % channels.len().max(1)).step_by(input.channels());
            let share = 1.0 / sources.len() as f32;
            samples.fill(0.0);
            for source in sources.filter_map(|source| source.get(range.start..)) {
                samples
                    .iter_mut()
                    .zip(source)
                    .for_each(|(sum, &sample)| *sum += share * cleaned(sample));
            }
            input.write(channel, samples);
        }
        input.advance(range.len());
    }

    /// Whether it has a sound for the controls.
    fn is_in_use(&self) -> bool {
        self.vigil.is_awake_for_controls()
    }

    /// After `Listen`: whether no input that is yet to come can wake a stage of the frame at
    /// `position`. Its own waking wakes the main sound's notes, with the next controls.
    pub(super) fn is_steady(&self, position: i64) -> bool {
        !self.is_in_use() || self.was_in_use && !self.decomposer.input.is_silent_from(position)
    }

    /// Runs the step that `main` is at, on the way to the frame at `position`.
    pub(super) fn run(
        &mut self,
        step: Step,
        position: i64,
        main: &Decomposer,
        observer: &mut dyn Observer,
    ) {
        if matches!(step, Step::Listen) {
            self.was_in_use = self.is_in_use();
            self.wake_or_sleep(position, &main.settings, observer.wants_sidechain());
        }
        if self.vigil.is_awake() {
            self.decomposer.run(step, position, &mut ());
        }
        if matches!(step, Step::Finish) {
            self.position = position;
            self.follow_presence(main);
            if self.vigil.is_awake() && position >= 0 {
                observer.sidechain(self.decomposer.sound().frame);
            }
        }
    }

    /// See [`Decomposer::foresee`].
    pub(super) fn foresee(&mut self, length: usize) {
        if self.vigil.is_awake() {
            self.decomposer.foresee(length);
        }
    }

    /// The hop that ends at the last finished frame.
    pub(super) fn sidechain(&self) -> Sidechain<'_> {
        let (input, (frame, notes)) = (&self.decomposer.input, &self.nothing);
        let position = self.position as f64;
        let asleep = Sound {
            frame,
            notes,
            position,
            input,
            residual: input,
            attacks: &[],
            is_garbage: false,
        };
        let sound = if self.is_in_use() { self.decomposer.sound() } else { asleep };
        Sidechain { sound, presence: self.presence }
    }

    fn samples(&self, time_s: f64) -> i64 {
        (time_s * self.sample_rate_hz) as i64
    }

    fn wake_or_sleep(&mut self, position: i64, settings: &Settings, is_watched: bool) {
        let (input, oldest) = (&self.decomposer.input, position - self.samples(AFTERMATH_S));
        let is_needed = self.vigil.is_needed_at(position, input.is_silent_from(oldest));
        if is_needed || is_watched {
            let (now, unseen) = (input.end(), input.end() - self.scanned.max(oldest));
            let silence = input.quiet_run(now, -unseen, SILENT_PEAK);
            self.sound_end = if silence < unseen { now - silence } else { self.sound_end };
            self.scanned = now;
        }
        let sounds = self.sound_end > oldest;
        let starts_afresh = self.vigil.follow(is_needed && sounds, is_watched && sounds);
        if !self.vigil.is_awake() {
            return;
        }
        if starts_afresh {
            let hindsight = input.end() - self.samples(HINDSIGHT_S);
            self.decomposer.resume(settings, position, hindsight);
        } else if self.decomposer.settings != *settings {
            self.decomposer.adjust(settings);
        }
    }

    fn follow_presence(&mut self, main: &Decomposer) {
        let (hop, lookahead) = (main.plan.hop as i64, (main.plan.latency - main.plan.hop) as i64);
        let handover = self.samples(HANDOVER_S).min(lookahead / 2);
        let (probe, gap) =
            (self.position + handover, self.samples(GAP_S).min(lookahead - handover));
        let peak = if self.presence > 0.0 { SILENT_PEAK } else { WAKING_PEAK };
        let quiet = |signal: &Signal, from: i64, most: i64| signal.quiet_run(from, most, peak);
        let is_quiet = |from: i64, most: i64| quiet(&main.input, from, most) == most.abs();
        let own = &self.decomposer.input;
        let sounds = self.is_in_use()
            && (quiet(own, probe, -gap) + quiet(own, probe, gap) < gap
                // Where both end together, there is nothing to hand over to.
                || self.presence == 1.0 && is_quiet(probe + handover / 4, gap - handover / 4));
        let at_once = sounds && self.presence == 0.0 && is_quiet(self.position, -gap);
        let pace = if at_once { 1.0 } else { 1.0 / (handover / hop).max(1) as f32 };
        self.presence = approach(self.presence, sounds.into(), pace);
    }
}
