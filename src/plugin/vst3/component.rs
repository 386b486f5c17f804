//! The plugin as a VST3 host sees it. What is not written out here is the framework's answer.

use std::cell::RefCell;
use std::ffi::CStr;
use std::sync::Arc;

use super::doorbell::Doorbell;
use super::framework::Framework;
use super::messenger::Messenger;
use super::sdk::Steinberg::Vst::*;
use super::sdk::Steinberg::{
    FIDString, FUnknown, IBStream, IPlugView, IPluginBaseTrait, TBool, TUID, kInvalidArgument,
    kResultFalse, kResultOk, tresult,
};
use super::sdk::{Class, ComRef};
use super::{answer, view};
use crate::parameters::PEDAL_ID;
use crate::plugin::shared::Shared;

pub(super) struct Component {
    /// Present where the host's context has a run loop. Only the UI thread touches it.
    doorbell: RefCell<Option<Doorbell>>,
    messenger: Arc<Messenger>,
    framework: Framework,
}

impl Class for Component {
    // The framework also has note expression and track information, which the plugin does not use.
    type Interfaces = (
        IComponent,
        IAudioProcessor,
        IEditController,
        IMidiMapping,
        IProcessContextRequirements,
        IUnitInfo,
    );
}

impl Component {
    pub fn new() -> Self {
        let framework = Framework::new();
        let id_at = |index| unsafe {
            let mut info: ParameterInfo = std::mem::zeroed();
            framework.wrapper.getParameterInfo(index, &mut info);
            info.id
        };
        let ids = (0..unsafe { framework.wrapper.getParameterCount() }).map(id_at).collect();
        let messenger = Messenger::new(framework.instance.clone(), ids);
        Self { doorbell: RefCell::default(), messenger, framework }
    }

    fn shared(&self) -> &Shared {
        &self.framework.instance.shared
    }
}

impl Drop for Component {
    /// A view may keep the messenger for longer.
    fn drop(&mut self) {
        self.messenger.set_handler(None);
    }
}

/// Writes methods of an interface that only call the framework's.
macro_rules! forward {
    ($interface:ident: $($method:ident($($name:ident: $type:ty),*) -> $result:ty;)+) => {$(
        unsafe fn $method(&self, $($name: $type),*) -> $result {
            unsafe { $interface::$method(&*self.framework.wrapper, $($name),*) }
        }
    )+};
}

impl IPluginBaseTrait for Component {
    unsafe fn initialize(&self, context: *mut FUnknown) -> tresult {
        let messenger = self.messenger.clone();
        let run_loop = unsafe { ComRef::from_raw(context) }.and_then(|context| context.cast());
        let doorbell = run_loop.and_then(|it| Doorbell::install(it, move || messenger.deliver()));
        if let Some(doorbell) = &doorbell {
            self.messenger.add_button(doorbell.button());
        }
        self.doorbell.replace(doorbell);
        unsafe { self.framework.wrapper.initialize(context) }
    }

    unsafe fn terminate(&self) -> tresult {
        self.messenger.set_handler(None);
        self.doorbell.take();
        unsafe { self.framework.wrapper.terminate() }
    }
}

impl IComponentTrait for Component {
    unsafe fn setActive(&self, is_active: TBool) -> tresult {
        self.messenger.minding_latency(|| unsafe { self.framework.wrapper.setActive(is_active) })
    }

    unsafe fn setState(&self, state: *mut IBStream) -> tresult {
        let load = || unsafe { IComponentTrait::setState(&*self.framework.wrapper, state) };
        self.messenger.minding_latency(load)
    }

    forward! { IComponentTrait:
        getControllerClassId(class: *mut TUID) -> tresult;
        setIoMode(mode: IoMode) -> tresult;
        getBusCount(media: MediaType, way: BusDirection) -> i32;
        getBusInfo(media: MediaType, way: BusDirection, bus: i32, info: *mut BusInfo) -> tresult;
        getRoutingInfo(input: *mut RoutingInfo, output: *mut RoutingInfo) -> tresult;
        activateBus(media: MediaType, way: BusDirection, bus: i32, is_on: TBool) -> tresult;
        getState(state: *mut IBStream) -> tresult;
    }
}

impl IAudioProcessorTrait for Component {
    unsafe fn setupProcessing(&self, setup: *mut ProcessSetup) -> tresult {
        if let Some(setup) = unsafe { setup.as_ref() } {
            self.shared().set_sample_rate(setup.sampleRate as f32);
        }
        unsafe { self.framework.wrapper.setupProcessing(setup) }
    }

