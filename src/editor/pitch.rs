//! Frequencies as MIDI note numbers, which is the view's vertical unit, and their names.

use crate::model::Note;

pub(super) fn note_of(frequency_hz: f32) -> f32 {
    69.0 + 12.0 * (frequency_hz / 440.0).log2()
}

pub(super) fn hz_of(note: f32) -> f32 {
    440.0 * ((note - 69.0) / 12.0).exp2()
}

pub(super) fn is_black(key: i32) -> bool {
    Note::NAMES[key.rem_euclid(12) as usize].len() > 1
}

/// Such as "A4 +12 ct".
pub(super) fn note_and_cents(note: f32) -> String {
    let key = note.round();
    format!("{} {:+} ct", Note::key_name(key as i32), (100.0 * (note - key)).round() as i32)
}

/// Four significant digits, with the unit.
pub(super) fn hz_text(frequency_hz: f32) -> String {
    match frequency_hz {
        ..999.95 => format!("{frequency_hz:.1} Hz"),
        ..9_999.5 => format!("{frequency_hz:.0} Hz"),
        _ => format!("{:.2} kHz", frequency_hz / 1000.0),
    }
}
