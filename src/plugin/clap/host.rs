//! What the plugin asks and tells a CLAP host. A call that the host lacks is left out.

use std::ffi::CStr;

use clap_sys::ext::latency::{CLAP_EXT_LATENCY, clap_host_latency};
use clap_sys::ext::state::{CLAP_EXT_STATE, clap_host_state};
use clap_sys::ext::tail::{CLAP_EXT_TAIL, clap_host_tail};
use clap_sys::host::clap_host;

type Call = Option<unsafe extern "C" fn(*const clap_host)>;

#[derive(Clone, Copy)]
pub(super) struct Host {
    /// Valid until the plugin is destroyed, which no copy outlives.
    raw: &'static clap_host,
    latency_changed: Call,
    tail_changed: Call,
    mark_dirty: Call,
}

impl Host {
    /// Not before the plugin's `init`, when a host's extensions may be asked for.
    pub unsafe fn new(raw: *const clap_host) -> Self {
        unsafe {
            Self {
                raw: &*raw,
                latency_changed: find(raw, CLAP_EXT_LATENCY, |it: &clap_host_latency| it.changed),
                tail_changed: find(raw, CLAP_EXT_TAIL, |it: &clap_host_tail| it.changed),
                mark_dirty: find(raw, CLAP_EXT_STATE, |it: &clap_host_state| it.mark_dirty),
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

    /// Only within `activate`.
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

    fn call(self, call: Call) {
        if let Some(call) = call {
            unsafe { call(self.raw) }
        }
    }
}

unsafe fn find<Table>(host: *const clap_host, id: &CStr, pick: fn(&Table) -> Call) -> Call {
    unsafe { (*host).get_extension?(host, id.as_ptr()).cast::<Table>().as_ref().and_then(pick) }
}
