//! Encodings in units of one size: plain samples, and blocks of ADPCM.

use symphonia::core::codecs::audio::AudioCodecId;
use symphonia::core::codecs::audio::well_known::*;

use super::Decoder;
use super::symphonic::{Symphonic, parameters};
use crate::formats::audio::fields::Order;
use crate::formats::audio::foreign::unsupported;
use crate::formats::error::Result;

/// Units are decoded together up to this many frames.
const PACKET_FRAMES: u64 = 8_192;

/// The least that can be decoded.
#[derive(Clone, Copy)]
pub(crate) struct Unit {
    pub(crate) bytes: u64,
    pub(crate) frames: u64,
}

impl Unit {
    pub(crate) fn per_packet(self) -> u64 {
        (PACKET_FRAMES / self.frames).max(1)
    }

    pub(crate) fn frames_in(self, bytes: u64) -> u64 {
        (bytes / self.bytes).saturating_mul(self.frames)
    }
}

/// How one channel of one unit is stored.
#[derive(Clone, Copy)]
pub(crate) struct Encoding {
    codec: AudioCodecId,
    bytes: u64,
    frames: u64,
}

impl Encoding {
    const fn sample(codec: AudioCodecId, bytes: u64) -> Option<Self> {
        Some(Self { codec, bytes, frames: 1 })
    }

    pub(crate) fn integer(bytes: u64, order: Order) -> Option<Self> {
        let codec = match (bytes, order) {
            (1, _) => CODEC_ID_PCM_S8,
            (2, Order::Little) => CODEC_ID_PCM_S16LE,
            (2, Order::Big) => CODEC_ID_PCM_S16BE,
            (3, Order::Little) => CODEC_ID_PCM_S24LE,
            (3, Order::Big) => CODEC_ID_PCM_S24BE,
            (4, Order::Little) => CODEC_ID_PCM_S32LE,
            (4, Order::Big) => CODEC_ID_PCM_S32BE,
            _ => return None,
        };
        Self::sample(codec, bytes)
    }

    pub(crate) fn float(bytes: u64, order: Order) -> Option<Self> {
        let codec = match (bytes, order) {
            (4, Order::Little) => CODEC_ID_PCM_F32LE,
            (4, Order::Big) => CODEC_ID_PCM_F32BE,
            (8, Order::Little) => CODEC_ID_PCM_F64LE,
            (8, Order::Big) => CODEC_ID_PCM_F64BE,
            _ => return None,
        };
        Self::sample(codec, bytes)
    }

    /// By Apple's code. `bytes` and `order` count where the code leaves them open.
    pub(crate) fn coded(mut code: [u8; 4], bytes: u64, order: Order) -> Option<Self> {
        code.make_ascii_lowercase();
        match &code {
            b"none" | b"twos" => Self::integer(bytes, Order::Big),
            b"sowt" => Self::integer(bytes, Order::Little),
            b"raw " => Self::sample(CODEC_ID_PCM_U8, 1),
            b"in24" => Self::integer(3, order),
            b"42ni" | b"42n1" => Self::integer(3, Order::Little),
            b"in32" => Self::integer(4, order),
            b"23ni" => Self::integer(4, Order::Little),
            b"fl32" => Self::float(4, order),
            b"fl64" => Self::float(8, order),
            b"ima4" => Some(Self { codec: CODEC_ID_ADPCM_IMA_QT, bytes: 34, frames: 64 }),
            b"alaw" => Self::sample(CODEC_ID_PCM_ALAW, 1),
            b"ulaw" => Self::sample(CODEC_ID_PCM_MULAW, 1),
            _ => None,
        }
    }

    /// By WAV's tag. `bytes` are those of one channel in one unit.
    pub(crate) fn tagged(tag: u64, bytes: u64, order: Order) -> Option<Self> {
        // A block of ADPCM starts with the predictor's state, which holds its first samples.
        let block = |codec, state_bytes: u64, state_frames: u64| {
            Some(Self { codec, bytes, frames: 2 * bytes.checked_sub(state_bytes)? + state_frames })
        };
        match (tag, bytes) {
            (1, 1) => Self::sample(CODEC_ID_PCM_U8, 1),
            (1, _) => Self::integer(bytes, order),
            (2, _) => block(CODEC_ID_ADPCM_MS, 7, 2),
            (3, _) => Self::float(bytes, order),
            (6, 1) => Self::sample(CODEC_ID_PCM_ALAW, 1),
            (7, 1) => Self::sample(CODEC_ID_PCM_MULAW, 1),
            (0x11, _) => block(CODEC_ID_ADPCM_IMA_WAV, 4, 1),
            _ => None,
        }
    }

    pub(crate) fn decoder(self, sample_rate_hz: u32, channels: usize) -> Result<(Decoder, Unit)> {
        let mut parameters = parameters(self.codec, sample_rate_hz, channels)?;
        if self.frames > 1 && channels > 2 {
            return Err(unsupported("surround ADPCM"));
        }
        let unit = Unit { bytes: self.bytes * channels as u64, frames: self.frames };
        parameters
            .with_frames_per_block(unit.frames)
            .with_max_frames_per_packet(unit.per_packet() * unit.frames);
        Ok((Symphonic::new("format", parameters, &[])?.into_decoder(), unit))
    }
}
