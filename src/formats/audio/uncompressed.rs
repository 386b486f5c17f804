//! Finds the samples in an uncompressed WAV or AIFF file, for symphonia to decode.
//!
//! Symphonia's own readers of these containers lack RF64 and RIFX, and give up on a file that is
//! cut short or has one odd chunk of metadata. This reads two chunks and skips all others.

use std::io::{self, Read, Seek, SeekFrom};

use symphonia::core::codecs::audio::AudioCodecId;
use symphonia::core::codecs::audio::well_known::*;

use crate::formats::error::{FormatError, Result};

/// No chunk needs more than this of its body read.
const HEAD_BYTES: usize = 40;
pub(super) const MAX_CHUNKS: usize = 10_000;

/// How the samples are stored.
#[derive(Clone, Copy)]
pub(super) struct Encoding {
    pub(super) codec: AudioCodecId,
    pub(super) sample_rate_hz: u32,
    pub(super) channels: u16,
    pub(super) sample_bytes: u16,
}

impl Encoding {
    pub(super) fn frame_bytes(&self) -> u64 {
        u64::from(self.channels) * u64::from(self.sample_bytes)
    }
}

/// The samples of a file.
pub(super) struct Samples {
    pub(super) encoding: Encoding,
    pub(super) first_byte: u64,
    /// Frames that the file holds.
    pub(super) frames: u64,
    /// Frames that its header promises.
    pub(super) promised_frames: u64,
}

impl Samples {
    /// A header gave `bytes` from `first_byte` on, in a file of `length` bytes.
    pub(super) fn new(encoding: Encoding, first_byte: u64, bytes: u64, length: u64) -> Self {
        let frames_in = |bytes: u64| bytes / encoding.frame_bytes().max(1);
        let frames = frames_in(bytes.min(length.saturating_sub(first_byte)));
        Self { encoding, first_byte, frames, promised_frames: frames_in(bytes) }
    }
}

/// The start of a chunk's body. Bytes beyond the body are 0.
pub(super) struct Head {
    bytes: [u8; HEAD_BYTES],
    big_endian: bool,
}

impl Head {
    pub(super) fn read(source: &mut impl Read, most: u64, big_endian: bool) -> io::Result<Self> {
        let mut bytes = [0; HEAD_BYTES];
        source.read_exact(&mut bytes[..most.min(HEAD_BYTES as u64) as usize])?;
        Ok(Self { bytes, big_endian })
    }

    pub(super) fn name(&self, at: usize) -> [u8; 4] {
        std::array::from_fn(|index| self.bytes[at + index])
    }

    pub(super) fn number(&self, at: usize, width: usize) -> u64 {
        let bytes = self.bytes[at..at + width].iter();
        let append = |number: u64, &byte: &u8| number << 8 | u64::from(byte);
        if self.big_endian { bytes.fold(0, append) } else { bytes.rev().fold(0, append) }
    }
}

/// `None` is another container or a compressed encoding.
pub(super) fn find_samples(
    source: &mut (impl Read + Seek),
    length: u64,
) -> Result<Option<Samples>> {
    let start = Head::read(source, length.min(12), false)?;
    let (big_endian, is_wav) = match (&start.name(0), &start.name(8)) {
        (b"RIFF" | b"RF64" | b"BW64", b"WAVE") => (false, true),
        (b"RIFX", b"WAVE") => (true, true),
        (b"FORM", b"AIFF" | b"AIFC") => (true, false),
        _ => return Ok(None),
    };
    let (mut encoding, mut data, mut long_size) = (None, None, None);
    let mut position = 12u64;
    for _ in 0..MAX_CHUNKS {
        if position.saturating_add(8) > length || (encoding.is_some() && data.is_some()) {
            break;
        }
        source.seek(SeekFrom::Start(position))?;
        let header = Head::read(source, 8, big_endian)?;
        let (body, size) = (position + 8, header.number(4, 4));
        let head = Head::read(source, size.min(length - body), big_endian)?;
        let has = |bytes: u64| size.min(length - body) >= bytes;
        match (&header.name(0), is_wav) {
            (b"ds64", true) if has(16) => long_size = Some(head.number(8, 8)),
            (b"fmt ", true) if has(16) => encoding = Some(wav_encoding(&head)),
            (b"COMM", false) if has(18) => {
                encoding = Some(aiff_encoding(&head, &start.name(8) == b"AIFC"));
            }
            (b"data", true) => {
                // A recorder that crashed, or wrote to a pipe, never filled the sizes in.
                let riff_end = Head { big_endian, ..start }.number(4, 4) + 8;
                let size = match size {
                    0xFFFF_FFFF => long_size.filter(|&size| size > 0),
                    0 if riff_end <= body || riff_end > length => None,
                    size => Some(size),
                };
                data = Some((body, size.unwrap_or(length - body)));
            }
            (b"SSND", false) => {
                let skipped = 8 + head.number(0, 4);
                data = Some((body + skipped, size.saturating_sub(skipped)));
            }
            _ => {}
        }
        position = body + size.next_multiple_of(2);
    }
    let damaged = |part: &str| {
        let container = if is_wav { "WAV" } else { "AIFF" };
        FormatError::content(format!("the {container} file is cut short or damaged: {part}"))
    };
    let Some(encoding) = encoding.ok_or_else(|| damaged("it has no format chunk"))? else {
        return Ok(None);
    };
    let (first_byte, bytes) = data.ok_or_else(|| damaged("it has no chunk of samples"))?;
    Ok(Some(Samples::new(encoding, first_byte, bytes, length)))
}

