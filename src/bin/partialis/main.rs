//! The `partialis` command line.

mod ahead;
mod analysis;
mod analysis_flags;
mod arguments;
mod batch;
mod commands;
mod demo;
mod ends;
mod failure;
mod idle;
mod note_flags;
mod pass;
mod plan;
mod play;
mod playing_flags;
mod report;
mod room;
mod standard;
mod take;
mod tally;
mod transform_flags;
mod values;
#[cfg(windows)]
mod wildcards;

use std::process::ExitCode;

use clap::Parser;

use arguments::{Arguments, Command};
use failure::Failure;
use report::Reporter;

/// What shells report for a process that SIGINT ended.
const INTERRUPTED: i32 = 130;
/// The same for SIGPIPE.
const CLOSED_PIPE: u8 = 141;

fn main() -> ExitCode {
    let arguments = Arguments::parse();
    hide_decoder_panics();
    room::survive_file_size_limit();
    // This gives way to `nohup`. Without it, an interrupt only leaves a draft behind.
    ctrlc::try_set_handler(|| partialis::formats::abandon_outputs_and_exit(INTERRUPTED)).ok();
    let reporter = Reporter::new(&arguments);
    let outcome = match &arguments.command {
        Command::Analyze(command) => commands::analyze(command, &reporter),
        Command::Synth(command) => commands::synth(command, &reporter),
        Command::Render(command) => commands::render(command, &reporter),
        Command::Play(command) => play::run(command, &reporter),
        Command::Convert(command) => commands::convert(command, &reporter),
        Command::Demo(command) => demo::run(command, &reporter),
        Command::Presets => {
            reporter.presets();
            Ok(())
        }
    };
    if let Err(failure) = &outcome {
        reporter.failure(None, failure);
    }
    match outcome {
        Err(Failure::Usage(_)) => ExitCode::from(2),
        _ if reporter.has_closed_pipe() => ExitCode::from(CLOSED_PIPE),
        _ if reporter.failures() > 0 => ExitCode::FAILURE,
        _ => ExitCode::SUCCESS,
    }
}

/// The audio reader turns a decoder's panic into an error, which says all that a user needs.
fn hide_decoder_panics() {
    let report = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        let file = panic.location().map_or("", |location| location.file());
        if !["symphonia", "lewton", "opus-rs"].iter().any(|decoder| file.contains(decoder)) {
            report(panic);
        }
    }));
}
