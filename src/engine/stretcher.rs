//! Time stretch of whole sounds: the engine's two halves, each at its own pace.

use std::collections::VecDeque;
use std::ops::RangeInclusive;

use super::Observer;
use super::decomposer::Decomposer;
use super::plan::STEPS;
use super::renderer::Renderer;
use super::stream::{Stats, cleaned, exact_capacity};
use crate::model::{Frame, NoteFrame, Settings, SettingsError, Sound};
use crate::synthesis::attacks::RISE_S;
use crate::synthesis::between::interpolate;
use crate::synthesis::levels::Levels;
use crate::synthesis::limiter::Limiter;
use crate::synthesis::residual::Shifter;
use crate::transform::{Chain, Controls, HeldNotes, NoteEvent, Solo};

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
    /// The frames from the one before the playing position on, with their notes, and whether
    /// each is garbage.
    frames: VecDeque<(Frame, NoteFrame, bool)>,
    /// The partials and the notes at the playing position.
    frame: Frame,
    notes: NoteFrame,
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
        if Chain::needs_notes(controls) {
            decomposer.hearing.need_at(i64::MAX / 2);
        }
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
            frames: VecDeque::new(),
            frame: Frame::default(),
            notes: NoteFrame::default(),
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
        mut sink: impl FnMut(&[&[f32]]),
    ) {
        let (length, plan) =
            (block.iter().map(|samples| samples.len()).min().unwrap_or(0), self.decomposer.plan);
        let mut done = 0;
        while done < length {
            let input = &mut self.decomposer.input;
            let due = self.frame_position + (plan.latency - plan.hop) as i64;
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
            done += count;
            if input.end() >= due {
                STEPS
                    .into_iter()
                    .for_each(|step| self.decomposer.run(step, self.frame_position, observer));
                let sound = self.decomposer.sound();
                self.frames.push_back((sound.frame.clone(), sound.notes.clone(), sound.is_garbage));
                while self.render() {
                    if self.hops > 1 {
                        sink(&self.output.chunks_exact(plan.hop).collect::<Vec<_>>());
                    }
                }
                self.frame_position += plan.hop as i64;
            }
        }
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

    /// Makes the next hop of output, if the residual is known far enough.
    fn render(&mut self) -> bool {
        let hop = self.decomposer.plan.hop;
        let position = (self.hops * hop as i64) as f64 / self.factor;
        if position + Shifter::reach(self.sample_rate_hz) as f64 >= self.frame_position as f64 {
            return false;
        }
        let time_s = position / self.sample_rate_hz;
        while self.frames[1].0.time_s <= time_s {
            self.frames.pop_front();
        }
        let [(before, notes_before, is_garbage), (after, notes_after, _)] =
            [&self.frames[0], &self.frames[1]];
        interpolate(before, after, time_s, &mut self.frame);
        self.notes.interpolate(notes_before, notes_after, time_s);
        while let Some((_, event)) = self.events.pop_front_if(|event| event.0 as f64 <= position) {
            self.held.apply(event);
        }
        let sound = self.decomposer.sound();
        // The mask rises just before an attack, which the hop that holds that rise must know.
        let end = position + f64::from(RISE_S) * self.sample_rate_hz / self.factor;
        let heralded = end - hop as f64 / self.factor..end;
        let attack = sound
            .attacks
            .iter()
            .map(|&attack| attack as f64)
            .find(|attack| heralded.contains(attack));
        self.frame.onset_s = attack.map(|attack| attack / self.sample_rate_hz);
        let sound = Sound {
            frame: &self.frame,
            notes: &self.notes,
            position,
            is_garbage: *is_garbage,
            ..sound
        };
        self.output.fill(0.0);
        for (renderer, controls, gain) in &mut self.players {
            renderer.transform(&sound, controls, &self.held);
            renderer.render(&sound, &mut self.part);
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
