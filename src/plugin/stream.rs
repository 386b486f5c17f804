//! Keeps an engine in step with the parameters, and its delay equal to the one reported.

use std::ops::Range;

use nice_plug::prelude::NoteEvent as HostEvent;

use super::midi::Keys;
use super::note_output::NoteOutput;
use super::shared::tail_samples;
use crate::editor::feed::Feed;
use crate::engine::Engine;
use crate::model::{Settings, SettingsError};
use crate::parameters::Parameters;
use crate::transform::{Controls, NoteEvent};

/// A block, and the same stretch of the sidechain.
type Inputs<'a, 'b, 'c> = (&'a mut [&'b mut [f32]], &'a [&'c mut [f32]]);

pub(super) struct Stream {
    engine: Engine,
    sample_rate_hz: f64,
    /// What the engine runs with.
    applied: Settings,
    /// What the parameters last asked for. It differs from `applied` while a restart is due.
    wanted: Settings,
    controls: Controls,
    keys: Keys,
    notes: NoteOutput,
    /// A reset waits for the next block, so that this block's values apply with no fade or glide.
    awaits_reset: bool,
    /// Since the last sound, event or change came in.
    idle_samples: u64,
    was_output_silent: bool,
}

impl Stream {
    pub(super) fn new(
        sample_rate_hz: f64,
        (channels, has_sidechain): (usize, bool),
        parameters: &Parameters,
    ) -> Result<Self, SettingsError> {
        let settings = parameters.settings();
        let engine = Engine::realtime(sample_rate_hz, channels, &settings)?;
        Ok(Self {
            engine: if has_sidechain { engine.with_sidechain() } else { engine },
            sample_rate_hz,
            applied: settings,
            wanted: settings,
            controls: parameters.controls(),
            keys: Keys::new(),
            notes: NoteOutput::new(sample_rate_hz),
            awaits_reset: true,
            idle_samples: 0,
            was_output_silent: false,
        })
    }

    pub(super) fn latency_samples(&self) -> u32 {
        self.engine.latency_samples() as u32
    }

    /// Whether more silence would give only silence.
    pub(super) fn is_at_rest(&self) -> bool {
        let tail = tail_samples(self.sample_rate_hz, self.latency_samples(), &self.controls);
        self.was_output_silent && tail.is_some_and(|tail| self.idle_samples >= tail.into())
    }

    pub(super) fn reset(&mut self, feed: &mut Feed) {
        feed.restart(self.sample_rate_hz);
        self.awaits_reset = true;
    }

    /// Stands in for the silence that a host left out, so that sleep changes no sample.
    pub(super) fn make_up_for_sleep(&mut self, skipped_samples: u64, feed: &mut Feed) {
        if skipped_samples == 0 || self.awaits_reset {
            return;
        }
        let mut left = self.engine.skip_silence(skipped_samples);
        while left > 0 {
            let mut silence = [0.0; 64];
            let count = left.min(silence.len());
            self.process_span((&mut [&mut silence], &[]), 0..count, feed);
            self.notes.pass(count, |_| false);
            left -= count;
        }
    }

    /// Takes up the parameters' values. Loading a state calls nothing, so every block looks.
    pub(super) fn follow(
        &mut self,
        parameters: &Parameters,
        may_change_latency: bool,
        feed: &mut Feed,
    ) {
        let (wanted, controls) = (parameters.settings(), parameters.controls());
        if wanted != self.wanted || controls != self.controls {
            self.idle_samples = 0;
        }
        if wanted != self.wanted {
            self.change_settings(wanted, may_change_latency);
        }
        self.controls = controls;
        self.engine.set_controls(&controls);
        if std::mem::take(&mut self.awaits_reset) {
            self.engine.reset();
            self.keys.reset();
            self.notes.reset();
            self.idle_samples = 0;
        }
        self.notes.follow(parameters.sends_notes() && !controls.bypass, self.latency_samples());
        self.keys.follow_pedal_parameter(parameters.pedal(), player(&mut self.engine, feed));
    }

    /// Processes a block in pieces, so that each note lands on its own sample.
    pub(super) fn process(
        &mut self,
        (block, sidechain): Inputs,
        events: impl Iterator<Item = HostEvent<()>>,
        feed: &mut Feed,
    ) {
        let length = block.first().map_or(0, |channel| channel.len());
        let is_idle = is_silent(block) && (!self.controls.uses_sidechain() || is_silent(sidechain));
        self.idle_samples = if is_idle { self.idle_samples + length as u64 } else { 0 };
        let mut done = 0;
        for event in events {
            let sample = (event.timing() as usize).clamp(done, length);
            self.process_span((block, sidechain), done..sample, feed);
            self.keys.follow(event, player(&mut self.engine, feed));
            self.idle_samples = 0;
            done = sample;
        }
        self.process_span((block, sidechain), done..length, feed);
        self.was_output_silent = is_silent(block);
    }

    /// Sends the notes of the block that was just processed.
    pub(super) fn send_notes(&mut self, samples: usize, send: impl FnMut(HostEvent<()>) -> bool) {
        self.notes.pass(samples, send);
    }

    fn process_span(&mut self, (block, sidechain): Inputs, span: Range<usize>, feed: &mut Feed) {
        // The framework leaves the silence of an absent sidechain at any length.
        let spans = [0, 1].map(|channel| {
            sidechain.get(channel).and_then(|it| it.get(span.clone())).unwrap_or_default()
        });
        let sidechain = &spans[..sidechain.len().min(spans.len())];
        let mut process = |block: &mut [&mut [f32]]| {
            feed.process_with_sidechain(&mut self.engine, (block, sidechain), &mut self.notes)
        };
        match block {
            _ if span.is_empty() => {}
            [mono] => process(&mut [&mut mono[span]]),
            [left, right] => process(&mut [&mut left[span.clone()], &mut right[span]]),
            _ => {}
        }
    }

    fn change_settings(&mut self, wanted: Settings, may_change_latency: bool) {
        self.wanted = wanted;
        let moves_latency = self.latency_for(&wanted) != self.latency_for(&self.applied);
        let next = if moves_latency && !may_change_latency {
            // Automation goes on while the host takes its time to restart the plugin.
            let Settings { quality, window_ms, tracker, refine, .. } = self.applied;
            Settings { quality, window_ms, tracker, refine, ..wanted }
        } else {
            wanted
        };
        if self.engine.set_settings(&next).is_ok() {
            self.applied = next;
        }
    }

    fn latency_for(&self, settings: &Settings) -> usize {
        Engine::latency_for(self.sample_rate_hz, settings)
    }
}

fn player(engine: &mut Engine, feed: &mut Feed) -> impl FnMut(NoteEvent) {
    |note| {
        engine.note(note);
        feed.note(note);
    }
}

fn is_silent(block: &[&mut [f32]]) -> bool {
    block.iter().all(|channel| channel.iter().all(|&sample| sample == 0.0))
}

/// What a block gets where there is no engine: no delay, and silence for what is not finite.
pub(super) fn pass_through(block: &mut [&mut [f32]]) {
    for sample in block.iter_mut().flat_map(|channel| channel.iter_mut()) {
        if !sample.is_finite() {
            *sample = 0.0;
        }
    }
}

#[cfg(test)]
mod tests {
    use assert_no_alloc::{assert_no_alloc, violation_count};

    use nice_plug::midi::{Channel, Key, VoiceID};

    use super::*;
    use crate::model::{Quality, TrackerKind};

    /// The built library has an allocator of its own, so its host tests cannot see this.
    #[test]
    fn the_latency_moves_only_when_it_may_and_nothing_allocates() {
        let parameters = Parameters::default();
        let (mut feed, _tap) = crate::editor::feed::channel();
        let mut stream = Stream::new(48_000.0, (2, true), &parameters).unwrap();
        let mix = parameters.settings();
        let live = Settings { quality: Quality::Live, ..mix };
        let long = Settings { window_ms: Some(200.0), ..mix };
        let steps = [
            (Settings { tracker: TrackerKind::Rls, ..mix }, false, mix),
            (live, false, mix),
            (Settings { selectivity: 0.1, ..live }, false, mix),
            (long, true, long),
            (live, true, live),
        ];
        // More voices than the table holds, the last of them beyond the block.
        let note = |id: i32| HostEvent::NoteOn {
            timing: 20 * id as u32,
            voice_id: VoiceID::ID(id),
            channel: Channel::Number(0),
            key: Key::Number((id % 128) as u8),
            velocity: 1.0,
        };
        let mut channels = [[0.0; 16_384]; 2];
        assert_no_alloc(|| {
            stream.reset(&mut feed);
            stream.follow(&parameters, false, &mut feed);
            for (settings, may_change_latency, timed_as) in steps {
                stream.change_settings(settings, may_change_latency);
                assert_eq!(stream.engine.latency_samples(), stream.latency_for(&timed_as));
                channels.fill(std::array::from_fn(|n| (0.07 * n as f32).sin()));
                let mut block = channels.each_mut().map(|channel| &mut channel[..]);
                stream.make_up_for_sleep(12_345, &mut feed);
                stream.process((&mut block, &[&mut [0.5; 100]]), (0..1_000).map(note), &mut feed);
                stream.send_notes(16_384, |_| true);
            }
        });
        assert_eq!(violation_count(), 0);
    }
}
