//! What the plugin shares with the layer that answers the host, from inside the framework's wrapper.

use std::sync::atomic::{AtomicBool, AtomicU32, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, OnceLock};
use std::thread::ThreadId;

use nice_plug::prelude::{AsyncExecutor, Plugin};

use crate::editor::Window;
use crate::engine::Engine;
use crate::lock::locked;
use crate::model::Settings;
use crate::parameters::Parameters;
use crate::transform::Controls;

/// Covers the glides and fades that outlast the input.
const RELEASE_S: f64 = 0.5;
/// In both formats, a tail that never ends.
const ENDLESS_TAIL: u32 = u32::MAX;

/// Work for one of the framework's threads. Sending a clone allocates nothing.
pub type Errand = Arc<dyn Fn() + Send + Sync>;

pub(super) struct Shared {
    pub parameters: Arc<Parameters>,
    pub window: Window,
    /// The bits of an `f32`, which is how the framework passes it on.
    sample_rate_hz: AtomicU32,
    /// The engine's own, since an edit may come in while it is being built.
    pub latency_at_activation: AtomicU32,
    /// In such a CLAP host the latency changes during play, as in VST3.
    pub is_never_restarted: AtomicBool,
    /// Whether, as of the last block, silence would give only silence.
    pub is_at_rest: AtomicBool,
    /// The silence that a host has not played while the plugin slept.
    pub skipped_samples: AtomicU64,
    pub dropped_on: OnceLock<ThreadId>,
}

impl Shared {
    pub fn new(parameters: Arc<Parameters>, window: Window) -> Self {
        Self {
            parameters,
            window,
            sample_rate_hz: AtomicU32::default(),
            latency_at_activation: AtomicU32::default(),
            is_never_restarted: AtomicBool::default(),
            is_at_rest: AtomicBool::default(),
            skipped_samples: AtomicU64::default(),
            dropped_on: OnceLock::new(),
        }
    }

    pub fn set_sample_rate(&self, rate_hz: f32) {
        self.sample_rate_hz.store(rate_hz.to_bits(), Relaxed);
    }

    /// The delay that the parameters ask for. No block need have played.
    pub fn latency_samples(&self) -> u32 {
        if self.is_player() {
            return 0;
        }
        Engine::latency_for(self.sample_rate_hz(), &self.parameters.settings()) as u32
    }

    /// The tail that the parameters ask for, behind this delay.
    pub fn tail_samples(&self, latency_samples: u32) -> u32 {
        let rate_hz = self.sample_rate_hz();
        if !Settings::SAMPLE_RATE_HZ.contains(&rate_hz) {
            return 0;
        }
        if self.is_player() {
            return ((f64::from(self.parameters.playing().release_ms) / 1000.0 + RELEASE_S)
                * rate_hz) as u32;
        }
        tail_samples(rate_hz, latency_samples, &self.parameters.controls()).unwrap_or(ENDLESS_TAIL)
    }

    pub fn is_player(&self) -> bool {
        self.parameters.saved.deck.is_some()
    }

    fn sample_rate_hz(&self) -> f64 {
        f32::from_bits(self.sample_rate_hz.load(Relaxed)).into()
    }
}

/// How long sound goes on after the input ends, unless that is for ever.
pub(super) fn tail_samples(rate_hz: f64, latency_samples: u32, controls: &Controls) -> Option<u32> {
    let ring = (f64::from(controls.tail_s()) + RELEASE_S) * rate_hz;
    ring.is_finite().then(|| latency_samples + ring as u32)
}

/// The framework's logger hangs a host whose stderr is a closed pipe, so it is off unless asked for.
pub(super) fn setup_logger() -> Option<bool> {
    std::env::var_os("NICE_LOG").is_none().then_some(false)
}

/// Our side of one plugin instance.
#[derive(Clone)]
pub(super) struct Instance {
    pub shared: Arc<Shared>,
    /// Sends to the UI thread. In a Linux VST3 the framework's helper thread stands in for it.
    pub send_to_ui: Arc<dyn Fn(Errand) + Send + Sync>,
    pub send_to_helper: Arc<dyn Fn(Errand) + Send + Sync>,
}

/// The framework makes the plugin itself and never shows it, so a new one leaves this here.
static NEWEST: Mutex<Option<Instance>> = Mutex::new(None);

impl Instance {
    pub fn introduce<P: Plugin<BackgroundTask = Errand>>(
        shared: &Arc<Shared>,
        threads: AsyncExecutor<P>,
    ) {
        let helper = threads.clone();
        *locked(&NEWEST) = Some(Self {
            shared: shared.clone(),
            send_to_ui: Arc::new(move |errand| threads.execute_gui(errand)),
            send_to_helper: Arc::new(move |errand| helper.execute_background(errand)),
        });
    }

    /// Makes one of the framework's wrappers, and finds the plugin in it.
    pub fn inside<Wrapper>(make: impl FnOnce() -> Wrapper) -> (Wrapper, Self) {
        static ONE_AT_A_TIME: Mutex<()> = Mutex::new(());
        let _turn = locked(&ONE_AT_A_TIME);
        let wrapper = make();
        (wrapper, locked(&NEWEST).take().expect("a new wrapper asks its plugin for the editor"))
    }
}
