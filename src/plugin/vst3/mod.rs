//! The VST3 entry points and factory.

// The format is a C++ interface, with its own names. Every pointer is the host's, and is used for as
// long and on the threads that the VST3 headers allow.
#![allow(unsafe_code, non_snake_case)]

mod component;
mod doorbell;
mod framework;
mod messenger;
mod view;

use std::ffi::c_void;

use nice_plug::wrapper::vst3::vst3::Steinberg::*;
use nice_plug::wrapper::vst3::vst3::{Class, ComPtr, ComWrapper, Interface};
use nice_plug::wrapper::vst3::{PluginInfo, vst3 as sdk};

use super::Vst3Partialis;
use component::Component;

#[unsafe(no_mangle)]
extern "system" fn GetPluginFactory() -> *mut IPluginFactory {
    hand_over(&ComWrapper::new(Factory(PluginInfo::for_plugin::<Vst3Partialis>())))
}

#[cfg_attr(target_os = "linux", unsafe(export_name = "ModuleEntry"))]
#[cfg_attr(target_os = "macos", unsafe(export_name = "bundleEntry"))]
#[cfg_attr(windows, unsafe(export_name = "InitDll"))]
extern "system" fn load(#[cfg(unix)] _library: *mut c_void) -> bool {
    nice_plug::wrapper::setup_logger::<Vst3Partialis>();
    true
}

#[cfg_attr(target_os = "linux", unsafe(export_name = "ModuleExit"))]
#[cfg_attr(target_os = "macos", unsafe(export_name = "bundleExit"))]
#[cfg_attr(windows, unsafe(export_name = "ExitDll"))]
extern "system" fn unload() -> bool {
    true
}

/// A counted reference that the host is to release.
fn hand_over<I: Interface>(object: &ComWrapper<impl Class>) -> *mut I {
    object.to_com_ptr().map_or(std::ptr::null_mut(), ComPtr::into_raw)
}

/// Fills in a structure of the host's.
unsafe fn answer<T>(place: *mut T, value: Option<T>) -> tresult {
    let Some(value) = value.filter(|_| !place.is_null()) else { return kInvalidArgument };
    unsafe { place.write(value) };
    kResultOk
}

struct Factory(PluginInfo);

impl Class for Factory {
    type Interfaces = (IPluginFactory3,);
}

impl IPluginFactoryTrait for Factory {
    unsafe fn getFactoryInfo(&self, info: *mut PFactoryInfo) -> tresult {
        unsafe { answer(info, Some(self.0.create_factory_info())) }
    }

    unsafe fn countClasses(&self) -> int32 {
        1
    }

    unsafe fn getClassInfo(&self, index: int32, info: *mut PClassInfo) -> tresult {
        unsafe { answer(info, (index == 0).then(|| self.0.create_class_info())) }
    }

    unsafe fn createInstance(
        &self,
        class: FIDString,
        interface: FIDString,
        object: *mut *mut c_void,
    ) -> tresult {
        let is_ours = unsafe { class.cast::<[u8; 16]>().as_ref() } == Some(self.0.cid);
        if !is_ours || interface.is_null() || object.is_null() {
            return kInvalidArgument;
        }
        let component = ComWrapper::new(Component::new());
        component.as_com_ref::<FUnknown>().map_or(kNoInterface, |unknown| unsafe {
            let unknown = unknown.as_ptr();
            ((*(*unknown).vtbl).queryInterface)(unknown, interface.cast(), object)
        })
    }
}

impl IPluginFactory2Trait for Factory {
    unsafe fn getClassInfo2(&self, index: int32, info: *mut PClassInfo2) -> tresult {
        unsafe { answer(info, (index == 0).then(|| self.0.create_class_info_2())) }
    }
}

impl IPluginFactory3Trait for Factory {
    unsafe fn getClassInfoUnicode(&self, index: int32, info: *mut PClassInfoW) -> tresult {
        unsafe { answer(info, (index == 0).then(|| self.0.create_class_info_unicode())) }
    }

    unsafe fn setHostContext(&self, _: *mut FUnknown) -> tresult {
        kResultOk
    }
}
