//! The plugin as a CLAP host sees it. The framework reports a tail only after a block, never
//! announces one, never sleeps, restarts twice for one latency and cannot mark a project changed.

use std::ffi::{CStr, c_char, c_void};
use std::ptr::from_ref;
use std::sync::atomic::{AtomicBool, AtomicI64, AtomicU32, Ordering::Relaxed};
use std::sync::{Arc, Mutex, OnceLock};

use clap_sys::events::{clap_input_events, clap_output_events};
use clap_sys::ext::audio_ports::{
    CLAP_EXT_AUDIO_PORTS, clap_audio_port_info, clap_plugin_audio_ports,
};
use clap_sys::ext::gui::{CLAP_EXT_GUI, clap_plugin_gui};
use clap_sys::ext::latency::{CLAP_EXT_LATENCY, clap_plugin_latency};
use clap_sys::ext::params::{CLAP_EXT_PARAMS, clap_plugin_params};
use clap_sys::ext::state::{CLAP_EXT_STATE, clap_plugin_state};
use clap_sys::ext::tail::{CLAP_EXT_TAIL, clap_plugin_tail};
use clap_sys::ext::timer_support::{CLAP_EXT_TIMER_SUPPORT, clap_plugin_timer_support};
use clap_sys::host::clap_host;
use clap_sys::id::clap_id;
use clap_sys::plugin::clap_plugin;
use clap_sys::process::{
    CLAP_PROCESS_CONTINUE, CLAP_PROCESS_SLEEP, clap_process, clap_process_status,
};
use clap_sys::stream::clap_istream;
use nice_plug::prelude::ClapPlugin;
use nice_plug::wrapper::clap::Wrapper;

use super::host::Host;
use super::{audio_unit, is_id, ports};
use crate::lock::locked;
use crate::plugin::shared::{Instance, Shared};

/// A host's `steady_time` where it keeps none.
const NO_TIME: i64 = -1;
const TIMER_PERIOD_MS: u32 = 100;

static LATENCY: clap_plugin_latency = clap_plugin_latency { get: Some(latency) };
static TAIL: clap_plugin_tail = clap_plugin_tail { get: Some(tail) };
static TIMER: clap_plugin_timer_support = clap_plugin_timer_support { on_timer: Some(on_timer) };

/// The tables of functions that we change.
#[derive(Clone, Copy)]
#[repr(C)]
struct Tables {
    plugin: clap_plugin,
    params: clap_plugin_params,
    state: clap_plugin_state,
    gui: clap_plugin_gui,
    ports: clap_plugin_audio_ports,
}

/// It begins with the `clap_plugin` that the host holds, so a pointer to that leads here. The
/// framework finds its own instance through `plugin_data`, so it takes the same pointer.
#[repr(C)]
struct Proxy {
    ours: Tables,
    framework: Tables,
    shared: Arc<Shared>,
    raw_host: *const clap_host,
    host: OnceLock<Host>,
    /// What the host is told.
    latency_samples: AtomicU32,
    /// A new latency waits to be announced to a host that ignores restarts.
    has_latency_news: AtomicBool,
    /// True while active, until a restart is asked for.
    may_ask_restart: AtomicBool,
    told_tail_samples: AtomicU32,
    is_asleep: AtomicBool,
    /// The `steady_time` at the end of the last block.
    played_until: AtomicI64,
    is_edited: Arc<AtomicBool>,
    is_editor_open: AtomicBool,
    /// Runs while an editor is open, for Qtractor 0.9.31 grants no request for a callback.
    timer: Mutex<Option<clap_id>>,
}

/// Calls a function in one of the framework's tables, which lack none.
macro_rules! framework {
    ($plugin:ident, $table:ident . $function:ident $(, $argument:expr)*) => {
        unsafe { proxy($plugin).framework.$table.$function.map(|it| it($plugin $(, $argument)*)) }
            .unwrap_or_default()
    };
}

