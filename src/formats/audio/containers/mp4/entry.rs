//! The sample entry of a track of sound, which names its codec.

use super::boxes::{children, find};
use crate::formats::audio::codecs::pcm::{Encoding, Unit};
use crate::formats::audio::codecs::{Decoder, OpusHead, aac};
use crate::formats::audio::fields::{Order, big, from};
use crate::formats::audio::foreign;
use crate::formats::error::Result;

pub(super) enum Codec {
    Packets(Decoder),
    Units(Decoder, Unit),
    /// Its first frame tells the format.
    Mpeg,
}

/// `ticks_hz` is the track's clock, which stands for a rate too high for the entry.
pub(super) fn codec(descriptions: &[u8], ticks_hz: u64) -> Result<Codec> {
    let (code, entry) = children(from(descriptions, 8)).next().unwrap_or_default();
    // QuickTime's later versions are longer. ISO's version 1 is not, and shows in the parent.
    let version = if big(descriptions, 0, 1) == 0 { big(entry, 8, 2) } else { 0 };
    let (channels, bits, sample_rate_hz, extras) = match version {
        2 => {
            let rate_hz = f64::from_bits(big(entry, 32, 8)).round() as u64;
            (big(entry, 40, 4), big(entry, 48, 4), rate_hz, from(entry, 64))
        }
        _ => {
            let rate_hz = Some(big(entry, 24, 2)).filter(|&hz| hz > 1 && ticks_hz % 65_536 != hz);
            let extras = from(entry, if version == 1 { 44 } else { 28 });
            (big(entry, 16, 2), big(entry, 18, 2), rate_hz.unwrap_or(ticks_hz), extras)
        }
    };
    let extra = |name| match find(extras, &[name]) {
        [] => find(extras, &[b"wave", name]),
        body => body,
    };
    let order = |is_little: bool| if is_little { Order::Little } else { Order::Big };
    let (flags, sizes) = (big(entry, 52, 4), extra(b"pcmC"));
    let encoding = match &code {
        b"mp4a" => {
            return match aac::described(from(extra(b"esds"), 4)) {
                (0x40 | 0x67, config) => Decoder::aac(config).map(Codec::Packets),
                (0x69 | 0x6B, _) => Ok(Codec::Mpeg),
                (0xDD, _) => Err(foreign::unsupported("Vorbis in MP4")),
                (0xA9, _) => Err(foreign::coded(b"dtsc", "MP4")),
                _ => Err(foreign::coded(&code, "MP4")),
            };
        }
        b".mp3" | b".mp2" | b"ms\0U" => return Ok(Codec::Mpeg),
        b"alac" => return Decoder::alac(from(extra(b"alac"), 4)).map(Codec::Packets),
        b"fLaC" => return Decoder::flac(from(extra(b"dfLa"), 8)).map(Codec::Packets),
        b"Opus" => {
            let head = OpusHead { bytes: extra(b"dOps"), order: Order::Big };
            return head.decoder().map(Codec::Packets);
        }
        b"lpcm" if flags & 1 != 0 => Encoding::float(bits / 8, order(flags & 2 == 0)),
        b"lpcm" => Encoding::integer(bits / 8, order(flags & 2 == 0)),
        b"ipcm" => Encoding::integer(big(sizes, 5, 1) / 8, order(big(sizes, 4, 1) == 1)),
        b"fpcm" => Encoding::float(big(sizes, 5, 1) / 8, order(big(sizes, 4, 1) == 1)),
        _ => Encoding::coded(code, bits / 8, order(big(extra(b"enda"), 0, 2) == 1)),
    };
    let encoding = encoding.ok_or_else(|| foreign::coded(&code, "MP4 or MOV"))?;
    let (decoder, unit) = encoding.decoder(sample_rate_hz as u32, channels as usize)?;
    Ok(Codec::Units(decoder, unit))
}
