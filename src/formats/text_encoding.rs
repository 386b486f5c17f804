//! Text as editors of any system save it: UTF-8, UTF-16 or a code page.

/// How to read a unit of a text that starts with `start`, if it is UTF-16.
pub(super) fn utf16_unit(start: &[u8]) -> Option<fn([u8; 2]) -> u16> {
    match start {
        [0xFF, 0xFE, ..] | [1..=0x7F, 0, 1..=0x7F, 0, ..] => Some(u16::from_le_bytes),
        [0xFE, 0xFF, ..] | [0, 1..=0x7F, 0, 1..=0x7F, ..] => Some(u16::from_be_bytes),
        _ => None,
    }
}

/// Only names, notes and no-break spaces are not ASCII, so Latin-1 serves any code page.
pub(super) fn from_bytes(bytes: Vec<u8>) -> String {
    String::from_utf8(bytes)
        .unwrap_or_else(|error| error.as_bytes().iter().copied().map(char::from).collect())
}

/// A whole text.
pub(super) fn decode(bytes: Vec<u8>) -> String {
    let Some(unit) = utf16_unit(&bytes) else { return from_bytes(bytes) };
    let units = bytes.as_chunks().0.iter().copied().map(unit);
    char::decode_utf16(units).map(|unit| unit.unwrap_or(char::REPLACEMENT_CHARACTER)).collect()
}
