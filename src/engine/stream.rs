//! The engine's public face: blocks of any size in, the delayed output back.

use super::Observer;
use super::decomposer::Decomposer;
use super::pipeline::Pipeline;
use super::plan::{Capacity, Plan};
use super::sidechain::SidechainInput;
use super::worker::Link;
use crate::model::{Quality, Settings, SettingsError};
use crate::tracking::Tracker;
use crate::transform::{Controls, HeldNotes, NoteEvent};

/// The output's fade either side of a change of latency.
const FADE_S: f64 = 0.005;
/// Input below this is silence, so that no power turns denormal.
const QUIETEST: f32 = 1e-15;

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

impl Stats {
    pub(super) fn of(decomposer: &Decomposer) -> Self {
        let (jobs, (input_energy, residual_energy)) =
            (&decomposer.linker.jobs, decomposer.residual.energies());
        Self {
            jobs_by_worker: jobs.by_worker,
            jobs_by_caller: jobs.by_caller,
            input_energy,
            residual_energy,
        }
    }
}

/// The streaming analyser and resynthesiser. Only its constructors and its drop allocate or wait.
///
/// The output depends on the input, the settings and the controls alone: not on block sizes, and
/// not on whether a worker runs.
pub struct Engine {
    sample_rate_hz: f64,
    capacity: Capacity,
    pub(super) pipeline: Pipeline,
    /// Settings that wait for the output to fade out.
    pending: Option<Settings>,
    /// The output's gain, in samples of fade.
    fade: usize,
    controls: Controls,
    notes: HeldNotes,
    samples: Vec<f32>,
}

impl Engine {
    /// Input beyond this, 120 dB over full scale, is clipped so that no power overflows.
    pub const MAX_SAMPLE: f32 = 1e6;

    /// Longest `window_ms` that a [`realtime`](Self::realtime) engine can change to.
    pub const REALTIME_MAX_WINDOW_MS: f32 = 200.0;
    /// Most `max_partials` that a [`realtime`](Self::realtime) engine can change to.
    pub const REALTIME_MAX_PARTIALS: usize = 256;

    /// An engine with no worker, and memory for just these settings.
    pub fn new(
        sample_rate_hz: f64,
        channels: usize,
        settings: &Settings,
    ) -> Result<Self, SettingsError> {
        let capacity = exact_capacity(sample_rate_hz, channels, settings)?;
        Ok(Self::build(sample_rate_hz, channels, settings, capacity, None))
    }

    /// An engine for an audio callback. It owns a worker thread, which it joins on drop, and has
    /// memory for every quality and method with `hop_ms` unset. Its output equals that of `new`.
    pub fn realtime(
        sample_rate_hz: f64,
        channels: usize,
        settings: &Settings,
    ) -> Result<Self, SettingsError> {
        let capacity = realtime_capacity(sample_rate_hz, channels, settings)?;
        Ok(Self::build(
            sample_rate_hz,
            channels,
            settings,
            capacity,
            Some(Link::spawned(&capacity)),
        ))
    }

    pub(super) fn build(
        sample_rate_hz: f64,
        channels: usize,
        settings: &Settings,
        capacity: Capacity,
        link: Option<Link>,
    ) -> Self {
        Self {
            sample_rate_hz,
            capacity,
            pipeline: Pipeline::new(sample_rate_hz, channels, settings, &capacity, link),
            pending: None,
            fade: fade_samples(sample_rate_hz),
            controls: Controls::default(),
            notes: HeldNotes::default(),
            samples: vec![0.0; capacity.hop],
        }
    }

    /// Uses `tracker` in place of the one that the settings name, and resets.
    pub fn with_tracker(mut self, tracker: Box<dyn Tracker>) -> Self {
        self.pipeline.decomposer.linker.custom = Some(tracker);
        self.reset();
        self
    }

    /// Adds a second input for [`process_with_sidechain`](Self::process_with_sidechain), and resets.
    /// A [`realtime`](Self::realtime) engine gets a second worker for it. Both do nothing while no
    /// control uses the sidechain, or while it is silent.
    pub fn with_sidechain(mut self) -> Self {
        let Self { sample_rate_hz, capacity, pipeline, .. } = &mut self;
        let Decomposer { input, settings, linker, .. } = &*pipeline.decomposer;
        let (channels, link) =
            (input.channels(), linker.jobs.has_worker().then(|| Link::spawned(capacity)));
        pipeline.sidechain = Some(Box::new(SidechainInput::new(
            *sample_rate_hz,
            channels,
            settings,
            capacity,
            link,
        )));
        pipeline.renderer.add_sidechain();
        self.reset();
        self
    }

