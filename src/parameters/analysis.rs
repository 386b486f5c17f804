//! The analysis settings as parameters.

use std::fmt::Display;
use std::str::FromStr;
use std::sync::Arc;

use nice_plug::prelude::{FloatParam, FloatRange, IntParam, IntRange};

use super::{HostParam, Parameter};
use crate::engine::Engine;
use crate::model::{Estimator, Quality, Refine, Settings, TrackerKind};

// Projects save a choice as its position, so these lists keep their order, whatever the enums do.
// VST3 saves automation as a share of the list, so `ESTIMATORS`, which is automatable, cannot grow.
const QUALITIES: &[Quality] = &[Quality::Live, Quality::Mix, Quality::Studio];
const ESTIMATORS: &[Estimator] = &[Estimator::Ddm, Estimator::Reassign, Estimator::Wigner];
const TRACKERS: &[TrackerKind] = {
    use TrackerKind::*;
    &[Kalman, Mq, Slope, Burg, Rls, RlsCoupled]
};
const REFINERS: &[Refine] = &[Refine::Off, Refine::Lp, Refine::Hmm, Refine::Both];

// Automation is saved as a share of the range, so the ranges stay put if the engine's grow.
const MOST_PARTIALS: usize = 256;
const LONGEST_WINDOW_MS: f32 = 200.0;
const _: () = assert!(MOST_PARTIALS <= Engine::REALTIME_MAX_PARTIALS);
const _: () = assert!(LONGEST_WINDOW_MS <= Engine::REALTIME_MAX_WINDOW_MS);

const SHORTEST_WINDOW_MS: f32 = *Settings::WINDOW_MS.start();
/// Any window below the shortest means "auto".
const AUTO_WINDOW_MS: f32 = 0.0;
const HIGHEST_HZ: f32 = 48_000.0;

struct Row {
    id: &'static str,
    help: &'static str,
    /// Makes the parameter from its default. What restarts the analysis is not automatable.
    param: fn(f32) -> HostParam,
    get: fn(&Settings) -> f32,
    set: fn(&mut Settings, f32),
}

const ROWS: &[Row] = &[
    Row {
        id: "quality",
        help: "Spends latency on better tracks: live for playing, studio for rendering.",
        param: |default| HostParam::Int(choice("Quality", QUALITIES, default).non_automatable()),
        get: |settings| position(QUALITIES, settings.quality),
        set: |settings, value| settings.quality = pick(QUALITIES, value),
    },
    Row {
        id: "selectivity",
        help: "From every peak that lowers the error to only clear, lasting partials.",
        param: |default| HostParam::Float(percentage("Selectivity", default)),
        get: |settings| settings.selectivity,
        set: |settings, value| settings.selectivity = value,
    },
    Row {
        id: "max-partials",
        help: "The most partials that are followed at once. Fewer cost less.",
        param: |default| {
            let range = IntRange::Linear { min: 1, max: MOST_PARTIALS as i32 };
            HostParam::Int(IntParam::new("Max Partials", default as i32, range))
        },
        get: |settings| settings.max_partials as f32,
        set: |settings, value| settings.max_partials = value as usize,
    },
    Row {
        id: "min-hz",
        help: "Sound below this frequency is not analysed, and stays in the residual.",
        param: |default| HostParam::Float(frequency("Min Frequency", default)),
        get: |settings| settings.min_hz,
        set: |settings, value| settings.min_hz = value,
    },
    Row {
        id: "max-hz",
        help: "Sound above this frequency is not analysed, and stays in the residual.",
        param: |default| HostParam::Float(frequency("Max Frequency", default)),
        get: |settings| settings.max_hz,
        set: |settings, value| settings.max_hz = value,
    },
    Row {
        id: "window-ms",
        help: "One window for all frequencies: long parts close partials, short follows fast ones.",
        param: |default| HostParam::Float(window(default).non_automatable()),
        get: |settings| settings.window_ms.unwrap_or(AUTO_WINDOW_MS),
        set: |settings, value| settings.window_ms = (value >= SHORTEST_WINDOW_MS).then_some(value),
    },
    Row {
        id: "estimator",
        help: "How each peak's frequency and glide are measured.",
        param: |default| HostParam::Int(choice("Estimator", ESTIMATORS, default)),
        get: |settings| position(ESTIMATORS, settings.estimator),
        set: |settings, value| settings.estimator = pick(ESTIMATORS, value),
    },
    Row {
        id: "tracker",
        help: "How peaks are linked as they arrive.",
        param: |default| HostParam::Int(choice("Tracker", TRACKERS, default).non_automatable()),
        get: |settings| position(TRACKERS, settings.tracker),
        set: |settings, value| settings.tracker = pick(TRACKERS, value),
    },
    Row {
        id: "refine",
        help: "How links are revised with look-ahead.",
        param: |default| HostParam::Int(choice("Refine", REFINERS, default).non_automatable()),
        get: |settings| position(REFINERS, settings.refine),
        set: |settings, value| settings.refine = pick(REFINERS, value),
    },
];

