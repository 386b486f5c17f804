//! Opus, always at 48 kHz.

use opus_rs::multistream::{ChannelMappingTable, MultistreamDecoder};

use super::{Decode, Decoder, check_format, damaged_header, guarded, vorbis_places};
use crate::formats::audio::fields::{Order, big, from};
use crate::formats::audio::foreign::unsupported;
use crate::formats::audio::stream::Block;
use crate::formats::error::Result;
use crate::numeric::Portable;

const RATE_HZ: u32 = 48_000;
/// 120 ms.
const MAX_PACKET_FRAMES: usize = 5_760;

/// The fields after the signature (RFC 7845, 5.1). Ogg and MP4 differ in the order of their bytes.
#[derive(Clone, Copy)]
pub(crate) struct OpusHead<'a> {
    pub(crate) bytes: &'a [u8],
    pub(crate) order: Order,
}

struct Opus {
    table: ChannelMappingTable,
    decoder: Option<MultistreamDecoder>,
    gain: f32,
    samples: Vec<f32>,
}

impl OpusHead<'_> {
    pub(crate) fn decoder(self) -> Result<Decoder> {
        let Self { bytes, order } = self;
        let (channels, family) = (big(bytes, 1, 1) as u8, big(bytes, 10, 1) as u8);
        check_format(RATE_HZ, channels.into())?;
        let mut table = match (family, channels) {
            (0, 1) => ChannelMappingTable::parse(1, 1, &[1, 0, 0]),
            (0, 2) => ChannelMappingTable::parse(1, 2, &[1, 1, 0, 1]),
            (3, _) => return Err(unsupported("Opus with a mixing matrix")),
            _ => ChannelMappingTable::parse(family, channels, from(bytes, 11)),
        }
        .filter(|table| make(table).is_some())
        .ok_or_else(|| damaged_header("Opus"))?;
        if family == 1 {
            let places = vorbis_places(channels.into());
            table.mapping = places.iter().map(|&place| table.mapping[place]).collect();
        }
        let gain_db = f32::from(order.number(bytes, 8, 2) as i16) / 256.0;
        let samples = vec![0.0; MAX_PACKET_FRAMES * usize::from(channels)];
        let opus =
            Opus { table, decoder: None, gain: 10f32.portable_powf(gain_db / 20.0), samples };
        let delay_frames = order.number(bytes, 2, 2);
        Ok(Decoder { delay_frames, ..Decoder::new(opus, RATE_HZ, channels.into()) })
    }
}

fn make(table: &ChannelMappingTable) -> Option<MultistreamDecoder> {
    guarded(|| MultistreamDecoder::new(RATE_HZ as i32, table.clone()).ok())
}

impl Decode for Opus {
    fn decode(&mut self, packet: &[u8], _: u64) -> Option<Block> {
        if self.decoder.is_none() {
            self.decoder = make(&self.table);
        }
        let frames = packet_frames(packet).filter(|&frames| frames <= MAX_PACKET_FRAMES)?;
        let frames = self.decoder.as_mut()?.decode(packet, frames, &mut self.samples).ok()?;
        let channels = self.table.mapping.len();
        let plane = |channel: usize| {
            let samples = self.samples[channel..].iter().step_by(channels).take(frames);
            samples.map(|sample| sample * self.gain).collect()
        };
        Some((0..channels).map(plane).collect())
    }

    fn reset(&mut self) {
        self.decoder = None;
    }
}

/// RFC 6716, 3.1. A packet of a pause has no other sign of its length.
fn packet_frames(packet: &[u8]) -> Option<usize> {
    let (config, code) = (usize::from(packet.first()? >> 3), packet[0] & 3);
    let each = match config {
        ..12 => [480, 960, 1_920, 2_880][config % 4],
        12..16 => 480 << (config % 2),
        _ => 120 << (config % 4),
    };
    let count = match code {
        0 => 1,
        3 => packet.get(1)? & 0x3F,
        _ => 2,
    };
    Some(each * usize::from(count))
}
