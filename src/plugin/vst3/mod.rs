//! The VST3 entry points and factory.

// The format is a C++ interface, with its own names. Every pointer is the host's, and is used for as
// long and on the threads that the VST3 headers allow.
#![allow(unsafe_code, non_snake_case)]

mod component;
mod controllers;
mod doorbell;
mod framework;
mod messenger;
mod sidechain;
mod view;

use std::ffi::c_void;

use nice_plug::wrapper::vst3::vst3::Steinberg::*;
use nice_plug::wrapper::vst3::vst3::{Class, ComPtr, ComWrapper, Interface};
use nice_plug::wrapper::vst3::{PluginInfo, vst3 as sdk};

use super::{Vst3Partialis, Vst3Player};
use component::Component;

#[unsafe(no_mangle)]
extern "system" fn GetPluginFactory() -> *mut IPluginFactory {
    let classes =
        [PluginInfo::for_plugin::<Vst3Partialis>(), PluginInfo::for_plugin::<Vst3Player>()];
    hand_over(&ComWrapper::new(Factory(classes)))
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

/// The effect stays first, as some hosts know a plugin by its place.
struct Factory([PluginInfo; 2]);

impl Factory {
    fn class(&self, index: int32) -> Option<&PluginInfo> {
        self.0.get(usize::try_from(index).ok()?)
    }
}

impl Class for Factory {
    type Interfaces = (IPluginFactory3,);
}

impl IPluginFactoryTrait for Factory {
    unsafe fn getFactoryInfo(&self, info: *mut PFactoryInfo) -> tresult {
        unsafe { answer(info, Some(self.0[0].create_factory_info())) }
    }

    unsafe fn countClasses(&self) -> int32 {
        self.0.len() as int32
    }

    unsafe fn getClassInfo(&self, index: int32, info: *mut PClassInfo) -> tresult {
        unsafe { answer(info, self.class(index).map(PluginInfo::create_class_info)) }
    }

    unsafe fn createInstance(
        &self,
        class: FIDString,
        interface: FIDString,
        object: *mut *mut c_void,
    ) -> tresult {
        let class = unsafe { class.cast::<[u8; 16]>().as_ref() };
        let component = match self.0.iter().position(|it| Some(it.cid) == class) {
            _ if interface.is_null() || object.is_null() => return kInvalidArgument,
            Some(0) => ComWrapper::new(Component::<Vst3Partialis>::new()).to_com_ptr::<FUnknown>(),
            Some(_) => ComWrapper::new(Component::<Vst3Player>::new()).to_com_ptr(),
            None => return kInvalidArgument,
        };
        component.map_or(kNoInterface, |unknown| unsafe {
            let unknown = unknown.as_ptr();
            ((*(*unknown).vtbl).queryInterface)(unknown, interface.cast(), object)
        })
    }
}

impl IPluginFactory2Trait for Factory {
    unsafe fn getClassInfo2(&self, index: int32, info: *mut PClassInfo2) -> tresult {
        unsafe { answer(info, self.class(index).map(PluginInfo::create_class_info_2)) }
    }
}

impl IPluginFactory3Trait for Factory {
    unsafe fn getClassInfoUnicode(&self, index: int32, info: *mut PClassInfoW) -> tresult {
        unsafe { answer(info, self.class(index).map(PluginInfo::create_class_info_unicode)) }
    }

    unsafe fn setHostContext(&self, _: *mut FUnknown) -> tresult {
        kResultOk
    }
}
