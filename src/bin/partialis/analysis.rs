//! Streams an audio file through the engine.

use std::path::{Path, PathBuf};

use partialis::engine::{Stats, Stretcher};
use partialis::formats::{AudioReader, ConvertedReader, FormatError, TrackWriter, write_midi};
use partialis::notes::{KeyEstimate, NoteChange};
use partialis::transform::NoteEvent;
use partialis::{Controls, Engine, Settings};

use crate::ahead::{self, ReadAhead};
use crate::ends;
use crate::failure::{Blame, Result};
use crate::pass::Pass;
use crate::plan::Job;
use crate::report::{Progress, Summary};
use crate::standard::{input_name, is_pipe};
use crate::take::Take;

/// Samples of silence fed at once after the input.
const SILENCE: usize = 4_096;

/// What the engine runs with.
#[derive(Default)]
pub struct Setup {
    pub controls: Controls,
    pub settings: Settings,
    /// With their times in the input, in seconds.
    pub midi: Vec<(f64, NoteEvent)>,
    pub sidechain: Option<PathBuf>,
    /// Whether a file may have more than one thread.
    pub has_spare_cores: bool,
}

/// Which of the engine's products is kept.
pub enum Product {
    Tracks(Box<TrackWriter>),
    Notes,
    Audio(Box<Take>),
}

/// Feeds all of `reader` to a new engine, and finishes `product`.
pub fn run(
    job: &Job,
    mut reader: AudioReader,
    Setup { controls, settings, midi, sidechain, has_spare_cores }: &Setup,
    product: Product,
    progress: &Progress,
) -> Result<Summary> {
    let (rate_hz, channels) = (reader.sample_rate_hz(), reader.channels());
    let (mut pass, mut take) = match product {
        Product::Tracks(writer) => (Pass::new(Some(writer), false), None),
        Product::Notes => (Pass::new(None, true), None),
        Product::Audio(take) => (Pass::new(None, false), Some(*take)),
    };
    let stream = match take.as_ref().map_or(1.0, |take| take.length.stretch) {
        1.0 => Engine::new(rate_hz.into(), channels, settings).map(|mut engine| {
            engine.set_controls(controls);
            Stream::Plain { latency_left: engine.latency_samples(), engine }
        }),
        factor => Stretcher::new(rate_hz.into(), channels, settings, controls, factor)
            .map(Stream::Stretched),
    }
    .reading(&job.input)?;
    let sidechain = match sidechain {
        Some(path) => Some((ConvertedReader::new(ends::open_audio(path)?, rate_hz), &**path)),
        None => None,
    };
    let stream = if sidechain.is_some() { stream.with_sidechain() } else { stream };
    let mut player = Player {
        stream,
        events: midi,
        sidechain,
        output: &job.output,
        rate_hz: rate_hz.into(),
        position: 0,
    };
    let (mut frames, expected) = (0, reader.expected_frames());
    let is_long = expected.is_none_or(|frames| frames as f64 > ahead::SHORTEST_S * player.rate_hz);
    // A pipe may be live, and its output must not be held back.
    let mut ahead = (*has_spare_cores && is_long && !is_pipe(&job.input)).then(ReadAhead::default);
    let mut flaws = Flaws::default();
    while let Some(block) = match &mut ahead {
        Some(ahead) => ahead.next_block(&mut reader, |block| player.stream.foretell(block)),
        None => reader.next_block(),
    }
    .reading(&job.input)?
    {
        frames += block[0].len() as u64;
        block.iter().for_each(|samples| flaws.count(samples));
        player.process(block, &mut pass, &mut take)?;
        progress.show(frames, expected);
    }
    player.stream.end_input();
    pass.end_s = frames as f64 / f64::from(rate_hz);
    let length = take.as_mut().map_or(frames, |take| take.end_after(frames));
    let mut silent_samples = player.stream.lag_samples();
    // The frame that closes the last hop comes later than the last sample, and so may a tail.
    loop {
        let mut silence = vec![vec![0.0; silent_samples]; channels];
        if ahead.is_some() {
            player.stream.foretell(&silence);
        }
        player.process(&mut silence, &mut pass, &mut take)?;
        if pass.is_over() && take.as_ref().is_none_or(Take::is_whole) {
            break;
        }
        silent_samples = SILENCE;
    }

    let mut warnings = reader.warnings();
    if let Some((reader, path)) = &player.sidechain {
        warnings.extend(reader.warnings().iter().map(|it| format!("{}: {it}", input_name(path))));
    }
    warnings.extend(flaws.warnings());
    if 2.0 * settings.min_hz >= rate_hz as f32 {
        warnings.push(format!("nothing was analysed: min-hz is above Nyquist at {rate_hz} Hz"));
    }
    let notes = pass.take_notes();
    if let Some(notes) = &notes {
        write_midi(&job.output, notes).writing(&job.output)?;
    }
    let notes = notes.map(|notes| {
        let starts = notes.iter().filter(|it| matches!(it.change, NoteChange::On { .. }));
        (starts.count(), KeyEstimate::of_messages(&notes))
    });
    let finished = pass.writer.map(|writer| writer.finish()).or(take.map(Take::finish));
    warnings.extend(finished.transpose().writing(&job.output)?.unwrap_or_default());
    let stats = player.stream.stats();
    let r_snr_db = 10.0 * (stats.input_energy / stats.residual_energy).log10();
    Ok(Summary {
        tracks: pass.tally.tracks,
        channels,
        duration_s: length as f64 / f64::from(rate_hz),
        sample_rate_hz: Some(rate_hz),
        r_snr_db: r_snr_db.is_finite().then_some(r_snr_db),
        notes,
        root: None,
        warnings,
    })
}

