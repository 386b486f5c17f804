//! Bundles, installs and archives the plugin: `cargo xtask help`.

mod audio_unit;
mod bundle;
mod dist;
mod files;
mod install;
mod licences;
mod macos;
mod tools;

use anyhow::{Context, Result, bail};

use bundle::{Build, PACKAGE};

const USAGE: &str = "\
Usage: cargo xtask COMMAND [partialis] [cargo build options]

  bundle            Build Partialis.clap and Partialis.vst3 in target/bundled
  bundle-universal  The same for both Intel and Apple silicon, on macOS
  install           Bundle a release build and put it in your plugin folders
  uninstall         Remove it from your plugin folders
  dist              Archive a release build with the command line, presets and licences
  dist-universal    The same for both Intel and Apple silicon, on macOS
  audio-unit        Build the untested Partialis.component in target/bundled, on macOS";

fn main() -> Result<()> {
    let mut args = std::env::args().skip(1).peekable();
    let command = args.next().with_context(|| format!("no command was given\n\n{USAGE}"))?;
    if let Some(package) = args.next_if(|arg| !arg.starts_with('-'))
        && package != PACKAGE
    {
        bail!("the only package is {PACKAGE}, not {package}");
    }
    let options: Vec<String> = args.collect();
    if options.iter().any(|option| is_help(option)) || is_help(&command) {
        println!("{USAGE}");
        return Ok(());
    }

    // The bundler reads bundler.toml from the working directory.
    std::env::set_current_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/.."))?;
    let build = Build::new(options, command.ends_with("-universal"))?;
    match command.as_str() {
        "bundle" | "bundle-universal" => build.bundle(),
        "install" => install::install(&build.release_by_default()),
        "uninstall" => install::uninstall(),
        "dist" | "dist-universal" => dist::archive(&build.release_by_default()),
        "audio-unit" => audio_unit::bundle(build.release_by_default()),
        _ => bail!("there is no command {command}\n\n{USAGE}"),
    }
}

fn is_help(arg: &str) -> bool {
    ["help", "--help", "-h"].contains(&arg)
}
