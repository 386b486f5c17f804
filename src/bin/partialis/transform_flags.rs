//! One flag for each control, made from the table that also makes the plugin's parameters.

use clap::{Arg, ArgMatches, Args, Command, FromArgMatches};
use partialis::formats::preset::Preset;
use partialis::transform::{Control, Group, Kind, NoteEvent, TuneTo, Unit};
use partialis::{Controls, Settings};

use crate::analysis::Setup;
use crate::failure::{Blame, Result};
use crate::note_flags;

/// A file that is bypassed is a copy.
const PLUGIN_ONLY: &[&str] = &["bypass"];
/// Only `render` takes a MIDI file.
const NEED_MIDI: &[&str] = &["tune-to", "harmony-midi"];
/// These act on the input or its residual, which a track file lacks.
const NEED_INPUT: &[&str] =
    &["residual", "transients", "noise", "solo", "mix", "follow", "denoise", "soften-ms"];

const NEED_PARTIALS: &[&str] =
    &["strongest", "min-age-ms", "snap", "vibrato", "tremolo", "spread", "sines"];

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

/// What a preset asks for in vain where there are only tracks.
pub fn warning_without_input(controls: &Controls) -> Option<String> {
    // Every preset of version 1 sets follow, and loses nothing without it.
    let is_set = |control: &&Control| {
        (NEED_INPUT.contains(&control.id) || control.group == Group::Sidechain)
            && control.id != "follow"
            && control.get(controls) != control.default_value()
    };
    let ids: Vec<_> = Control::ALL.iter().filter(is_set).map(|control| control.id).collect();
    let cause = "a track file has no input, residual or sidechain, so the preset sounds different";
    (!ids.is_empty()).then(|| format!("{cause}: it sets {}", ids.join(", ")))
}

/// One sentence for each control that is set, and can do nothing to this sound.
pub fn warnings_of_idle(
    Setup { controls, settings, midi, sidechain }: &Setup,
    rate_hz: u32,
    channels: usize,
    tracks: u64,
) -> Vec<String> {
    const NO_MIDI: &str = "it waits for MIDI notes, and there are none; see --midi";
    let lacks_midi = !midi.iter().any(|event| matches!(event.1, NoteEvent::On(_)));
    let cause = |control: &Control| match control.id {
        // It says which key a note map was made for.
        "key" if controls.note_shifts_semitones != [0.0; 12] => None,
        // Every preset of version 1 sets it.
        "follow" if controls.follow == 0.0 => None,
        _ if control.group == Group::Sidechain && sidechain.is_none() => {
            Some("it needs a second sound; see --sidechain")
        }
        "spread" if channels == 1 => Some("the sound is mono"),
        "low-hz" if 2.0 * controls.low_hz >= rate_hz as f32 => {
            Some("it is above Nyquist, which leaves nothing to transform")
        }
        "snap" if controls.tune_to != TuneTo::Scale && lacks_midi => Some(NO_MIDI),
        "harmony-midi" if lacks_midi => Some(NO_MIDI),
        "harmony-width" if channels == 1 && controls.harmony_width > 0.0 => {
            Some("the sound is mono")
        }
        "strongest"
            if controls.strongest as usize >= settings.max_partials && controls.tail_s() == 0.0 =>
        {
            Some("max-partials is no higher")
        }
        id if tracks == 0 && NEED_PARTIALS.contains(&id) => Some("no partials were found"),
        _ => control.idle_because(controls),
    };
    let mut warnings = describe_idle(Control::ALL, controls, cause);
    if sidechain.is_some() && !controls.uses_sidechain() {
        warnings
            .push("sidechain does nothing: see --morph, --tune-to-sidechain and --unmask".into());
    }
    warnings
}

/// One sentence for each control of a table that is set, and has a `cause` to do nothing.
pub fn describe_idle<Table: Default>(
    all: &[Control<Table>],
    values: &Table,
    cause: impl Fn(&Control<Table>) -> Option<&'static str>,
) -> Vec<String> {
    // The switch of the custom scale speaks for its notes.
    let set = all
        .iter()
        .filter(|it| it.get(values) != it.default_value() && !it.id.starts_with("scale-"));
    set.filter_map(|control| Some(format!("{} does nothing: {}", control.id, cause(control)?)))
        .collect()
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
