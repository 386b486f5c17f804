//! A small CLAP host round the built library. It knows parameters by name and text, as a user does.

use std::env::consts::{DLL_PREFIX, DLL_SUFFIX};
use std::ffi::CString;
use std::path::PathBuf;
use std::sync::LazyLock;
use std::sync::atomic::Ordering::Relaxed;

use clack_extensions::audio_ports_config::{AudioPortsConfigBuffer, PluginAudioPortsConfig};
use clack_extensions::latency::PluginLatency;
use clack_extensions::params::{ParamInfoBuffer, ParamInfoFlags, PluginParams};
use clack_extensions::state::PluginState;
use clack_extensions::tail::{PluginTail, TailLength};
use clack_host::events::event_types::{
    MidiEvent, NoteExpressionEvent, NoteExpressionType, NoteOffEvent, NoteOnEvent, ParamValueEvent,
};
use clack_host::events::spaces::CoreEventSpace;
use clack_host::prelude::*;

use crate::handlers::{AudioThread, Handlers, MainThread, Requests};
use crate::signal::{Sent, blocks};

pub const MAX_BLOCK: usize = 16_384;

/// Channels of samples.
pub type Audio = Vec<Vec<f32>>;

/// Cargo builds the library beside the test binaries. `PARTIALIS_CLAP` names a bundle to test.
pub static ENTRY: LazyLock<PluginEntry> = LazyLock::new(|| {
    let beside_tests = || {
        let name = format!("{DLL_PREFIX}partialis{DLL_SUFFIX}");
        std::env::current_exe().unwrap().with_file_name(name)
    };
    let path = std::env::var_os("PARTIALIS_CLAP").map_or_else(beside_tests, PathBuf::from);
    // SAFETY: loading a library runs its code, and this one is the plugin under test.
    unsafe { PluginEntry::load(&path) }.unwrap_or_else(|error| panic!("{path:?}: {error}"))
});

#[derive(Clone, Copy, Debug)]
pub enum Event {
    Set(ClapId, f64),
    /// A note in CLAP's own dialect; a key of -1 means every key.
    NoteOn(i16),
    NoteOff(i16),
    /// A note that goes on or off, by any of port, channel, key and id.
    Voice(bool, Pckn),
    Midi([u8; 3]),
    Express(NoteExpressionType, Pckn, f64),
}

#[derive(Clone, Debug)]
pub struct Parameter {
    pub id: ClapId,
    pub name: String,
    pub flags: ParamInfoFlags,
    /// Values run from zero to this.
    pub max: f64,
    pub default: f64,
}

impl Parameter {
    pub fn is_automatable(&self) -> bool {
        self.flags.contains(ParamInfoFlags::IS_AUTOMATABLE)
    }
}

pub struct Host {
    // Declared first, since it must be dropped before the instance.
    processor: Option<StartedPluginAudioProcessor<Handlers>>,
    pub instance: PluginInstance<Handlers>,
    params: PluginParams,
    inputs: usize,
    outputs: usize,
    pub parameters: Vec<Parameter>,
    pub rate_hz: f64,
    /// As read on activation, or when the plugin last announced a change.
    pub latency: usize,
    /// How often the plugin has asked to be restarted.
    pub restarts: usize,
    pub ignores_restarts: bool,
    /// Whether silence is left out once the plugin asks to sleep.
    pub lets_sleep: bool,
    /// What the next run plays into the second input. With no channels, it passes only the first.
    pub sidechain: Audio,
    pub is_asleep: bool,
    steady_time: u64,
    /// The notes that the plugin has sent, each with its sample.
    pub sent: Vec<(u64, Sent)>,
}

impl Host {
    /// A new, inactive instance.
    pub fn new(channels: usize) -> Self {
        Self::with_layout(channels, channels)
    }

    /// With no inputs it is the Player, for which `run` takes only the input's length.
    pub fn with_layout(inputs: usize, outputs: usize) -> Self {
        Self::named("Partialis tests", inputs, outputs)
    }

