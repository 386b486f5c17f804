//! The engine's public face.
#![allow(unused_variables)]

use super::Observer;
use crate::model::{Settings, SettingsError};
use crate::tracking::Tracker;
use crate::transform::{Controls, NoteEvent};

/// Running totals since the engine was created.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Stats {
    /// Refinement jobs whose answer came from the worker.
    pub jobs_by_worker: u64,
    /// Refinement jobs that the calling thread ran, because no answer was there when due.
    pub jobs_by_caller: u64,
    /// Sum of the squared input samples that have reached the output.
    pub input_energy: f64,
    /// The same for the input minus the untransformed sines.
    pub residual_energy: f64,
}

/// The streaming analyser and resynthesiser. Only its constructors and its drop allocate or wait.
pub struct Engine {}

impl Engine {
    /// Longest `window_ms` that a [`realtime`](Self::realtime) engine can change to.
    pub const REALTIME_MAX_WINDOW_MS: f32 = 200.0;
    /// Most `max_partials` that a [`realtime`](Self::realtime) engine can change to.
    pub const REALTIME_MAX_PARTIALS: usize = 300;

    /// An engine with no worker, and memory for just these settings.
    pub fn new(
        sample_rate_hz: f64,
        channels: usize,
        settings: &Settings,
    ) -> Result<Self, SettingsError> {
        Settings::validate_stream(sample_rate_hz, channels)?;
        Ok(Self {})
    }

    /// An engine for an audio callback. It owns a worker thread, which it joins on drop, and has
    /// memory for every quality and method with `hop_ms` unset. Its output equals that of `new`.
    pub fn realtime(
        sample_rate_hz: f64,
        channels: usize,
        settings: &Settings,
    ) -> Result<Self, SettingsError> {
        Self::new(sample_rate_hz, channels, settings)
    }

    /// Uses `tracker` in place of the one that the settings name, and resets.
    pub fn with_tracker(self, tracker: Box<dyn Tracker>) -> Self {
        self
    }

    /// The delay that `settings` cause, without making an engine.
    pub fn latency_for(sample_rate_hz: f64, settings: &Settings) -> usize {
        0
    }

    /// The delay from input to output.
    pub fn latency_samples(&self) -> usize {
        0
    }

    /// Samples from one frame to the next.
    pub fn hop_samples(&self) -> usize {
        256
    }

    /// Changes the analysis. Selectivity, the frequency range, the partial cap and the estimator
    /// change on the fly. Anything else restarts the analysis: the sines fade into the residual and
    /// back, and where the latency changes the output fades out and in again. Times run on.
    pub fn set_settings(&mut self, settings: &Settings) -> Result<(), SettingsError> {
        Ok(())
    }

    /// Applies to the next input sample on, and is heard when that sample comes out.
    pub fn set_controls(&mut self, controls: &Controls) {}

    /// Applies like `set_controls`.
    pub fn note(&mut self, event: NoteEvent) {}

    /// Forgets all sound and notes, and keeps settings and controls.
    pub fn reset(&mut self) {}

    /// Replaces a block of any length, one slice per channel, by the delayed output.
    /// Samples that are not finite count as silence.
    pub fn process(&mut self, block: &mut [&mut [f32]]) {
        self.process_observed(block, &mut ());
    }

    /// `process`, showing each frame to `observer`.
    pub fn process_observed(&mut self, block: &mut [&mut [f32]], observer: &mut dyn Observer) {}

    /// Running totals.
    pub fn stats(&self) -> Stats {
        Stats::default()
    }
}
