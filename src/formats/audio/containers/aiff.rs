//! AIFF and AIFC. Two chunks are read, and all others are skipped.

use super::{MAX_CHUNKS, damaged, run};
use crate::formats::audio::codecs::pcm::Encoding;
use crate::formats::audio::fields::{Order, big, name};
use crate::formats::audio::foreign;
use crate::formats::audio::source::Source;
use crate::formats::audio::stream::Opened;
use crate::formats::error::Result;

pub(super) fn open(mut source: Source, start: u64) -> Result<Opened> {
    let names_compression = source.at(start + 8, 4)? == b"AIFC";
    let (mut common, mut data, mut position) = (None, None, start + 12);
    for _ in 0..MAX_CHUNKS {
        let chunk = source.at(position, 30)?;
        let (body, size) = (position + 8, big(chunk, 4, 4));
        match &name(chunk, 0) {
            _ if chunk.len() < 8 => break,
            b"COMM" if size >= 18 && chunk.len() >= 26 => common = Some(chunk[8..].to_vec()),
            b"SSND" => {
                let skipped = 8 + big(chunk, 8, 4);
                data = Some((body + skipped, size.saturating_sub(skipped)));
            }
            _ => {}
        }
        if common.is_some() && data.is_some() {
            break;
        }
        position = body + size.next_multiple_of(2);
    }
    let common = common.ok_or_else(|| damaged("AIFF", "it has no format chunk"))?;
    let (first_byte, bytes) = data.ok_or_else(|| damaged("AIFF", "it has no chunk of samples"))?;
    let code = if names_compression { name(&common, 18) } else { *b"NONE" };
    let encoding = Encoding::coded(code, big(&common, 6, 2).div_ceil(8), Order::Big)
        .ok_or_else(|| foreign::coded(&code, "AIFF"))?;
    // An 80-bit float: a biased exponent, then a mantissa with its leading one.
    let exponent = big(&common, 8, 2) as i32 - 16_383 - 63;
    let sample_rate_hz = (big(&common, 10, 8) as f64 * 2f64.powi(exponent)).round() as u32;
    let decoder = encoding.decoder(sample_rate_hz, big(&common, 0, 2) as usize)?;
    run::open(source, decoder, first_byte, Some(bytes), Order::Big)
}
