//! AAC-LC, and the detection of the profiles that symphonia lacks.

use symphonia::core::codecs::audio::well_known::CODEC_ID_AAC;
use symphonia::core::io::{BitReaderLtr, ReadBitsLtr};

use super::symphonic::{Symphonic, parameters};
use super::{Decode, Decoder, damaged_header};
use crate::formats::audio::fields::{big, from};
use crate::formats::audio::foreign::{CONVERSION, unsupported};
use crate::formats::audio::stream::Block;
use crate::formats::error::Result;

pub(crate) const RATES_HZ: [u32; 13] = [
    96_000, 88_200, 64_000, 48_000, 44_100, 32_000, 24_000, 22_050, 16_000, 12_000, 11_025, 8_000,
    7_350,
];
pub(crate) const FRAME: u64 = 1_024;

/// HE-AAC runs its core at half of the rate.
const MAX_CORE_RATE_HZ: u32 = 24_000;
/// A packet of AAC-LC seems to hold band replication by chance, about once in 60.
const SURE_OF_REPLICATION: u32 = 8;

struct Aac {
    core: Symphonic,
    /// Rises with each packet that seems to hold band replication, and falls with each other one.
    evidence: u32,
    is_settled: bool,
}

impl Decoder {
    /// From an `AudioSpecificConfig` (ISO 14496-3).
    pub(crate) fn aac(config: &[u8]) -> Result<Self> {
        let mut bits = BitReaderLtr::new(config);
        let mut field = |width| bits.read_bits_leq32(width).map_err(|_| damaged_header("AAC"));
        match field(5)? {
            2 => {}
            5 | 29 => return Err(unsupported("HE-AAC")),
            _ => return Err(unsupported("AAC of a profile other than LC")),
        }
        let rate_index = field(4)? as usize;
        let sample_rate_hz = RATES_HZ.get(rate_index).map_or_else(|| field(24), |&hz| Ok(hz))?;
        let channels = field(4)? as usize;
        match channels {
            0 => return Err(unsupported("AAC with its own layout of channels")),
            1 | 2 => {}
            _ => return Err(unsupported("surround AAC")),
        }
        if field(1)? == 1 {
            return Err(unsupported("AAC in frames of 960 samples"));
        }
        // After two flags may come a sync word, the extension's type, and whether it is there.
        if field(19).is_ok_and(|extension| extension == 0x2B7 << 6 | 5 << 1 | 1) {
            return Err(unsupported("HE-AAC"));
        }
        let parameters = parameters(CODEC_ID_AAC, sample_rate_hz, channels)?;
        let core = Symphonic::new("AAC", parameters, &[])?;
        let aac = Aac { core, evidence: 0, is_settled: sample_rate_hz > MAX_CORE_RATE_HZ };
        Ok(Self::new(aac, sample_rate_hz, channels))
    }
}

impl Decode for Aac {
    fn decode(&mut self, packet: &[u8], frames: u64) -> Option<Block> {
        self.evidence = match ends_with_replication(packet) {
            true => self.evidence + 2,
            false => self.evidence.saturating_sub(1),
        };
        self.core.decode(packet, frames)
    }

    fn reset(&mut self) {
        self.core.reset();
    }

    fn take_remark(&mut self) -> Option<String> {
        let is_news = !self.is_settled && self.evidence >= 2 * SURE_OF_REPLICATION;
        self.is_settled |= is_news;
        is_news.then(|| {
            format!("this proves to be HE-AAC, whose top octave is left out; {CONVERSION}")
        })
    }
}

/// HE-AAC need not say so in its header. Its extra data is a fill element before the end element.
fn ends_with_replication(packet: &[u8]) -> bool {
    const END_BITS: usize = 3;
    let Some(last) = packet.last() else { return false };
    let end = (8 * packet.len()).saturating_sub(last.trailing_zeros() as usize + END_BITS);
    let bits_before = |at: usize, width: usize| {
        let start = at.checked_sub(width)?;
        Some(big(packet, start / 8, 4) >> (32 - start % 8 - width) & ((1 << width) - 1))
    };
    (1..270).any(|bytes: usize| {
        let Some(payload) = end.checked_sub(8 * bytes) else { return false };
        let (header, width) = match bytes as u64 {
            count @ ..15 => (6 << 4 | count, 7),
            count => (0x6F << 8 | (count - 14), 15),
        };
        bits_before(payload, width) == Some(header)
            && matches!(bits_before(payload + 4, 4), Some(0xD | 0xE))
    })
}

/// The object type and the decoder's config in an `ES_Descriptor` (ISO 14496-1).
pub(crate) fn described(descriptor: &[u8]) -> (u8, &[u8]) {
    fn body(bytes: &[u8], tag: u8) -> &[u8] {
        let size_bytes = 1 + from(bytes, 1).iter().take(3).take_while(|&&b| b >= 0x80).count();
        let size = (1..=size_bytes).fold(0, |size, at| size << 7 | big(bytes, at, 1) & 0x7F);
        let body = if bytes.first() == Some(&tag) { from(bytes, 1 + size_bytes) } else { &[] };
        &body[..body.len().min(size as usize)]
    }
    let stream = body(descriptor, 3);
    let has = |flag: u64| big(stream, 2, 1) & flag != 0;
    let mut at = if has(0x80) { 5 } else { 3 };
    at += if has(0x40) { 1 + big(stream, at, 1) as usize } else { 0 };
    at += if has(0x20) { 2 } else { 0 };
    let decoder = body(from(stream, at), 4);
    (big(decoder, 0, 1) as u8, body(from(decoder, 13), 5))
}
