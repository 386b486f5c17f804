//! The CLAP and VST3 plugin: a thin shell round the engine.

mod midi;
mod stream;

use std::sync::Arc;

use nice_plug::prelude::*;

use crate::editor::Window;
use crate::editor::feed::{self, Feed, Tap};
use crate::parameters::{self, Parameters};
use stream::{LatencyChange, Stream};

/// VST3 delivers MIDI controllers as parameters. The framework would add 2,080 of them, over which
/// pedalboard spends a minute, so this format takes its sustain pedal from one plain parameter.
type Vst3Partialis = Partialis<false>;

/// One instance of the plugin.
pub struct Partialis<const TAKES_CONTROLLERS: bool = true> {
    parameters: Arc<Parameters>,
    /// Present while active at a rate that can be analysed.
    stream: Option<Stream>,
    has_mono_input: bool,
    feed: Feed,
    tap: Tap,
}

impl<const TAKES_CONTROLLERS: bool> Default for Partialis<TAKES_CONTROLLERS> {
    fn default() -> Self {
        let (feed, tap) = feed::channel();
        Self { parameters: Arc::default(), stream: None, has_mono_input: false, feed, tap }
    }
}

const fn layout(inputs: u32, outputs: u32) -> AudioIOLayout {
    AudioIOLayout {
        main_input_channels: NonZeroU32::new(inputs),
        main_output_channels: NonZeroU32::new(outputs),
        ..AudioIOLayout::const_default()
    }
}

impl<const TAKES_CONTROLLERS: bool> Plugin for Partialis<TAKES_CONTROLLERS> {
    const NAME: &'static str = "Partialis";
    const VENDOR: &'static str = "Partialis";
    const URL: &'static str = "";
    const EMAIL: &'static str = "";
    const VERSION: &'static str = env!("CARGO_PKG_VERSION");

    const AUDIO_IO_LAYOUTS: &'static [AudioIOLayout] = &[layout(2, 2), layout(1, 1), layout(1, 2)];
    const MIDI_INPUT: MidiConfig =
        if TAKES_CONTROLLERS { MidiConfig::MidiCCs } else { MidiConfig::Basic };
    // With blocks split at every change, their size changes no sample.
    const SAMPLE_ACCURATE_AUTOMATION: bool = true;

    type Editor = Window;
    type SysExMessage = ();
    type BackgroundTask = ();

    fn params(&self) -> Arc<dyn Params> {
        self.parameters.clone()
    }

    fn editor(&mut self, _: AsyncExecutor<Self>) -> Option<Window> {
        Some(Window::new(self.parameters.clone(), self.tap.clone()))
    }

    fn filter_state(state: &mut PluginState) {
        parameters::repair(state);
    }

    /// The framework's logger hangs a host whose stderr is a closed pipe, so it is off unless
    /// asked for.
    fn setup_logger() -> Option<bool> {
        std::env::var_os("NICE_LOG").is_none().then_some(false)
    }

    fn activate(
        &mut self,
        layout: &AudioIOLayout,
        config: &BufferConfig,
        context: &mut impl ActivateContext<Self>,
    ) -> bool {
        // Frees the old engine first, so that two never take memory at once.
        self.deactivate();
        let channels = layout.main_output_channels.map_or(0, NonZeroU32::get) as usize;
        self.has_mono_input = layout.main_input_channels == NonZeroU32::new(1);
        self.stream = Stream::new(config.sample_rate.into(), channels, &self.parameters).ok();
        self.feed.restart(config.sample_rate.into());
        context.set_latency_samples(self.stream.as_ref().map_or(0, Stream::latency_samples));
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
        _: &mut AuxiliaryBuffers,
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
        let may_change_latency = context.plugin_api() != PluginApi::Clap;
        match stream.follow(&self.parameters, may_change_latency) {
            LatencyChange::None => {}
            LatencyChange::Made => context.set_latency_samples(stream.latency_samples()),
            LatencyChange::NeedsRestart => context.request_restart(),
        }
        let events = std::iter::from_fn(|| context.next_event());
        stream.process(buffer.as_slice(), events.filter_map(midi::timed_note), &mut self.feed);
        stream.tail_samples().map_or(ProcessStatus::KeepAlive, ProcessStatus::Tail)
    }

    fn deactivate(&mut self) {
        self.stream = None;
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

/// The entry points that hosts look up are C functions, which the framework's macros write.
#[allow(unsafe_code, missing_docs)]
mod exports {
    use super::{Partialis, Vst3Partialis};

    nice_plug::nice_export_clap!(Partialis);
    nice_plug::nice_export_vst3!(Vst3Partialis);
}
