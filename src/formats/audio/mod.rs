//! Audio files, block by block.

mod caf;
mod reader;
mod uncompressed;
mod wav;

pub use reader::AudioReader;
pub use wav::{WavDepth, WavWriter};