    /// The delay that `settings` cause, without making an engine. It is 0 where they are invalid.
    pub fn latency_for(sample_rate_hz: f64, settings: &Settings) -> usize {
        exact_capacity(sample_rate_hz, 1, settings).map_or(0, |capacity| capacity.latency)
    }

    /// The delay from input to output.
    pub fn latency_samples(&self) -> usize {
        self.plan().latency
    }

    /// Samples from one frame to the next.
    pub fn hop_samples(&self) -> usize {
        self.plan().hop
    }

    fn plan(&self) -> Plan {
        self.pending
            .map_or(*self.pipeline.plan(), |settings| Plan::new(self.sample_rate_hz, &settings))
    }

    /// Changes the analysis. Selectivity, the frequency range, the partial cap and the estimator
    /// change on the fly. Anything else restarts the analysis: the sines fade into the residual and
    /// back, and where the latency changes the output fades out and in again. Times run on.
    pub fn set_settings(&mut self, settings: &Settings) -> Result<(), SettingsError> {
        if *settings == self.pending.unwrap_or(self.pipeline.settings) {
            return Ok(());
        }
        settings.validate()?;
        let plan = Plan::new(self.sample_rate_hz, settings);
        if self.capacity.with(&plan, settings.max_partials) != self.capacity {
            return Err(SettingsError::BeyondCapacity);
        }
        self.pending = None;
        if self.pipeline.now() == 0 {
            self.pipeline.reset(settings);
        } else if plan.keeps_time_with(self.pipeline.plan()) {
            self.pipeline.settings = *settings;
        } else {
            self.pending = Some(*settings);
        }
        Ok(())
    }

    /// Applies to the next input sample on, and is heard when that sample comes out.
    pub fn set_controls(&mut self, controls: &Controls) {
        self.controls = *controls;
    }

    /// Applies like `set_controls`.
    pub fn note(&mut self, event: NoteEvent) {
        self.notes.apply(event);
    }

    /// Forgets all sound and notes, and keeps settings and controls.
    pub fn reset(&mut self) {
        let settings = self.pending.take().unwrap_or(self.pipeline.settings);
        self.pipeline.reset(&settings);
        self.notes = HeldNotes::default();
        self.fade = fade_samples(self.sample_rate_hz);
    }

    /// Once all sound has ended: what follows comes out as if most of this silence had played.
    /// Returns the rest, which must be played so that hops and halved rates keep their grids.
    #[cfg(feature = "plugin")]
    pub(crate) fn skip_silence(&mut self, samples: u64) -> usize {
        let hop = self.hop_samples();
        let period =
            hop << crate::analysis::MOST_HALVINGS.saturating_sub(hop.trailing_zeros() as usize);
        let left = samples % period as u64;
        self.pipeline.decomposer.spotter.onsets.skip_silence(samples - left);
        left as usize
    }

    /// What is soloed or muted. A change is heard in the next hop.
    #[cfg(feature = "plugin")]
    pub(crate) fn audition(&mut self) -> &mut crate::synthesis::audition::Lasting {
        &mut self.pipeline.renderer.audition.lasting
    }

    /// Replaces a block of any length, one slice per channel, by the delayed output.
    /// Samples that are not finite, and channels that the block lacks, count as silence.
    pub fn process(&mut self, block: &mut [&mut [f32]]) {
        self.process_observed(block, &mut ());
    }

    /// `process`, showing each frame to `observer`.
    pub fn process_observed(&mut self, block: &mut [&mut [f32]], observer: &mut dyn Observer) {
        self.process_with_sidechain(block, &[], observer);
    }

    /// `process_observed`, with the same stretch of a second sound, which only an engine
    /// [`with_sidechain`](Self::with_sidechain) hears. Its channels are repeated or averaged to fit,
    /// and what its slices lack counts as silence.
    pub fn process_with_sidechain(
        &mut self,
        block: &mut [&mut [f32]],
        sidechain: &[&[f32]],
        observer: &mut dyn Observer,
    ) {
        let length = block.iter().map(|samples| samples.len()).min().unwrap_or(0);
        let mut done = 0;
        while done < length {
            let retimed = self.pending.take_if(|_| self.fade == 0);
            if let Some(settings) = &retimed {
                self.pipeline.retime(settings);
            }
            if retimed.is_some() || self.pipeline.now() == 0 {
                self.pipeline.fill_gestures((self.controls, self.notes));
            }
            let free = self.pipeline.catch_up(&self.controls, &self.notes, observer);
            let count = free.min(length - done).min(self.pending.map_or(usize::MAX, |_| self.fade));
            self.exchange(block, done..done + count);
            self.pipeline
                .sidechain
                .iter_mut()
                .for_each(|it| it.write(sidechain, done..done + count));
            done += count;
        }
    }

