//! Makes a parameter of each row in the table of controls, and those that only a plugin has.

use std::sync::Arc;

use nice_plug::prelude::{BoolParam, FloatParam, FloatRange, IntParam, IntRange};

use super::{HostParam, Parameter};
use crate::transform::{Control, Group, Kind, Skew, Unit};

pub(super) const BYPASS_ID: &str = "bypass";
pub(crate) const PEDAL_ID: &str = "pedal";
pub(super) const SEND_NOTES_ID: &str = "send-notes";

/// VST3 hosts take the unit apart from the number, and the framework joins them with no space.
const SPACED_UNITS: &[&str] =
    &[" st", " ct", " ct/oct", " Hz", " ms", " s", " dB", " dB/oct", " %"];

pub(super) fn parameter<Table: Default>(control: &'static Control<Table>) -> Parameter {
    let default = control.default_value();
    let param = match control.kind {
        Kind::Number { min, max, unit, skew } if unit != Unit::Steps => {
            let spaced = SPACED_UNITS.iter().find(|spaced| spaced.trim() == unit.symbol());
            let unit = spaced.copied().unwrap_or_default();
            let show = move |value| control.format(value).trim_end_matches(unit).to_owned();
            let param = FloatParam::new(control.name, default, range(min, max, skew))
                .with_unit(unit)
                .with_value_to_string(Arc::new(show))
                .with_string_to_value(Arc::new(|text| control.parse_shown(text)));
            HostParam::Float(param)
        }
        Kind::Number { .. } | Kind::Count { .. } | Kind::Choice(_) => {
            let (min, max) = control.range();
            let range = IntRange::Linear { min: min as i32, max: max as i32 };
            let param = IntParam::new(control.name, default as i32, range)
                .with_value_to_string(Arc::new(|value| control.format(value as f32)))
                .with_string_to_value(Arc::new(|text| {
                    Some(control.parse_shown(text)?.round() as i32)
                }));
            HostParam::Int(param)
        }
        Kind::Switch => {
            let param = BoolParam::new(control.name, default > 0.5)
                .with_value_to_string(Arc::new(|on| control.format(on.into())))
                .with_string_to_value(Arc::new(|text| Some(control.parse_shown(text)? > 0.5)));
            HostParam::Bool(if control.id == BYPASS_ID { param.make_bypass() } else { param })
        }
    };
    Parameter::new(control.id, control.group.name(), control.help, param)
}

/// The sustain pedal, for hosts and formats that send no MIDI controllers.
pub(super) fn pedal() -> Parameter {
    let help = "Holds MIDI notes after their keys are released.";
    Parameter::new(PEDAL_ID, Group::Tune.name(), help, switch("Pedal", false))
}

/// A host does not say whether the note output leads anywhere.
pub(super) fn send_notes() -> Parameter {
    let help = "Sends the notes that are heard to the plugin's note output. Off saves some load.";
    Parameter::new(SEND_NOTES_ID, Group::Notes.name(), help, switch("Send Notes", true))
}

fn switch(name: &str, default: bool) -> HostParam {
    let param = BoolParam::new(name, default)
        .with_value_to_string(Arc::new(|on| if on { "on" } else { "off" }.to_owned()))
        .with_string_to_value(Arc::new(|text| match text.to_lowercase().as_str() {
            "on" | "1" => Some(true),
            "off" | "0" => Some(false),
            _ => None,
        }));
    HostParam::Bool(param)
}

fn range(min: f32, max: f32, skew: Skew) -> FloatRange {
    match skew {
        Skew::Linear => FloatRange::Linear { min, max },
        Skew::Power(factor) => FloatRange::Skewed { min, max, factor },
        Skew::Centred(factor) => {
            FloatRange::SymmetricalSkewed { min, max, factor, center: min.midpoint(max) }
        }
    }
}
