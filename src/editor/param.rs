//! A parameter of any type.

use nice_plug::prelude::Param as _;

use crate::parameters::{Parameter, Parameters};

/// Runs `$body` with `$param` as the framework's parameter, whichever type that has.
macro_rules! typed {
    ($parameter:expr, $param:ident => $body:expr) => {
        match &$parameter.param {
            $crate::parameters::HostParam::Float($param) => $body,
            $crate::parameters::HostParam::Int($param) => $body,
            $crate::parameters::HostParam::Bool($param) => $body,
        }
    };
}
pub(super) use typed;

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
        // Speed has stops at 0 and at its normal value.
        let speed = (self.0.id == "speed" && !fine).then_some(0.01);
        step.or((is_interval && !fine).then(semitone)).or(speed)
    }
}
