//! The plugin as a VST3 host sees it. What is not written out here is the framework's answer.

use std::cell::RefCell;
use std::ffi::CStr;
use std::sync::Arc;

use nice_plug::prelude::Vst3Plugin;

use super::doorbell::Doorbell;
use super::framework::Framework;
use super::messenger::Messenger;
use super::sdk::Steinberg::Vst::*;
use super::sdk::Steinberg::{
    FIDString, FUnknown, IBStream, IPlugView, IPluginBaseTrait, TBool, TUID, kInvalidArgument,
    kResultFalse, kResultOk, tresult,
};
use super::sdk::{Class, ComRef};
use super::sidechain::{SidechainBus, slice};
use super::{answer, controllers, view};
use crate::parameters::PEDAL_ID;
use crate::plugin::shared::Shared;

pub(super) struct Component<P: Vst3Plugin> {
    /// Present where the host's context has a run loop. Only the UI thread touches it.
    doorbell: RefCell<Option<Doorbell>>,
    messenger: Arc<Messenger>,
    /// Only the effect has one.
    sidechain: Option<SidechainBus>,
    framework: Framework<P>,
}

impl<P: Vst3Plugin> Class for Component<P> {
    // The framework also has track information, which neither plugin uses.
    type Interfaces = (
        IComponent,
        IAudioProcessor,
        IEditController,
        IMidiMapping,
        INoteExpressionController,
        IProcessContextRequirements,
        IUnitInfo,
    );
}

impl<P: Vst3Plugin> Component<P> {
    pub fn new() -> Self {
        let framework = Framework::<P>::new();
        let id_at = |index| unsafe {
            let mut info: ParameterInfo = std::mem::zeroed();
            framework.wrapper.getParameterInfo(index, &mut info);
            info.id
        };
        let ids =
            (0..framework.instance.shared.parameters.iter().count() as i32).map(id_at).collect();
        let messenger = Messenger::new(framework.instance.clone(), ids);
        let sidechain = (!framework.instance.shared.is_player()).then(SidechainBus::new);
        Self { doorbell: RefCell::default(), messenger, sidechain, framework }
    }

    fn sidechain_at(&self, media: MediaType, way: BusDirection, bus: i32) -> Option<&SidechainBus> {
        self.sidechain.as_ref().filter(|_| SidechainBus::is_at(media, way, bus))
    }

    fn shared(&self) -> &Shared {
        &self.framework.instance.shared
    }

    /// The hidden parameters that follow the true ones.
    fn controllers(&self) -> impl Iterator<Item = (usize, u8)> {
        controllers::all().filter(|_| self.shared().is_player())
    }
}

impl<P: Vst3Plugin> Drop for Component<P> {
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

impl<P: Vst3Plugin> IPluginBaseTrait for Component<P> {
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

impl<P: Vst3Plugin> IComponentTrait for Component<P> {
    unsafe fn setActive(&self, is_active: TBool) -> tresult {
        self.messenger.minding_latency(|| unsafe { self.framework.wrapper.setActive(is_active) })
    }

    unsafe fn setState(&self, state: *mut IBStream) -> tresult {
        let load = || unsafe { IComponentTrait::setState(&*self.framework.wrapper, state) };
        self.messenger.minding_latency(load)
    }

    unsafe fn getBusInfo(
        &self,
        media: MediaType,
        way: BusDirection,
        bus: i32,
        info: *mut BusInfo,
    ) -> tresult {
        let result = unsafe { self.framework.wrapper.getBusInfo(media, way, bus, info) };
        if let Some((sidechain, info)) =
            self.sidechain_at(media, way, bus).zip(unsafe { info.as_mut() })
        {
            sidechain.describe(info);
        }
        result
    }

    unsafe fn activateBus(
        &self,
        media: MediaType,
        way: BusDirection,
        bus: i32,
        is_on: TBool,
    ) -> tresult {
        self.sidechain_at(media, way, bus).inspect(|sidechain| sidechain.switch(is_on != 0));
        unsafe { self.framework.wrapper.activateBus(media, way, bus, is_on) }
    }

