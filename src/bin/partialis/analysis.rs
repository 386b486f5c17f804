//! Streams an audio file through the engine.

use partialis::engine::{Stats, Stretcher};
use partialis::formats::{AudioReader, FormatError, TrackNumbers, TrackWriter};
use partialis::{Controls, Engine, Frame, Observer, Settings};

use crate::failure::{Blame, Result};
use crate::plan::Job;
use crate::report::{Progress, Summary};
use crate::take::Take;

/// Samples of silence fed at once after the input.
const SILENCE: usize = 4_096;

/// Which of the engine's two products is kept.
pub enum Product {
    Tracks(Box<TrackWriter>),
    Audio(Box<Take>),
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
    let (writer, mut take) = match product {
        Product::Tracks(writer) => (Some(writer), None),
        Product::Audio(take) => (None, Some(*take)),
    };
    let mut stream = match take.as_ref().map_or(1.0, |take| take.length.stretch) {
        1.0 => Engine::new(rate_hz.into(), channels, settings).map(|mut engine| {
            engine.set_controls(controls);
            Stream::Plain { latency_left: engine.latency_samples(), engine }
        }),
        factor => Stretcher::new(rate_hz.into(), channels, settings, controls, factor)
            .map(Stream::Stretched),
    }
    .reading(&job.input)?;
    let mut pass = Pass {
        writer,
        numbers: TrackNumbers::default(),
        end_s: f64::INFINITY,
        last_frame_s: f64::NEG_INFINITY,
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
        stream.process(block, &mut pass, &mut take).writing(&job.output)?;
        progress.show(frames, expected);
    }
    stream.end_input();
    pass.end_s = frames as f64 / f64::from(rate_hz);
    let length = take.as_mut().map_or(frames, |take| take.end_after(frames));
    let silence = |samples: usize| vec![vec![0.0; samples]; channels];
    stream
        .process(&mut silence(stream.lag_samples()), &mut pass, &mut take)
        .writing(&job.output)?;
    // The frame that closes the last hop comes later than the last sample, and so may a tail.
    while !pass.is_over() || take.as_ref().is_some_and(|take| !take.is_whole()) {
        stream.process(&mut silence(SILENCE), &mut pass, &mut take).writing(&job.output)?;
    }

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
    let finished = pass.writer.map(|writer| writer.finish()).or(take.map(Take::finish));
    warnings.extend(finished.transpose().writing(&job.output)?.unwrap_or_default());
    let stats = stream.stats();
    let r_snr_db = 10.0 * (stats.input_energy / stats.residual_energy).log10();
    Ok(Summary {
        tracks: pass.numbers.count(),
        channels,
        duration_s: length as f64 / f64::from(rate_hz),
        sample_rate_hz: Some(rate_hz),
        r_snr_db: r_snr_db.is_finite().then_some(r_snr_db),
        warnings,
    })
}

#[expect(clippy::large_enum_variant, reason = "there is one for each file")]
enum Stream {
    /// With the output samples that are still to be dropped.
    Plain {
        engine: Engine,
        latency_left: usize,
    },
    Stretched(Stretcher),
}

impl Stream {
    fn process(
        &mut self,
        block: &mut [Vec<f32>],
        pass: &mut Pass,
        take: &mut Option<Take>,
    ) -> std::result::Result<(), FormatError> {
        let mut written = Ok(());
        let mut write = |block: &[&[f32]]| {
            if let (Ok(()), Some(take)) = (&written, &mut *take) {
                written = take.write(block);
            }
        };
        match self {
            Self::Plain { engine, latency_left } => {
                let mut slices: Vec<_> = block.iter_mut().map(Vec::as_mut_slice).collect();
                engine.process_observed(&mut slices, pass);
                let dropped = block[0].len().min(*latency_left);
                *latency_left -= dropped;
                write(&block.iter().map(|channel| &channel[dropped..]).collect::<Vec<_>>());
            }
            Self::Stretched(stretcher) => {
                stretcher.process(&block.iter().map(Vec::as_slice).collect::<Vec<_>>(), pass, write)
            }
        }
        pass.error.take().map_or(written, Err)
    }

    fn end_input(&mut self) {
        match self {
            Self::Plain { engine, .. } => engine.end_input(),
            Self::Stretched(stretcher) => stretcher.end_input(),
        }
    }

    fn lag_samples(&self) -> usize {
        match self {
            Self::Plain { engine, .. } => engine.latency_samples(),
            Self::Stretched(stretcher) => stretcher.lookahead_samples(),
        }
    }

    fn stats(&self) -> Stats {
        match self {
            Self::Plain { engine, .. } => engine.stats(),
            Self::Stretched(stretcher) => stretcher.stats(),
        }
    }
}

/// Counts the tracks, and writes them if they are the product.
struct Pass {
    writer: Option<Box<TrackWriter>>,
    numbers: TrackNumbers,
    /// Frames are kept up to the first at or past this time.
    end_s: f64,
    last_frame_s: f64,
    /// An observer cannot fail, so its error waits here for the end of the block.
    error: Option<FormatError>,
}

impl Pass {
    fn is_over(&self) -> bool {
        // A nanosecond allows for two ways of rounding the same instant.
        self.last_frame_s > self.end_s - 1e-9
    }
}

impl Observer for Pass {
    fn frame(&mut self, frame: &Frame) {
        if self.is_over() || self.error.is_some() {
            return;
        }
        self.last_frame_s = frame.time_s;
        self.numbers.assign(frame.time_s, &frame.partials);
        if let Some(writer) = &mut self.writer {
            self.error = writer.push(frame).err();
        }
    }
}
