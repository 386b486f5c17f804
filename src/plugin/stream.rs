//! Keeps an engine in step with the parameters, and its delay equal to the one reported.

use std::ops::Range;

use crate::editor::feed::Feed;
use crate::engine::Engine;
use crate::model::{Settings, SettingsError};
use crate::parameters::Parameters;
use crate::transform::NoteEvent;

/// Covers the glides and fades that outlast the input.
const RELEASE_S: f64 = 0.5;

/// What the host must be told after [`Stream::follow`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum LatencyChange {
    None,
    Made,
    NeedsRestart,
}

pub(super) struct Stream {
    engine: Engine,
    sample_rate_hz: f64,
    /// What the engine runs with.
    applied: Settings,
    /// What the parameters last asked for. It differs from `applied` while a restart is due.
    wanted: Settings,
    awaits_restart: bool,
    /// A reset waits for the next block, so that this block's values apply with no fade or glide.
    awaits_reset: bool,
    ring_s: f32,
    /// The Pedal parameter, and what the engine last heard of it.
    pedal: bool,
    pedal_sent: bool,
}

impl Stream {
    pub(super) fn new(
        sample_rate_hz: f64,
        channels: usize,
        parameters: &Parameters,
    ) -> Result<Self, SettingsError> {
        let settings = parameters.settings();
        Ok(Self {
            engine: Engine::realtime(sample_rate_hz, channels, &settings)?,
            sample_rate_hz,
            applied: settings,
            wanted: settings,
            awaits_restart: false,
            awaits_reset: true,
            ring_s: 0.0,
            pedal: false,
            pedal_sent: false,
        })
    }

    pub(super) fn latency_samples(&self) -> u32 {
        self.engine.latency_samples() as u32
    }

    /// How long sound goes on after the input ends, unless that is for ever.
    pub(super) fn tail_samples(&self) -> Option<u32> {
        let ring = (f64::from(self.ring_s) + RELEASE_S) * self.sample_rate_hz;
        ring.is_finite().then(|| self.latency_samples() + ring as u32)
    }

    pub(super) fn reset(&mut self, feed: &mut Feed) {
        feed.restart(self.sample_rate_hz);
        self.awaits_reset = true;
    }

    /// Takes up the parameters' values. Loading a state calls nothing, so every block looks.
    pub(super) fn follow(
        &mut self,
        parameters: &Parameters,
        may_change_latency: bool,
    ) -> LatencyChange {
        let wanted = parameters.settings();
        let change = if wanted == self.wanted {
            LatencyChange::None
        } else {
            self.change_settings(wanted, may_change_latency)
        };
        let controls = parameters.controls();
        self.engine.set_controls(&controls);
        self.ring_s = controls.tail_s();
        self.pedal = parameters.pedal();
        if std::mem::take(&mut self.awaits_reset) {
            self.engine.reset();
            self.pedal_sent = false;
        }
        change
    }

    /// Processes a block in pieces, so that each note lands on its own sample.
    pub(super) fn process(
        &mut self,
        block: &mut [&mut [f32]],
        notes: impl Iterator<Item = (usize, NoteEvent)>,
        feed: &mut Feed,
    ) {
        let length = block.first().map_or(0, |channel| channel.len());
        let pedal_moved = std::mem::replace(&mut self.pedal_sent, self.pedal) != self.pedal;
        let pedal = pedal_moved.then_some((0, NoteEvent::Pedal(self.pedal)));
        let mut done = 0;
        for (sample, note) in pedal.into_iter().chain(notes) {
            let sample = sample.clamp(done, length);
            self.process_span(block, done..sample, feed);
            self.engine.note(note);
            feed.note(note);
            done = sample;
        }
        self.process_span(block, done..length, feed);
    }

    fn process_span(&mut self, block: &mut [&mut [f32]], span: Range<usize>, feed: &mut Feed) {
        match block {
            _ if span.is_empty() => {}
            [mono] => feed.process(&mut self.engine, &mut [&mut mono[span]]),
            [left, right] => {
                feed.process(&mut self.engine, &mut [&mut left[span.clone()], &mut right[span]])
            }
            _ => {}
        }
    }

    fn change_settings(&mut self, wanted: Settings, may_change_latency: bool) -> LatencyChange {
        self.wanted = wanted;
        let moves_latency = self.latency_for(&wanted) != self.latency_for(&self.applied);
        let must_wait = moves_latency && !may_change_latency;
        let next = if must_wait {
            // Automation goes on while the host takes its time.
            let Settings { quality, window_ms, tracker, refine, .. } = self.applied;
            Settings { quality, window_ms, tracker, refine, ..wanted }
        } else {
            wanted
        };
        let accepted = self.engine.set_settings(&next).is_ok();
        if accepted {
            self.applied = next;
        }
        let asked_before = std::mem::replace(&mut self.awaits_restart, must_wait);
        if must_wait && !asked_before {
            LatencyChange::NeedsRestart
        } else if moves_latency && accepted && !must_wait {
            LatencyChange::Made
        } else {
            LatencyChange::None
        }
    }

    fn latency_for(&self, settings: &Settings) -> usize {
        Engine::latency_for(self.sample_rate_hz, settings)
    }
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

    use super::*;
    use crate::model::{Quality, TrackerKind};

    /// The built library has an allocator of its own, so its host tests cannot see this.
    #[test]
    fn a_new_latency_is_told_once_and_nothing_allocates() {
        let parameters = Parameters::default();
        let (mut feed, _tap) = crate::editor::feed::channel();
        let mut stream = Stream::new(48_000.0, 2, &parameters).unwrap();
        let mix = parameters.settings();
        let live = Settings { quality: Quality::Live, ..mix };
        let steps = [
            (Settings { tracker: TrackerKind::Rls, ..mix }, false, LatencyChange::None),
            (live, false, LatencyChange::NeedsRestart),
            (Settings { selectivity: 0.1, ..live }, false, LatencyChange::None),
            (Settings { window_ms: Some(200.0), ..mix }, true, LatencyChange::Made),
            (live, true, LatencyChange::Made),
        ];
        let mut channels = [[0.0; 16_384]; 2];
        assert_no_alloc(|| {
            stream.reset(&mut feed);
            assert_eq!(stream.follow(&parameters, false), LatencyChange::None);
            for (settings, may_change_latency, expected) in steps {
                assert_eq!(stream.change_settings(settings, may_change_latency), expected);
                assert_eq!(stream.latency_samples() as usize, stream.latency_for(&stream.applied));
                channels.fill(std::array::from_fn(|n| (0.07 * n as f32).sin()));
                let notes = [(100, NoteEvent::On(60)), (99_999, NoteEvent::AllOff)];
                let mut block = channels.each_mut().map(|channel| &mut channel[..]);
                stream.process(&mut block, notes.into_iter(), &mut feed);
            }
        });
        assert_eq!(violation_count(), 0);
    }
}
