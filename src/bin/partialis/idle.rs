//! Warnings of controls that are set, and do nothing.

use partialis::Controls;
use partialis::transform::{Control, Group, NoteEvent, TuneTo};

use crate::analysis::Setup;
use crate::transform_flags::NEED_INPUT;

const NEED_PARTIALS: &[&str] =
    &["strongest", "min-age-ms", "snap", "vibrato", "tremolo", "spread", "sines"];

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
    Setup { controls, settings, midi, sidechain, .. }: &Setup,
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
