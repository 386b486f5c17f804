//! The header of WAV, and of RF64 where the audio outgrows WAV's 4 GiB.

use super::format::{Layout, WavDepth};

/// Of one length for any `frames`: a `JUNK` chunk keeps the place of RF64's `ds64`. Without
/// `frames` the sizes are all ones, which readers of pipes take for "to the end".
pub(super) fn header(layout: Layout, frames: Option<u64>) -> Vec<u8> {
    const SIZES_BYTES: usize = 28;
    let short = |size: u64| {
        u32::try_from(size).ok().filter(|_| frames.is_some()).unwrap_or(u32::MAX).to_le_bytes()
    };
    let frames = frames.unwrap_or(0);
    let data_bytes = frames * layout.frame_bytes() as u64;
    let mut described = chunk(b"fmt ", &format(layout));
    if layout.depth == WavDepth::Float32 {
        described.extend(chunk(b"fact", &short(frames)));
    }
    let header_bytes = 4 + 8 + SIZES_BYTES + described.len() + 8;
    let riff_bytes = header_bytes as u64 + data_bytes.next_multiple_of(2);
    let (magic, sizes, data_size) = if riff_bytes < u64::from(u32::MAX) {
        (b"RIFF", chunk(b"JUNK", &[0; SIZES_BYTES]), data_bytes)
    } else {
        let sizes = [riff_bytes, data_bytes, frames, 0].map(u64::to_le_bytes);
        (b"RF64", chunk(b"ds64", &sizes.as_flattened()[..SIZES_BYTES]), u64::MAX)
    };
    [magic, &short(riff_bytes)[..], b"WAVE", &sizes, &described, b"data", &short(data_size)]
        .concat()
}

fn format(layout: Layout) -> Vec<u8> {
    const GUID_TAIL: [u8; 14] = [0, 0, 0, 0, 0x10, 0, 0x80, 0, 0, 0xAA, 0, 0x38, 0x9B, 0x71];
    let is_float = layout.depth == WavDepth::Float32;
    let codec = if is_float { [3, 0] } else { [1, 0] };
    let extensible = layout.channels > 2;
    let bits = (8 * layout.depth.bytes() as u16).to_le_bytes();
    let mut format = if extensible { vec![0xFE, 0xFF] } else { codec.to_vec() };
    format.extend((layout.channels as u16).to_le_bytes());
    format.extend(layout.sample_rate_hz.to_le_bytes());
    format.extend((layout.sample_rate_hz * layout.frame_bytes() as u32).to_le_bytes());
    format.extend((layout.frame_bytes() as u16).to_le_bytes());
    format.extend(bits);
    if extensible {
        let no_speaker_mask = [0; 4];
        format.extend([&[22, 0], &bits, &no_speaker_mask[..], &codec, &GUID_TAIL].concat());
    } else if is_float {
        format.extend([0, 0]);
    }
    format
}

fn chunk(name: &[u8; 4], body: &[u8]) -> Vec<u8> {
    [name, &(body.len() as u32).to_le_bytes(), body].concat()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::formats::AudioFormat;

    #[test]
    fn audio_beyond_4_gib_gets_an_rf64_header_of_the_same_length() {
        let layout = Layout::new(AudioFormat::Wav, 48_000, 2, WavDepth::Float32).unwrap();
        let (small, large) = (header(layout, Some(10)), header(layout, Some(1 << 30)));
        assert_eq!((&small[..4], &large[..4]), (&b"RIFF"[..], &b"RF64"[..]));
        assert_eq!(small.len(), large.len());
        assert_eq!(&large[12..16], b"ds64");
        assert_eq!(large[28..36], (8u64 << 30).to_le_bytes());
        assert_eq!(large[large.len() - 4..], [0xFF; 4]);
    }
}
