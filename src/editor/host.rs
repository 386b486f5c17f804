//! Parameters of any type, and changes to them wrapped in the gestures that hosts record.

use std::sync::Arc;

use nice_plug::context::gui::GuiContext;
use nice_plug::prelude::Param as _;

use crate::parameters::{HostParam, Parameter, Parameters};
use crate::transform::{Control, Controls, GainCurve};

/// Runs `$body` with `$param` as the framework's parameter, whichever type that has.
macro_rules! typed {
    ($parameter:expr, $param:ident => $body:expr) => {
        match &$parameter.param {
            HostParam::Float($param) => $body,
            HostParam::Int($param) => $body,
            HostParam::Bool($param) => $body,
        }
    };
}

/// A parameter as widgets see it. Values are normalised unless they are called plain.
#[derive(Clone, Copy)]
pub(super) struct Param<'a>(pub &'a Parameter);

impl<'a> Param<'a> {
    pub fn find(parameters: &'a Parameters, id: &str) -> Self {
        Self(parameters.find(id).expect("the editor names only parameters that exist"))
    }

    pub fn name(self) -> &'a str {
        typed!(self.0, param => param.name())
    }

    pub fn normalized(self) -> f32 {
        typed!(self.0, param => param.unmodulated_normalized_value())
    }

    pub fn default_normalized(self) -> f32 {
        typed!(self.0, param => param.default_normalized_value())
    }

    pub fn is_at(self, value: f32) -> bool {
        (self.normalized() - value).abs() < 1e-4
    }

    pub fn is_default(self) -> bool {
        self.is_at(self.default_normalized())
    }

    pub fn plain(self) -> f32 {
        self.0.value()
    }

    pub fn normalize(self, plain: f32) -> f32 {
        self.0.normalize(plain)
    }

    /// One less than the number of values, where they are few enough to count.
    pub fn steps(self) -> Option<usize> {
        typed!(self.0, param => param.step_count())
    }

    /// Whether each change restarts the analysis.
    pub fn restarts(self) -> bool {
        !self.0.is_automatable()
    }

    pub fn text(self, value: f32) -> String {
        typed!(self.0, param => param.normalized_value_to_string(value, true))
    }

    pub fn parse(self, text: &str) -> Option<f32> {
        let text = text.trim().replace(',', ".").replace('−', "-");
        typed!(self.0, param => param.string_to_normalized_value(&text))
    }

    /// The distance between the values that a knob stops at. Pitch and the notes' shifts stop at whole
    /// semitones unless they are moved finely.
    pub fn detent(self, fine: bool) -> Option<f32> {
        let semitone = || self.normalize(1.0) - self.normalize(0.0);
        let is_interval =
            self.0.id == "pitch" || self.0.id.starts_with("shift-") && self.0.id != "shift-hz";
        let step = self.steps().map(|steps| 1.0 / steps as f32);
        step.or((is_interval && !fine).then(semitone))
    }
}

/// Sends changes to the host. Every gesture that it begins, it ends, even if the widget or the
/// window goes away in the middle of a drag.
pub(super) struct Host {
    context: GuiContext,
    parameters: Arc<Parameters>,
    drag: Option<Drag>,
    /// Present while the host has yet to hear of a new curve.
    stroke: Option<Stroke>,
}

struct Stroke {
    drawn_this_frame: bool,
}

struct Drag {
    id: &'static str,
    value: f32,
    held_this_frame: bool,
}

impl Host {
    pub fn new(context: GuiContext, parameters: Arc<Parameters>) -> Self {
        Self { context, parameters, drag: None, stroke: None }
    }

    /// One whole gesture, unless it would change nothing.
    pub fn set(&mut self, param: Param, value: f32) {
        if param.normalized() != value.clamp(0.0, 1.0) {
            self.hold(param, value);
            self.release();
        }
    }

    /// Sets every control that `change` changes, each in a gesture of its own.
    pub fn edit(&mut self, change: impl FnOnce(&mut Controls)) {
        let (parameters, before) = (Arc::clone(&self.parameters), self.parameters.controls());
        let mut after = before;
        change(&mut after);
        for control in Control::ALL.iter().filter(|it| it.get(&after) != it.get(&before)) {
            let param = Param::find(&parameters, control.id);
            self.set(param, param.normalize(control.get(&after)));
        }
    }

    /// Begins or continues a gesture. It ends in the first frame that does not call this.
    pub fn hold(&mut self, param: Param, value: f32) {
        let (id, value) = (param.0.id, value.clamp(0.0, 1.0));
        let last = self.drag.as_ref().filter(|drag| drag.id == id).map(|drag| drag.value);
        if last.is_none() {
            self.release();
            typed!(param.0, param => self.context.param_setter().begin_set_parameter(param));
        }
        if last != Some(value) {
            // The framework waits for the host to answer. Ardour never does for a parameter that is
            // not automatable, nor Qtractor while it is stopped.
            param.0.set_normalized(value);
            let setter = self.context.param_setter();
            typed!(param.0, param => setter.set_parameter_normalized(param, value));
        }
        self.drag = Some(Drag { id, value, held_this_frame: true });
    }

    pub fn curve(&self) -> GainCurve {
        self.parameters.saved.curve()
    }

    /// The host hears of it in the first frame that does not call this.
    pub fn set_curve(&mut self, curve: &GainCurve) {
        if self.stroke.is_some() || *curve != self.curve() {
            self.parameters.saved.set_curve(curve);
            self.stroke = Some(Stroke { drawn_this_frame: true });
        }
    }

    pub fn end_frame(&mut self) {
        if self.stroke.take_if(|stroke| !std::mem::take(&mut stroke.drawn_this_frame)).is_some() {
            self.parameters.saved.announce_edit();
        }
        if self.drag.as_mut().is_some_and(|drag| !std::mem::take(&mut drag.held_this_frame)) {
            self.release();
        }
    }

    fn release(&mut self) {
        if let Some(drag) = self.drag.take() {
            let param = Param::find(&self.parameters, drag.id);
            typed!(param.0, param => self.context.param_setter().end_set_parameter(param));
            if param.restarts() {
                self.parameters.saved.announce_edit();
            }
        }
    }
}

impl Drop for Host {
    fn drop(&mut self) {
        self.release();
        if self.stroke.is_some() {
            self.parameters.saved.announce_edit();
        }
    }
}
