//! The commands and their flags.

use std::num::NonZeroUsize;
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

use clap::{Args, Parser, Subcommand, ValueEnum};
use partialis::engine::Stretcher;
use partialis::formats::{AudioFormat, WavDepth, Written};
use partialis::synthesis::Synthesizer;

use crate::analysis_flags::AnalysisFlags;
use crate::playing_flags::PlayingFlags;
use crate::transform_flags::TransformFlags;
use crate::values::{at_least_one, key, number_within, one_of, sample_rate};

const TAIL_S: RangeInclusive<f64> = 0.0..=3_600.0;

/// Hears a sound as partials, and resynthesises and transforms them.
#[derive(Parser)]
#[command(
    name = "partialis",
    version,
    args_override_self = true,
    after_help = "\
Examples:
  partialis demo
  partialis analyze voice.wav -o voice.png
  partialis render voice.wav -o fifth.wav --pitch 7
  partialis synth voice.sdif -o slow.wav --stretch 4

Exit status: 0 done, 1 a file failed, 2 the command line is wrong, 130 interrupted."
)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
    /// Print one JSON object for each input on standard output
    #[arg(long, global = true, help_heading = "Messages")]
    pub json: bool,
    /// Print only warnings and errors
    #[arg(long, short, global = true, help_heading = "Messages")]
    pub quiet: bool,
}

