//! The instrument: a thin shell round the Player.

mod gestures;
mod stream;

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use nice_plug::prelude::*;

use self::stream::Stream;
use super::layouts;
use super::shared::{self, Errand, Instance, Shared};
use crate::editor::{Monitor, Window};
use crate::parameters::{self, Parameters};

/// One instance of the instrument.
pub(super) struct PlayerPlugin<const IS_VST3: bool = false> {
    shared: Arc<Shared>,
    monitor: Arc<Monitor>,
    /// Present while active at a rate that can be played.
    stream: Option<Stream>,
}

impl<const IS_VST3: bool> Default for PlayerPlugin<IS_VST3> {
    fn default() -> Self {
        let (parameters, monitor) = (Arc::new(Parameters::player()), Arc::<Monitor>::default());
        let window = Window::of_player(parameters.clone(), monitor.clone());
        Self { shared: Arc::new(Shared::new(parameters, window)), monitor, stream: None }
    }
}

impl<const IS_VST3: bool> Drop for PlayerPlugin<IS_VST3> {
    fn drop(&mut self) {
        self.shared.dropped_on.get_or_init(|| std::thread::current().id());
    }
}

impl<const IS_VST3: bool> Plugin for PlayerPlugin<IS_VST3> {
    const NAME: &'static str = "Partialis Player";
    const VENDOR: &'static str = "Partialis";
    const URL: &'static str = "";
    const EMAIL: &'static str = "";
    const VERSION: &'static str = env!("CARGO_PKG_VERSION");

    const AUDIO_IO_LAYOUTS: &'static [AudioIOLayout] = layouts::PLAYER;
    // VST3 delivers controllers as parameters, of which `vst3/controllers.rs` shows only those in use.
    const MIDI_INPUT: MidiConfig = MidiConfig::MidiCCs;
    const SAMPLE_ACCURATE_AUTOMATION: bool = true;

    type Editor = Window;
    type SysExMessage = ();
    type BackgroundTask = Errand;

    fn params(&self) -> Arc<dyn Params> {
        self.shared.parameters.clone()
    }

    fn task_executor(&mut self) -> TaskExecutor<Self> {
        Box::new(|errand| errand())
    }

    fn editor(&mut self, threads: AsyncExecutor<Self>) -> Option<Window> {
        Instance::introduce(&self.shared, threads);
        (!IS_VST3).then(|| self.shared.window.clone())
    }

    fn filter_state(state: &mut PluginState) {
        parameters::repair(state, &Parameters::player());
    }

    fn setup_logger() -> Option<bool> {
        shared::setup_logger()
    }

    fn activate(
        &mut self,
        _: &AudioIOLayout,
        config: &BufferConfig,
        _: &mut impl ActivateContext<Self>,
    ) -> bool {
        self.deactivate();
        self.shared.set_sample_rate(config.sample_rate);
        self.stream =
            Stream::new(config.sample_rate.into(), &self.shared.parameters, &self.monitor);
        true
    }

    fn reset(&mut self) {
        self.stream.iter_mut().for_each(Stream::reset);
    }

    fn process(
        &mut self,
        buffer: &mut Buffer,
        _: &mut AuxiliaryBuffers,
        context: &mut impl ProcessContext<Self>,
    ) -> ProcessStatus {
        let Some(stream) = &mut self.stream else {
            buffer.as_slice().iter_mut().for_each(|channel| channel.fill(0.0));
            return ProcessStatus::Normal;
        };
        let events = std::iter::from_fn(|| context.next_event());
        let gestures = events.filter_map(|event| {
            Some((event.timing() as usize, gestures::gesture(event, IS_VST3)?))
        });
        stream.process(buffer.as_slice(), gestures, &self.shared.parameters, &self.monitor);
        self.shared.is_at_rest.store(stream.is_at_rest(), Relaxed);
        ProcessStatus::KeepAlive
    }

    fn deactivate(&mut self) {
        self.stream = None;
        self.shared.is_at_rest.store(false, Relaxed);
    }
}

impl ClapPlugin for PlayerPlugin {
    // Projects find the plugin by this id and by the VST3 class id, so neither ever changes.
    const CLAP_ID: &'static str = "partialis.player";
    const CLAP_DESCRIPTION: Option<&'static str> =
        Some("Edits a sound's partials, and plays it from a keyboard");
    const CLAP_MANUAL_URL: Option<&'static str> = None;
    const CLAP_SUPPORT_URL: Option<&'static str> = None;
    const CLAP_FEATURES: &'static [ClapFeature] = &[
        ClapFeature::Instrument,
        ClapFeature::Sampler,
        ClapFeature::Synthesizer,
        ClapFeature::Stereo,
        ClapFeature::Mono,
    ];
}

impl Vst3Plugin for PlayerPlugin<true> {
    const VST3_CLASS_ID: [u8; 16] = *b"PartialisPlayer1";
    const VST3_SUBCATEGORIES: &'static [Vst3SubCategory] =
        &[Vst3SubCategory::Instrument, Vst3SubCategory::Sampler];
}
