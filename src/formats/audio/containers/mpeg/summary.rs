//! The frame without sound that may start an MP3: Xing, Info or VBRI, with LAME's extension.

use super::header::{Codec, Kind};
use crate::formats::audio::fields::{big, from, name};

/// A layer 3 decoder lags by this much, on top of the delay that the encoder states.
const DECODER_DELAY_FRAMES: u64 = 529;

#[derive(Clone, Copy, Default)]
pub(super) struct Summary {
    /// The frames after this one.
    pub(super) count: Option<u64>,
    /// Of all frames, with this one.
    pub(super) bytes: Option<u64>,
    pub(super) skipped_frames: u64,
    /// Samples that the encoder added, at both ends together.
    pub(super) added_frames: u64,
    /// CRC-16 of the frames after this one.
    pub(super) checksum: Option<u16>,
}

impl Summary {
    pub(super) fn parse(kind: Kind, frame: &[u8]) -> Option<Self> {
        let stated = |number: u64| (number > 0).then_some(number);
        if kind.codec != Codec::Layer(3) {
            return None;
        }
        if &name(frame, 36) == b"VBRI" {
            let (bytes, count) = (stated(big(frame, 46, 4)), stated(big(frame, 50, 4)));
            return Some(Self { count, bytes, ..Self::default() });
        }
        let side_bytes = match (kind.is_mpeg_1(), kind.channels) {
            (true, 2) => 32,
            (false, 1) => 9,
            _ => 17,
        };
        let tag = from(frame, 4 + side_bytes);
        if !matches!(&name(tag, 0), b"Xing" | b"Info") {
            return None;
        }
        let (flags, mut at) = (big(tag, 4, 4), 8);
        let [count, bytes, ..] = [(1, 4), (2, 4), (4, 100), (8, 4)].map(|(flag, width)| {
            at += if flags & flag == 0 { 0 } else { width };
            stated(big(tag, at - width.min(at), 4)).filter(|_| flags & flag != 0)
        });
        let lame = from(tag, at);
        if !matches!(&name(lame, 0), b"LAME" | b"Lavf" | b"Lavc") {
            return Some(Self { count, bytes, ..Self::default() });
        }
        let (delay, padding) = (big(lame, 21, 3) >> 12, big(lame, 21, 3) & 0xFFF);
        Some(Self {
            count,
            bytes,
            skipped_frames: delay + DECODER_DELAY_FRAMES,
            added_frames: delay + padding.max(DECODER_DELAY_FRAMES),
            checksum: stated(big(lame, 32, 2)).map(|checksum| checksum as u16),
        })
    }
}
