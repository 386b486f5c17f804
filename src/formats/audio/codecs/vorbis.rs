//! Vorbis, by lewton: symphonia 0.6 undoes the coupling of 3 or more channels in the wrong order.

use lewton::audio::{PreviousWindowRight, get_decoded_sample_count, read_audio_packet_generic};
use lewton::header::{IdentHeader, SetupHeader, read_header_ident, read_header_setup};

use super::{Decode, Decoder, check_format, damaged_header, guarded, vorbis_places};
use crate::formats::audio::stream::Block;
use crate::formats::error::Result;

struct Vorbis {
    identity: IdentHeader,
    setup: SetupHeader,
    overlap: PreviousWindowRight,
    last_window: Option<usize>,
    /// Ogg counts samples up to a window's centre, and lewton gives them up to its falling slope.
    /// Those in between wait here.
    ahead: Option<Block>,
}

impl Decoder {
    /// From the first and the third packet.
    pub(crate) fn vorbis(identity: &[u8], setup: &[u8]) -> Result<Self> {
        let damaged = || damaged_header("Vorbis");
        let identity = guarded(|| read_header_ident(identity).ok()).ok_or_else(damaged)?;
        let (sample_rate_hz, channels) = (identity.audio_sample_rate, identity.audio_channels);
        check_format(sample_rate_hz, channels.into())?;
        let sizes = (identity.blocksize_0, identity.blocksize_1);
        let setup =
            guarded(|| read_header_setup(setup, channels, sizes).ok()).ok_or_else(damaged)?;
        let overlap = PreviousWindowRight::new();
        let vorbis = Vorbis { identity, setup, overlap, last_window: None, ahead: None };
        Ok(Self::new(vorbis, sample_rate_hz, channels.into()))
    }
}

impl Decode for Vorbis {
    fn decode(&mut self, packet: &[u8], _: u64) -> Option<Block> {
        let Self { identity, setup, overlap, .. } = self;
        let channels = usize::from(identity.audio_channels);
        let nothing = vec![Vec::new(); channels];
        if packet.is_empty() {
            return Some(nothing);
        }
        let (short, long) = (1 << identity.blocksize_0, 1 << identity.blocksize_1);
        let is_short = get_decoded_sample_count(identity, setup, packet).ok()? == short / 2;
        let window: usize = if is_short { short } else { long };
        let decoded: Block = read_audio_packet_generic(identity, setup, packet, overlap).ok()?;
        let Some(last_window) = self.last_window.replace(window) else { return Some(nothing) };
        // Of a first window, lewton keeps only the slope.
        let flat = last_window.saturating_sub(window) / 4;
        let ahead = self.ahead.get_or_insert_with(|| vec![vec![0.0; flat]; channels]);
        let frames = (last_window + window) / 4;
        let plane = |&place: &usize| {
            let ahead = &mut ahead[place];
            ahead.extend(&decoded[place]);
            ahead.resize(ahead.len().max(frames), 0.0);
            ahead.drain(..frames).collect()
        };
        Some(vorbis_places(channels).iter().map(plane).collect())
    }

    fn reset(&mut self) {
        (self.overlap, self.last_window, self.ahead) = (PreviousWindowRight::new(), None, None);
    }
}
