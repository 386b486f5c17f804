//! One parameter of any type, with its value as a number.

use nice_plug::prelude::{BoolParam, FloatParam, IntParam, Param, ParamFlags, ParamPtr};

use crate::numeric::Portable;

/// A parameter, and what the editor and the saved state know it by.
pub struct Parameter {
    /// Saved projects and automation depend on it, so it never changes.
    pub id: &'static str,
    /// The heading that hosts list it under.
    pub group: &'static str,
    /// What it does, in a sentence.
    pub help: &'static str,
    /// The framework's parameter.
    pub param: HostParam,
    /// Values are rounded to whole multiples of the inverse of this.
    steps_per_unit: f32,
}

/// The framework's three types of parameter.
pub enum HostParam {
    /// A number in a range.
    Float(FloatParam),
    /// A count, or a position in a list of choices.
    Int(IntParam),
    /// A switch.
    Bool(BoolParam),
}

impl Parameter {
    pub(super) fn new(
        id: &'static str,
        group: &'static str,
        help: &'static str,
        param: HostParam,
    ) -> Self {
        let span = match &param {
            HostParam::Float(param) => param.preview_plain(1.0) - param.preview_plain(0.0),
            _ => 1.0,
        };
        let decimals = (5 - span.portable_log10().ceil() as i32).max(2);
        Self { id, group, help, param, steps_per_unit: 10_f32.powi(decimals) }
    }

    /// The value in the unit of its flag, with the host's modulation.
    ///
    /// Hosts keep values as shares of the range, which brings 0 dB back as a few millionths.
    /// Rounding to about five digits of the range makes neutral values exact again.
    pub fn value(&self) -> f32 {
        match &self.param {
            HostParam::Float(param) => self.rounded(param.value()),
            HostParam::Int(param) => param.value() as f32,
            HostParam::Bool(param) => param.value().into(),
        }
    }

    /// What [`value`](Self::value) would be at a place in the range.
    pub(crate) fn value_at(&self, normalized: f32) -> f32 {
        match &self.param {
            HostParam::Float(param) => self.rounded(param.preview_plain(normalized)),
            HostParam::Int(param) => param.preview_plain(normalized) as f32,
            HostParam::Bool(param) => param.preview_plain(normalized).into(),
        }
    }

    fn rounded(&self, value: f32) -> f32 {
        (value * self.steps_per_unit).round() / self.steps_per_unit
    }

    /// Where a value lies in the range, from 0 to 1.
    pub fn normalize(&self, value: f32) -> f32 {
        match &self.param {
            HostParam::Float(param) => param.preview_normalized(value),
            HostParam::Int(param) => param.preview_normalized(value.round() as i32),
            HostParam::Bool(param) => param.preview_normalized(value > 0.5),
        }
    }

    /// False for what restarts the analysis.
    pub fn is_automatable(&self) -> bool {
        let flags = match &self.param {
            HostParam::Float(param) => param.flags(),
            HostParam::Int(param) => param.flags(),
            HostParam::Bool(param) => param.flags(),
        };
        !flags.contains(ParamFlags::NON_AUTOMATABLE)
    }

    /// Sets the value without a word to the host.
    pub(crate) fn set_normalized(&self, value: f32) {
        // SAFETY: the pointer is to `self`, whose values are atomic.
        #[allow(unsafe_code)]
        let _has_changed = unsafe { self.as_ptr()._internal_set_normalized_value(value) };
    }

    /// What the framework knows it by.
    pub fn as_ptr(&self) -> ParamPtr {
        match &self.param {
            HostParam::Float(param) => param.as_ptr(),
            HostParam::Int(param) => param.as_ptr(),
            HostParam::Bool(param) => param.as_ptr(),
        }
    }
}
