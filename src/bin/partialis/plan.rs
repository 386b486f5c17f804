//! Pairs each input with its output, before any file is touched.

use std::collections::{HashMap, HashSet};
use std::fs;
use std::path::{Path, PathBuf, is_separator};

use partialis::formats::TrackFormat;

use crate::failure::{Blame, Failure, Result};

/// One file to make.
pub struct Job {
    pub input: PathBuf,
    pub output: PathBuf,
}

/// Jobs that write WAV.
pub fn audio_jobs(inputs: &[PathBuf], output: &Path) -> Result<Vec<Job>> {
    let is_wav = output.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("wav"));
    if is_folder(inputs, output, is_wav)? {
        return in_folder(inputs, output, "wav");
    }
    if !is_wav {
        return Err(misnamed(output, ".wav"));
    }
    one_job(&inputs[0], output)
}

/// Jobs that write tracks, and their format.
pub fn track_jobs(
    inputs: &[PathBuf],
    output: &Path,
    asked: Option<TrackFormat>,
) -> Result<(Vec<Job>, TrackFormat)> {
    let named = TrackFormat::from_path(output);
    if is_folder(inputs, output, named.is_some())? {
        let format = asked.unwrap_or(TrackFormat::Csv);
        return Ok((in_folder(inputs, output, format.extension())?, format));
    }
    let format = asked.or(named).ok_or_else(|| misnamed(output, ".csv, .sdif, .txt or .png"))?;
    if named.is_some_and(|named| named.extension() != format.extension()) {
        return Err(misnamed(
            output,
            &format!(".{} for --format {}", format.extension(), format.name()),
        ));
    }
    Ok((one_job(&inputs[0], output)?, format))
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
    if output.is_dir() || output.to_string_lossy().ends_with(is_separator) {
        return Ok(true);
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
        // Many disks do not tell upper from lower case.
        if let Some(other) = taken.insert(name.to_ascii_lowercase(), input) {
            let [other, input, output] = [other, input, &output].map(|path| path.display());
            return Err(Failure::Usage(format!("{other} and {input} would both become {output}")));
        }
        jobs.push(Job { input: input.clone(), output });
    }
    // The folder comes first: a path through a missing folder and ".." can lead to an input.
    fs::create_dir_all(folder).writing(folder)?;
    sparing_inputs(jobs)
}

fn sparing_inputs(jobs: Vec<Job>) -> Result<Vec<Job>> {
    let inputs: HashSet<_> = jobs.iter().filter_map(|job| job.input.canonicalize().ok()).collect();
    let is_input = |job: &&Job| job.output.canonicalize().is_ok_and(|path| inputs.contains(&path));
    match jobs.iter().find(is_input) {
        Some(Job { output, .. }) => Err(Failure::Usage(format!(
            "{} is an input, and is never written over; choose another output",
            output.display()
        ))),
        None => Ok(jobs),
    }
}
