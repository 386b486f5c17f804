//! Audio files, block by block.
//!
//! Crates decode the samples. The containers are parsed here, because a general demuxer hides what
//! keeps a damaged or joined file in time: which bytes it skipped, and which lengths it guessed.

mod codecs;
mod containers;
mod fields;
mod foreign;
mod reader;
mod source;
mod stream;
mod write;

pub use reader::AudioReader;
pub use write::{AudioFormat, AudioWriter, WavDepth, WavWriter};
