//! An audio file at another rate, in blocks of any length.

use std::collections::VecDeque;

use rubato::audioadapter_buffers::direct::SequentialSliceOfVecs;
use rubato::{Fft, Resampler};

use super::AudioReader;
use crate::engine::cleaned;
use crate::formats::error::Result;
use crate::synthesis::rate::resampler;

/// It has no delay, and is silent once the file has ended.
pub struct ConvertedReader {
    reader: AudioReader,
    /// The file's rate and the one that it is read at.
    rates_hz: [u64; 2],
    resampler: Option<Fft<f32>>,
    /// Each channel's samples that wait for the resampler, and those that wait to be read.
    unconverted: Vec<Vec<f32>>,
    converted: Vec<VecDeque<f32>>,
    /// Samples of the resampler's delay that are still to be dropped.
    delay: usize,
    /// Samples taken from the file, and given out.
    taken: u64,
    given: u64,
    has_ended: bool,
}

impl ConvertedReader {
    /// Reads at this rate, which is above 0.
    pub fn new(reader: AudioReader, sample_rate_hz: u32) -> Self {
        let (own_hz, channels) = (reader.sample_rate_hz(), reader.channels());
        let resampler = (own_hz != sample_rate_hz)
            .then(|| resampler(own_hz as usize, sample_rate_hz as usize, channels));
        Self {
            reader,
            rates_hz: [own_hz.into(), sample_rate_hz.into()],
            delay: resampler.as_ref().map_or(0, Fft::output_delay),
            resampler,
            unconverted: vec![Vec::new(); channels],
            converted: vec![VecDeque::new(); channels],
            taken: 0,
            given: 0,
            has_ended: false,
        }
    }

    /// The next samples of each channel. They are fewer than `length` where the file ends.
    pub fn read(&mut self, length: usize) -> Result<Vec<Vec<f32>>> {
        while self.converted[0].len() < self.delay + length.min(self.left()) {
            match if self.has_ended { None } else { self.reader.next_block()? } {
                Some(block) => {
                    self.taken += block[0].len() as u64;
                    for (waiting, samples) in self.unconverted.iter_mut().zip(block) {
                        waiting.extend(samples.iter().copied().map(cleaned));
                    }
                }
                None => self.has_ended = true,
            }
            self.convert();
        }
        let (delay, length) = (std::mem::take(&mut self.delay), length.min(self.left()));
        self.given += length as u64;
        Ok(self
            .converted
            .iter_mut()
            .map(|it| it.drain(..delay + length).skip(delay).collect())
            .collect())
    }

    /// See [`AudioReader::warnings`]. A file that was not read to its end has none.
    pub fn warnings(&self) -> Vec<String> {
        if self.has_ended { self.reader.warnings() } else { Vec::new() }
    }

    fn left(&self) -> usize {
        let length = (self.taken * self.rates_hz[1]).div_ceil(self.rates_hz[0]);
        if self.has_ended { length.saturating_sub(self.given) as usize } else { usize::MAX }
    }

    fn convert(&mut self) {
        let Some(resampler) = &mut self.resampler else {
            return self
                .converted
                .iter_mut()
                .zip(&mut self.unconverted)
                .for_each(|(to, from)| to.extend(from.drain(..)));
        };
        let (chunk, channels) = (resampler.input_frames_next(), self.converted.len());
        if self.has_ended {
            self.unconverted.iter_mut().for_each(|samples| samples.resize(chunk, 0.0));
        }
        while self.unconverted[0].len() >= chunk {
            let input = SequentialSliceOfVecs::new(&self.unconverted[..], channels, chunk)
                .expect("each holds a chunk");
            let output =
                resampler.process(&input, None).expect("that is what it takes").take_data();
            for (channel, (to, from)) in
                self.converted.iter_mut().zip(&mut self.unconverted).enumerate()
            {
                to.extend(output.iter().skip(channel).step_by(channels));
                from.drain(..chunk);
            }
        }
    }
}