    forward! { IComponentTrait:
        getControllerClassId(class: *mut TUID) -> tresult;
        setIoMode(mode: IoMode) -> tresult;
        getBusCount(media: MediaType, way: BusDirection) -> i32;
        getRoutingInfo(input: *mut RoutingInfo, output: *mut RoutingInfo) -> tresult;
        getState(state: *mut IBStream) -> tresult;
    }
}

impl<P: Vst3Plugin> IAudioProcessorTrait for Component<P> {
    unsafe fn setupProcessing(&self, setup: *mut ProcessSetup) -> tresult {
        if let Some(setup) = unsafe { setup.as_ref() } {
            self.shared().set_sample_rate(setup.sampleRate as f32);
            self.sidechain
                .iter()
                .for_each(|it| it.prepare(setup.maxSamplesPerBlock.max(0) as usize));
        }
        unsafe { self.framework.wrapper.setupProcessing(setup) }
    }

    unsafe fn process(&self, block: *mut ProcessData) -> tresult {
        let process = |block: *mut ProcessData| unsafe { self.framework.wrapper.process(block) };
        let result = match self.sidechain.as_ref().zip(unsafe { block.as_ref() }) {
            Some((sidechain, block)) => unsafe { sidechain.fitted(block, |block| process(block)) },
            None => process(block),
        };
        self.messenger.notice_latency();
        result
    }

    unsafe fn getLatencySamples(&self) -> u32 {
        self.shared().latency_samples()
    }

    unsafe fn getTailSamples(&self) -> u32 {
        self.shared().tail_samples(self.shared().latency_samples())
    }

    /// The framework refuses a null list of inputs, which is what an instrument may be given. It is
    /// told of a sidechain as wide as the input, whatever the host has.
    unsafe fn setBusArrangements(
        &self,
        inputs: *mut SpeakerArrangement,
        input_count: i32,
        outputs: *mut SpeakerArrangement,
        output_count: i32,
    ) -> tresult {
        let given = unsafe { slice(inputs, input_count) };
        let count = match (&self.sidechain, given) {
            (Some(_), [_] | [_, _]) => 2,
            _ => input_count,
        };
        let mut inputs = [given.first().copied().unwrap_or(SpeakerArr::kEmpty); 2];
        let result = unsafe {
            self.framework.wrapper.setBusArrangements(
                inputs.as_mut_ptr(),
                count,
                outputs,
                output_count,
            )
        };
        self.sidechain.iter().filter(|_| result == kResultOk).for_each(|it| it.arrange(given));
        result
    }

    unsafe fn getBusArrangement(
        &self,
        way: BusDirection,
        bus: i32,
        layout: *mut SpeakerArrangement,
    ) -> tresult {
        match self.sidechain_at(MediaTypes_::kAudio as MediaType, way, bus) {
            Some(sidechain) => unsafe { answer(layout, Some(sidechain.arrangement())) },
            None => unsafe { self.framework.wrapper.getBusArrangement(way, bus, layout) },
        }
    }

    forward! { IAudioProcessorTrait:
        canProcessSampleSize(size: i32) -> tresult;
        setProcessing(is_on: TBool) -> tresult;
    }
}

impl<P: Vst3Plugin> IEditControllerTrait for Component<P> {
    /// While it plays, the framework waits for each value to come with a block. One that is not
    /// automatable may never come.
    unsafe fn setParamNormalized(&self, id: ParamID, value: ParamValue) -> tresult {
        match self.messenger.parameters().find(|&(each, _)| each == id) {
            _ if !value.is_finite() => kInvalidArgument,
            Some((_, parameter)) if !parameter.is_automatable() => {
                self.messenger.minding_latency(|| parameter.set_normalized(value as f32));
                kResultOk
            }
            // A controller counts only as it comes with a block.
            None if self.shared().is_player() => kResultOk,
            _ => unsafe { self.framework.wrapper.setParamNormalized(id, value) },
        }
    }

    unsafe fn getParamNormalized(&self, id: ParamID) -> ParamValue {
        let has_id = |&(channel, number): &(usize, u8)| unsafe {
            let mut its = 0;
            self.framework.wrapper.getMidiControllerAssignment(
                0,
                channel as i16,
                number.into(),
                &mut its,
            ) == kResultOk
                && its == id
        };
        // Hosts poll the true parameters, which are spared the search.
        let is_true = self.messenger.parameters().any(|(each, _)| each == id);
        match self.controllers().take_while(|_| !is_true).find(has_id) {
            Some((_, number)) => controllers::resting_value(number),
            None => unsafe { self.framework.wrapper.getParamNormalized(id) },
        }
    }

