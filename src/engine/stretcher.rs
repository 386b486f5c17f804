//! Time stretch of whole sounds: the engine's two halves, each at its own pace.

use std::collections::VecDeque;
use std::ops::RangeInclusive;

use super::Observer;
use super::decomposer::Decomposer;
use super::plan::Capacity;
use super::renderer::Renderer;
use super::schedule::STEPS;
use super::sidechain::{SidechainInput, foresee_need};
use super::stream::{Stats, cleaned, exact_capacity};
use super::trail::Trail;
use crate::model::{Settings, SettingsError, Sidechain};
use crate::synthesis::levels::Levels;
use crate::synthesis::limiter::Limiter;
use crate::synthesis::residual::Shifter;
use crate::transform::{Controls, Gesture, HeldNotes, NoteEvent, Solo};

/// Makes a sound longer or shorter at the same pitch, partials and residual together.
///
/// Output sample `n` is the input at `n / factor`. It comes once the input is
/// [`lookahead_samples`](Self::lookahead_samples) beyond that, so end the input with as much silence.
///
/// ```
/// use partialis::engine::Stretcher;
/// use partialis::{Controls, Settings};
///
/// let mut stretcher = Stretcher::new(48_000.0, 1, &Settings::default(), &Controls::default(), 2.0)?;
/// let mut tone: Vec<f32> = (0..24_000).map(|n| (0.0576 * n as f32).sin()).collect();
/// tone.resize(24_000 + stretcher.lookahead_samples(), 0.0);
/// let mut output = Vec::new();
/// stretcher.process(&[&tone], &mut (), |block| output.extend_from_slice(block[0]));
/// assert!(output.len() >= 48_000);
/// # Ok::<(), partialis::model::SettingsError>(())
/// ```
pub struct Stretcher {
    sample_rate_hz: f64,
    factor: f64,
    decomposer: Decomposer,
    /// The position of the next frame to be fitted.
    frame_position: i64,
    trail: Trail,
    sidechain: Option<(SidechainInput, Trail)>,
    capacity: Capacity,
    controls: Controls,
    /// The MIDI events that are yet to be played, each with its position, and what the rest left held.
    events: VecDeque<(i64, NoteEvent)>,
    held: HeldNotes,
    /// One for the processed sound, and one for the dry sound if that is heard, each with its gain.
    players: Vec<(Renderer, Controls, f32)>,
    limiter: Option<Limiter>,
    /// Hops of output made so far. The first one ends at time 0, and is not played.
    hops: i64,
    part: Vec<f32>,
    output: Vec<f32>,
}

impl Stretcher {
    /// Range of the factor.
    pub const FACTOR: RangeInclusive<f64> = 0.25..=100.0;

    /// A `factor` of 2 makes the sound twice as long.
    pub fn new(
        sample_rate_hz: f64,
        channels: usize,
        settings: &Settings,
        controls: &Controls,
        factor: f64,
    ) -> Result<Self, SettingsError> {
        let mut capacity = exact_capacity(sample_rate_hz, channels, settings)?;
        if !Self::FACTOR.contains(&factor) {
            let (min, max) = (*Self::FACTOR.start() as f32, *Self::FACTOR.end() as f32);
            return Err(SettingsError::OutOfRange {
                setting: "stretch",
                value: factor as f32,
                min,
                max,
            });
        }
        let (hop, reach) = (capacity.hop, Shifter::reach(sample_rate_hz));
        // A hop of output spans up to four of input, and lags the fit by the shifter's reach.
        capacity.rendering_lag = reach + 5 * hop;
        let mut decomposer = Decomposer::new(sample_rate_hz, channels, settings, &capacity, None);
        decomposer.reset(settings);

        let plan = decomposer.plan;
        let frame_position = -((plan.latency.div_ceil(hop) * hop) as i64);
        decomposer.start_at(frame_position);
        let players = parts(controls.clamped()).map(|(controls, gain)| {
            // Between two frames, the partials of both sound.
            let mut renderer = Renderer::new(sample_rate_hz, channels, hop, 2 * capacity.partials);
            renderer.reset(hop, reach, factor);
            (renderer, controls, gain)
        });
        Ok(Self {
            sample_rate_hz,
            factor,
            decomposer,
            frame_position,
            trail: Trail::new(sample_rate_hz),
            sidechain: None,
            capacity,
            controls: controls.clamped(),
            events: VecDeque::new(),
            held: HeldNotes::default(),
            players: players.collect(),
            limiter: (controls.limit && !controls.bypass)
                .then(|| Limiter::new(sample_rate_hz, hop)),
            hops: 0,
            part: vec![0.0; channels * hop],
            output: vec![0.0; channels * hop],
        })
    }

    /// Adds a second input for [`process_with_sidechain`](Self::process_with_sidechain), which is
    /// stretched too. It must come before any sound.
    pub fn with_sidechain(mut self) -> Self {
        let Self { sample_rate_hz, capacity, .. } = self;
        let (settings, channels) = (&self.decomposer.settings, self.decomposer.input.channels());
        let mut input = SidechainInput::new(sample_rate_hz, channels, settings, &capacity, None);
        input.reset(settings);
        self.sidechain = Some((input, Trail::new(sample_rate_hz)));
        for (renderer, ..) in &mut self.players {
            renderer.add_sidechain();
            renderer.reset(capacity.hop, Shifter::reach(sample_rate_hz), self.factor);
        }
        self
    }

