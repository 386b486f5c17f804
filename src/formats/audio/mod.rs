//! Audio files, block by block.

mod reader;
mod uncompressed;
mod wav;

pub use reader::AudioReader;
pub use wav::{WavDepth, WavWriter};
