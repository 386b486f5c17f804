//! The CLAP entry point and factory.

// The format is a C interface. Every pointer is the host's or the framework's, and is used for as
// long and on the threads that the CLAP headers allow.
#![allow(unsafe_code)]

mod host;
mod proxy;

use std::ffi::{CStr, c_char, c_void};
use std::ptr::{from_ref, null};
use std::sync::LazyLock;

use clap_sys::entry::clap_plugin_entry;
use clap_sys::factory::plugin_factory::{CLAP_PLUGIN_FACTORY_ID, clap_plugin_factory};
use clap_sys::host::clap_host;
use clap_sys::plugin::{clap_plugin, clap_plugin_descriptor};
use clap_sys::version::CLAP_VERSION;
use nice_plug::wrapper::clap::PluginDescriptor;

use super::Partialis;

#[unsafe(export_name = "clap_entry")]
static ENTRY: clap_plugin_entry = clap_plugin_entry {
    clap_version: CLAP_VERSION,
    init: Some(load),
    deinit: Some(unload),
    get_factory: Some(find_factory),
};

static FACTORY: clap_plugin_factory = clap_plugin_factory {
    get_plugin_count: Some(count),
    get_plugin_descriptor: Some(describe),
    create_plugin: Some(create),
};

static DESCRIPTOR: LazyLock<PluginDescriptor> =
    LazyLock::new(PluginDescriptor::for_plugin::<Partialis>);

extern "C" fn load(_path: *const c_char) -> bool {
    nice_plug::wrapper::setup_logger::<Partialis>();
    true
}

extern "C" fn unload() {}

unsafe extern "C" fn find_factory(id: *const c_char) -> *const c_void {
    if unsafe { is_id(id, CLAP_PLUGIN_FACTORY_ID) } { from_ref(&FACTORY).cast() } else { null() }
}

extern "C" fn count(_: *const clap_plugin_factory) -> u32 {
    1
}

extern "C" fn describe(_: *const clap_plugin_factory, index: u32) -> *const clap_plugin_descriptor {
    if index == 0 { DESCRIPTOR.clap_plugin_descriptor() } else { null() }
}

unsafe extern "C" fn create(
    _: *const clap_plugin_factory,
    host: *const clap_host,
    id: *const c_char,
) -> *const clap_plugin {
    if host.is_null() || !unsafe { is_id(id, DESCRIPTOR.clap_id()) } {
        return null();
    }
    unsafe { proxy::create(host) }
}

unsafe fn is_id(id: *const c_char, wanted: &CStr) -> bool {
    !id.is_null() && unsafe { CStr::from_ptr(id) } == wanted
}