    /// How far the input must run ahead of the moment that is played.
    pub fn lookahead_samples(&self) -> usize {
        let plan = &self.decomposer.plan;
        plan.latency + Shifter::reach(self.sample_rate_hz) + 5 * plan.hop
    }

    /// Applies from the next input sample on.
    pub fn note(&mut self, event: NoteEvent) {
        self.events.push_back((self.decomposer.input.end(), event));
    }

    /// Takes a block of any length, one slice per channel, and hands `sink` the output that this
    /// completes, in short blocks. `observer` sees the analysis, in the input's time.
    pub fn process(
        &mut self,
        block: &[&[f32]],
        observer: &mut dyn Observer,
        sink: impl FnMut(&[&[f32]]),
    ) {
        self.process_with_sidechain(block, &[], observer, sink);
    }

    /// `process`, with the same stretch of a second sound. See [`Engine::process_with_sidechain`](super::Engine::process_with_sidechain).
    pub fn process_with_sidechain(
        &mut self,
        block: &[&[f32]],
        sidechain: &[&[f32]],
        observer: &mut dyn Observer,
        mut sink: impl FnMut(&[&[f32]]),
    ) {
        let (length, plan) =
            (block.iter().map(|samples| samples.len()).min().unwrap_or(0), self.decomposer.plan);
        let mut done = 0;
        while done < length {
            let (due, input) = (self.due(), &mut self.decomposer.input);
            let count = ((due - input.end()).max(0) as usize).min(length - done).min(plan.hop);
            for channel in 0..input.channels() {
                let source =
                    block.get(channel).map_or(&[][..], |samples| &samples[done..][..count]);
                self.part.fill(0.0);
                self.part
                    .iter_mut()
                    .zip(source)
                    .for_each(|(clean, &sample)| *clean = cleaned(sample));
                input.write(channel, &self.part[..count]);
            }
            input.advance(count);
            self.sidechain.iter_mut().for_each(|(it, _)| it.write(sidechain, done..done + count));
            done += count;
            if input.end() >= due {
                self.decompose(observer);
                while self.render() {
                    if self.hops > 1 {
                        sink(&self.output.chunks_exact(plan.hop).collect::<Vec<_>>());
                    }
                }
                self.frame_position += plan.hop as i64;
            }
        }
    }

    /// See [`Engine::foretell`](super::Engine::foretell).
    #[doc(hidden)]
    pub fn foretell(&mut self, block: &[&[f32]]) {
        let first = (self.frame_position, self.due());
        self.decomposer.foretell(block, &self.capacity, first);
    }

    /// Leaves all later input out of the energies in `stats`: it only flushes the output.
    #[doc(hidden)]
    pub fn end_input(&mut self) {
        self.decomposer.end_input();
    }

    /// Running totals.
    pub fn stats(&self) -> Stats {
        Stats::of(&self.decomposer)
    }

    /// The input position at which the next frame is made.
    fn due(&self) -> i64 {
        self.frame_position + (self.decomposer.plan.latency - self.decomposer.plan.hop) as i64
    }

    /// Adds the frame that is due to the trails.
    fn decompose(&mut self, observer: &mut dyn Observer) {
        let (main, position) = (&mut self.decomposer, self.frame_position);
        let mut sidechain = self.sidechain.as_mut().map(|(input, _)| input);
        foresee_need(&self.controls, main.input.end(), main, sidechain.as_deref_mut());
        for step in STEPS {
            main.run(step, position, observer);
            sidechain.iter_mut().for_each(|it| it.run(step, position, main, observer));
        }
        self.trail.push(&main.sound(), 1.0);
        if let Some((input, trail)) = &mut self.sidechain {
            let Sidechain { sound, presence } = input.sidechain();
            trail.push(&sound, presence);
        }
    }

    /// Makes the next hop of output, if the residual is known far enough.
    fn render(&mut self) -> bool {
        let hop = self.decomposer.plan.hop;
        let position = (self.hops * hop as i64) as f64 / self.factor;
        if position + Shifter::reach(self.sample_rate_hz) as f64 >= self.frame_position as f64 {
            return false;
        }
        while let Some((_, event)) = self.events.pop_front_if(|event| event.0 as f64 <= position) {
            self.held.apply(event);
        }
        let sound = self.trail.at(position, (hop, self.factor), self.decomposer.sound()).sound;
        let sidechain = self
            .sidechain
            .as_mut()
            .map(|(input, trail)| trail.at(position, (hop, self.factor), input.sidechain().sound));
        self.output.fill(0.0);
        for (renderer, controls, gain) in &mut self.players {
            renderer.transform(
                &sound,
                Gesture { controls, held: &self.held, sidechain: sidechain.as_ref() },
            );
            renderer.render(&sound, sidechain.as_ref().map(|it| &it.sound), &mut self.part);
            self.output.iter_mut().zip(&self.part).for_each(|(sum, sample)| *sum += *gain * sample);
        }
        if let Some(limiter) = &mut self.limiter {
            limiter.apply(true, &mut self.output, sound.input.channels());
        }
        self.hops += 1;
        true
    }
}

/// The processed and the dry sound as controls of their own, since even the dry one is stretched.
fn parts(controls: Controls) -> impl Iterator<Item = (Controls, f32)> {
    let levels = Levels::of(&controls);
    let wet = Controls { mix: 1.0, limit: false, ..controls };
    let wet_share = if controls.bypass {
        0.0
    } else if controls.solo == Solo::Off {
        controls.mix
    } else {
        1.0
    };
    [(wet, wet_share), (Controls::NEUTRAL, levels.dry)].into_iter().filter(|part| part.1 > 0.0)
}
