//! WAV, with RF64, RIFX and Wave64. Two chunks are read, and all others are skipped.

use super::{MAX_CHUNKS, damaged, mpeg, run};
use crate::formats::audio::codecs::pcm::Encoding;
use crate::formats::audio::fields::{Order, name};
use crate::formats::audio::foreign;
use crate::formats::audio::source::Source;
use crate::formats::audio::stream::Opened;
use crate::formats::error::Result;

const MAX_FORMAT_BYTES: u64 = 40;

pub(super) fn open(mut source: Source, start: u64) -> Result<Opened> {
    let magic = name(source.at(start, 4)?, 0);
    let order = if &magic == b"RIFX" { Order::Big } else { Order::Little };
    // Wave64 has names of 16 bytes, and sizes of 8 that count the chunk's header too.
    let is_wide = &magic == b"riff";
    let (name_bytes, size_bytes, alignment) = if is_wide { (16, 8, 8) } else { (4, 4, 2) };
    let header_bytes = name_bytes + size_bytes;
    let mut position = start + (header_bytes + name_bytes) as u64;
    let (mut format, mut data, mut long_size) = (None, None, None);
    for _ in 0..MAX_CHUNKS {
        let header = source.at(position, header_bytes)?;
        if header.len() < header_bytes {
            break;
        }
        let (chunk, stated) = (name(header, 0), order.number(header, name_bytes, size_bytes));
        let size = if is_wide { stated.checked_sub(header_bytes as u64) } else { Some(stated) };
        let body = position + header_bytes as u64;
        let head = source.at(body, size.unwrap_or(0).min(MAX_FORMAT_BYTES) as usize)?;
        match &chunk {
            b"ds64" if head.len() >= 16 => long_size = Some(order.number(head, 8, 8)),
            b"fmt " if head.len() >= 16 => format = Some(head.to_vec()),
            b"data" if stated == 0xFFFF_FFFF => data = Some((body, long_size)),
            b"data" => data = Some((body, size)),
            _ => {}
        }
        if format.is_some() && data.is_some() {
            break;
        }
        let padded = size.and_then(|size| size.checked_next_multiple_of(alignment));
        position = body.saturating_add(padded.unwrap_or(u64::MAX));
    }
    let format = format.ok_or_else(|| damaged("WAV", "it has no format chunk"))?;
    let (first_byte, bytes) = data.ok_or_else(|| damaged("WAV", "it has no chunk of samples"))?;

    const EXTENSIBLE: u64 = 0xFFFE;
    let field = |at, width| order.number(&format, at, width);
    let tag = if field(0, 2) == EXTENSIBLE { field(24, 4) } else { field(0, 2) };
    let (channels, bits) = (field(2, 2), field(14, 2));
    let slot_bytes = field(12, 2) / channels.max(1);
    let unit_bytes = match tag {
        0x50 | 0x55 => {
            let bytes = bytes.filter(|&bytes| bytes > 0).unwrap_or(u64::MAX);
            source.end_at(first_byte.saturating_add(bytes))?;
            return mpeg::open(source, first_byte);
        }
        0x02 | 0x11 if bits == 4 => slot_bytes,
        0x02 | 0x11 => return Err(foreign::unsupported("this kind of ADPCM")),
        // The block size tells of samples in wider slots, such as 20 bits in 4 bytes.
        _ if (bits.div_ceil(8)..=4).contains(&slot_bytes) => slot_bytes,
        _ => bits.div_ceil(8),
    };
    let encoding = Encoding::tagged(tag, unit_bytes, order).ok_or_else(|| foreign::tagged(tag))?;
    let decoder = encoding.decoder(field(4, 4) as u32, channels as usize)?;
    if is_wide && let Some(first_byte) = run::skip_repeated_headers(&mut source, start, first_byte)?
    {
        return run::open(source, decoder, first_byte, None, order);
    }
    run::open(source, decoder, first_byte, bytes, order)
}