pub(super) fn defaults() -> Settings {
    Settings { quality: Quality::Mix, ..Settings::default() }
}

pub(super) fn parameters() -> Vec<Parameter> {
    let make = |(row, default): (&Row, f32)| {
        Parameter::new(row.id, "Analyse", row.help, (row.param)(default))
    };
    ROWS.iter().zip(values(&defaults())).map(make).collect()
}

pub(super) fn values(settings: &Settings) -> impl Iterator<Item = f32> {
    ROWS.iter().map(|row| (row.get)(settings))
}

pub(super) fn settings(parameters: &[Parameter]) -> Settings {
    let mut settings = defaults();
    for (row, parameter) in ROWS.iter().zip(parameters) {
        (row.set)(&mut settings, parameter.value());
    }
    // The two edges move on their own, and may cross.
    settings.max_hz = settings.max_hz.max(settings.min_hz + 1.0);
    settings
}

fn position<T: PartialEq>(choices: &[T], chosen: T) -> f32 {
    choices.iter().position(|choice| *choice == chosen).unwrap_or(0) as f32
}

fn pick<T: Copy>(choices: &[T], position: f32) -> T {
    choices[(position as usize).min(choices.len() - 1)]
}

fn choice<T>(name: &str, choices: &'static [T], default: f32) -> IntParam
where
    T: Copy + PartialEq + Display + FromStr + Sync,
{
    IntParam::new(name, default as i32, IntRange::Linear { min: 0, max: choices.len() as i32 - 1 })
        .with_value_to_string(Arc::new(|value| pick(choices, value as f32).to_string()))
        .with_string_to_value(Arc::new(|text| Some(position(choices, text.parse().ok()?) as i32)))
}

fn percentage(name: &str, default: f32) -> FloatParam {
    FloatParam::new(name, default, FloatRange::Linear { min: 0.0, max: 1.0 })
        .with_unit(" %")
        .with_value_to_string(Arc::new(|share| format!("{:.0}", 100.0 * share)))
        .with_string_to_value(Arc::new(|text| Some(number(text, "%")? / 100.0)))
}

fn frequency(name: &str, default: f32) -> FloatParam {
    let parse = |text: &str| {
        let kilohertz = || number(text, "khz").or_else(|| number(text, "k"));
        number(text, "hz").or_else(|| Some(1000.0 * kilohertz()?))
    };
    FloatParam::new(name, default, FloatRange::Skewed { min: 0.0, max: HIGHEST_HZ, factor: 0.25 })
        .with_unit(" Hz")
        .with_value_to_string(Arc::new(|hz| format!("{hz:.0}")))
        .with_string_to_value(Arc::new(parse))
}

fn window(default: f32) -> FloatParam {
    let max = LONGEST_WINDOW_MS;
    // The unit is part of the text, since "auto" has none.
    let show =
        |ms: f32| if ms < SHORTEST_WINDOW_MS { "auto".into() } else { format!("{ms:.1} ms") };
    let parse = |text: &str| match text.to_lowercase().as_str() {
        "auto" | "0" => Some(AUTO_WINDOW_MS),
        text => Some(number(text, "ms")?.max(SHORTEST_WINDOW_MS)),
    };
    FloatParam::new("Window", default, FloatRange::Skewed { min: AUTO_WINDOW_MS, max, factor: 0.7 })
        .with_step_size(0.1)
        .with_value_to_string(Arc::new(show))
        .with_string_to_value(Arc::new(parse))
}

/// Reads a finite number, with or without its unit.
fn number(text: &str, lowercase_unit: &str) -> Option<f32> {
    let text = text.to_lowercase();
    let bare = text.strip_suffix(lowercase_unit).unwrap_or(&text);
    bare.trim().parse().ok().filter(|number: &f32| number.is_finite())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_method_can_be_chosen() {
        assert!(Quality::ALL.iter().all(|choice| QUALITIES.contains(choice)));
        assert!(Estimator::ALL.iter().all(|choice| ESTIMATORS.contains(choice)));
        assert!(TrackerKind::ALL.iter().all(|choice| TRACKERS.contains(choice)));
        assert!(Refine::ALL.iter().all(|choice| REFINERS.contains(choice)));
    }
}