pub(super) unsafe fn create<P: ClapPlugin>(host: *const clap_host) -> *const clap_plugin {
    let (wrapper, instance) = Instance::inside(|| unsafe { Wrapper::<P>::new(host) });
    let plugin = *wrapper.clap_plugin.borrow();
    // The framework's `destroy` takes this reference back.
    let _ = Arc::into_raw(wrapper);
    let find = |id: &CStr| plugin.get_extension.map(|get| unsafe { get(&plugin, id.as_ptr()) });
    let tables = || unsafe {
        Some(Tables {
            plugin,
            params: *find(CLAP_EXT_PARAMS)?.cast::<clap_plugin_params>().as_ref()?,
            state: *find(CLAP_EXT_STATE)?.cast::<clap_plugin_state>().as_ref()?,
            ports: *find(CLAP_EXT_AUDIO_PORTS)?.cast::<clap_plugin_audio_ports>().as_ref()?,
            gui: *find(CLAP_EXT_GUI)?.cast::<clap_plugin_gui>().as_ref()?,
        })
    };
    let Some(framework) = tables() else { return std::ptr::null() };
    let ours = Tables {
        plugin: clap_plugin {
            init: Some(init),
            destroy: Some(destroy),
            activate: Some(activate),
            deactivate: Some(deactivate),
            start_processing: Some(start_processing),
            stop_processing: Some(stop_processing),
            process: Some(process),
            get_extension: Some(get_extension),
            on_main_thread: Some(on_main_thread),
            ..plugin
        },
        params: clap_plugin_params { flush: Some(flush), ..framework.params },
        state: clap_plugin_state { load: Some(load_state), ..framework.state },
        ports: clap_plugin_audio_ports { get: Some(port), ..framework.ports },
        gui: clap_plugin_gui {
            show: Some(show_editor),
            destroy: Some(destroy_editor),
            ..framework.gui
        },
    };
    let proxy = Proxy {
        ours,
        framework,
        shared: instance.shared,
        raw_host: host,
        host: OnceLock::new(),
        latency_samples: AtomicU32::default(),
        has_latency_news: AtomicBool::default(),
        may_ask_restart: AtomicBool::default(),
        told_tail_samples: AtomicU32::default(),
        is_asleep: AtomicBool::default(),
        played_until: AtomicI64::new(NO_TIME),
        is_edited: Arc::default(),
        is_editor_open: AtomicBool::default(),
        timer: Mutex::default(),
    };
    Box::into_raw(Box::new(proxy)).cast()
}

impl Proxy {
    fn tell(&self, news: fn(Host)) {
        self.host.get().copied().map(news);
    }

    fn tail_samples(&self) -> u32 {
        self.shared.tail_samples(self.latency_samples.load(Relaxed))
    }

    fn set_editor_open(&self, is_open: bool) {
        self.is_editor_open.store(is_open, Relaxed);
        let Some(host) = self.host.get() else { return };
        let running = locked(&self.timer).take();
        running.into_iter().for_each(|id| host.stop_timer(id));
        let started = is_open.then(|| host.start_timer(TIMER_PERIOD_MS)).flatten();
        *locked(&self.timer) = started;
    }

    fn follow_latency(&self) {
        let latency = self.shared.latency_samples();
        if self.shared.is_never_restarted.load(Relaxed) {
            let has_moved = self.latency_samples.swap(latency, Relaxed) != latency;
            if has_moved && self.host.get().is_some_and(|host| host.ignores_restarts) {
                self.has_latency_news.store(true, Relaxed);
                self.tell(Host::request_callback);
            }
        } else if latency != self.latency_samples.load(Relaxed)
            && self.may_ask_restart.swap(false, Relaxed)
        {
            self.tell(Host::request_restart);
        }
    }

    fn tell_of_edits(&self) {
        if self.is_edited.swap(false, Relaxed) {
            self.tell(Host::mark_dirty);
            self.notice_change();
        }
    }

