//! The header of AIFF, and of AIFC for floats.

use super::format::{Layout, WavDepth};

/// The one version of AIFC: a date in May 1990.
const AIFC_VERSION: u32 = 0xA280_5140;

pub(super) fn header(layout: Layout, frames: u32) -> Vec<u8> {
    let chunk =
        |name: &[u8; 4], body: &[u8]| [name, &(body.len() as u32).to_be_bytes(), body].concat();
    // The rate is an 80-bit float: a biased exponent, then a mantissa with its leading one.
    let power = layout.sample_rate_hz.ilog2();
    let common = [
        &(layout.channels as u16).to_be_bytes()[..],
        &frames.to_be_bytes(),
        &(8 * layout.depth.bytes() as u16).to_be_bytes(),
        &(16_383 + power as u16).to_be_bytes(),
        &(u64::from(layout.sample_rate_hz) << (63 - power)).to_be_bytes(),
    ]
    .concat();
    let described = if layout.depth == WavDepth::Float32 {
        let common = [&common[..], b"fl32\0\0"].concat();
        [&b"AIFC"[..], &chunk(b"FVER", &AIFC_VERSION.to_be_bytes()), &chunk(b"COMM", &common)]
            .concat()
    } else {
        [&b"AIFF"[..], &chunk(b"COMM", &common)].concat()
    };
    let sound_bytes = 8 + frames * layout.frame_bytes() as u32;
    let form_bytes = described.len() as u32 + 8 + sound_bytes.next_multiple_of(2);
    [
        b"FORM",
        &form_bytes.to_be_bytes(),
        &described[..],
        b"SSND",
        &sound_bytes.to_be_bytes(),
        &[0; 8],
    ]
    .concat()
}