    pub fn named(name: &str, inputs: usize, outputs: usize) -> Self {
        let info = HostInfo::new(name, "", "", "1").unwrap();
        let mut instance = PluginInstance::<Handlers>::new(
            |_| Requests::default(),
            |requests| MainThread(requests),
            &ENTRY,
            if inputs == 0 { c"partialis.player" } else { c"partialis.partialis" },
            &info,
        )
        .unwrap();
        let plugin = instance.plugin_handle();

        let layouts = plugin.get_extension::<PluginAudioPortsConfig>().unwrap();
        let layout = (0..layouts.count(&plugin)).find_map(|index| {
            let mut buffer = AudioPortsConfigBuffer::new();
            let layout = layouts.get(&plugin, index, &mut buffer)?;
            let counts = [
                layout.main_input.map_or(0, |it| it.channel_count),
                layout.main_output?.channel_count,
            ];
            (counts == [inputs as u32, outputs as u32]).then_some(layout.id)
        });
        layouts.select(&plugin, layout.expect("a layout with that many channels")).unwrap();

        let params = plugin.get_extension::<PluginParams>().unwrap();
        let describe = |index| {
            let mut buffer = ParamInfoBuffer::new();
            let info = params.get_info(&plugin, index, &mut buffer).unwrap();
            let name = String::from_utf8(info.name.into()).unwrap();
            let (max, default) = (info.max_value, info.default_value);
            Parameter { id: info.id, name, flags: info.flags, max, default }
        };
        let parameters = (0..params.count(&plugin)).map(describe).collect();
        Self {
            processor: None,
            instance,
            params,
            inputs,
            outputs,
            parameters,
            rate_hz: 0.0,
            latency: 0,
            restarts: 0,
            ignores_restarts: false,
            lets_sleep: false,
            sidechain: Vec::new(),
            is_asleep: false,
            steady_time: 0,
            sent: Vec::new(),
        }
    }

    /// An active instance with these parameters set.
    pub fn playing(rate_hz: f64, channels: usize, values: &[(&str, &str)]) -> Self {
        let mut host = Self::new(channels);
        for (name, text) in values {
            host.set(name, text);
        }
        host.activate(rate_hz);
        assert_eq!(host.restarts, 0);
        host
    }

    pub fn activate(&mut self, sample_rate: f64) {
        self.deactivate();
        self.rate_hz = sample_rate;
        let max_frames_count = MAX_BLOCK as u32;
        let setup = PluginAudioConfiguration { sample_rate, min_frames_count: 1, max_frames_count };
        let stopped = self.instance.activate(|requests, _| AudioThread(requests), setup).unwrap();
        self.processor = Some(self.in_audio_thread(|_| stopped.start_processing().unwrap()));
        self.read_latency();
        self.serve_requests();
    }

    pub fn deactivate(&mut self) {
        if let Some(started) = self.processor.take() {
            let stopped = self.in_audio_thread(|_| started.stop_processing());
            self.instance.deactivate(stopped);
        }
    }

    pub fn reset(&mut self) {
        self.in_audio_thread(|host| host.processor.as_mut().unwrap().reset());
    }

    pub fn requests(&self) -> &Requests {
        self.instance.access_shared_handler(|requests| requests)
    }

    pub fn tail(&mut self) -> TailLength {
        let plugin = self.processor.as_mut().unwrap().plugin_handle();
        plugin.get_extension::<PluginTail>().unwrap().get(&plugin)
    }

    pub fn parameter(&self, name: &str) -> &Parameter {
        let found = self.parameters.iter().find(|parameter| parameter.name == name);
        found.unwrap_or_else(|| panic!("no parameter is named {name}"))
    }

    pub fn value(&mut self, id: ClapId) -> f64 {
        self.params.get_value(&self.instance.plugin_handle(), id).unwrap()
    }

    pub fn text_of(&mut self, id: ClapId, value: f64) -> String {
        let mut buffer = [0; 256];
        let plugin = self.instance.plugin_handle();
        let text = self.params.value_to_text(&plugin, id, value, &mut buffer).unwrap();
        String::from_utf8(text.into()).unwrap()
    }

