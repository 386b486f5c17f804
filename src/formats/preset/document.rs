//! A preset as JSON.

use std::str::FromStr;

use serde::{Deserialize, Deserializer, Serialize, de};
use serde_json::{Map, Number, Value};

use super::{Preset, PresetError};
use crate::model::{Settings, SettingsError};
use crate::transform::{Control, Controls, GainCurve, Kind};

const FORMAT: &str = "partialis-preset";
/// Rises whenever a key or a choice is added, so that an older release can say why it refuses.
const VERSION: u64 = 4;

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
struct Document {
    format: String,
    /// Tools that hold every number as a float write 1 as `1.0`.
    version: Number,
    #[serde(default)]
    name: String,
    #[serde(default, skip_serializing_if = "String::is_empty")]
    description: String,
    #[serde(default)]
    controls: Map<String, Value>,
    #[serde(skip_serializing_if = "Option::is_none")]
    curve_db: Option<Vec<f32>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    analysis: Option<Analysis>,
}

/// The analysis settings that a preset holds. A window or hop of 0 is chosen by the engine.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub(super) struct Analysis {
    quality: Option<String>,
    estimator: Option<String>,
    tracker: Option<String>,
    refine: Option<String>,
    window_ms: Option<f32>,
    hop_ms: Option<f32>,
    #[serde(default, deserialize_with = "count")]
    max_partials: Option<usize>,
    min_hz: Option<f32>,
    max_hz: Option<f32>,
    selectivity: Option<f32>,
}

impl Analysis {
    pub(super) fn of(settings: &Settings) -> Self {
        Self {
            quality: Some(settings.quality.to_string()),
            estimator: Some(settings.estimator.to_string()),
            tracker: Some(settings.tracker.to_string()),
            refine: Some(settings.refine.to_string()),
            window_ms: Some(settings.window_ms.unwrap_or(0.0)),
            hop_ms: Some(settings.hop_ms.unwrap_or(0.0)),
            max_partials: Some(settings.max_partials),
            min_hz: Some(settings.min_hz),
            // JSON has no infinity.
            max_hz: Some(settings.max_hz.min(f32::MAX)),
            selectivity: Some(settings.selectivity),
        }
    }

    pub(super) fn over(&self, base: &Settings) -> Result<Settings, SettingsError> {
        fn named<T: FromStr>(name: &Option<String>, base: T) -> Result<T, T::Err> {
            name.as_deref().map_or(Ok(base), str::parse)
        }
        let duration = |ms: Option<f32>, base| ms.map_or(base, |ms| (ms != 0.0).then_some(ms));
        Ok(Settings {
            quality: named(&self.quality, base.quality)?,
            estimator: named(&self.estimator, base.estimator)?,
            tracker: named(&self.tracker, base.tracker)?,
            refine: named(&self.refine, base.refine)?,
            window_ms: duration(self.window_ms, base.window_ms),
            hop_ms: duration(self.hop_ms, base.hop_ms),
            max_partials: self.max_partials.unwrap_or(base.max_partials),
            min_hz: self.min_hz.unwrap_or(base.min_hz),
            max_hz: self.max_hz.unwrap_or(base.max_hz),
            selectivity: self.selectivity.unwrap_or(base.selectivity),
        })
    }
}

impl Preset {
    /// Reads a preset's text. Anything that it cannot honour in full is refused.
    pub fn from_json(text: &str) -> Result<Self, PresetError> {
        let document = read_document(text.trim_start_matches('\u{feff}'))?;
        let mut controls = Controls::NEUTRAL;
        if whole(&document.version) == Some(1) {
            // Its transforms left the residual alone.
            controls.follow = 0.0;
        }
        for (id, value) in document.controls {
            let control = Control::find(&id).ok_or(PresetError::UnknownControl(id))?;
            let text = value.as_str().map_or_else(|| value.to_string(), str::to_owned);
            control.set(&mut controls, control.parse(&text)?);
        }
        if let Some(points_db) = document.curve_db {
            controls.curve = read_curve(&points_db)?;
        }
        let analysis = document.analysis.unwrap_or_default();
        analysis.over(&Settings::default())?.validate()?;
        Ok(Self { name: document.name, description: document.description, controls, analysis })
    }

    /// The preset's text. Neutral controls are left out.
    pub fn to_json(&self) -> String {
        let controls = self.controls.clamped();
        let changed = Control::ALL.iter().filter(|c| c.get(&controls) != c.default_value());
        let document = Document {
            format: FORMAT.to_owned(),
            version: VERSION.into(),
            name: self.name.clone(),
            description: self.description.clone(),
            controls: changed
                .map(|c| (c.id.to_owned(), write_value(c, c.get(&controls))))
                .collect(),
            curve_db: (!controls.curve.is_flat()).then(|| controls.curve.points_db().to_vec()),
            analysis: Some(self.analysis.clone()).filter(|set| *set != Analysis::default()),
        };
        serde_json::to_string_pretty(&document).expect("every key is a string") + "\n"
    }
}

fn read_document(text: &str) -> Result<Document, PresetError> {
    if text.trim().is_empty() {
        return Err(PresetError::Empty);
    }
    let refuse = |error: serde_json::Error| {
        if error.is_eof() { PresetError::Cut } else { PresetError::Malformed(error.to_string()) }
    };
    // The version comes first: a newer file may break any other rule.
    let header: Value = serde_json::from_str(text).map_err(refuse)?;
    if header["format"] != FORMAT {
        return Err(PresetError::Malformed(format!("it lacks \"format\": \"{FORMAT}\"")));
    }
    match header["version"].as_number().and_then(whole) {
        Some(1..=VERSION) => serde_json::from_str(text).map_err(refuse),
        Some(version) if version > VERSION => Err(PresetError::Newer(version)),
        _ => {
            Err(PresetError::Malformed("its \"version\" must be a whole number from 1".to_owned()))
        }
    }
}

fn whole(number: &Number) -> Option<u64> {
    number.as_f64().filter(|value| *value >= 0.0 && value.fract() == 0.0).map(|value| value as u64)
}

fn count<'de, D: Deserializer<'de>>(source: D) -> Result<Option<usize>, D::Error> {
    let read = |number: Number| {
        let refusal = || de::Error::custom(format!("{number} is not a whole number"));
        whole(&number).map(|count| count as usize).ok_or_else(refusal)
    };
    Option::deserialize(source)?.map(read).transpose()
}

fn read_curve(points_db: &[f32]) -> Result<GainCurve, PresetError> {
    let curve = points_db.try_into().ok().map(GainCurve::from_points_db);
    curve.filter(|curve| curve.points_db() == points_db).ok_or_else(|| {
        let (points, min, max) = (GainCurve::POINTS, GainCurve::MIN_DB, GainCurve::MAX_DB);
        PresetError::Malformed(format!("\"curve-db\" must hold {points} gains from {min} to {max}"))
    })
}

fn write_value(control: &Control, value: f32) -> Value {
    match control.kind {
        Kind::Switch => (value != 0.0).into(),
        Kind::Choice(_) => control.format(value).into(),
        // By way of its shortest text, so that 0.1 is not written as 0.10000000149.
        Kind::Number { .. } | Kind::Count { .. } => value.to_string().parse().unwrap_or_default(),
    }
}
