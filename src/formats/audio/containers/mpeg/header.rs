//! The header of a frame of MPEG audio or of AAC in ADTS.

use crate::formats::audio::codecs::{Decoder, aac};
use crate::formats::audio::fields::big;
use crate::formats::error::Result;

pub(crate) const HEADER_BYTES: usize = 7;

/// Kilobits a second by index from 1: layers 1 to 3 of MPEG-1, then layer 1 and the others of MPEG-2.
const BITRATES: [[u16; 14]; 5] = [
    [32, 64, 96, 128, 160, 192, 224, 256, 288, 320, 352, 384, 416, 448],
    [32, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 384],
    [32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320],
    [32, 48, 56, 64, 80, 96, 112, 128, 144, 160, 176, 192, 224, 256],
    [8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160],
];

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Codec {
    Layer(u8),
    /// With its object type.
    Aac(u8),
}

/// What the frames of one stream share.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Kind {
    pub(super) codec: Codec,
    pub(super) sample_rate_hz: u32,
    pub(super) channels: usize,
}

#[derive(Clone, Copy)]
pub(crate) struct Header {
    pub(crate) kind: Kind,
    /// Of the whole frame.
    pub(super) bytes: u64,
    /// Where the decoder's packet starts.
    pub(super) payload: usize,
}

impl Kind {
    pub(super) fn is_mpeg_1(self) -> bool {
        self.sample_rate_hz >= 32_000
    }

    /// Samples of one frame.
    pub(super) fn frames(self) -> u64 {
        match self.codec {
            Codec::Aac(_) => aac::FRAME,
            Codec::Layer(1) => 384,
            Codec::Layer(3) if !self.is_mpeg_1() => 576,
            Codec::Layer(_) => 1_152,
        }
    }

    fn frame_bytes(self, bitrate_index: usize, is_padded: bool) -> Option<u64> {
        let Codec::Layer(layer) = self.codec else { return None };
        let row = if self.is_mpeg_1() { layer - 1 } else { 2 + layer.min(2) };
        let bitrate = u64::from(*BITRATES[usize::from(row)].get(bitrate_index.wrapping_sub(1))?);
        let slot_bytes = if layer == 1 { 4 } else { 1 };
        let slots = self.frames() * bitrate * 125 / slot_bytes / u64::from(self.sample_rate_hz);
        Some((slots + u64::from(is_padded)) * slot_bytes)
    }

    /// Whether one frame can have this size.
    pub(super) fn allows(self, bytes: u64) -> bool {
        (1..15)
            .any(|index| [false, true].iter().any(|&p| self.frame_bytes(index, p) == Some(bytes)))
    }

    pub(crate) fn decoder(self) -> Result<Decoder> {
        match self.codec {
            Codec::Layer(layer) => Decoder::mpeg(layer, self.sample_rate_hz, self.channels),
            Codec::Aac(object) => {
                let rate = aac::RATES_HZ.iter().position(|&hz| hz == self.sample_rate_hz);
                let config =
                    usize::from(object) << 11 | rate.unwrap_or(0) << 7 | self.channels << 3;
                Decoder::aac(&(config as u16).to_be_bytes())
            }
        }
    }
}

impl Header {
    pub(crate) fn parse(bytes: &[u8]) -> Option<Self> {
        let word = big(bytes.get(..HEADER_BYTES)?, 0, HEADER_BYTES);
        let field = |at: usize, width: usize| (word >> (56 - at - width)) as usize % (1 << width);
        if field(0, 11) != 0x7FF {
            return None;
        }
        if field(13, 2) == 0 {
            let kind = Kind {
                codec: Codec::Aac(field(16, 2) as u8 + 1),
                sample_rate_hz: *aac::RATES_HZ.get(field(18, 4))?,
                channels: field(23, 3),
            };
            let (bytes, payload) = (field(30, 13), if field(15, 1) == 1 { 7 } else { 9 });
            // No encoder in use puts several blocks in one frame.
            let is_valid = field(11, 1) == 1 && bytes > payload && field(54, 2) == 0;
            return is_valid.then_some(Self { kind, bytes: bytes as u64, payload });
        }
        let divisor = [Some(4), None, Some(2), Some(1)][field(11, 2)]?;
        let kind = Kind {
            codec: Codec::Layer(4 - field(13, 2) as u8),
            sample_rate_hz: [44_100, 48_000, 32_000].get(field(20, 2))? / divisor,
            channels: if field(24, 2) == 3 { 1 } else { 2 },
        };
        Some(Self { kind, bytes: kind.frame_bytes(field(16, 4), field(22, 1) == 1)?, payload: 0 })
    }
}
