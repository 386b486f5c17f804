//! Streams an audio file through the engine.

use partialis::formats::{AudioReader, FormatError, TrackNumbers, TrackWriter, WavWriter};
use partialis::{Controls, Engine, Frame, Observer, Settings};

use crate::failure::{Blame, Result};
use crate::plan::Job;
use crate::report::{Progress, Summary};

/// Which of the engine's two products is kept.
pub enum Product {
    Tracks(Box<TrackWriter>),
    Audio(WavWriter),
}

/// Feeds all of `reader` to a new engine, and finishes `product`.
pub fn run(
    job: &Job,
    mut reader: AudioReader,
    (controls, settings): &(Controls, Settings),
    product: Product,
    progress: &Progress,
) -> Result<Summary> {
    let (rate_hz, channels) = (reader.sample_rate_hz(), reader.channels());
    let mut engine = Engine::new(rate_hz.into(), channels, settings).reading(&job.input)?;
    engine.set_controls(controls);
    let (latency, hop) = (engine.latency_samples(), engine.hop_samples());
    let mut pass = Pass {
        product,
        numbers: TrackNumbers::default(),
        end_s: f64::INFINITY,
        last_frame_s: f64::NEG_INFINITY,
        latency_left: latency,
        error: None,
    };
    let (mut frames, expected) = (0, reader.expected_frames());
    let (mut not_finite, mut too_loud) = (0, 0);
    while let Some(block) = reader.next_block().reading(&job.input)? {
        frames += block[0].len() as u64;
        let count = |is_bad: fn(f32) -> bool| {
            block.iter().flatten().filter(|&&sample| is_bad(sample)).count()
        };
        not_finite += count(|sample| !sample.is_finite());
        too_loud += count(|sample| sample.is_finite() & (sample.abs() > Engine::MAX_SAMPLE));
        pass.process(&mut engine, block).writing(&job.output)?;
        progress.show(frames, expected);
    }
    let duration_s = frames as f64 / f64::from(rate_hz);
    pass.end_s = duration_s;
    pass.process(&mut engine, &mut vec![vec![0.0; latency]; channels]).writing(&job.output)?;
    let stats = engine.stats();
    // The frame that closes the last hop comes later than the last sample.
    pass.latency_left = usize::MAX;
    pass.process(&mut engine, &mut vec![vec![0.0; 2 * hop]; channels]).writing(&job.output)?;

    let mut warnings = reader.warnings();
    if not_finite > 0 {
        warnings.push(format!("{not_finite} samples that are not finite numbers became silence"));
    }
    if too_loud > 0 {
        warnings.push(format!("{too_loud} samples were clipped to ±{}", Engine::MAX_SAMPLE));
    }
    if 2.0 * settings.min_hz >= rate_hz as f32 {
        warnings.push(format!("nothing was analysed: min-hz is above Nyquist at {rate_hz} Hz"));
    }
    let finished = match pass.product {
        Product::Tracks(writer) => writer.finish(),
        Product::Audio(writer) => writer.finish(),
    };
    warnings.extend(finished.writing(&job.output)?);
    let r_snr_db = 10.0 * (stats.input_energy / stats.residual_energy).log10();
    Ok(Summary {
        tracks: pass.numbers.count(),
        channels,
        duration_s,
        sample_rate_hz: Some(rate_hz),
        r_snr_db: r_snr_db.is_finite().then_some(r_snr_db),
        warnings,
    })
}

struct Pass {
    product: Product,
    numbers: TrackNumbers,
    /// Frames are kept up to the first at or past this time.
    end_s: f64,
    last_frame_s: f64,
    /// Output samples still to be dropped.
    latency_left: usize,
    /// An observer cannot fail, so its error waits here for the end of the block.
    error: Option<FormatError>,
}

impl Pass {
    fn process(
        &mut self,
        engine: &mut Engine,
        block: &mut [Vec<f32>],
    ) -> std::result::Result<(), FormatError> {
        let mut slices: Vec<_> = block.iter_mut().map(Vec::as_mut_slice).collect();
        engine.process_observed(&mut slices, self);
        if let Product::Audio(writer) = &mut self.product {
            let dropped = self.latency_left.min(block[0].len());
            self.latency_left -= dropped;
            writer.write(&block.iter().map(|channel| &channel[dropped..]).collect::<Vec<_>>())?;
        }
        self.error.take().map_or(Ok(()), Err)
    }
}

impl Observer for Pass {
    fn frame(&mut self, frame: &Frame) {
        // A nanosecond allows for two ways of rounding the same instant.
        if self.last_frame_s > self.end_s - 1e-9 || self.error.is_some() {
            return;
        }
        self.last_frame_s = frame.time_s;
        self.numbers.assign(frame.time_s, &frame.partials);
        if let Product::Tracks(writer) = &mut self.product {
            self.error = writer.push(frame).err();
        }
    }
}