    /// Wakes the plugin after a change between blocks, so that its glide is over before the next
    /// sound and a new tail is announced.
    fn notice_change(&self) {
        self.follow_latency();
        if self.is_asleep.load(Relaxed) {
            self.tell(Host::request_process);
        }
    }
}

unsafe fn proxy<'a>(plugin: *const clap_plugin) -> &'a Proxy {
    unsafe { &*plugin.cast() }
}

unsafe extern "C" fn init(plugin: *const clap_plugin) -> bool {
    let this = unsafe { proxy(plugin) };
    let host = *this.host.get_or_init(|| unsafe { Host::new(this.raw_host) });
    let is_never_restarted = host.is_harmed_by_restarts || host.ignores_restarts;
    this.shared.is_never_restarted.store(is_never_restarted, Relaxed);
    let is_edited = this.is_edited.clone();
    this.shared.parameters.saved.listen_to_edits(move || {
        is_edited.store(true, Relaxed);
        host.request_callback();
    });
    framework!(plugin, plugin.init)
}

unsafe extern "C" fn destroy(plugin: *const clap_plugin) {
    unsafe { proxy(plugin) }.set_editor_open(false);
    framework!(plugin, plugin.destroy);
    drop(unsafe { Box::from_raw(plugin.cast::<Proxy>().cast_mut()) });
}

unsafe extern "C" fn activate(
    plugin: *const clap_plugin,
    rate_hz: f64,
    least_block: u32,
    most_block: u32,
) -> bool {
    let this = unsafe { proxy(plugin) };
    if !framework!(plugin, plugin.activate, rate_hz, least_block, most_block) {
        return false;
    }
    let latency = this.shared.latency_at_activation.load(Relaxed);
    let has_moved = this.latency_samples.swap(latency, Relaxed) != latency;
    this.told_tail_samples.store(this.tail_samples(), Relaxed);
    this.may_ask_restart.store(true, Relaxed);
    if has_moved && this.host.get().is_some_and(|host| !host.is_harmed_by_restarts) {
        this.tell(Host::latency_changed);
    }
    true
}

unsafe extern "C" fn deactivate(plugin: *const clap_plugin) {
    let this = unsafe { proxy(plugin) };
    this.may_ask_restart.store(false, Relaxed);
    this.is_asleep.store(false, Relaxed);
    framework!(plugin, plugin.deactivate);
}

/// Hosts stop and start a plugin round its sleep. The framework would take that for a reset, and
/// forget the keys that are held.
unsafe extern "C" fn start_processing(plugin: *const clap_plugin) -> bool {
    unsafe { proxy(plugin) }.is_asleep.load(Relaxed) || framework!(plugin, plugin.start_processing)
}

unsafe extern "C" fn stop_processing(plugin: *const clap_plugin) {
    if !unsafe { proxy(plugin) }.is_asleep.load(Relaxed) {
        framework!(plugin, plugin.stop_processing);
    }
}

unsafe extern "C" fn process(
    plugin: *const clap_plugin,
    block: *const clap_process,
) -> clap_process_status {
    let this = unsafe { proxy(plugin) };
    if let Some(&clap_process { steady_time: now, frames_count, .. }) = unsafe { block.as_ref() } {
        let end = if now < 0 { NO_TIME } else { now.saturating_add(frames_count.into()) };
        let last_end = this.played_until.swap(end, Relaxed);
        if this.is_asleep.load(Relaxed) && (0..now).contains(&last_end) {
            this.shared.skipped_samples.store(now.abs_diff(last_end), Relaxed);
        }
    }
    let process = |block: *const clap_process| framework!(plugin, plugin.process, block);
    let status = match unsafe { block.as_ref() } {
        Some(block) => unsafe { ports::with_second_input(block, |block| process(block)) },
        None => process(block),
    };
    this.follow_latency();
    let tail = this.tail_samples();
    if this.told_tail_samples.swap(tail, Relaxed) != tail {
        this.tell(Host::tail_changed);
    }
    // An editor's history keeps time through silence.
    let may_sleep = status == CLAP_PROCESS_CONTINUE && !this.is_editor_open.load(Relaxed);
    let sleeps = may_sleep && this.shared.is_at_rest.load(Relaxed);
    this.is_asleep.store(sleeps, Relaxed);
    if sleeps { CLAP_PROCESS_SLEEP } else { status }
}

