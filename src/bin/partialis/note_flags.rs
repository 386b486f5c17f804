//! Flags that set one control for each of the twelve notes, as in `--note-shift E=-1,A=-1`.

use clap::{Arg, ArgAction, ArgMatches};
use partialis::transform::Control;

type Values = Vec<(&'static Control, f32)>;

/// Each flag, and how the ids of its controls begin.
const FLAGS: [(&str, &str); 3] =
    [("scale-notes", "scale"), ("note-shift", "shift"), ("note-gain", "gain")];
const CLASSES: [&str; 12] =
    ["c", "c-sharp", "d", "d-sharp", "e", "f", "f-sharp", "g", "g-sharp", "a", "a-sharp", "b"];

/// The twelve controls whose ids begin with `family`, from C.
fn controls(family: &str) -> impl Iterator<Item = &'static Control> {
    CLASSES.iter().filter_map(move |class| Control::find(&format!("{family}-{class}")))
}

/// Whether one of these flags stands for the control.
pub fn covers(control: &Control) -> bool {
    let Some((family, class)) = control.id.split_once('-') else { return false };
    control.id == "custom-scale"
        || FLAGS.iter().any(|flag| flag.1 == family) && CLASSES.contains(&class)
}

pub fn flags() -> [Arg; 3] {
    let flag = |id: &'static str, value: &'static str, heading: &'static str| {
        Arg::new(id).long(id).value_name(value).help_heading(heading)
    };
    [
        flag("scale-notes", "NOTE,...", "Tune")
            .value_parser(scale)
            .help("Uses these notes in place of the key and scale, as in C,Eb,F,G,Bb"),
        flag("note-shift", "NOTE=SEMITONES,...", "Notes")
            .action(ArgAction::Append)
            .value_parser(|text: &str| pairs(text, "shift"))
            .help("Moves notes by name, in every octave, as in E=-1,A=-1 [from -24 to 24 st]"),
        flag("note-gain", "NOTE=DB,...", "Notes")
            .action(ArgAction::Append)
            .value_parser(|text: &str| pairs(text, "gain"))
            .help("Sets the levels of notes, as in C#=-60 [from -60, which is silence, to 12 dB]"),
    ]
}

pub fn values(matches: &ArgMatches) -> impl Iterator<Item = (&'static Control, f32)> {
    FLAGS.iter().filter_map(|flag| matches.get_many::<Values>(flag.0)).flatten().flatten().copied()
}

fn class(name: &str) -> Result<usize, String> {
    let class = Control::find("key").and_then(|key| key.parse(name).ok());
    class.map(|class| class as usize).ok_or_else(|| {
        format!("\"{}\" is no note; write one as C, F# or Bb, with no octave", name.trim())
    })
}

fn pairs(text: &str, family: &str) -> Result<Values, String> {
    let controls: Vec<_> = controls(family).collect();
    let pair = |pair: &str| {
        let (name, value) =
            pair.split_once('=').ok_or_else(|| format!("\"{pair}\" needs a value, as in E=-1"))?;
        let control = controls[class(name)?];
        let refusal =
            |_| format!("{} is \"{value}\", but must be {}", name.trim(), control.expected());
        Ok((control, control.parse(value).map_err(refusal)?))
    };
    text.split(',').map(pair).collect()
}

fn scale(text: &str) -> Result<Values, String> {
    let classes = text.split(',').map(class).collect::<Result<Vec<_>, _>>()?;
    let notes =
        controls("scale").enumerate().map(|(class, it)| (it, classes.contains(&class).into()));
    Ok(notes.chain(Control::find("custom-scale").map(|control| (control, 1.0))).collect())
}