    pub fn value_of(&mut self, id: ClapId, text: &str) -> Option<f64> {
        let text = CString::new(text).unwrap();
        self.params.text_to_value(&self.instance.plugin_handle(), id, &text)
    }

    /// The text of each value of a parameter that is a list.
    pub fn choices(&mut self, name: &str) -> Vec<String> {
        let Parameter { id, max, .. } = *self.parameter(name);
        (0..=max as u32).map(|position| self.text_of(id, position.into())).collect()
    }

    /// What the host shows for a parameter now.
    pub fn shown(&mut self, name: &str) -> String {
        let id = self.parameter(name).id;
        let value = self.value(id);
        self.text_of(id, value)
    }

    /// The event that typing `text` into a parameter makes.
    pub fn typed(&mut self, name: &str, text: &str) -> Event {
        let id = self.parameter(name).id;
        Event::Set(id, self.value_of(id, text).unwrap_or_else(|| panic!("{name} refuses {text}")))
    }

    pub fn set(&mut self, name: &str, text: &str) {
        let event = self.typed(name, text);
        self.flush(event);
    }

    /// Sends an event outside processing.
    pub fn flush(&mut self, event: Event) {
        let events = event_buffer([(0, event)].into_iter());
        let (input, mut output) = (events.as_input(), OutputEvents::void());
        match self.instance.inactive_plugin_handle() {
            Some(mut plugin) => self.params.flush(&mut plugin, &input, &mut output),
            None => self.in_audio_thread(|host| {
                let mut plugin = host.processor.as_mut().unwrap().plugin_handle();
                host.params.flush_active(&mut plugin, &input, &mut output);
            }),
        }
    }

    pub fn save(&mut self) -> Vec<u8> {
        let (plugin, mut bytes) = (self.instance.plugin_handle(), Vec::new());
        plugin.get_extension::<PluginState>().unwrap().save(&plugin, &mut bytes).unwrap();
        bytes
    }

    /// Returns whether the plugin took the state.
    pub fn load(&mut self, mut bytes: &[u8]) -> bool {
        let plugin = self.instance.plugin_handle();
        plugin.get_extension::<PluginState>().unwrap().load(&plugin, &mut bytes).is_ok()
    }

    pub fn run(&mut self, input: &Audio) -> Audio {
        self.run_with(input, &[], || 512)
    }

    /// Plays `input` in blocks of the lengths that `next_length` gives, with events at their samples.
    pub fn run_with(
        &mut self,
        input: &Audio,
        events: &[(usize, Event)],
        next_length: impl FnMut() -> usize,
    ) -> Audio {
        let (mut input, mut sidechain) = (input.clone(), std::mem::take(&mut self.sidechain));
        // A plugin that leaves a sample unwritten is caught by this.
        let mut output = vec![vec![f32::NAN; input[0].len()]; self.outputs];
        let mut ports = [(); 2].map(|()| AudioPorts::with_capacity(4, 2));
        for (span, due) in blocks(input[0].len(), events, next_length) {
            let due = event_buffer(due.into_iter().map(|(time, event)| (time as u32, event)));
            let is_needed = self.requests().wants_block.swap(false, Relaxed)
                || !due.is_empty()
                || input
                    .iter()
                    .chain(&sidechain)
                    .any(|all| all[span.clone()].iter().any(|&sample| sample != 0.0));
            let time = Some(self.steady_time);
            self.steady_time += span.len() as u64;
            if self.is_asleep && !is_needed {
                output.iter_mut().for_each(|all| all[span.clone()].fill(0.0));
                self.serve_requests();
                continue;
            }

            let [input_ports, output_ports] = &mut ports;
            let given = usize::from(self.inputs > 0) + usize::from(!sidechain.is_empty());
            let from = input_ports.with_input_buffers(
                [&mut input, &mut sidechain].into_iter().take(given).map(|audio| {
                    let from =
                        audio.iter_mut().map(|all| InputChannel::variable(&mut all[span.clone()]));
                    AudioPortBuffer {
                        latency: 0,
                        channels: AudioPortBufferType::f32_input_only(from),
                    }
                }),
            );
            let to = output.iter_mut().map(|all| &mut all[span.clone()]);
            let channels = AudioPortBufferType::f32_output_only(to);
            let mut to =
                output_ports.with_output_buffers([AudioPortBuffer { latency: 0, channels }]);
            self.in_audio_thread(|host| {
                let (mut processor, mut sent) =
                    (host.processor.take().unwrap(), EventBuffer::new());
                if host.is_asleep {
                    processor = processor.stop_processing().start_processing().unwrap();
                }
                let status = processor.process(
                    &from,
                    &mut to,
                    &due.as_input(),
                    &mut sent.as_output(),
                    time,
                    None,
                );
                let start = host.steady_time - span.len() as u64;
                let timed = |event: &UnknownEvent| {
                    Some((start + u64::from(event.header().time()), note(event)?))
                };
                host.sent.extend(sent.iter().filter_map(timed));
                host.is_asleep = status.unwrap() == ProcessStatus::Sleep && host.lets_sleep;
                host.processor = Some(processor);
            });
            self.serve_requests();
        }
        output
    }

