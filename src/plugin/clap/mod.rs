//! The CLAP entry point and factory.

// The format is a C interface. Every pointer is the host's or the framework's, and is used for as
// long and on the threads that the CLAP headers allow.
#![allow(unsafe_code)]

mod audio_unit;
mod host;
mod ports;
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

use super::{Partialis, PlayerPlugin};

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

type Create = unsafe fn(*const clap_host) -> *const clap_plugin;

/// The effect stays first, as some hosts know a plugin by its place.
static PLUGINS: LazyLock<[(PluginDescriptor, Create); 2]> = LazyLock::new(|| {
    [
        (PluginDescriptor::for_plugin::<Partialis>(), proxy::create::<Partialis>),
        (PluginDescriptor::for_plugin::<PlayerPlugin>(), proxy::create::<PlayerPlugin>),
    ]
});

extern "C" fn load(_path: *const c_char) -> bool {
    nice_plug::wrapper::setup_logger::<Partialis>();
    true
}

extern "C" fn unload() {}

unsafe extern "C" fn find_factory(id: *const c_char) -> *const c_void {
    if unsafe { is_id(id, CLAP_PLUGIN_FACTORY_ID) } { from_ref(&FACTORY).cast() } else { null() }
}

extern "C" fn count(_: *const clap_plugin_factory) -> u32 {
    PLUGINS.len() as u32
}

extern "C" fn describe(_: *const clap_plugin_factory, index: u32) -> *const clap_plugin_descriptor {
    PLUGINS
        .get(index as usize)
        .map_or(null(), |(descriptor, _)| descriptor.clap_plugin_descriptor())
}

unsafe extern "C" fn create(
    _: *const clap_plugin_factory,
    host: *const clap_host,
    id: *const c_char,
) -> *const clap_plugin {
    let found = PLUGINS.iter().find(|(descriptor, _)| unsafe { is_id(id, descriptor.clap_id()) });
    found.filter(|_| !host.is_null()).map_or(null(), |(_, create)| unsafe { create(host) })
}

unsafe fn is_id(id: *const c_char, wanted: &CStr) -> bool {
    !id.is_null() && unsafe { CStr::from_ptr(id) } == wanted
}
