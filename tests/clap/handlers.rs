//! What the plugin can ask of the test host.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

use clack_extensions::latency::{HostLatency, HostLatencyImpl};
use clack_extensions::params::{
    HostParams, HostParamsImplMainThread, HostParamsImplShared, ParamClearFlags, ParamRescanFlags,
};
use clack_extensions::thread_check::{HostThreadCheck, HostThreadCheckImpl};
use clack_host::prelude::*;

pub struct Handlers;

impl HostHandlers for Handlers {
    type Shared<'a> = Requests;
    type MainThread<'a> = MainThread<'a>;
    type AudioProcessor<'a> = ();

    fn declare_extensions(builder: &mut HostExtensions<Self>, _: &Requests) {
        builder.register::<HostLatency>().register::<HostParams>().register::<HostThreadCheck>();
    }
}

/// One thread plays both of a host's roles, and tells the plugin which it is in.
#[derive(Default)]
pub struct Requests {
    pub in_audio_thread: AtomicBool,
    pub wants_restart: AtomicBool,
    pub wants_callback: AtomicBool,
    pub latency_changed: AtomicBool,
    pub rescans: AtomicUsize,
}

impl SharedHandler<'_> for Requests {
    fn request_restart(&self) {
        self.wants_restart.store(true, Relaxed);
    }

    fn request_process(&self) {}

    fn request_callback(&self) {
        self.wants_callback.store(true, Relaxed);
    }
}

impl HostParamsImplShared for Requests {
    fn request_flush(&self) {}
}

impl HostThreadCheckImpl for Requests {
    fn is_main_thread(&self) -> bool {
        !self.is_audio_thread()
    }

    fn is_audio_thread(&self) -> bool {
        self.in_audio_thread.load(Relaxed)
    }
}

pub struct MainThread<'a>(pub &'a Requests);

impl<'a> MainThreadHandler<'a> for MainThread<'a> {}

impl HostLatencyImpl for MainThread<'_> {
    fn changed(&self) {
        self.0.latency_changed.store(true, Relaxed);
    }
}

impl HostParamsImplMainThread for MainThread<'_> {
    fn rescan(&self, _: ParamRescanFlags) {
        self.0.rescans.fetch_add(1, Relaxed);
    }

    fn clear(&self, _: ClapId, _: ParamClearFlags) {}
}
