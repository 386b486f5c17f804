//! Pairs each input with its output, before any file is touched.

use std::collections::{HashMap, HashSet};
use std::ffi::{OsStr, OsString};
use std::fs;
use std::io::{IsTerminal, stdin, stdout};
use std::path::{Path, PathBuf, is_separator};

use partialis::formats::{AudioFormat, TrackFormat, WavDepth, Written};

use crate::arguments::AudioTarget;
use crate::failure::{Blame, Failure, Result};
use crate::standard::{is_pipe, is_standard};

/// One file to make.
pub struct Job {
    pub input: PathBuf,
    pub output: PathBuf,
}

/// How audio is written.
#[derive(Clone, Copy)]
pub struct Encoding {
    pub format: AudioFormat,
    pub depth: WavDepth,
}

/// Jobs that write audio, and its encoding.
pub fn audio_jobs(inputs: &[PathBuf], to: &AudioTarget) -> Result<(Vec<Job>, Encoding)> {
    #[cfg(windows)]
    let inputs = &crate::wildcards::expand(inputs)?;
    let (output, named) = (&to.output, AudioFormat::from_path(&to.output));
    let format = to.format.or(named).unwrap_or(AudioFormat::Wav);
    let depth = match (format, to.bits) {
        (AudioFormat::Flac, Some(WavDepth::Float32)) => {
            return Err("FLAC holds no floats, so --bits must be 16 or 24").usage();
        }
        (_, depth) => depth.unwrap_or(format.default_depth()),
    };
    let encoding = Encoding { format, depth };
    if is_folder(inputs, output, named.is_some())? {
        return Ok((in_folder(inputs, output, format.name())?, encoding));
    }
    if is_standard(output) {
        check_stdout(format.name(), format == AudioFormat::Wav, false)?;
    } else if named.is_none() && to.format.is_none() {
        return Err(misnamed(output, ".wav, .aiff or .flac"));
    } else if named.is_some_and(|named| named != format) {
        return Err(misnamed(output, &format!(".{0} for --format {0}", format.name())));
    }
    Ok((one_job(&inputs[0], output)?, encoding))
}

/// Jobs that write tracks or notes, and their format.
pub fn track_jobs(
    inputs: &[PathBuf],
    output: &Path,
    asked: Option<Written>,
) -> Result<(Vec<Job>, Written)> {
    #[cfg(windows)]
    let inputs = &crate::wildcards::expand(inputs)?;
    let (named, format) =
        (Written::from_path(output), asked.unwrap_or(Written::Tracks(TrackFormat::Csv)));
    if is_folder(inputs, output, named.is_some())? {
        return Ok((in_folder(inputs, output, format.extension())?, format));
    }
    if is_standard(output) {
        let can_stream =
            !matches!(format, Written::Midi | Written::Sound | Written::Tracks(TrackFormat::Png));
        check_stdout(format.name(), can_stream, format.extension() != "sdif")?;
        return Ok((one_job(&inputs[0], output)?, format));
    }
    let format = asked
        .or(named)
        .ok_or_else(|| misnamed(output, ".csv, .sdif, .txt, .png, .mid or .partials"))?;
    if named.is_some_and(|named| named.extension() != format.extension()) {
        return Err(misnamed(
            output,
            &format!(".{} for --format {}", format.extension(), format.name()),
        ));
    }
    Ok((one_job(&inputs[0], output)?, format))
}

/// Every job reads the sidechain from its start, and none may write over it.
pub fn check_sidechain(path: &Path, jobs: &[Job]) -> Result<()> {
    if is_standard(path) && jobs.iter().any(|job| is_standard(&job.input)) {
        return Err("the input and --sidechain cannot both be standard input").usage();
    }
    if is_pipe(path) && jobs.len() > 1 {
        return Err("a pipe can be read only once, so several inputs need a file as --sidechain")
            .usage();
    }
    check_stdin(path)?;
    spare([path].into_iter(), jobs)
}

