//! Keeps the plugin's library in memory once a window has opened.
//!
//! A file dialog cannot be closed from outside, so its thread may outlive the editor and the plugin.
//! It would crash the host by returning into a library that has been unloaded.

#![allow(unsafe_code)]

use std::sync::Once;

pub(crate) fn keep_library_loaded() {
    static ONCE: Once = Once::new();
    ONCE.call_once(|| pin(keep_library_loaded as *const std::ffi::c_void));
}

#[cfg(unix)]
fn pin(address_within: *const std::ffi::c_void) {
    // SAFETY: `Dl_info` is plain data, whose name `dladdr` has set where it succeeds. With
    // `RTLD_NOLOAD` no code is loaded or run.
    unsafe {
        let mut library: libc::Dl_info = std::mem::zeroed();
        if libc::dladdr(address_within, &mut library) != 0 {
            let flags = libc::RTLD_LAZY | libc::RTLD_NOLOAD | libc::RTLD_NODELETE;
            libc::dlopen(library.dli_fname, flags);
        }
    }
}

#[cfg(windows)]
fn pin(address_within: *const std::ffi::c_void) {
    use windows_sys::Win32::System::LibraryLoader::{
        GET_MODULE_HANDLE_EX_FLAG_FROM_ADDRESS, GET_MODULE_HANDLE_EX_FLAG_PIN, GetModuleHandleExW,
    };

    let flags = GET_MODULE_HANDLE_EX_FLAG_FROM_ADDRESS | GET_MODULE_HANDLE_EX_FLAG_PIN;
    // SAFETY: with these flags the name is an address, which is looked up and never read.
    unsafe { GetModuleHandleExW(flags, address_within.cast(), &mut std::ptr::null_mut()) };
}