fn wav_encoding(format: &Head) -> Option<Encoding> {
    const EXTENSIBLE: u64 = 0xFFFE;
    let tag = match format.number(0, 2) {
        EXTENSIBLE => format.number(24, 4),
        tag => tag,
    };
    let channels = format.number(2, 2) as u16;
    let packed_bytes = (format.number(14, 2) as u16).div_ceil(8);
    // The block size tells of samples in wider slots, such as 20 bits in 4 bytes.
    let slot_bytes = format.number(12, 2) as u16 / channels.max(1);
    let sample_bytes =
        if (packed_bytes..=4).contains(&slot_bytes) { slot_bytes } else { packed_bytes };
    let codec = match (tag, sample_bytes) {
        (1, 1) => CODEC_ID_PCM_U8,
        (1, _) => integer_codec(sample_bytes, format.big_endian)?,
        (3, _) => float_codec(sample_bytes, format.big_endian)?,
        (6, 1) => CODEC_ID_PCM_ALAW,
        (7, 1) => CODEC_ID_PCM_MULAW,
        _ => return None,
    };
    let sample_rate_hz = format.number(4, 4) as u32;
    Some(Encoding { codec, sample_rate_hz, channels, sample_bytes })
}

fn aiff_encoding(common: &Head, names_compression: bool) -> Option<Encoding> {
    let mut compression = if names_compression { common.name(18) } else { *b"NONE" };
    compression.make_ascii_lowercase();
    let bytes = (common.number(6, 2) as u16).div_ceil(8);
    let (codec, sample_bytes) = match &compression {
        b"none" | b"twos" => (integer_codec(bytes, true)?, bytes),
        b"sowt" => (integer_codec(bytes, false)?, bytes),
        b"raw " => (CODEC_ID_PCM_U8, 1),
        b"in24" => (CODEC_ID_PCM_S24BE, 3),
        b"42ni" | b"42n1" => (CODEC_ID_PCM_S24LE, 3),
        b"in32" => (CODEC_ID_PCM_S32BE, 4),
        b"23ni" => (CODEC_ID_PCM_S32LE, 4),
        b"fl32" => (CODEC_ID_PCM_F32BE, 4),
        b"fl64" => (CODEC_ID_PCM_F64BE, 8),
        b"alaw" => (CODEC_ID_PCM_ALAW, 1),
        b"ulaw" => (CODEC_ID_PCM_MULAW, 1),
        _ => return None,
    };
    // An 80-bit float: a biased exponent, then a mantissa with its leading one.
    let exponent = common.number(8, 2) as i32 - 16_383 - 63;
    let sample_rate_hz = (common.number(10, 8) as f64 * 2f64.powi(exponent)).round() as u32;
    let channels = common.number(0, 2) as u16;
    Some(Encoding { codec, sample_rate_hz, channels, sample_bytes })
}

pub(super) fn integer_codec(bytes: u16, big_endian: bool) -> Option<AudioCodecId> {
    Some(match (bytes, big_endian) {
        (1, _) => CODEC_ID_PCM_S8,
        (2, false) => CODEC_ID_PCM_S16LE,
        (2, true) => CODEC_ID_PCM_S16BE,
        (3, false) => CODEC_ID_PCM_S24LE,
        (3, true) => CODEC_ID_PCM_S24BE,
        (4, false) => CODEC_ID_PCM_S32LE,
        (4, true) => CODEC_ID_PCM_S32BE,
        _ => return None,
    })
}

pub(super) fn float_codec(bytes: u16, big_endian: bool) -> Option<AudioCodecId> {
    Some(match (bytes, big_endian) {
        (4, false) => CODEC_ID_PCM_F32LE,
        (4, true) => CODEC_ID_PCM_F32BE,
        (8, false) => CODEC_ID_PCM_F64LE,
        (8, true) => CODEC_ID_PCM_F64BE,
        _ => return None,
    })
}
