//! Reads a file some blocks ahead of the one that is processed, so that another core can start on them.

use std::collections::VecDeque;

use partialis::formats::{AudioReader, FormatError};

/// Long enough that handing a block over costs next to nothing, and short enough for the caches.
const BLOCK_S: f64 = 0.1;
/// One for each of the engine's two threads, and two to even out their pace.
const BLOCKS: usize = 4;
/// A shorter sound is done before threads pay off.
pub const SHORTEST_S: f64 = 1.0;

#[derive(Default)]
pub struct ReadAhead {
    blocks: VecDeque<Vec<Vec<f32>>>,
    /// The block that was last given out.
    given: Vec<Vec<f32>>,
    has_ended: bool,
}

impl ReadAhead {
    /// [`AudioReader::next_block`]. `foretell` sees each block when it is read.
    pub fn next_block(
        &mut self,
        reader: &mut AudioReader,
        mut foretell: impl FnMut(&[Vec<f32>]),
    ) -> Result<Option<&mut [Vec<f32>]>, FormatError> {
        let least_frames = (BLOCK_S * f64::from(reader.sample_rate_hz())) as usize;
        while !self.has_ended && self.blocks.len() < BLOCKS {
            let mut block = std::mem::take(&mut self.given);
            block.resize(reader.channels(), Vec::new());
            block.iter_mut().for_each(Vec::clear);
            while !self.has_ended && block[0].len() < least_frames {
                match reader.next_block()? {
                    Some(read) => {
                        block.iter_mut().zip(read).for_each(|(to, from)| to.extend_from_slice(from))
                    }
                    None => self.has_ended = true,
                }
            }
            foretell(&block);
            self.blocks.push_back(block);
        }
        let Some(block) = self.blocks.pop_front() else { return Ok(None) };
        self.given = block;
        Ok(Some(&mut self.given))
    }
}
