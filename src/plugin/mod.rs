//! The CLAP and VST3 plugins: the effect, a thin shell round the engine, and the [`player`].
//!
//! The framework moves audio, events, parameters and state. Between it and the host stands a layer
//! of our own for each format, which answers for latency, tail and all that the host must be told.

mod clap;
mod layouts;
mod midi;
mod note_output;
mod player;
mod shared;
mod stream;
mod vst3;

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use nice_plug::prelude::*;

use crate::editor::Window;
use crate::editor::feed::{self, Feed};
use crate::parameters::{self, Parameters};
use player::PlayerPlugin;
use shared::{Errand, Instance, Shared};
use stream::Stream;

type Vst3Partialis = Partialis<true>;
type Vst3Player = PlayerPlugin<true>;

/// One instance of the effect.
pub struct Partialis<const IS_VST3: bool = false> {
    shared: Arc<Shared>,
    /// Present while active at a rate that can be analysed.
    stream: Option<Stream>,
    has_mono_input: bool,
    feed: Feed,
}

impl<const IS_VST3: bool> Default for Partialis<IS_VST3> {
    fn default() -> Self {
        let (parameters, (feed, tap)) = (Arc::<Parameters>::default(), feed::channel());
        let shared = Arc::new(Shared::new(parameters.clone(), Window::new(parameters, tap)));
        Self { shared, stream: None, has_mono_input: false, feed }
    }
}

impl<const IS_VST3: bool> Drop for Partialis<IS_VST3> {
    fn drop(&mut self) {
        self.shared.dropped_on.get_or_init(|| std::thread::current().id());
    }
}

impl<const IS_VST3: bool> Plugin for Partialis<IS_VST3> {
    const NAME: &'static str = "Partialis";
    const VENDOR: &'static str = "Partialis";
    const URL: &'static str = "";
    const EMAIL: &'static str = "";
    const VERSION: &'static str = env!("CARGO_PKG_VERSION");

    const AUDIO_IO_LAYOUTS: &'static [AudioIOLayout] =
        if IS_VST3 { layouts::VST3 } else { layouts::CLAP };
    // VST3 delivers controllers as parameters. The framework would add 2,080 of them, over which
    // pedalboard spends a minute, so that format maps the sustain pedal alone, to Pedal.
    const MIDI_INPUT: MidiConfig = if IS_VST3 { MidiConfig::Basic } else { MidiConfig::MidiCCs };
    const MIDI_OUTPUT: MidiConfig = MidiConfig::Basic;
    // With blocks split at every change, their size changes no sample.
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
        // The VST3 layer has a view of its own.
        (!IS_VST3).then(|| self.shared.window.clone())
    }

    fn filter_state(state: &mut PluginState) {
        parameters::repair(state, &Parameters::default());
    }

    fn setup_logger() -> Option<bool> {
        shared::setup_logger()
    }

    fn activate(
        &mut self,
        layout: &AudioIOLayout,
        config: &BufferConfig,
        _: &mut impl ActivateContext<Self>,
    ) -> bool {
        // Frees the old engine first, so that two never take memory at once.
        self.deactivate();
        let channels = layout.main_output_channels.map_or(0, NonZeroU32::get) as usize;
        self.has_mono_input = layout.main_input_channels == NonZeroU32::new(1);
        self.shared.set_sample_rate(config.sample_rate);
        let has_sidechain = !layout.aux_input_ports.is_empty();
        let (rate_hz, parameters) = (config.sample_rate.into(), &*self.shared.parameters);
        self.stream = Stream::new(rate_hz, (channels, has_sidechain), parameters).ok();
        let latency = self.stream.as_ref().map_or(0, Stream::latency_samples);
        self.shared.latency_at_activation.store(latency, Relaxed);
        self.feed.restart(config.sample_rate.into());
        true
    }

    fn reset(&mut self) {
        if let Some(stream) = &mut self.stream {
            stream.reset(&mut self.feed);
        }
    }

    fn process(
        &mut self,
        buffer: &mut Buffer,
        auxiliary: &mut AuxiliaryBuffers,
        context: &mut impl ProcessContext<Self>,
    ) -> ProcessStatus {
        if let ([left, right], true) = (buffer.as_slice(), self.has_mono_input) {
            right.copy_from_slice(left);
        }
        let Some(stream) = &mut self.stream else {
            stream::pass_through(buffer.as_slice());
            return ProcessStatus::Normal;
        };
        // CLAP lets latency change only on activation. VST3 hosts may never reactivate.
        let may_change_latency =
            context.plugin_api() != PluginApi::Clap || self.shared.is_never_restarted.load(Relaxed);
        stream.make_up_for_sleep(self.shared.skipped_samples.swap(0, Relaxed), &mut self.feed);
        stream.follow(&self.shared.parameters, may_change_latency, &mut self.feed);
        self.feed.transport(context.transport(), buffer.samples());
        let events = std::iter::from_fn(|| context.next_event());
        let sidechain = auxiliary.inputs.first().map_or(&[][..], Buffer::as_slice_immutable);
        stream.process((buffer.as_slice(), sidechain), events, &mut self.feed);
        stream.send_notes(buffer.samples(), |event| context.try_send_event(event).is_ok());
        self.shared.is_at_rest.store(stream.is_at_rest(), Relaxed);
        ProcessStatus::KeepAlive
    }

    fn deactivate(&mut self) {
        self.stream = None;
        self.shared.is_at_rest.store(false, Relaxed);
    }
}

impl ClapPlugin for Partialis {
    // Projects find the plugin by this id and by the VST3 class id, so neither ever changes.
    const CLAP_ID: &'static str = "partialis.partialis";
    const CLAP_DESCRIPTION: Option<&'static str> = Some(env!("CARGO_PKG_DESCRIPTION"));
    const CLAP_MANUAL_URL: Option<&'static str> = None;
    const CLAP_SUPPORT_URL: Option<&'static str> = None;
    const CLAP_FEATURES: &'static [ClapFeature] = &[
        ClapFeature::AudioEffect,
        ClapFeature::Analyzer,
        ClapFeature::PitchShifter,
        ClapFeature::PitchCorrection,
        ClapFeature::Mono,
        ClapFeature::Stereo,
    ];
}

impl Vst3Plugin for Vst3Partialis {
    const VST3_CLASS_ID: [u8; 16] = *b"PartialisTracker";
    const VST3_SUBCATEGORIES: &'static [Vst3SubCategory] =
        &[Vst3SubCategory::Fx, Vst3SubCategory::PitchShift];
}
