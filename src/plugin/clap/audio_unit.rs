//! What clap-wrapper needs to make Audio Units of the CLAP plugins.

use std::ffi::CStr;

use clap_sys::plugin::clap_plugin;

#[cfg(all(target_os = "macos", feature = "audio-unit"))]
clap_wrapper::export_auv2!();

/// Logic saves automation by a parameter's place. Without this extension the wrapper sorts by id,
/// and a parameter that is added later would move the others.
pub(super) const ORDER_ID: &CStr = c"clap.plugin-auv2-param-ordering/0";
pub(super) static ORDER: ParameterOrder = ParameterOrder { get: as_listed };

#[repr(C)]
pub(super) struct ParameterOrder {
    get: unsafe extern "C" fn(*const clap_plugin, *mut usize, usize) -> bool,
}

unsafe extern "C" fn as_listed(_: *const clap_plugin, order: *mut usize, count: usize) -> bool {
    if !order.is_null() {
        (0..count).for_each(|place| unsafe { order.add(place).write(place) });
    }
    !order.is_null()
}