unsafe extern "C" fn get_extension(plugin: *const clap_plugin, id: *const c_char) -> *const c_void {
    let tables = &unsafe { proxy(plugin) }.ours;
    let ours: [(&CStr, *const c_void); 8] = [
        (CLAP_EXT_LATENCY, from_ref(&LATENCY).cast()),
        (CLAP_EXT_TAIL, from_ref(&TAIL).cast()),
        (CLAP_EXT_TIMER_SUPPORT, from_ref(&TIMER).cast()),
        (CLAP_EXT_PARAMS, from_ref(&tables.params).cast()),
        (CLAP_EXT_STATE, from_ref(&tables.state).cast()),
        (CLAP_EXT_AUDIO_PORTS, from_ref(&tables.ports).cast()),
        (CLAP_EXT_GUI, from_ref(&tables.gui).cast()),
        (audio_unit::ORDER_ID, from_ref(&audio_unit::ORDER).cast()),
    ];
    match ours.into_iter().find(|(name, _)| unsafe { is_id(id, name) }) {
        Some((_, table)) => table,
        None => framework!(plugin, plugin.get_extension, id),
    }
}

unsafe extern "C" fn on_main_thread(plugin: *const clap_plugin) {
    framework!(plugin, plugin.on_main_thread);
    let this = unsafe { proxy(plugin) };
    this.tell_of_edits();
    if this.has_latency_news.swap(false, Relaxed) {
        this.tell(Host::latency_changed);
    }
}

unsafe extern "C" fn on_timer(plugin: *const clap_plugin, _: clap_id) {
    unsafe { on_main_thread(plugin) }
}

unsafe extern "C" fn latency(plugin: *const clap_plugin) -> u32 {
    unsafe { proxy(plugin) }.latency_samples.load(Relaxed)
}

unsafe extern "C" fn tail(plugin: *const clap_plugin) -> u32 {
    unsafe { proxy(plugin) }.tail_samples()
}

unsafe extern "C" fn port(
    plugin: *const clap_plugin,
    index: u32,
    is_input: bool,
    info: *mut clap_audio_port_info,
) -> bool {
    let exists = framework!(plugin, ports.get, index, is_input, info);
    if let Some(info) = unsafe { info.as_mut() }.filter(|_| exists) {
        ports::keep_ids(info, framework!(plugin, ports.count, true));
    }
    exists
}

unsafe extern "C" fn flush(
    plugin: *const clap_plugin,
    input: *const clap_input_events,
    output: *const clap_output_events,
) {
    framework!(plugin, params.flush, input, output);
    unsafe { proxy(plugin) }.notice_change();
}

unsafe extern "C" fn load_state(plugin: *const clap_plugin, stream: *const clap_istream) -> bool {
    let is_loaded = framework!(plugin, state.load, stream);
    unsafe { proxy(plugin) }.notice_change();
    is_loaded
}

unsafe extern "C" fn show_editor(plugin: *const clap_plugin) -> bool {
    let is_shown = framework!(plugin, gui.show);
    let this = unsafe { proxy(plugin) };
    this.set_editor_open(is_shown);
    this.notice_change();
    is_shown
}

unsafe extern "C" fn destroy_editor(plugin: *const clap_plugin) {
    framework!(plugin, gui.destroy);
    let this = unsafe { proxy(plugin) };
    this.set_editor_open(false);
    this.tell_of_edits();
}