fn check_stdin(path: &Path) -> Result<()> {
    if is_standard(path) && stdin().is_terminal() {
        return Err("- reads standard input, and nothing is piped into it").usage();
    }
    Ok(())
}

fn check_stdout(format: &str, can_stream: bool, is_text: bool) -> Result<()> {
    if !can_stream {
        return Err(format!("{format} cannot go to standard output; name a file")).usage();
    }
    if !is_text && stdout().is_terminal() {
        return Err(format!("{format} is not for a terminal; add a pipe, or name a file")).usage();
    }
    Ok(())
}

fn misnamed(output: &Path, endings: &str) -> Failure {
    Failure::Usage(format!("{} must end in {endings}, or in / for a folder", output.display()))
}

fn is_folder(inputs: &[PathBuf], output: &Path, is_named_as_file: bool) -> Result<bool> {
    let is_switch_value =
        |input: &&PathBuf| matches!(input.to_str(), Some("on" | "off")) && !input.exists();
    if let Some(value) = inputs.iter().find(is_switch_value) {
        return Err(Failure::Usage(format!(
            "a switch takes its value after =, as in --freeze={}",
            value.display()
        )));
    }
    let is_folder = output.is_dir() || output.to_string_lossy().ends_with(is_separator);
    let is_folder = is_folder && !is_standard(output);
    if inputs.iter().any(|input| is_standard(input)) {
        if is_folder || inputs.len() > 1 {
            return Err("standard input (-) must be the only input, and the output a file or -")
                .usage();
        }
        check_stdin(&inputs[0])?;
    }
    if is_folder {
        return Ok(true);
    }
    if inputs.len() > 1 && is_standard(output) {
        return Err("several inputs need a folder, not standard output").usage();
    }
    if inputs.len() > 1 && (is_named_as_file || output.exists()) {
        let cause = format!("several inputs need a folder, not the file {}", output.display());
        return Err(Failure::Usage(cause));
    }
    Ok(inputs.len() > 1)
}

fn one_job(input: &Path, output: &Path) -> Result<Vec<Job>> {
    sparing_inputs(vec![Job { input: input.into(), output: output.into() }])
}

fn in_folder(inputs: &[PathBuf], folder: &Path, extension: &str) -> Result<Vec<Job>> {
    let mut jobs = Vec::new();
    let mut taken = HashMap::new();
    for input in inputs {
        let mut name = input.file_stem().unwrap_or_default().to_owned();
        name.push(format!(".{extension}"));
        let output = folder.join(&name);
        if let Some(other) = taken.insert(without_case(&name), input) {
            let [other, input, output] = [other, input, &output].map(|path| path.display());
            return Err(Failure::Usage(format!("{other} and {input} would both become {output}")));
        }
        jobs.push(Job { input: input.clone(), output });
    }
    // The folder comes first: a path through a missing folder and ".." can lead to an input.
    fs::create_dir_all(folder).writing(folder)?;
    sparing_inputs(jobs)
}

/// Many disks do not tell upper from lower case, and those of Windows and macOS in no script.
fn without_case(name: &OsStr) -> OsString {
    match name.to_str() {
        Some(name) if cfg!(any(windows, target_os = "macos")) => name.to_lowercase().into(),
        _ => name.to_ascii_lowercase(),
    }
}

fn sparing_inputs(jobs: Vec<Job>) -> Result<Vec<Job>> {
    spare(jobs.iter().map(|job| &*job.input), &jobs)?;
    Ok(jobs)
}

fn spare<'a>(inputs: impl Iterator<Item = &'a Path>, jobs: &[Job]) -> Result<()> {
    let file = |path: &Path| path.canonicalize().ok().filter(|_| !is_standard(path));
    let inputs: HashSet<_> = inputs.filter_map(file).collect();
    let is_input = |job: &&Job| file(&job.output).is_some_and(|path| inputs.contains(&path));
    match jobs.iter().find(is_input) {
        Some(Job { output, .. }) => Err(Failure::Usage(format!(
            "{} is an input, and is never written over; choose another output",
            output.display()
        ))),
        None => Ok(()),
    }
}
