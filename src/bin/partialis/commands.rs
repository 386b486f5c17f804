//! What each command does with one file.

use partialis::formats::{
    AudioReader, MAX_TIME_S, MidiFile, Spectrogram, TrackFile, TrackFormat, TrackWriter, Written,
};
use partialis::synthesis::Synthesizer;
use partialis::{Controls, Settings};

use crate::analysis::{self, Product, Setup};
use crate::arguments::{Analyze, Convert, PhaseUse, Render, Synth};
use crate::batch;
use crate::ends::{self, Rereadable};
use crate::failure::{Blame, Result};
use crate::idle::{warning_without_input, warnings_of_idle};
use crate::plan::{self, Encoding, Job};
use crate::report::{Progress, Reporter, Summary};
use crate::standard::input_name;
use crate::take::{Length, Take};

const SYNTH_BLOCK: usize = 8_192;

pub fn analyze(command: &Analyze, reporter: &Reporter) -> Result<()> {
    let settings = command.analysis.applied_to(Settings::default())?;
    let (jobs, format) = plan::track_jobs(&command.inputs, &command.to.output, command.to.format)?;
    let has_spare_cores = batch::has_spare_cores(&jobs, command.to.workers.jobs);
    let setup = Setup { settings, has_spare_cores, ..Setup::default() };
    batch::run(&jobs, command.to.workers.jobs, reporter, |job, progress| {
        analyze_file(job, &setup, format, progress)
    });
    Ok(())
}

pub fn analyze_file(
    job: &Job,
    setup @ Setup { settings, .. }: &Setup,
    written: Written,
    progress: &Progress,
) -> Result<Summary> {
    if written == Written::Sound {
        return crate::play::store(job, settings, progress);
    }
    let Written::Tracks(format) = written else {
        return analysis::run(job, ends::open_audio(&job.input)?, setup, Product::Notes, progress);
    };
    let (reader, writer) = if format == TrackFormat::Png {
        let input = Rereadable::new(&job.input)?;
        let title = input_name(job.input.file_name().unwrap_or_default().as_ref());
        let (behind, band_hz) =
            (spectrogram(job, input.open()?)?, settings.min_hz..settings.max_hz);
        (
            input.open()?,
            TrackWriter::picture(&job.output, &title, behind, band_hz).writing(&job.output)?,
        )
    } else {
        let reader = ends::open_audio(&job.input)?;
        let writer = ends::create_tracks(&job.output, format, reader.channels())?;
        (reader, writer)
    };
    let product = Product::Tracks(Box::new(writer));
    analysis::run(job, reader, setup, product, progress)
}

/// A pass of its own, which also tells the picture the sound's true length.
fn spectrogram(job: &Job, mut reader: AudioReader) -> Result<Spectrogram> {
    let spectrogram = Spectrogram::new(reader.sample_rate_hz().into(), reader.channels());
    let mut spectrogram = spectrogram.reading(&job.input)?;
    while let Some(block) = reader.next_block().reading(&job.input)? {
        spectrogram.push(block);
    }
    Ok(spectrogram)
}

pub fn render(command: &Render, reporter: &Reporter) -> Result<()> {
    let (controls, settings) = command.transform.resolve(command.midi.is_some())?;
    let mut setup = Setup {
        controls,
        settings: command.analysis.applied_to(settings)?,
        sidechain: command.sidechain.clone(),
        ..Setup::default()
    };
    let tail_s = command.tail.map_or(0.0, |given| given.unwrap_or(controls.tail_s().into()));
    if !tail_s.is_finite() {
        return Err("a freeze never ends, so --tail needs a time, as in --tail 10").usage();
    }
    let length = Length { stretch: command.stretch, tail_s };
    let (jobs, encoding) = plan::audio_jobs(&command.inputs, &command.to)?;
    setup.has_spare_cores = batch::has_spare_cores(&jobs, command.to.workers.jobs);
    if let Some(path) = &command.sidechain {
        plan::check_sidechain(path, &jobs)?;
    }
    if let Some(path) = &command.midi {
        let file = MidiFile::open(path).reading(path)?;
        file.warnings().iter().for_each(|warning| reporter.warn(path, warning));
        setup.midi = file.note_events();
    }
    batch::run(&jobs, command.to.workers.jobs, reporter, |job, progress| {
        render_file(job, &setup, length, encoding, progress)
    });
    Ok(())
}

