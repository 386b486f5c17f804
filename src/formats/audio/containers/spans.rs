//! Plays a file whose header says where its packets are.

use std::collections::VecDeque;
use std::io;

use super::tags;
use crate::formats::audio::codecs::Decoder;
use crate::formats::audio::codecs::pcm::Unit;
use crate::formats::audio::fields::{Order, is_printable, name};
use crate::formats::audio::source::Source;
use crate::formats::audio::stream::{Opened, Part, Step, Stream};
use crate::formats::error::Result;

/// No codec has a longer packet.
const MAX_PACKET_BYTES: u64 = 4 << 20;
/// 24 hours of AAC at 96 kHz are a quarter of this.
pub(super) const MAX_SPANS: usize = 1 << 25;

/// One packet, or any number of units.
#[derive(Clone, Copy)]
pub(super) struct Span {
    pub(super) position: u64,
    pub(super) bytes: u64,
    pub(super) frames: u64,
}

pub(super) struct Spans {
    source: Source,
    decoder: Decoder,
    unit: Option<Unit>,
    spans: VecDeque<Span>,
    /// Where a chunk or the file's end should follow the samples.
    next_chunk: Option<(u64, Order)>,
}

impl Spans {
    pub(super) fn new(
        source: Source,
        (decoder, unit): (Decoder, Option<Unit>),
        spans: Vec<Span>,
    ) -> Self {
        Self { source, decoder, unit, spans: spans.into(), next_chunk: None }
    }
}

/// Opens one run of units from `position`. Without `bytes`, it lasts to the end of the file.
/// `chunk_order` is that of the sizes of any chunks that follow.
pub(super) fn open_run(
    mut source: Source,
    (decoder, unit): (Decoder, Unit),
    position: u64,
    bytes: Option<u64>,
    chunk_order: Option<Order>,
) -> Result<Opened> {
    let mut bytes = bytes.filter(|&bytes| chunk_order.is_none() || !is_placeholder(bytes, unit));
    let held = source.known_length().map(|length| length.saturating_sub(position));
    if let (Some(stated), Some(order)) = (bytes, chunk_order) {
        // A size stays 0 where a recorder crashed, and wraps where it went on past 4 GiB.
        let wraps = held.map_or(0, |held| held.saturating_sub(stated) >> 32);
        if (stated == 0 || wraps > 0) && stray_at(&mut source, position + stated, order)? {
            bytes = (stated > 0).then_some(stated + (wraps << 32));
        }
    }
    source.go_only_forward();
    let stated_frames = bytes.map(|bytes| unit.frames_in(bytes));
    let first = Part { stated_frames, ..decoder.part() };
    let span = Span { position, bytes: bytes.unwrap_or(u64::MAX), frames: 0 };
    let next_chunk = bytes.map(|bytes| position.saturating_add(bytes)).zip(chunk_order);
    let spans = Spans { next_chunk, ..Spans::new(source, (decoder, Some(unit)), vec![span]) };
    let found_frames = held.map(|held| unit.frames_in(held.min(span.bytes)));
    Ok(Opened { found_frames, ..Opened::new(spans, first) })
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
    const SIZES: [u64; 6] =
        [0x7F00_0000, 0x7FFF_0000, 0x7FFF_F000, 0x7FFF_FFFF, 0xFFFF_FFFF, i64::MAX as u64];
    SIZES.iter().any(|size| size.abs_diff(bytes) <= unit.bytes + 64) || bytes > i64::MAX as u64
}

/// Whether what stands at `position` could be more sound: no chunk, no tag, and not the end.
fn stray_at(source: &mut Source, position: u64, order: Order) -> io::Result<bool> {
    const LOOKED_AT: usize = 4_096;
    let room = source.known_length().map_or(1 << 24, |length| length.saturating_sub(position));
    let rest = source.at(position, LOOKED_AT)?;
    let is_padding = rest.len() < LOOKED_AT && rest.iter().all(|&byte| byte == 0);
    // Writers differ on the byte that pads a chunk of odd size.
    let is_chunk = |pad| is_printable(&name(rest, pad)) && order.number(rest, pad + 4, 4) <= room;
    let is_file = |pad| matches!(&name(rest, pad), b"RIFF" | b"FORM");
    let is_chunk = (0..2).any(is_chunk) && !(0..2).any(is_file);
    if rest.len() < 8 || is_padding || is_chunk {
        return Ok(false);
    }
    Ok(tags::size_at(source, position)?.is_none() && tags::size_at(source, position + 1)?.is_none())
}

impl Stream for Spans {
    fn advance(&mut self, steps: &mut Vec<Step>) -> Result<bool> {
        let Some(span) = self.spans.pop_front() else {
            if let Some((position, order)) = self.next_chunk
                && stray_at(&mut self.source, position, order)?
            {
                steps.push(Step::Remark(
                    "the sound that the header states ends, and the data after it is left out"
                        .into(),
                ));
            }
            return Ok(false);
        };
        let Some(unit) = self.unit else {
            let count = span.bytes.min(MAX_PACKET_BYTES) as usize;
            let packet = self.source.at(span.position, count)?;
            let is_whole = packet.len() == count;
            if is_whole {
                self.decoder.play(packet, span.frames, steps);
            }
            return Ok(is_whole);
        };
        let count = span.bytes.min(unit.per_packet() * unit.bytes);
        let packet = self.source.at(span.position, count as usize)?;
        let held = packet.len() as u64;
        if held >= unit.bytes {
            let whole = &packet[..(held - held % unit.bytes) as usize];
            self.decoder.play(whole, unit.frames_in(held), steps);
        }
        if held == count && count < span.bytes {
            let rest = Span { position: span.position + count, bytes: span.bytes - count, ..span };
            self.spans.push_front(rest);
        }
        Ok(held == count)
    }
}
