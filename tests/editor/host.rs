//! A host that applies the editor's changes and records its gestures.

use std::sync::{Arc, Mutex};

use nice_plug::context::gui::GuiContext;
use nice_plug::prelude::{GuiContextInner, ParamPtr, PluginApi, PluginState};
use partialis::parameters::Parameters;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Call {
    Begin(&'static str),
    Set(&'static str),
    End(&'static str),
}

#[derive(Default)]
pub struct Host {
    pub parameters: Arc<Parameters>,
    pub calls: Mutex<Vec<Call>>,
}

impl Host {
    pub fn context(self: &Arc<Self>) -> GuiContext {
        GuiContext::new(self.clone())
    }

    /// Changes a parameter as automation would.
    pub fn automate(&self, id: &str, value: f32) {
        let parameter = self.parameters.find(id).unwrap();
        // SAFETY: the parameter lives as long as `self`.
        unsafe { parameter.as_ptr()._internal_set_normalized_value(parameter.normalize(value)) };
    }

    fn record(&self, call: fn(&'static str) -> Call, param: ParamPtr) {
        let id = self.parameters.iter().find(|each| each.as_ptr() == param).unwrap().id;
        self.calls.lock().unwrap().push(call(id));
    }
}

impl GuiContextInner for Host {
    fn plugin_api(&self) -> PluginApi {
        PluginApi::Clap
    }

    unsafe fn raw_begin_set_parameter(&self, param: ParamPtr) {
        self.record(Call::Begin, param);
    }

    unsafe fn raw_set_parameter_normalized(&self, param: ParamPtr, normalized: f32) {
        self.record(Call::Set, param);
        // SAFETY: `record` found the pointer among our own parameters.
        unsafe { param._internal_set_normalized_value(normalized) };
    }

    unsafe fn raw_end_set_parameter(&self, param: ParamPtr) {
        self.record(Call::End, param);
    }

    fn get_state(&self) -> PluginState {
        unreachable!("the editor never asks for the whole state")
    }

    fn set_state(&self, _: PluginState) {
        unreachable!("the editor changes parameters one by one, so that hosts can undo them")
    }

    fn request_restart(&self) {}
}