pub fn render_file(
    job: &Job,
    setup: &Setup,
    length: Length,
    encoding: Encoding,
    progress: &Progress,
) -> Result<Summary> {
    let reader = ends::open_audio(&job.input)?;
    let (rate_hz, channels) = (reader.sample_rate_hz(), reader.channels());
    let frames = reader.expected_frames().map(|frames| length.frames(frames, rate_hz.into()));
    let writer = ends::create_audio(&job.output, encoding, (rate_hz, channels), frames, progress)?;
    let product = Product::Audio(Box::new(Take::new(writer, rate_hz, length)));
    let mut summary = analysis::run(job, reader, setup, product, progress)?;
    summary.warnings.extend(warnings_of_idle(setup, rate_hz, channels, summary.tracks));
    Ok(summary)
}

pub fn synth(command: &Synth, reporter: &Reporter) -> Result<()> {
    let (controls, _) = command.transform.resolve(false)?;
    let (jobs, encoding) = plan::audio_jobs(&command.inputs, &command.to)?;
    batch::run(&jobs, command.to.workers.jobs, reporter, |job, progress| {
        synth_file(job, command, &controls, encoding, progress)
    });
    Ok(())
}

fn synth_file(
    job: &Job,
    command: &Synth,
    controls: &Controls,
    encoding: Encoding,
    progress: &Progress,
) -> Result<Summary> {
    let mut file = ends::read_tracks(&job.input)?;
    match command.phase {
        PhaseUse::Auto => {}
        PhaseUse::Keep => file.keep_phase(),
        PhaseUse::Ignore => file.tracks.has_phase = false,
    }
    let hours = file.tracks.duration_s() * command.stretch / 3600.0;
    if hours > MAX_TIME_S / 3600.0 {
        return Err(format!("stretched, it lasts {hours:.1} hours; the limit is 24"))
            .reading(&job.input);
    }
    let synthesizer =
        Synthesizer::new(&file.tracks, command.rate.into(), controls, command.stretch);
    let mut synthesizer = synthesizer.reading(&job.input)?;
    let (channels, length) = (synthesizer.channels(), synthesizer.length_samples());
    let mut writer = ends::create_audio(
        &job.output,
        encoding,
        (command.rate, channels),
        Some(length),
        progress,
    )?;
    let (mut samples, mut done) = (vec![0.0; channels * SYNTH_BLOCK], 0);
    let mut block: Vec<_> = samples.chunks_mut(SYNTH_BLOCK).collect();
    while let made @ 1.. = synthesizer.fill(&mut block) {
        let made_block: Vec<_> = block.iter().map(|channel| &channel[..made]).collect();
        writer.write(&made_block).writing(&job.output)?;
        done += made as u64;
        progress.show(done, Some(length));
    }
    let mut warnings = writer.finish().writing(&job.output)?;
    warnings.extend(warning_without_input(controls));
    Ok(Summary {
        channels,
        duration_s: done as f64 / f64::from(command.rate),
        sample_rate_hz: Some(command.rate),
        ..summary_of(&file, warnings)
    })
}

pub fn convert(command: &Convert, reporter: &Reporter) -> Result<()> {
    let to = &command.to;
    let (jobs, written) = plan::track_jobs(&command.inputs, &to.output, to.format)?;
    if written == Written::Midi {
        return Err("notes are heard in audio: play the tracks with synth, and analyze that")
            .usage();
    }
    batch::run(&jobs, to.workers.jobs, reporter, |job, progress| {
        let Written::Tracks(format) = written else {
            return crate::play::store(job, &Settings::default(), progress);
        };
        let file = ends::read_tracks(&job.input)?;
        let warnings = ends::write_tracks(&job.output, format, &file.tracks)?;
        Ok(summary_of(&file, warnings))
    });
    Ok(())
}

fn summary_of(file: &TrackFile, warnings_of_writing: Vec<String>) -> Summary {
    Summary {
        tracks: file.tracks.tracks.chunk_by(|a, b| a.id == b.id).count() as u64,
        channels: file.tracks.channels,
        duration_s: file.tracks.duration_s(),
        warnings: [file.warnings.clone(), warnings_of_writing].concat(),
        ..Summary::default()
    }
}
