//! What the plugin asks and tells a CLAP host. A call that the host lacks is left out.

use std::ffi::CStr;

use clap_sys::ext::latency::{CLAP_EXT_LATENCY, clap_host_latency};
use clap_sys::ext::state::{CLAP_EXT_STATE, clap_host_state};
use clap_sys::ext::tail::{CLAP_EXT_TAIL, clap_host_tail};
use clap_sys::ext::timer_support::{CLAP_EXT_TIMER_SUPPORT, clap_host_timer_support};
use clap_sys::host::clap_host;
use clap_sys::id::{CLAP_INVALID_ID, clap_id};

type Call = Option<unsafe extern "C" fn(*const clap_host)>;

#[derive(Clone, Copy)]
pub(super) struct Host {
    /// Valid until the plugin is destroyed, which no copy outlives.
    raw: &'static clap_host,
    latency_changed: Call,
    tail_changed: Call,
    mark_dirty: Call,
    timers: Option<clap_host_timer_support>,
    /// Qtractor answers a request for a restart, or news of a latency, by deleting the plugin's
    /// automation and playing it no more. It reads the latency whenever it needs it.
    pub is_harmed_by_restarts: bool,
    /// clap-wrapper's Audio Unit does. It passes on news of a latency at any time.
    pub ignores_restarts: bool,
}

impl Host {
    /// Not before the plugin's `init`, when a host's extensions may be asked for.
    pub unsafe fn new(raw: *const clap_host) -> Self {
        unsafe {
            let name = (!(*raw).name.is_null()).then(|| CStr::from_ptr((*raw).name));
            let name = name.unwrap_or_default().to_bytes().to_ascii_lowercase();
            Self {
                raw: &*raw,
                latency_changed: find(raw, CLAP_EXT_LATENCY)
                    .and_then(|it: clap_host_latency| it.changed),
                tail_changed: find(raw, CLAP_EXT_TAIL).and_then(|it: clap_host_tail| it.changed),
                mark_dirty: find(raw, CLAP_EXT_STATE).and_then(|it: clap_host_state| it.mark_dirty),
                timers: find(raw, CLAP_EXT_TIMER_SUPPORT),
                is_harmed_by_restarts: name.starts_with(b"qtractor"),
                ignores_restarts: name
                    .strip_suffix(b")")
                    .unwrap_or(&name)
                    .ends_with(b"clap-as-auv2"),
            }
        }
    }

    pub fn request_restart(self) {
        self.call(self.raw.request_restart);
    }

    pub fn request_process(self) {
        self.call(self.raw.request_process);
    }

    pub fn request_callback(self) {
        self.call(self.raw.request_callback);
    }

    /// Only within `activate`, or on the main thread of a host that ignores restarts.
    pub fn latency_changed(self) {
        self.call(self.latency_changed);
    }

    /// Only on the audio thread.
    pub fn tail_changed(self) {
        self.call(self.tail_changed);
    }

    /// Only on the main thread.
    pub fn mark_dirty(self) {
        self.call(self.mark_dirty);
    }

    /// Only on the main thread, like `stop_timer`.
    pub fn start_timer(self, period_ms: u32) -> Option<clap_id> {
        let mut id = CLAP_INVALID_ID;
        unsafe { self.timers?.register_timer?(self.raw, period_ms, &mut id) }.then_some(id)
    }

    pub fn stop_timer(self, id: clap_id) {
        if let Some(unregister) = self.timers.and_then(|timers| timers.unregister_timer) {
            unsafe { unregister(self.raw, id) };
        }
    }

    fn call(self, call: Call) {
        if let Some(call) = call {
            unsafe { call(self.raw) }
        }
    }
}

unsafe fn find<Table: Copy>(host: *const clap_host, id: &CStr) -> Option<Table> {
    unsafe { (*host).get_extension?(host, id.as_ptr()).cast::<Table>().as_ref().copied() }
}