    /// Does what a host's main thread does between blocks.
    pub fn serve_requests(&mut self) {
        if self.requests().wants_callback.swap(false, Relaxed) {
            self.instance.call_on_main_thread_callback();
        }
        if self.requests().latency_changed.swap(false, Relaxed) {
            self.read_latency();
        }
        if self.requests().wants_restart.swap(false, Relaxed) {
            self.restarts += 1;
            if !self.ignores_restarts {
                self.activate(self.rate_hz);
            }
        }
    }

    fn read_latency(&mut self) {
        let plugin = self.instance.plugin_handle();
        self.latency = plugin.get_extension::<PluginLatency>().unwrap().get(&plugin) as usize;
    }

    fn in_audio_thread<R>(&mut self, work: impl FnOnce(&mut Self) -> R) -> R {
        self.requests().in_audio_thread.store(true, Relaxed);
        let result = work(self);
        self.requests().in_audio_thread.store(false, Relaxed);
        result
    }
}

impl Drop for Host {
    fn drop(&mut self) {
        self.deactivate();
    }
}

fn note(event: &UnknownEvent) -> Option<Sent> {
    match event.as_core_event()? {
        CoreEventSpace::NoteOn(on) => {
            let voice = on.pckn();
            Some(Sent::On {
                id: voice.raw_note_id(),
                key: voice.raw_key(),
                velocity: on.velocity(),
            })
        }
        CoreEventSpace::NoteExpression(it) => {
            Some(Sent::Tuning(it.pckn().raw_note_id(), it.value()))
        }
        CoreEventSpace::NoteOff(off) => Some(Sent::Off(off.pckn().raw_note_id())),
        _ => None,
    }
}

fn event_buffer(events: impl Iterator<Item = (u32, Event)>) -> EventBuffer {
    let mut buffer = EventBuffer::new();
    let note = |key| Pckn::from_raw(0, 0, key, -1);
    for (time, event) in events {
        match event {
            Event::Set(id, to) => {
                buffer.push(&ParamValueEvent::new(time, id, Pckn::match_all(), to))
            }
            Event::NoteOn(key) => buffer.push(&NoteOnEvent::new(time, note(key), 0.8)),
            Event::NoteOff(key) => buffer.push(&NoteOffEvent::new(time, note(key), 0.0)),
            Event::Voice(true, voice) => buffer.push(&NoteOnEvent::new(time, voice, 0.8)),
            Event::Voice(false, voice) => buffer.push(&NoteOffEvent::new(time, voice, 0.0)),
            Event::Express(kind, voice, value) => {
                buffer.push(&NoteExpressionEvent::new(time, voice, kind, value))
            }
            Event::Midi(bytes) => buffer.push(&MidiEvent::new(time, 0, bytes)),
        }
    }
    buffer
}
