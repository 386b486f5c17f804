//! Reads the values of flags.

use std::num::NonZeroUsize;
use std::ops::RangeInclusive;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use partialis::Settings;
use partialis::model::Note;

/// Parses one of `all` by its name.
pub fn one_of<T: Copy + Send + Sync>(
    all: &'static [T],
    name: fn(T) -> &'static str,
) -> impl TypedValueParser<Value = T> {
    PossibleValuesParser::new(all.iter().map(|&choice| name(choice))).try_map(move |given| {
        all.iter()
            .copied()
            .find(|&choice| name(choice).eq_ignore_ascii_case(&given))
            .ok_or("unknown")
    })
}

/// Scripts pass counts as they pass all numbers, so "100.0" will do.
pub fn whole_number(text: &str) -> Result<usize, &'static str> {
    let number = text.parse::<f64>().ok().filter(|number| *number >= 0.0 && number.fract() == 0.0);
    number.map(|number| number as usize).ok_or("it must be a whole number")
}

pub fn at_least_one(text: &str) -> Result<NonZeroUsize, &'static str> {
    NonZeroUsize::new(whole_number(text)?).ok_or("it must be at least 1")
}

pub fn sample_rate(text: &str) -> Result<u32, String> {
    within(whole_number(text)? as f64, Settings::SAMPLE_RATE_HZ).map(|rate_hz| rate_hz as u32)
}

pub fn number_within(text: &str, range: RangeInclusive<f64>) -> Result<f64, String> {
    within(text.parse().map_err(|_| "it must be a number")?, range)
}

fn within(number: f64, range: RangeInclusive<f64>) -> Result<f64, String> {
    let refusal = || format!("it must be from {} to {}", range.start(), range.end());
    range.contains(&number).then_some(number).ok_or_else(refusal)
}

/// Reads a key as a name such as A3 or Bb-1, or as a MIDI number.
pub fn key(text: &str) -> Result<u8, &'static str> {
    let named = || {
        let (name, octave) = text.split_at(text.find(|it: char| it.is_ascii_digit() || it == '-')?);
        let (letter, sign) = name.split_at_checked(1)?;
        let natural = Note::NAMES.iter().position(|it| it.eq_ignore_ascii_case(letter))?;
        let step = ["b", "", "#"].iter().position(|it| *it == sign)?;
        u8::try_from(12 * (i32::from(octave.parse::<i8>().ok()?) + 1) + (natural + step) as i32 - 1)
            .ok()
    };
    text.parse()
        .ok()
        .or_else(named)
        .filter(|&key| key < 128)
        .ok_or("it must be a key such as A3 or F#4, or a number from 0 to 127")
}