    unsafe fn process(&self, block: *mut ProcessData) -> tresult {
        let result = unsafe { self.framework.wrapper.process(block) };
        self.messenger.notice_latency();
        result
    }

    unsafe fn getLatencySamples(&self) -> u32 {
        self.shared().latency_samples()
    }

    unsafe fn getTailSamples(&self) -> u32 {
        self.shared().tail_samples(self.shared().latency_samples())
    }

    forward! { IAudioProcessorTrait:
        setBusArrangements(
            inputs: *mut SpeakerArrangement, input_count: i32,
            outputs: *mut SpeakerArrangement, output_count: i32
        ) -> tresult;
        getBusArrangement(way: BusDirection, bus: i32, layout: *mut SpeakerArrangement) -> tresult;
        canProcessSampleSize(size: i32) -> tresult;
        setProcessing(is_on: TBool) -> tresult;
    }
}

impl IEditControllerTrait for Component {
    /// While it plays, the framework waits for each value to come with a block. One that is not
    /// automatable may never come.
    unsafe fn setParamNormalized(&self, id: ParamID, value: ParamValue) -> tresult {
        match self.messenger.parameters().find(|&(each, _)| each == id) {
            _ if !value.is_finite() => kInvalidArgument,
            Some((_, parameter)) if !parameter.is_automatable() => {
                self.messenger.minding_latency(|| parameter.set_normalized(value as f32));
                kResultOk
            }
            _ => unsafe { self.framework.wrapper.setParamNormalized(id, value) },
        }
    }

    unsafe fn setComponentHandler(&self, handler: *mut IComponentHandler) -> tresult {
        self.messenger.set_handler(unsafe { ComRef::from_raw(handler) }.map(|it| it.to_com_ptr()));
        kResultOk
    }

    unsafe fn createView(&self, name: FIDString) -> *mut IPlugView {
        if !name.is_null() && unsafe { CStr::from_ptr(name) != CStr::from_ptr(ViewType::kEditor) } {
            return std::ptr::null_mut();
        }
        view::create(self.shared().window.clone(), self.messenger.clone())
    }

    forward! { IEditControllerTrait:
        setComponentState(state: *mut IBStream) -> tresult;
        setState(state: *mut IBStream) -> tresult;
        getState(state: *mut IBStream) -> tresult;
        getParameterCount() -> i32;
        getParameterInfo(index: i32, info: *mut ParameterInfo) -> tresult;
        getParamStringByValue(id: ParamID, value: ParamValue, text: *mut String128) -> tresult;
        getParamValueByString(id: ParamID, text: *mut TChar, value: *mut ParamValue) -> tresult;
        normalizedParamToPlain(id: ParamID, value: ParamValue) -> ParamValue;
        plainParamToNormalized(id: ParamID, value: ParamValue) -> ParamValue;
        getParamNormalized(id: ParamID) -> ParamValue;
    }
}

impl IMidiMappingTrait for Component {
    unsafe fn getMidiControllerAssignment(
        &self,
        bus: i32,
        _channel: i16,
        controller: CtrlNumber,
        id: *mut ParamID,
    ) -> tresult {
        if bus != 0 || controller != ControllerNumbers_::kCtrlSustainOnOff as CtrlNumber {
            return kResultFalse;
        }
        let pedal = self.messenger.parameters().find(|(_, parameter)| parameter.id == PEDAL_ID);
        unsafe { answer(id, pedal.map(|(id, _)| id)) }
    }
}

impl IProcessContextRequirementsTrait for Component {
    forward! { IProcessContextRequirementsTrait: getProcessContextRequirements() -> u32; }
}

impl IUnitInfoTrait for Component {
    forward! { IUnitInfoTrait:
        getUnitCount() -> i32;
        getUnitInfo(index: i32, info: *mut UnitInfo) -> tresult;
        getProgramListCount() -> i32;
        getProgramListInfo(index: i32, info: *mut ProgramListInfo) -> tresult;
        getProgramName(list: ProgramListID, program: i32, name: *mut String128) -> tresult;
        getProgramInfo(
            list: ProgramListID, program: i32, attribute: CString, value: *mut String128
        ) -> tresult;
        hasProgramPitchNames(list: ProgramListID, program: i32) -> tresult;
        getProgramPitchName(
            list: ProgramListID, program: i32, key: i16, name: *mut String128
        ) -> tresult;
        getSelectedUnit() -> UnitID;
        selectUnit(unit: UnitID) -> tresult;
        getUnitByBus(
            media: MediaType, way: BusDirection, bus: i32, channel: i32, unit: *mut UnitID
        ) -> tresult;
        setUnitProgramData(list: i32, program: i32, data: *mut IBStream) -> tresult;
    }
}
