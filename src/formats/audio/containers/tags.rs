//! Steps over the tags that may stand before, between and after the frames of a stream.

use std::io;

use crate::formats::audio::fields::{big, little};
use crate::formats::audio::source::Source;

const ID3V1_BYTES: u64 = 128;
const APE_HEADER_BYTES: u64 = 32;

/// The size of the tag that starts at `position`.
pub(super) fn size_at(source: &mut Source, position: u64) -> io::Result<Option<u64>> {
    let head = source.at(position, APE_HEADER_BYTES as usize)?;
    Ok(match *head {
        [b'I', b'D', b'3', 2..=4, _, flags, ..] => {
            let body = (6..10).fold(0, |size, at| size << 7 | big(head, at, 1) & 0x7F);
            Some(body + if flags & 0x10 == 0 { 10 } else { 20 })
        }
        [b'T', b'A', b'G', b'+', ..] => Some(227),
        [b'T', b'A', b'G', ..] => Some(ID3V1_BYTES),
        _ if head.starts_with(b"APETAGEX") => {
            let is_header = little(head, 20, 4) & 1 << 29 != 0;
            Some(APE_HEADER_BYTES + if is_header { little(head, 12, 4) } else { 0 })
        }
        _ => None,
    })
}

/// The first position from `position` on that is no tag and no padding of zeros.
pub(super) fn skip(source: &mut Source, mut position: u64) -> io::Result<u64> {
    loop {
        // An MP4 box starts with zeros of its own.
        if source.at(position, 8)?.ends_with(b"ftyp") {
            return Ok(position);
        }
        let Some(next) = source.find(position, |byte| byte != 0)? else {
            return Ok(source.known_length().unwrap_or(position));
        };
        let Some(size) = size_at(source, next)? else { return Ok(next) };
        position = next + size;
    }
}

/// Hides the tags at the end of a file. Some of them show only by their last bytes.
pub(super) fn hide_last(source: &mut Source) -> io::Result<()> {
    loop {
        let end = source.length()?;
        let tail = source.at(end.saturating_sub(ID3V1_BYTES), ID3V1_BYTES as usize)?;
        let last = |count: usize| &tail[tail.len().saturating_sub(count)..];
        let size = if last(32).starts_with(b"APETAGEX") {
            let has_header = little(last(32), 20, 4) & 1 << 31 != 0;
            Some(little(last(32), 12, 4) + if has_header { APE_HEADER_BYTES } else { 0 })
        } else if tail.ends_with(b"LYRICS200") {
            let digits = str::from_utf8(last(15)).ok().and_then(|text| text.get(..6));
            digits.and_then(|digits| digits.parse::<u64>().ok()).map(|body| body + 15)
        } else {
            tail.starts_with(b"TAG").then_some(ID3V1_BYTES)
        };
        match size {
            Some(size @ 1..) if size <= end => source.end_at(end - size)?,
            _ => return Ok(()),
        }
    }
}
