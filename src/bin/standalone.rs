//! The plugin as an app, on JACK or the system's audio devices. `--help` lists the options.

use std::process::ExitCode;

use partialis::plugin::Partialis;

fn main() -> ExitCode {
    // The plugin keeps its log off, but here that is where device lists and errors appear.
    if std::env::var_os("NICE_LOG").is_none() {
        // SAFETY: no other thread exists yet.
        unsafe { std::env::set_var("NICE_LOG", "stderr") };
    }
    let ran = nice_plug::prelude::nice_export_standalone::<Partialis>();
    if ran { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}