    unsafe fn getParameterCount(&self) -> i32 {
        (self.shared().parameters.iter().count() + self.controllers().count()) as i32
    }

    unsafe fn getParameterInfo(&self, index: i32, info: *mut ParameterInfo) -> tresult {
        let count = self.shared().parameters.iter().count();
        let Some(beyond) = usize::try_from(index).ok().and_then(|index| index.checked_sub(count))
        else {
            return unsafe { self.framework.wrapper.getParameterInfo(index, info) };
        };
        let Some(controller) = self.controllers().nth(beyond) else { return kInvalidArgument };
        let index = count + controllers::place_in_framework(controller);
        let result = unsafe { self.framework.wrapper.getParameterInfo(index as i32, info) };
        unsafe { info.as_mut() }
            .into_iter()
            .for_each(|info| controllers::describe(controller, info));
        result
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
        getParamStringByValue(id: ParamID, value: ParamValue, text: *mut String128) -> tresult;
        getParamValueByString(id: ParamID, text: *mut TChar, value: *mut ParamValue) -> tresult;
        normalizedParamToPlain(id: ParamID, value: ParamValue) -> ParamValue;
        plainParamToNormalized(id: ParamID, value: ParamValue) -> ParamValue;
    }
}

impl<P: Vst3Plugin> IMidiMappingTrait for Component<P> {
    unsafe fn getMidiControllerAssignment(
        &self,
        bus: i32,
        channel: i16,
        controller: CtrlNumber,
        id: *mut ParamID,
    ) -> tresult {
        if self.controllers().any(|(_, number)| CtrlNumber::from(number) == controller) {
            return unsafe {
                self.framework.wrapper.getMidiControllerAssignment(bus, channel, controller, id)
            };
        }
        if bus != 0 || controller != ControllerNumbers_::kCtrlSustainOnOff as CtrlNumber {
            return kResultFalse;
        }
        let pedal = self.messenger.parameters().find(|(_, parameter)| parameter.id == PEDAL_ID);
        unsafe { answer(id, pedal.map(|(id, _)| id)) }
    }
}

impl<P: Vst3Plugin> INoteExpressionControllerTrait for Component<P> {
    unsafe fn getNoteExpressionCount(&self, bus: i32, channel: i16) -> i32 {
        i32::from(self.shared().is_player())
            * unsafe { self.framework.wrapper.getNoteExpressionCount(bus, channel) }
    }

    /// The framework has every expression rest at a half.
    unsafe fn getNoteExpressionInfo(
        &self,
        bus: i32,
        channel: i16,
        index: i32,
        info: *mut NoteExpressionTypeInfo,
    ) -> tresult {
        use NoteExpressionTypeIDs_::{kExpressionTypeID, kVibratoTypeID, kVolumeTypeID};
        let result =
            unsafe { self.framework.wrapper.getNoteExpressionInfo(bus, channel, index, info) };
        if let Some(info) = unsafe { info.as_mut() }.filter(|_| result == kResultOk) {
            let rests = [(kVolumeTypeID, 0.25), (kVibratoTypeID, 0.0), (kExpressionTypeID, 1.0)];
            let rest = rests.into_iter().find(|&(id, _)| i64::from(id) == i64::from(info.typeId));
            info.valueDesc.defaultValue = rest.map_or(0.5, |(_, value)| value);
        }
        result
    }

    forward! { INoteExpressionControllerTrait:
        getNoteExpressionStringByValue(
            bus: i32, channel: i16, id: NoteExpressionTypeID, value: f64, text: *mut String128
        ) -> tresult;
        getNoteExpressionValueByString(
            bus: i32, channel: i16, id: NoteExpressionTypeID, text: *const TChar, value: *mut f64
        ) -> tresult;
    }
}

impl<P: Vst3Plugin> IProcessContextRequirementsTrait for Component<P> {
    forward! { IProcessContextRequirementsTrait: getProcessContextRequirements() -> u32; }
}

impl<P: Vst3Plugin> IUnitInfoTrait for Component<P> {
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
