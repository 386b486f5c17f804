//! The table of controls, and their values as text.

use partialis::Controls;
use partialis::transform::Control;

#[test]
fn each_row_has_its_own_id_and_field_and_is_documented() {
    let guide = include_str!("../../docs/controls.md");
    for control in Control::ALL {
        // A numbered or twelvefold control is there by the first of its family.
        let first = match control.id.replace("-sharp", "").split('-').collect::<Vec<_>>()[..] {
            ["voice", _, ref rest @ ..] => [&["voice", "1"], rest].concat().join("-"),
            [family, note] if note.len() == 1 => format!("{family}-c"),
            _ => control.id.to_owned(),
        };
        assert!(guide.contains(&format!("`{first}`")), "{} is not in the guide", control.id);
        let (mut controls, (min, max)) = (Controls::default(), control.range());
        control.set(&mut controls, if control.default_value() == min { max } else { min });
        let changed = Control::ALL.iter().filter(|row| row.get(&controls) != row.default_value());
        assert_eq!(changed.map(|row| row.id).collect::<Vec<_>>(), [control.id]);
        assert_eq!(Control::find(control.id).unwrap().name, control.name);
    }
    Controls::default().validate().unwrap();
}

#[test]
fn shown_values_read_back_as_they_were_shown() {
    for control in Control::ALL {
        let (min, max) = control.range();
        for step in 0..=997_u16 {
            let shown = control.format(min + (max - min) * f32::from(step) / 997.0);
            assert_eq!(control.format(control.parse_shown(&shown).unwrap()), shown);
            assert_eq!(control.parse(&shown).ok(), control.parse_shown(&shown));
        }
    }
}

#[test]
fn flags_take_what_a_musician_would_type_and_refuse_the_rest() {
    let parse = |id, text| Control::find(id).unwrap().parse(text);
    for (id, text, value) in [
        ("pitch", "+7", 7.0),
        ("snap", "50%", 0.5),
        ("key", "bb", 10.0),
        ("key", "f#", 6.0),
        ("scale", "Harmonic Minor", 3.0),
        ("high-hz", "2.5 kHz", 2_500.0),
        ("sines", "-inf", Controls::SILENT_DB),
        ("sines", "-120", Controls::SILENT_DB),
    ] {
        assert_eq!(parse(id, text), Ok(value), "{id} {text}");
    }
    let bad = [("pitch", "nan"), ("pitch", "25"), ("strongest", "2.5"), ("key", "H"), ("mix", "")];
    for (id, text) in bad {
        assert!(parse(id, text).unwrap_err().to_string().starts_with(id));
    }
}
