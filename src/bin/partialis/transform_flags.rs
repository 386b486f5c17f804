//! One flag for each control, made from the table that also makes the plugin's parameters.

use clap::{Arg, ArgMatches, Args, Command, FromArgMatches};
use partialis::formats::preset::Preset;
use partialis::transform::{Control, Group, Kind, TuneTo, Unit};
use partialis::{Controls, Settings};

use crate::failure::{Blame, Result};
use crate::note_flags;

/// A file that is bypassed is a copy.
const PLUGIN_ONLY: &[&str] = &["bypass"];
/// Only `render` takes a MIDI file.
const NEED_MIDI: &[&str] = &["tune-to", "harmony-midi"];
/// These act on the input or its residual, which a track file lacks.
pub const NEED_INPUT: &[&str] =
    &["residual", "transients", "noise", "solo", "mix", "follow", "denoise", "soften-ms"];

/// `HAS_INPUT` is whether there is audio beside the tracks.
pub struct TransformFlags<const HAS_INPUT: bool, const HAS_SIDECHAIN: bool = false> {
    preset: Option<String>,
    values: Vec<(&'static Control, f32)>,
}

impl<const HAS_INPUT: bool, const HAS_SIDECHAIN: bool> TransformFlags<HAS_INPUT, HAS_SIDECHAIN> {
    fn offered() -> impl Iterator<Item = &'static Control> {
        Control::ALL.iter().filter(|control| {
            let needs_render = NEED_INPUT.contains(&control.id) || NEED_MIDI.contains(&control.id);
            !PLUGIN_ONLY.contains(&control.id)
                && !note_flags::covers(control)
                && (HAS_INPUT || !needs_render)
                && (HAS_SIDECHAIN || control.group != Group::Sidechain)
        })
    }

    /// The preset, then the flags over it. The settings are the preset's.
    pub fn resolve(&self, has_midi: bool) -> Result<(Controls, Settings)> {
        let (mut controls, mut settings) = (Controls::default(), Settings::default());
        if let Some(name) = &self.preset {
            let preset =
                Preset::find(name).map_err(|error| format!("--preset {name}: {error}")).usage()?;
            (controls, settings) = (preset.controls, preset.settings(&settings));
        }
        let given = |id: &str| self.values.iter().any(|(control, _)| control.id == id);
        // These flags would do nothing, or not what their names say, without their partners.
        controls.keep_formants |= given("formant");
        controls.custom_scale &= !given("key") && !given("scale");
        self.values.iter().for_each(|(control, value)| control.set(&mut controls, *value));
        let tunes_to_midi = has_midi && !controls.harmony_midi;
        if tunes_to_midi && !given("tune-to") && controls.tune_to == TuneTo::Scale {
            controls.tune_to = TuneTo::Midi;
        }
        let has_steps = controls.voice_steps != [0.0; 4] && !controls.harmony_midi;
        let names_scale = ["key", "scale", "custom-scale"].into_iter().any(given) && !has_steps;
        if (names_scale || tunes_to_midi || given("tune-to"))
            && !given("snap")
            && controls.snap == 0.0
        {
            controls.snap = 1.0;
        }
        let Controls { low_hz, high_hz, .. } = controls;
        if low_hz > high_hz {
            return Err(format!("low-hz ({low_hz}) must not be above high-hz ({high_hz})")).usage();
        }
        Ok((controls, settings))
    }
}

pub fn flag<Table: Default + 'static>(control: &'static Control<Table>) -> Arg {
    let default = match control.kind {
        Kind::Number { .. } => control.default_value().to_string(),
        _ => control.format(control.default_value()),
    };
    let values = control.expected();
    let help = control.help.trim_end_matches('.');
    let flag = Arg::new(control.id)
        .long(control.id)
        .help(format!("{help} [{values}] [default: {default}]"))
        .help_heading(control.group.name())
        .value_parser(|text: &str| control.parse(text));
    match (control.id, control.kind) {
        ("solo", _) => flag.long("only").alias("solo").value_name("PART"),
        ("formant", _) => flag
            .value_name("SEMITONES")
            .num_args(0..=1)
            .default_missing_value("0")
            .allow_negative_numbers(true)
            .help(format!(
                "Holds the spectral envelope in place, then moves it by this much [{values}]"
            )),
        ("tune-to-sidechain", _) => {
            flag.value_name("AMOUNT").num_args(0..=1).default_missing_value("1")
        }
        (_, Kind::Switch) => flag
            .value_name("on|off")
            .num_args(0..=1)
            .require_equals(true)
            .default_missing_value("on")
            .help(help),
        // A hyphen may start more than a number: "-6dB", "-inf".
        (_, Kind::Number { unit, .. }) => {
            flag.value_name(value_name(unit)).allow_hyphen_values(true)
        }
        (_, Kind::Count { .. }) => flag.value_name("N"),
        (_, Kind::Choice(_)) => flag.value_name("NAME"),
    }
}

fn value_name(unit: Unit) -> &'static str {
    match unit {
        Unit::Semitones => "SEMITONES",
        Unit::Cents | Unit::CentsPerOctave => "CENTS",
        Unit::Hz => "HZ",
        Unit::Ms => "MS",
        Unit::Seconds => "SECONDS",
        Unit::Db | Unit::Level | Unit::DbPerOctave => "DB",
        Unit::Steps => "STEPS",
        _ => "AMOUNT",
    }
}

impl<const HAS_INPUT: bool, const HAS_SIDECHAIN: bool> Args
    for TransformFlags<HAS_INPUT, HAS_SIDECHAIN>
{
    fn augment_args(command: Command) -> Command {
        let preset = Arg::new("preset")
            .long("preset")
            .value_name("NAME|FILE")
            .help("Starts from a preset, which other flags then change; see `partialis presets`")
            .help_heading("Preset");
        let after_tune = |control: &&Control| {
            matches!(control.group, Group::Harmony | Group::Motion | Group::Sidechain | Group::Mix)
        };
        let (later, first): (Vec<_>, Vec<_>) = Self::offered().partition(after_tune);
        let [first, later] = [first, later].map(|controls| controls.into_iter().map(flag));
        command.arg(preset).args(first).args(note_flags::flags()).args(later)
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl<const HAS_INPUT: bool, const HAS_SIDECHAIN: bool> FromArgMatches
    for TransformFlags<HAS_INPUT, HAS_SIDECHAIN>
{
    fn from_arg_matches(matches: &ArgMatches) -> clap::error::Result<Self> {
        let values =
            Self::offered().filter_map(|control| Some((control, *matches.get_one(control.id)?)));
        let values = values.chain(note_flags::values(matches)).collect();
        Ok(Self { preset: matches.get_one("preset").cloned(), values })
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> clap::error::Result<()> {
        *self = Self::from_arg_matches(matches)?;
        Ok(())
    }
}
