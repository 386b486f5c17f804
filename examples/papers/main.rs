//! Reruns the experiments of the papers that Partialis implements.
//!
//! ```text
//! cargo run --release --no-default-features --example papers -- [FOLDER] [PAPER...]
//! ```
//!
//! Tables are printed, and written to the folder (default `target/papers`) beside the pictures.

mod esterer;
mod kereliuk;
mod marks;
mod nunes;
mod plot;
mod random_walk;
mod report;
mod scene;

use std::process::ExitCode;

use report::{Outcome, Report};

type Experiment = fn(&mut Report) -> Outcome;

const PAPERS: &[(&str, Experiment)] = &[
    ("esterer", esterer::run),
    ("kereliuk", kereliuk::run),
    ("nunes", nunes::run),
    ("marks", marks::run),
];

fn main() -> ExitCode {
    match run(std::env::args().skip(1).collect()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}

fn run(arguments: Vec<String>) -> Outcome {
    let names: Vec<_> = PAPERS.iter().map(|paper| paper.0).collect();
    let (chosen, others): (Vec<_>, Vec<_>) =
        arguments.iter().map(String::as_str).partition(|word| names.contains(word));
    let folder = match others[..] {
        [] => "target/papers",
        [folder] if !folder.starts_with('-') => folder,
        _ => return Err(format!("usage: papers [FOLDER] [{}]...", names.join("|")).into()),
    };
    for (name, experiment) in PAPERS {
        if chosen.is_empty() || chosen.contains(name) {
            let mut report = Report::new(folder.as_ref(), name)?;
            experiment(&mut report)?;
            report.finish()?;
        }
    }
    Ok(())
}