#[derive(Subcommand)]
pub enum Command {
    /// Find the partials of a sound, and write them as tracks, a picture, MIDI notes or a sound for the Player
    #[command(
        alias = "analyse",
        after_help = "\
Examples:
  partialis analyze voice.wav -o voice.csv
  partialis analyze bell.flac -o bell.png --window-ms 90 --max-hz 8000
  partialis analyze piano.wav -o piano.mid
  partialis analyze takes/*.wav -o tracks/ --format sdif"
    )]
    Analyze(Analyze),
    /// Play a track file into an audio file
    #[command(after_help = "\
Examples:
  partialis synth voice.csv -o voice.wav --rate 48000
  partialis synth bell.sdif -o slow.wav --stretch 4 --pitch -12")]
    Synth(Synth),
    /// Analyse, transform and resynthesise a sound, keeping its rate and channels
    #[command(after_help = "\
Examples:
  partialis render voice.wav -o breath.wav --only residual
  partialis render voice.wav -o fifth.wav --pitch 7 --formant 0
  partialis render chords.wav -o minor.wav --key A --scale minor
  partialis render chords.wav -o minor.wav --note-shift E=-1,A=-1,B=-1
  partialis render voice.wav -o trio.wav --key G --scale major --voice-1 2 --voice-2 4
  partialis render flute.wav -o between.wav --sidechain violin.wav --morph 0.5
  partialis render loop.wav -o slow.wav --stretch 1.5
  partialis render piano.wav -o pad.wav --sustain 4 --tail
  partialis render takes/*.wav -o bells/ --preset bell-maker --format flac
  sox voice.au -t wav - | partialis render - -o - --pitch 7 | play -")]
    Render(Render),
    /// Play a sound from a MIDI file, as the Player does
    #[command(after_help = "\
Examples:
  partialis play choir --midi song.mid -o song.wav
  partialis play cello.wav --midi song.mid -o song.wav --root C3 --loop
  partialis play voice.wav --midi chords.mid -o pad.wav --speed 0 --position 0.4 --formant 0")]
    Play(Play),

    /// Write a track file in another format, or as a picture
    #[command(after_help = "\
Examples:
  partialis convert spear.txt -o tracks.sdif
  partialis convert tracks.csv -o loris.sdif --format rbep")]
    Convert(Convert),
    /// Make a sound with crossing partials, and write its parts and a picture
    Demo(Demo),
    /// List the presets that --preset takes by name
    Presets,
}

impl Command {
    /// The path after `-o`, where it may be `-`.
    pub fn output(&self) -> Option<&Path> {
        match self {
            Self::Analyze(Analyze { to, .. }) | Self::Convert(Convert { to, .. }) => {
                Some(&to.output)
            }
            Self::Synth(Synth { to, .. })
            | Self::Render(Render { to, .. })
            | Self::Play(Play { to, .. }) => Some(&to.output),
            Self::Demo(_) | Self::Presets => None,
        }
    }
}

#[derive(Args)]
pub struct Analyze {
    /// WAV, AIFF, CAF, FLAC, Ogg, Opus, MP3, AAC, M4A, MP4 or MOV; - is standard input
    #[arg(required = true, value_name = "AUDIO")]
    pub inputs: Vec<PathBuf>,
    #[command(flatten)]
    pub to: TrackTarget,
    #[command(flatten)]
    pub analysis: AnalysisFlags,
}

#[derive(Args)]
pub struct Synth {
    /// CSV, SDIF, ATS or SPEAR text; - is standard input
    #[arg(required = true, value_name = "TRACKS")]
    pub inputs: Vec<PathBuf>,
    #[command(flatten)]
    pub to: AudioTarget,
    /// Sample rate, from 8000 to 384000
    #[arg(long, value_name = "HZ", default_value = "44100", value_parser = sample_rate)]
    pub rate: u32,
    /// Make the sound this many times as long at the same pitch, from 0.01 to 100
    #[arg(long, value_name = "FACTOR", default_value = "1", allow_negative_numbers = true)]
    #[arg(value_parser = |text: &str| number_within(text, Synthesizer::STRETCH))]
    pub stretch: f64,
    /// Whether to follow the file's phases
    #[arg(long, value_name = "USE", default_value = "auto")]
    pub phase: PhaseUse,
    #[command(flatten)]
    pub transform: TransformFlags<false>,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum PhaseUse {
    /// Where they fit the frequencies
    Auto,
    /// Always
    Keep,
    /// Never: integrate the frequencies
    Ignore,
}

#[derive(Args)]
pub struct Render {
    /// WAV, AIFF, CAF, FLAC, Ogg, Opus, MP3, AAC, M4A, MP4 or MOV; - is standard input
    #[arg(required = true, value_name = "AUDIO")]
    pub inputs: Vec<PathBuf>,
    #[command(flatten)]
    pub to: AudioTarget,
    /// Make the sound this many times as long at the same pitch, from 0.25 to 100
    #[arg(long, value_name = "FACTOR", default_value = "1", allow_negative_numbers = true)]
    #[arg(value_parser = |text: &str| number_within(text, Stretcher::FACTOR))]
    pub stretch: f64,
    /// Go on for this long after the input ends, up to 3600; with no time, until --sustain has died away
    #[arg(long, value_name = "SECONDS", allow_negative_numbers = true)]
    #[arg(value_parser = |text: &str| number_within(text.trim_end_matches('s'), TAIL_S))]
    pub tail: Option<Option<f64>>,
    /// A MIDI file that starts with the sound: the notes to tune to, or with --harmony-midi to add
    #[arg(long, value_name = "FILE")]
    pub midi: Option<PathBuf>,
    /// A second sound that starts with the first, for --morph, --tune-to-sidechain and --unmask
    #[arg(long, value_name = "AUDIO")]
    pub sidechain: Option<PathBuf>,
    #[command(flatten)]
    pub analysis: AnalysisFlags,
    #[command(flatten)]
    pub transform: TransformFlags<true, true>,
}

#[derive(Args)]
pub struct Play {
    /// Audio, tracks, a .partials file, or a factory sound such as choir; - is standard input
    #[arg(required = true, value_name = "SOUND")]
    pub inputs: Vec<PathBuf>,
    /// The notes to play
    #[arg(long, value_name = "FILE")]
    pub midi: PathBuf,
    #[command(flatten)]
    pub to: AudioTarget,
    /// The key that plays the sound as it is, such as A3 or 57 [default: the one heard in it]
    #[arg(long, value_name = "KEY", value_parser = key)]
    pub root: Option<u8>,
    /// Sample rate, from 8000 to 384000 [default: the sound's]
    #[arg(long, value_name = "HZ", value_parser = sample_rate)]
    pub rate: Option<u32>,
    #[command(flatten)]
    pub playing: PlayingFlags,
    #[command(flatten)]
    pub transform: TransformFlags<true>,
}

#[derive(Args)]
pub struct Convert {
    /// CSV, SDIF, ATS or SPEAR text; - is standard input
    #[arg(required = true, value_name = "TRACKS")]
    pub inputs: Vec<PathBuf>,
    #[command(flatten)]
    pub to: TrackTarget,
}

#[derive(Args)]
pub struct Demo {
    /// The folder to write into
    #[arg(long, short, value_name = "FOLDER", default_value = "partialis-demo")]
    pub output: PathBuf,
}

#[derive(Args)]
pub struct TrackTarget {
    /// A .csv, .sdif, .txt (SPEAR), .png, .mid or .partials file, a folder, or - for standard output
    #[arg(long, short, value_name = "PATH")]
    pub output: PathBuf,
    /// The format to write [default: by the file's name, or else csv]
    #[arg(long, ignore_case = true, value_parser = one_of(Vec::leak(Written::all().collect()), Written::name))]
    pub format: Option<Written>,
    #[command(flatten)]
    pub workers: Workers,
}

#[derive(Args)]
pub struct AudioTarget {
    /// A .wav, .aiff or .flac file, a folder, or - for WAV on standard output
    #[arg(long, short, value_name = "PATH")]
    pub output: PathBuf,
    /// The format to write [default: by the file's name, or else wav]
    #[arg(long, ignore_case = true, value_parser = one_of(AudioFormat::ALL, AudioFormat::name))]
    pub format: Option<AudioFormat>,
    /// Bits a sample: 16 (dithered) or 24 as integers, which can clip, or 32 as floats [default: 32 in WAV, or else 24]
    #[arg(long, hide_possible_values = true)]
    #[arg(value_parser = one_of(&[WavDepth::Int16, WavDepth::Int24, WavDepth::Float32], bits))]
    pub bits: Option<WavDepth>,
    #[command(flatten)]
    pub workers: Workers,
}

#[derive(Args)]
pub struct Workers {
    /// Files to work on at once [default: one for each core]
    #[arg(long, short, value_name = "N", value_parser = at_least_one)]
    pub jobs: Option<NonZeroUsize>,
}

fn bits(depth: WavDepth) -> &'static str {
    match depth {
        WavDepth::Int16 => "16",
        WavDepth::Int24 => "24",
        _ => "32",
    }
}