/// Counts the samples that the engine does not take as they are.
#[derive(Default)]
struct Flaws {
    not_finite: usize,
    too_loud: usize,
}

impl Flaws {
    fn count(&mut self, samples: &[f32]) {
        let is_fine = |sample: &f32| sample.abs() <= Engine::MAX_SAMPLE;
        // Without an early exit, the usual case vectorises.
        if samples.iter().fold(true, |all, sample| all & is_fine(sample)) {
            return;
        }
        for sample in samples.iter().filter(|sample| !is_fine(sample)) {
            *if sample.is_finite() { &mut self.too_loud } else { &mut self.not_finite } += 1;
        }
    }

    fn warnings(&self) -> Vec<String> {
        let Self { not_finite, too_loud } = *self;
        let mut warnings = Vec::new();
        if not_finite > 0 {
            warnings
                .push(format!("{not_finite} samples that are not finite numbers became silence"));
        }
        if too_loud > 0 {
            warnings.push(format!("{too_loud} samples were clipped to ±{}", Engine::MAX_SAMPLE));
        }
        warnings
    }
}

/// Feeds a stream, so that each MIDI event lands on its own sample.
struct Player<'a> {
    stream: Stream,
    events: &'a [(f64, NoteEvent)],
    sidechain: Option<(ConvertedReader, &'a Path)>,
    output: &'a Path,
    rate_hz: f64,
    position: usize,
}

impl Player<'_> {
    fn process(
        &mut self,
        block: &mut [Vec<f32>],
        pass: &mut Pass,
        take: &mut Option<Take>,
    ) -> Result<()> {
        let (length, mut done) = (block[0].len(), 0);
        while done < length {
            let due = self.events.first().map(|event| (event.0 * self.rate_hz).round() as usize);
            let count = due.map_or(usize::MAX, |due| due - self.position).min(length - done);
            let mut span: Vec<_> = block.iter_mut().map(|it| &mut it[done..][..count]).collect();
            let sidechain = match &mut self.sidechain {
                Some((reader, path)) => reader.read(count).reading(path)?,
                None => Vec::new(),
            };
            let sidechain: Vec<_> = sidechain.iter().map(Vec::as_slice).collect();
            self.stream.process((&mut span, &sidechain), pass, take).writing(self.output)?;
            (done, self.position) = (done + count, self.position + count);
            if due == Some(self.position) {
                self.stream.note(self.events[0].1);
                self.events = &self.events[1..];
            }
        }
        Ok(())
    }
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
    fn with_sidechain(self) -> Self {
        match self {
            Self::Plain { engine, latency_left } => {
                Self::Plain { engine: engine.with_sidechain(), latency_left }
            }
            Self::Stretched(stretcher) => Self::Stretched(stretcher.with_sidechain()),
        }
    }

    fn process(
        &mut self,
        (block, sidechain): (&mut [&mut [f32]], &[&[f32]]),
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
                engine.process_with_sidechain(block, sidechain, pass);
                let dropped = block[0].len().min(*latency_left);
                *latency_left -= dropped;
                write(&block.iter().map(|channel| &channel[dropped..]).collect::<Vec<_>>());
            }
            Self::Stretched(stretcher) => {
                let block: Vec<_> = block.iter().map(|it| &**it).collect();
                stretcher.process_with_sidechain(&block, sidechain, pass, write);
            }
        }
        pass.error.take().map_or(written, Err)
    }

    fn foretell(&mut self, block: &[Vec<f32>]) {
        let block: Vec<_> = block.iter().map(Vec::as_slice).collect();
        match self {
            Self::Plain { engine, .. } => engine.foretell(&block),
            Self::Stretched(stretcher) => stretcher.foretell(&block),
        }
    }

    fn note(&mut self, event: NoteEvent) {
        match self {
            Self::Plain { engine, .. } => engine.note(event),
            Self::Stretched(stretcher) => stretcher.note(event),
        }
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
