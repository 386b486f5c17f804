//! What the SDIF reader and writer agree on.

pub(super) const MAGIC: &[u8; 4] = b"SDIF";

// A data type's low byte is the size of one element.
pub(super) const FLOAT32: u32 = 0x0004;
pub(super) const FLOAT64: u32 = 0x0008;
pub(super) const TEXT: u32 = 0x0301;

/// Bytes of a frame's header that its size field counts: time, stream and matrix count.
pub(super) const FRAME_HEADER_BYTES: u64 = 16;
pub(super) const MATRIX_HEADER_BYTES: u64 = 16;

/// The `1NVT` entry which says that streams are channels, and that a row's index is
/// `track * channels + channel + 1`. Loris ignores streams, so they must not share indices.
pub(super) const CHANNELS_KEY: &str = "PartialisChannels";
