//! Samples in one run, whose stated size may be wrong.

use std::io;

use super::spans::{Span, Spans};
use super::tags;
use crate::formats::audio::codecs::Decoder;
use crate::formats::audio::codecs::pcm::Unit;
use crate::formats::audio::fields::{Order, from, is_printable, name};
use crate::formats::audio::source::Source;
use crate::formats::audio::stream::{Opened, Part, Step, Stream};
use crate::formats::error::Result;

/// More zeros than would pad an empty file.
const SILENCE: &[u8] = &[0; 4_096];

struct Run {
    spans: Spans,
    /// Where a chunk or the file's end should follow the samples.
    next_chunk: Option<(u64, Order)>,
}

/// Opens one run of units from `position`. Without `bytes`, it lasts to the end of the file.
/// `order` is that of the sizes of any chunks that follow.
pub(super) fn open(
    mut source: Source,
    (decoder, unit): (Decoder, Unit),
    position: u64,
    bytes: Option<u64>,
    order: Order,
) -> Result<Opened> {
    let mut bytes = bytes.filter(|&bytes| !is_placeholder(bytes, unit));
    let held = source.known_length().map(|length| length.saturating_sub(position));
    if let Some(stated) = bytes {
        // A size stays 0 where a recorder crashed, and wraps where it went on past 4 GiB.
        let wraps = held.map_or(0, |held| held.saturating_sub(stated) >> 32);
        if (stated == 0 || wraps > 0)
            && (source.at(position + stated, SILENCE.len())? == SILENCE
                || stray_at(&mut source, position + stated, order)?)
        {
            bytes = (stated > 0).then_some(stated + (wraps << 32));
        }
    }
    source.go_only_forward();
    let stated_frames = bytes.map(|bytes| unit.frames_in(bytes));
    let first = Part { stated_frames, ..decoder.part() };
    let span = Span { position, bytes: bytes.unwrap_or(u64::MAX), frames: 0 };
    let next_chunk = bytes.map(|bytes| (position.saturating_add(bytes), order));
    let spans = Spans::new(source, (decoder, Some(unit)), vec![span]);
    let found_frames = held.map(|held| unit.frames_in(held.min(span.bytes)));
    Ok(Opened { found_frames, ..Opened::new(Run { spans, next_chunk }, first) })
}

/// In a pipe, libsndfile writes its header twice before the samples and once after them. Returns
/// where the samples start, if the header from `start` to `end` is such a one, and hides the last.
pub(super) fn skip_repeated_headers(
    source: &mut Source,
    start: u64,
    end: u64,
) -> io::Result<Option<u64>> {
    let magic = source.at(start, 8)?.to_vec();
    if source.at(end, 8)? != magic {
        return Ok(None);
    }
    let last = source.length()? - (end - start);
    if last > end && source.at(last, 8)? == magic {
        source.end_at(last)?;
    }
    Ok(Some(2 * end - start))
}

/// Programs that write to a pipe state one of these sizes, perhaps rounded to whole frames.
fn is_placeholder(bytes: u64, unit: Unit) -> bool {
    const SIZES: [u64; 5] = [0x7F00_0000, 0x7FFF_0000, 0x7FFF_F000, 0x7FFF_FFFF, 0xFFFF_FFFF];
    SIZES.iter().any(|size| size.abs_diff(bytes) <= unit.bytes + 64) || bytes >= 1 << 62
}

/// Whether what stands at `position` could be more sound: no chunk, no tag, and not just zeros.
fn stray_at(source: &mut Source, position: u64, order: Order) -> io::Result<bool> {
    let room = source.known_length().map_or(1 << 24, |length| length.saturating_sub(position));
    let rest = source.at(position, 32)?;
    // Writers differ on the bytes that pad a chunk: up to one, and in Wave64 up to seven.
    let is_chunk = |pad| is_printable(&name(rest, pad)) && order.number(rest, pad + 4, 4) <= room;
    let is_wide_chunk = |pad: usize| matches!(from(rest, pad + 6), [0xCF..=0xD3, 0x11, ..]);
    let is_file = |pad| matches!(&name(rest, pad), b"RIFF" | b"riff" | b"FORM" | b"caff");
    let is_chunk = ((0..2).any(is_chunk) || (0..8).any(is_wide_chunk)) && !(0..8).any(is_file);
    Ok(rest.len() >= 8
        && !is_chunk
        && tags::size_at(source, position)?.is_none()
        && tags::size_at(source, position + 1)?.is_none()
        && source.find(position + 1, |byte| byte != 0)?.is_some())
}

impl Stream for Run {
    fn advance(&mut self, steps: &mut Vec<Step>) -> Result<bool> {
        let goes_on = self.spans.advance(steps)?;
        if let Some((position, order)) =
            self.next_chunk.filter(|_| self.spans.is_whole() && !goes_on)
            && stray_at(&mut self.spans.source, position, order)?
        {
            steps.push(Step::Remark(super::MORE_FOLLOWS.into()));
        }
        Ok(goes_on)
    }
}
