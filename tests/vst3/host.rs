//! A small mono VST3 host. The thread that makes it is its UI thread, and blocks play on others.

use std::env::consts::{ARCH, DLL_PREFIX, DLL_SUFFIX};
use std::ffi::CStr;
use std::path::{Path, PathBuf};
use std::ptr::null_mut;
use std::sync::LazyLock;
use std::thread::{self, ThreadId};
use std::time::{Duration, Instant};

use libloading::Library;

use crate::block;
use crate::handlers::{Call, Handlers};
use crate::sdk::Steinberg::Vst::*;
use crate::sdk::Steinberg::*;
use crate::sdk::{ComPtr, ComWrapper, Interface};
use crate::signal::{Sent, blocks};
use crate::stream::Stream;

/// Channels of samples.
pub type Audio = Vec<Vec<f32>>;

/// Cargo builds the library beside the test binaries. `PARTIALIS_VST3` names a bundle to test.
pub fn library_path() -> PathBuf {
    let module = if cfg!(windows) { "win/Partialis.vst3" } else { "linux/Partialis.so" };
    let built = format!("{DLL_PREFIX}partialis{DLL_SUFFIX}");
    match std::env::var_os("PARTIALIS_VST3") {
        Some(bundle) => Path::new(&bundle).join(format!("Contents/{ARCH}-{module}")),
        None => std::env::current_exe().unwrap().with_file_name(built),
    }
}

pub static LIBRARY: LazyLock<Library> = LazyLock::new(|| load(&library_path()));

pub fn load(path: &Path) -> Library {
    unsafe {
        let library = Library::new(path).unwrap();
        assert!(if cfg!(windows) {
            library.get::<extern "C" fn() -> bool>(b"InitDll").unwrap()()
        } else {
            library.get::<extern "C" fn(usize) -> bool>(b"ModuleEntry").unwrap()(0)
        });
        library
    }
}

#[derive(Clone, Copy, Debug)]
pub enum Event {
    Set(ParamID, f64),
    Note { is_on: bool, key: i16, id: i32 },
    Express { id: i32, kind: NoteExpressionTypeID, value: f64 },
}

pub struct Host {
    pub view: Option<ComPtr<IPlugView>>,
    pub component: ComPtr<IComponent>,
    pub processor: ComPtr<IAudioProcessor>,
    pub controller: ComPtr<IEditController>,
    pub handlers: ComWrapper<Handlers>,
    pub rate_hz: f64,
    /// What each run plays into the second input bus. An empty channel has no buffer.
    pub sidechain: Audio,
    /// As read on activation, or when the plugin last announced a change.
    pub latency: usize,
    /// Everything that the plugin has called since activation, and on which thread.
    pub calls: Vec<(Call, ThreadId)>,
    /// The notes that the plugin has sent, each with its sample in that run.
    pub sent: Vec<(u64, Sent)>,
}

impl Host {
    /// A new, inactive instance. Every host offers a run loop to a view, but not all before that.
    pub fn new(library: &Library, offers_run_loop: bool) -> Self {
        Self::of_class(library, c"PartialisTracker", offers_run_loop)
    }

    pub fn of_class(library: &Library, class: &CStr, offers_run_loop: bool) -> Self {
        let handlers = ComWrapper::new(Handlers::default());
        unsafe {
            let find = library.get::<extern "C" fn() -> *mut IPluginFactory>(b"GetPluginFactory");
            let factory = ComPtr::from_raw(find.unwrap()()).unwrap();
            let (class, mut object) = (class_id(class), null_mut());
            factory.createInstance(class.as_ptr(), IComponent::IID.as_ptr().cast(), &mut object);
            let component = ComPtr::<IComponent>::from_raw(object.cast()).unwrap();
            let context = handlers.as_com_ref::<FUnknown>().filter(|_| offers_run_loop);
            assert_eq!(
                component.initialize(context.map_or(null_mut(), |it| it.as_ptr())),
                kResultOk
            );
            let controller = component.cast::<IEditController>().unwrap();
            controller.setComponentHandler(handlers.as_com_ref().unwrap().as_ptr());
            let (processor, calls) = (component.cast().unwrap(), Vec::new());
            Self {
                view: None,
                component,
                processor,
                controller,
                handlers,
                rate_hz: 0.0,
                sidechain: Vec::new(),
                latency: 0,
                calls,
                sent: Vec::new(),
            }
        }
    }

    /// An active instance with these parameters set.
    pub fn playing(rate_hz: f64, channels: usize, values: &[(&str, &str)]) -> Self {
        assert_eq!(channels, 1);
        let mut host = Self::new(&LIBRARY, false);
        for (name, text) in values {
            host.set(name, text);
        }
        host.activate(rate_hz);
        host
    }

    pub fn activate(&mut self, sampleRate: f64) {
        let mut setup = ProcessSetup {
            processMode: 0,
            symbolicSampleSize: 0,
            maxSamplesPerBlock: 4_096,
            sampleRate,
        };
        let sidechain =
            if self.sidechain.len() == 2 { SpeakerArr::kStereo } else { SpeakerArr::kMono };
        let (mut input, mut output) = ([SpeakerArr::kMono, sidechain], SpeakerArr::kMono);
        unsafe {
            let inputs = self
                .component
                .getBusCount(MediaTypes_::kAudio as i32, BusDirections_::kInput as i32);
            let input = if inputs == 0 { null_mut() } else { input.as_mut_ptr() };
            assert_eq!(self.processor.setBusArrangements(input, inputs, &mut output, 1), kResultOk);
            assert_eq!(self.processor.setupProcessing(&mut setup), kResultOk);
            assert_eq!(self.component.setActive(1), kResultOk);
            self.processor.setProcessing(1);
            self.latency = self.processor.getLatencySamples() as usize;
        }
        self.rate_hz = sampleRate;
        self.handlers.calls.lock().unwrap().clear();
    }

