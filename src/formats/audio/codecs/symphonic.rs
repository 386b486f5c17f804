//! The codecs that symphonia decodes.

use symphonia::core::audio::Channels;
use symphonia::core::codecs::audio::well_known::*;
use symphonia::core::codecs::audio::{AudioCodecId, AudioCodecParameters, AudioDecoder};
use symphonia::core::packet::Packet;

use super::{Decode, Decoder, check_format, damaged_header, guarded};
use crate::formats::audio::fields::{big, from};
use crate::formats::audio::stream::Block;
use crate::formats::error::Result;

pub(super) struct Symphonic {
    parameters: AudioCodecParameters,
    /// Made anew after a reset, as a panic may have left it in any state.
    decoder: Option<Box<dyn AudioDecoder>>,
}

impl Symphonic {
    /// `config` is the codec's own header, or empty.
    pub(super) fn new(
        name: &str,
        mut parameters: AudioCodecParameters,
        config: &[u8],
    ) -> Result<Self> {
        parameters.extra_data = (!config.is_empty()).then(|| config.into());
        let decoder = guarded(|| make(&parameters)).ok_or_else(|| damaged_header(name))?;
        Ok(Self { parameters, decoder: Some(decoder) })
    }

    pub(super) fn into_decoder(self) -> Decoder {
        let sample_rate_hz = self.parameters.sample_rate.unwrap_or(0);
        let channels = self.parameters.channels.as_ref().map_or(0, Channels::count);
        Decoder::new(self, sample_rate_hz, channels)
    }
}

fn make(parameters: &AudioCodecParameters) -> Option<Box<dyn AudioDecoder>> {
    symphonia::default::get_codecs().make_audio_decoder(parameters, &Default::default()).ok()
}

pub(super) fn parameters(
    codec: AudioCodecId,
    sample_rate_hz: u32,
    channels: usize,
) -> Result<AudioCodecParameters> {
    check_format(sample_rate_hz, channels)?;
    let mut parameters = AudioCodecParameters::new();
    parameters
        .for_codec(codec)
        .with_sample_rate(sample_rate_hz)
        .with_channels(Channels::Discrete(channels as u16));
    Ok(parameters)
}

impl Decode for Symphonic {
    fn decode(&mut self, packet: &[u8], frames: u64) -> Option<Block> {
        if self.decoder.is_none() {
            self.decoder = make(&self.parameters);
        }
        let packet = Packet::new(0, 0.into(), frames.into(), packet);
        let mut block = Block::new();
        self.decoder.as_mut()?.decode(&packet).ok()?.copy_to_vecs_planar(&mut block);
        Some(block)
    }

    fn reset(&mut self) {
        self.decoder = None;
    }
}

impl Decoder {
    /// MPEG audio of layer 1, 2 or 3.
    pub(crate) fn mpeg(layer: u8, sample_rate_hz: u32, channels: usize) -> Result<Self> {
        let codec = match layer {
            1 => CODEC_ID_MP1,
            2 => CODEC_ID_MP2,
            _ => CODEC_ID_MP3,
        };
        Ok(Symphonic::new("MP3", parameters(codec, sample_rate_hz, channels)?, &[])?.into_decoder())
    }

    /// From the body of a `STREAMINFO` block.
    pub(crate) fn flac(info: &[u8]) -> Result<Self> {
        let info = info.get(..34).ok_or_else(|| damaged_header("FLAC"))?;
        let (sample_rate_hz, channels) = (big(info, 10, 3) >> 4, (info[12] >> 1 & 7) + 1);
        let parameters = parameters(CODEC_ID_FLAC, sample_rate_hz as u32, channels.into())?;
        Ok(Symphonic::new("FLAC", parameters, info)?.into_decoder())
    }

    /// From Apple Lossless's cookie, with or without the atoms around it.
    pub(crate) fn alac(mut cookie: &[u8]) -> Result<Self> {
        for atom in [b"frma", b"alac"] {
            if from(cookie, 4).starts_with(atom) {
                cookie = from(cookie, 12);
            }
        }
        let cookie = cookie.get(..24).ok_or_else(|| damaged_header("Apple Lossless"))?;
        let parameters = parameters(CODEC_ID_ALAC, big(cookie, 20, 4) as u32, cookie[9].into())?;
        Ok(Symphonic::new("Apple Lossless", parameters, cookie)?.into_decoder())
    }
}
