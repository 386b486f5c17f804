//! `partialis play`: the Player, with a MIDI file for its keyboard.

use std::io::{self, stdin};
use std::path::Path;

use partialis::formats::{MAX_TIME_S, MidiFile, sound};
use partialis::model::Note;
use partialis::player::{FactorySound, Gesture, Opened, Playable, Player, Playing};
use partialis::transform::Control;
use partialis::{Controls, Settings};

use crate::arguments::Play;
use crate::failure::{Blame, Result};
use crate::idle::describe_idle;
use crate::plan::{self, Encoding, Job};
use crate::report::{Progress, Reporter, Summary};
use crate::standard::is_standard;
use crate::{batch, ends};

/// The steps of the progress bar while a sound is opened.
const OPENING_STEPS: u64 = 1_000;

/// What is played, with its times, and when it ends, in seconds.
type Song<'a> = (&'a [(f64, Gesture)], f64);

pub fn run(command: &Play, reporter: &Reporter) -> Result<()> {
    let (controls, _) = command.transform.resolve(false)?;
    let (jobs, encoding) = plan::audio_jobs(&command.inputs, &command.to)?;
    let song = MidiFile::open(&command.midi).reading(&command.midi)?;
    song.warnings().iter().for_each(|warning| reporter.warn(&command.midi, warning));
    let gestures = song.gestures();
    if !gestures.iter().any(|(_, gesture)| matches!(gesture, Gesture::Press(..))) {
        return Err("it holds no notes").reading(&command.midi);
    }
    if song.end_s() > MAX_TIME_S {
        return Err(format!("it lasts {:.1} hours; the limit is 24", song.end_s() / 3600.0))
            .reading(&command.midi);
    }
    batch::run(&jobs, command.to.workers.jobs, reporter, |job, progress| {
        play_file(job, command, ((&gestures, song.end_s()), &controls), encoding, progress)
    });
    Ok(())
}

fn play_file(
    job: &Job,
    command: &Play,
    (song @ (_, end_s), controls): (Song, &Controls),
    encoding: Encoding,
    progress: &Progress,
) -> Result<Summary> {
    let Opened { mut sound, mut warnings } = open(&job.input, &Settings::default(), progress)?;
    sound.root = command.root.or(sound.root);
    let rate_hz = command.rate.unwrap_or(sound.source.sample_rate_hz);
    let playable = Playable::new(sound, rate_hz.into(), &|_| true).reading(&job.input)?;
    let mut player = Player::new(rate_hz.into());
    (player.playing, player.controls) = (command.playing.0, *controls);

    let (mut done, expected) = (0, (end_s * f64::from(rate_hz)) as u64);
    let mut writer =
        ends::create_audio(&job.output, encoding, (rate_hz, 2), Some(expected), progress)?;
    let written = player.perform(&playable, song, |block| {
        done += block[0].len() as u64;
        progress.show(done, Some(expected));
        writer.write(&block)
    });
    let length = written.writing(&job.output)?;
    warnings.extend(writer.finish().writing(&job.output)?);
    let cause = |id| player.playing.idle_because(id, controls);
    warnings.extend(describe_idle(Playing::CONTROLS, &player.playing, |it| cause(it.id)));
    warnings.extend(describe_idle(Control::ALL, controls, |it| cause(it.id)));
    Ok(Summary {
        channels: 2,
        duration_s: length as f64 / f64::from(rate_hz),
        sample_rate_hz: Some(rate_hz),
        ..summary_of(&playable, warnings)
    })
}

/// `partialis analyze` into a sound file.
pub fn store(job: &Job, settings: &Settings, progress: &Progress) -> Result<Summary> {
    let Opened { sound, warnings } = open(&job.input, settings, progress)?;
    let rate_hz = sound.source.sample_rate_hz;
    let playable = Playable::new(sound, rate_hz.into(), &|_| true).reading(&job.input)?;
    sound::save(&job.output, &playable.sound).writing(&job.output)?;
    Ok(Summary { sample_rate_hz: Some(rate_hz), ..summary_of(&playable, warnings) })
}

fn summary_of(playable: &Playable, warnings: Vec<String>) -> Summary {
    Summary {
        tracks: playable.sound.standing().count() as u64,
        channels: playable.sound.channels(),
        duration_s: playable.duration_s(),
        root: Some(Note::key_name(playable.root().into())),
        warnings,
        ..Summary::default()
    }
}

/// A file, standard input, or else the name of a factory sound.
fn open(path: &Path, settings: &Settings, progress: &Progress) -> Result<Opened> {
    let shown = |done: f32| {
        progress.show((done * OPENING_STEPS as f32) as u64, Some(OPENING_STEPS));
        true
    };
    if is_standard(path) {
        let folder = tempfile::tempdir().reading(path)?;
        let copy = folder.path().join("Sound");
        std::fs::File::create(&copy)
            .and_then(|mut file| io::copy(&mut stdin(), &mut file))
            .reading(path)?;
        return sound::open(&copy, settings, &shown).reading(path);
    }
    if path.exists() || path.extension().is_some() {
        return sound::open(path, settings, &shown).reading(path);
    }
    let names: Vec<_> =
        FactorySound::ALL.iter().map(|it| it.name.to_lowercase().replace(' ', "-")).collect();
    let factory = FactorySound::find(&path.to_string_lossy()).ok_or_else(|| {
        format!("there is no such file, and the factory sounds are: {}", names.join(", "))
    });
    Ok(Opened { sound: factory.reading(path)?.sound(), warnings: Vec::new() })
}
