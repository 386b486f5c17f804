//! The boxes of ISO 14496-12, which QuickTime calls atoms.

use crate::formats::audio::fields::{big, from, name};

pub(super) const MAX_HEADER_BYTES: usize = 16;

/// A box's header size and whole size. `None` for the size means all that is left.
pub(super) fn sizes(header: &[u8]) -> Option<(u64, Option<u64>)> {
    let (header_bytes, size) = match big(header, 0, 4) {
        0 => (8, None),
        1 => (16, Some(big(header, 8, 8))),
        size => (8, Some(size)),
    };
    let is_valid = header.len() as u64 >= header_bytes && size.is_none_or(|s| s >= header_bytes);
    is_valid.then_some((header_bytes, size))
}

/// The name and body of each box in `parent`.
pub(super) fn children(mut parent: &[u8]) -> impl Iterator<Item = ([u8; 4], &[u8])> {
    std::iter::from_fn(move || {
        let (header_bytes, size) = sizes(parent)?;
        let whole =
            parent.split_off(..size.unwrap_or(u64::MAX).min(parent.len() as u64) as usize)?;
        Some((name(whole, 4), from(whole, header_bytes as usize)))
    })
}

pub(super) fn all<'a>(parent: &'a [u8], wanted: &[u8; 4]) -> impl Iterator<Item = &'a [u8]> {
    children(parent).filter(move |(name, _)| name == wanted).map(|(_, body)| body)
}

/// The body at the end of `path`, which is empty if there is none.
pub(super) fn find<'a>(parent: &'a [u8], path: &[&[u8; 4]]) -> &'a [u8] {
    path.iter().fold(parent, |parent, name| all(parent, name).next().unwrap_or_default())
}

/// The bytes of a time: version 1 of a box has longer ones.
pub(super) fn time_bytes(body: &[u8]) -> usize {
    if body.first() == Some(&1) { 8 } else { 4 }
}

/// The field after the two dates of a `mvhd`, `mdhd` or `tkhd`: the ticks a second, or the track.
pub(super) fn after_dates(body: &[u8]) -> u64 {
    big(body, 4 + 2 * time_bytes(body), 4)
}

/// The entries of a table that starts with their count.
pub(super) fn entries(body: &[u8], entry_bytes: usize) -> impl Iterator<Item = &[u8]> + Clone {
    from(body, 8).chunks_exact(entry_bytes).take(big(body, 4, 4) as usize)
}

/// The ticks a second of a track's own clock.
pub(super) fn ticks_hz(track: &[u8]) -> u64 {
    after_dates(find(track, &[b"mdia", b"mdhd"]))
}
