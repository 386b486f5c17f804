//! Apple's Core Audio Format.

use super::spans::{MAX_SPANS, Span, Spans};
use super::{MAX_CHUNKS, MORE_FOLLOWS, damaged, run};
use crate::formats::audio::codecs::pcm::Encoding;
use crate::formats::audio::codecs::{Decoder, aac};
use crate::formats::audio::fields::{Order, big, from, name};
use crate::formats::audio::foreign;
use crate::formats::audio::source::Source;
use crate::formats::audio::stream::{MAX_PADDING_FRAMES, Opened, Part};
use crate::formats::error::Result;

const EDIT_COUNT_BYTES: u64 = 4;
const TABLE_HEADER_BYTES: usize = 24;

pub(super) fn open(mut source: Source, start: u64) -> Result<Opened> {
    let length = source.length()?;
    let (mut description, mut cookie, mut table) = (Vec::new(), Vec::new(), Vec::new());
    let (mut data, mut position, mut warnings) = (None, start + 8, Vec::new());
    for _ in 0..MAX_CHUNKS {
        let header = source.at(position, 12)?;
        if header.len() < 12 {
            break;
        }
        let (chunk, body, size) = (name(header, 0), position + 12, big(header, 4, 8));
        if &chunk == b"caff" {
            warnings.push(MORE_FOLLOWS.into());
            break;
        }
        let mut read = || source.at(body, size.min(length) as usize).map(<[u8]>::to_vec);
        match &chunk {
            b"desc" => description = read()?,
            b"kuki" => cookie = read()?,
            b"pakt" => table = read()?,
            // A size of -1 stands for the rest of the file.
            b"data" => {
                let bytes = (size != u64::MAX).then(|| size.saturating_sub(EDIT_COUNT_BYTES));
                data = Some((body + EDIT_COUNT_BYTES, bytes));
            }
            _ => {}
        }
        position = body.saturating_add(size);
    }
    if description.len() < 32 {
        return Err(damaged("CAF", "it has no format chunk"));
    }
    let (first_byte, bytes) = data.ok_or_else(|| damaged("CAF", "it has no chunk of samples"))?;
    let code = name(&description, 8);
    let decoder = match &code {
        b"alac" => Decoder::alac(&cookie)?,
        b"aac " => Decoder::aac(aac::described(&cookie).1)?,
        _ => {
            let encoding = encoding(&description).ok_or_else(|| foreign::coded(&code, "CAF"))?;
            let sample_rate_hz = f64::from_bits(big(&description, 0, 8)).round() as u32;
            let decoder = encoding.decoder(sample_rate_hz, big(&description, 24, 4) as usize)?;
            return match run::skip_repeated_headers(&mut source, start, first_byte)? {
                Some(first_byte) => run::open(source, decoder, first_byte, None, Order::Big),
                None => run::open(source, decoder, first_byte, bytes, Order::Big),
            };
        }
    };
    if table.len() < TABLE_HEADER_BYTES {
        return Err(damaged("CAF", "it has no table of packets"));
    }
    let (packets, packet_frames) = (big(&table, 0, 8), big(&description, 20, 4));
    let mut stated_frames = big(&table, 8, 8);
    // ffmpeg counts a short last packet of Apple Lossless as a whole one.
    if &code == b"alac" && stated_frames == packets.saturating_mul(packet_frames) {
        stated_frames = stated_frames.saturating_sub(packet_frames.saturating_sub(1));
    }
    let first = Part {
        skipped_frames: big(&table, 16, 4),
        stated_frames: Some(stated_frames),
        padding_frames: if &code == b"alac" { 0 } else { MAX_PADDING_FRAMES },
        ..decoder.part()
    };
    let spans = packet_spans(&table, first_byte, packet_frames);
    Ok(Opened { warnings, ..Opened::new(Spans::new(source, (decoder, None), spans), first) })
}

fn encoding(description: &[u8]) -> Option<Encoding> {
    let flags = big(description, 12, 4);
    let order = if flags & 2 == 0 { Order::Big } else { Order::Little };
    let bytes = big(description, 16, 4) / big(description, 24, 4).max(1);
    match &name(description, 8) {
        b"lpcm" if flags & 1 != 0 => Encoding::float(bytes, order),
        b"lpcm" => Encoding::integer(bytes, order),
        code => Encoding::coded(*code, bytes, order),
    }
}

/// Each size has seven bits a byte, and ends with a byte whose top bit is clear.
fn packet_spans(table: &[u8], mut position: u64, frames: u64) -> Vec<Span> {
    let sizes = from(table, TABLE_HEADER_BYTES).split_inclusive(|&byte| byte < 0x80);
    let span = |size: &[u8]| {
        let bytes = size.iter().fold(0, |bytes, byte| bytes << 7 | u64::from(byte & 0x7F));
        let span = Span { position, bytes, frames };
        position = position.saturating_add(bytes);
        span
    };
    sizes.take(big(table, 0, 8).min(MAX_SPANS as u64) as usize).map(span).collect()
}