    pub fn id(&self, name: &str) -> ParamID {
        let mut info: ParameterInfo = unsafe { std::mem::zeroed() };
        let is_named = |index| unsafe {
            self.controller.getParameterInfo(index, &mut info);
            text_of(&info.title) == name
        };
        assert!((0..unsafe { self.controller.getParameterCount() }).any(is_named), "{name}");
        info.id
    }

    /// What the host shows for a parameter now.
    pub fn shown(&self, name: &str) -> String {
        let (id, mut text) = (self.id(name), [0; 128]);
        unsafe {
            self.controller.getParamStringByValue(
                id,
                self.controller.getParamNormalized(id),
                &mut text,
            )
        };
        text_of(&text)
    }

    /// The event that typing `text` into a parameter makes.
    pub fn typed(&self, name: &str, text: &str) -> Event {
        let mut text: Vec<u16> = text.encode_utf16().chain([0]).collect();
        let (id, mut value) = (self.id(name), 0.0);
        let result =
            unsafe { self.controller.getParamValueByString(id, text.as_mut_ptr(), &mut value) };
        assert_eq!(result, kResultOk, "{name}");
        Event::Set(id, value)
    }

    /// Tells the controller alone.
    pub fn set(&mut self, name: &str, text: &str) {
        let Event::Set(id, value) = self.typed(name, text) else { unreachable!() };
        assert_eq!(unsafe { self.controller.setParamNormalized(id, value) }, kResultOk);
        self.serve_requests();
    }

    pub fn save(&self) -> Vec<u8> {
        let stream = ComWrapper::new(Stream::default());
        unsafe { self.component.getState(stream.as_com_ref().unwrap().as_ptr()) };
        stream.0.take().into_inner()
    }

    pub fn load(&mut self, bytes: &[u8]) {
        let stream = ComWrapper::new(Stream::default());
        stream.0.borrow_mut().get_mut().extend(bytes);
        let result = unsafe { self.component.setState(stream.as_com_ref().unwrap().as_ptr()) };
        assert_eq!(result, kResultOk);
        self.serve_requests();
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
        let mut audio = input[0].clone();
        for (span, due) in blocks(audio.len(), events, next_length) {
            let (processor, samples) = (&self.processor, &mut audio[span.clone()]);
            let sidechain = &mut self.sidechain;
            let play = || {
                let channels = sidechain
                    .iter_mut()
                    .map(|it| it.get_mut(span.clone()).map_or(null_mut(), <[f32]>::as_mut_ptr));
                block::process(processor, samples, &mut channels.collect::<Vec<_>>(), &due)
            };
            let sent = thread::scope(|scope| scope.spawn(play).join().unwrap());
            self.sent.extend(sent.into_iter().map(|(time, note)| (span.start as u64 + time, note)));
            self.serve_requests();
        }
        vec![audio]
    }

    /// Plays silence until the plugin has announced a latency other than the present one.
    #[track_caller]
    pub fn await_new_latency(&mut self, events: &[(usize, Event)]) {
        let (before, started) = (self.latency, Instant::now());
        self.run_with(&vec![vec![0.0; 64]], events, || 64);
        while self.latency == before {
            assert!(started.elapsed() < Duration::from_secs(20), "no new latency was announced");
            thread::sleep(Duration::from_millis(1));
            self.run(&vec![vec![0.0; 64]]);
        }
    }

    /// Does what a host's UI thread does between blocks.
    pub fn serve_requests(&mut self) {
        self.handlers.serve_listeners();
        let calls = std::mem::take(&mut *self.handlers.calls.lock().unwrap());
        if calls.iter().any(|(call, _)| *call == Call::Restart(RestartFlags_::kLatencyChanged)) {
            self.latency = unsafe { self.processor.getLatencySamples() } as usize;
        }
        self.calls.extend(calls);
    }

    /// The plugin's calls so far, which must all have come on this thread.
    #[track_caller]
    pub fn calls_on_ui_thread(&mut self) -> Vec<Call> {
        self.serve_requests();
        let (calls, threads): (Vec<_>, Vec<_>) = self.calls.drain(..).unzip();
        assert!(
            threads.iter().all(|&id| id == thread::current().id()),
            "off the thread: {calls:?}"
        );
        calls
    }
}

impl Drop for Host {
    fn drop(&mut self) {
        self.close_editor();
        unsafe {
            self.processor.setProcessing(0);
            self.component.setActive(0);
            self.component.terminate();
        }
    }
}

/// Projects name a class by four numbers, which are the same on every system. Its bytes are not.
fn class_id(name: &CStr) -> TUID {
    let words = name.to_bytes().as_chunks().0;
    let [a, b, c, d] = [0, 1, 2, 3].map(|index| u32::from_be_bytes(words[index]));
    crate::sdk::uid(a, b, c, d)
}

fn text_of(units: &String128) -> String {
    String::from_utf16_lossy(units.split(|&unit| unit == 0).next().unwrap())
}