    /// Takes these samples of the block as input, and puts the output in their place.
    fn exchange(&mut self, block: &mut [&mut [f32]], range: std::ops::Range<usize>) {
        let (count, full) = (range.len(), fade_samples(self.sample_rate_hz));
        let is_fading_out = self.pending.is_some();
        let fade_after = |samples: usize| {
            if is_fading_out { self.fade - samples } else { full.min(self.fade + samples) }
        };
        let clean = &mut self.samples[..count];
        for channel in 0..self.pipeline.decomposer.input.channels() {
            let Some(samples) = block.get_mut(channel).map(|samples| &mut samples[range.clone()])
            else {
                clean.fill(0.0);
                self.pipeline.decomposer.input.write(channel, clean);
                continue;
            };
            clean.iter_mut().zip(&*samples).for_each(|(clean, &sample)| *clean = cleaned(sample));
            self.pipeline.decomposer.input.write(channel, clean);
            match self.pipeline.output(channel) {
                Some(output) => samples.copy_from_slice(&output[..count]),
                None => samples.fill(0.0),
            }
            if is_fading_out || self.fade < full {
                for (index, sample) in samples.iter_mut().enumerate() {
                    *sample *= fade_after(index + 1) as f32 / full as f32;
                }
            }
        }
        if is_fading_out || self.pipeline.output(0).is_some() {
            self.fade = fade_after(count);
        }
        self.pipeline.decomposer.input.advance(count);
    }

    /// Offline: shows it a block some time before that is processed, so that another thread can find
    /// and link its peaks meanwhile. It changes no sample. It holds for all blocks of a stream or
    /// none, and the settings must stay. `process` then waits for the thread, and an observer sees
    /// no stage before the fit.
    #[doc(hidden)]
    pub fn foretell(&mut self, block: &[&[f32]]) {
        self.pipeline.foretell(block, &self.capacity);
    }

    /// Leaves all later input out of the energies in `stats`: it only flushes the output.
    #[doc(hidden)]
    pub fn end_input(&mut self) {
        self.pipeline.decomposer.end_input();
    }

    /// Running totals.
    pub fn stats(&self) -> Stats {
        Stats::of(&self.pipeline.decomposer)
    }
}

/// An input sample as the engine takes it.
#[inline]
pub(crate) fn cleaned(sample: f32) -> f32 {
    let is_sound = (QUIETEST..=f32::MAX).contains(&sample.abs());
    if is_sound { sample.clamp(-Engine::MAX_SAMPLE, Engine::MAX_SAMPLE) } else { 0.0 }
}

fn fade_samples(sample_rate_hz: f64) -> usize {
    (FADE_S * sample_rate_hz) as usize
}

pub(super) fn exact_capacity(
    sample_rate_hz: f64,
    channels: usize,
    settings: &Settings,
) -> Result<Capacity, SettingsError> {
    Settings::validate_stream(sample_rate_hz, channels)?;
    settings.validate()?;
    Ok(Capacity::default().with(&Plan::new(sample_rate_hz, settings), settings.max_partials))
}

pub(super) fn realtime_capacity(
    sample_rate_hz: f64,
    channels: usize,
    settings: &Settings,
) -> Result<Capacity, SettingsError> {
    let mut capacity = exact_capacity(sample_rate_hz, channels, settings)?;
    // Each need is greatest at one of these, but for the latency, which may land anywhere.
    for window_ms in
        [None, Some(*Settings::WINDOW_MS.start()), Some(Engine::REALTIME_MAX_WINDOW_MS)]
    {
        let widest = Settings { quality: Quality::Studio, window_ms, ..Settings::default() };
        capacity =
            capacity.with(&Plan::new(sample_rate_hz, &widest), Engine::REALTIME_MAX_PARTIALS);
    }
    capacity.latency =
        capacity.latency.max((super::plan::STUDIO_LATENCY_S * sample_rate_hz) as usize + 1);
    capacity.frames += 4;
    Ok(capacity)
}
