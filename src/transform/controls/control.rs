//! Reads, checks and shows the value of one control, as a number and as text.

use super::{Control, Controls, Key, Kind, Unit};

/// Why a value was refused.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("{id} is {given}, but must be {expected}")]
#[non_exhaustive]
pub struct ControlError {
    /// Which control.
    pub id: &'static str,
    /// What it was.
    pub given: String,
    /// What it may be.
    pub expected: String,
}

impl Control {
    /// The control with this id.
    pub fn find(id: &str) -> Option<&'static Self> {
        Self::ALL.iter().find(|control| control.id == id)
    }
}

impl<Table: Default> Control<Table> {
    /// The least and the most that it takes.
    pub fn range(&self) -> (f32, f32) {
        match self.kind {
            Kind::Number { min, max, .. } => (min, max),
            Kind::Count { max } => (0.0, max as f32),
            Kind::Switch => (0.0, 1.0),
            Kind::Choice(names) => (0.0, (names.len() - 1) as f32),
        }
    }

    /// Its value in [`Controls::NEUTRAL`].
    pub fn default_value(&self) -> f32 {
        self.get(&Table::default())
    }

    /// Its value in `controls`.
    pub fn get(&self, controls: &Table) -> f32 {
        (self.read)(controls)
    }

    /// Sets it to the nearest value that it takes, or to its default if `value` is not a number.
    pub fn set(&self, controls: &mut Table, value: f32) {
        let (min, max) = self.range();
        let value = if value.is_nan() { self.default_value() } else { value.clamp(min, max) };
        (self.write)(controls, if self.is_whole() { value.round() } else { value });
    }

    fn is_whole(&self) -> bool {
        !matches!(self.kind, Kind::Number { unit, .. } if unit != Unit::Steps)
    }

    /// Refuses a value that it does not take.
    pub fn check(&self, value: f32) -> Result<(), ControlError> {
        let (min, max) = self.range();
        let stepped = !self.is_whole() || value.fract() == 0.0;
        if stepped && (min..=max).contains(&value) {
            return Ok(());
        }
        Err(self.refusal(value.to_string()))
    }

    /// The values that it takes, in words: "from -24 to 24 st".
    pub fn expected(&self) -> String {
        match self.kind {
            Kind::Number { min, max, unit: Unit::Share, .. } => format!("from {min} to {max}"),
            Kind::Number { min, max, unit: Unit::Steps, .. } => {
                format!("a whole number from {min} to {max}")
            }
            Kind::Number { min, max, unit, .. } => format!("from {min} to {max} {}", unit.symbol()),
            Kind::Count { max } => format!("a whole number from 0 to {max}"),
            Kind::Switch => "on or off".to_owned(),
            Kind::Choice(names) => format!("one of: {}", names.join(", ")),
        }
    }

    /// A value as it is shown, with its unit: "7.00 st", "50 %", "-inf dB", "major".
    pub fn format(&self, value: f32) -> String {
        match self.kind {
            Kind::Number { unit: Unit::Steps, .. } if value.abs() < 0.5 => "off".to_owned(),
            Kind::Number { unit: Unit::Steps, .. } => format!("{value:+.0}"),
            Kind::Number { unit, .. } => {
                let shown = if unit == Unit::Share { 100.0 * value } else { value };
                let scale = 10_f32.powi(unit.decimals());
                // Adding zero turns -0 into 0.
                let shown = (shown * scale).round() / scale + 0.0;
                let silent = unit == Unit::Level && shown <= Controls::SILENT_DB;
                let shown = if silent { f32::NEG_INFINITY } else { shown };
                format!("{shown:.*} {}", unit.decimals() as usize, unit.symbol())
            }
            Kind::Count { .. } if value < 0.5 => "all".to_owned(),
            Kind::Count { .. } => format!("{value:.0}"),
            Kind::Switch => if value < 0.5 { "off" } else { "on" }.to_owned(),
            Kind::Choice(names) => names[(value.round() as usize).min(names.len() - 1)].to_owned(),
        }
    }

    /// Reads a flag's value, with or without its unit. A share is "0.5" or "50%".
    pub fn parse(&self, text: &str) -> Result<f32, ControlError> {
        let value = self.read_text(text, 1.0).ok_or_else(|| self.refusal(format!("\"{text}\"")))?;
        self.check(value).map(|()| value)
    }

    /// Reads what is typed over a shown value, and brings it into range. A share is "50" or "50%".
    pub fn parse_shown(&self, text: &str) -> Option<f32> {
        let (min, max) = self.range();
        self.read_text(text, 100.0).map(|value| value.clamp(min, max))
    }

    fn read_text(&self, text: &str, bare_whole_share: f32) -> Option<f32> {
        let text = text.trim().to_lowercase();
        let number = |text: &str| text.trim().parse::<f32>().ok().filter(|n| n.is_finite());
        match self.kind {
            Kind::Number { unit, .. } => {
                let bare = text.strip_suffix(&unit.symbol().to_lowercase()).unwrap_or(&text).trim();
                match unit {
                    Unit::Steps if bare == "off" => Some(0.0),
                    Unit::Level if matches!(bare, "off" | "-inf") => Some(Controls::SILENT_DB),
                    Unit::Level => number(bare).map(|db| db.max(Controls::SILENT_DB)),
                    Unit::Share if text.ends_with('%') => Some(number(bare)? / 100.0),
                    Unit::Share => Some(number(bare)? / bare_whole_share),
                    Unit::Hz if bare.ends_with('k') => {
                        Some(1000.0 * number(bare.strip_suffix('k')?)?)
                    }
                    _ => number(bare),
                }
            }
            Kind::Count { .. } if text == "all" => Some(0.0),
            Kind::Count { .. } => number(&text),
            Kind::Switch => match text.as_str() {
                "on" | "true" | "yes" | "1" => Some(1.0),
                "off" | "false" | "no" | "0" => Some(0.0),
                _ => None,
            },
            Kind::Choice(names) => {
                let find =
                    |text: &str| names.iter().position(|name| name.eq_ignore_ascii_case(text));
                let flat = || {
                    let natural = text.strip_suffix('b').filter(|_| names == Key::NAMES)?;
                    Some((find(natural)? + 11) % 12)
                };
                find(&text.replace([' ', '_'], "-")).or_else(flat).map(|index| index as f32)
            }
        }
    }

    fn refusal(&self, given: String) -> ControlError {
        ControlError { id: self.id, given, expected: self.expected() }
    }
}
