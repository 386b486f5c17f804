//! Makes the archive that a release ships.

use std::fs;
use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result, ensure};

use crate::bundle::{Build, CLAP, PACKAGE, VST3};
use crate::{files, licences};

pub fn archive(build: &Build) -> Result<()> {
    build.bundle()?;
    let targets = build.targets()?;
    let platform = if build.universal { "universal-apple-darwin" } else { &targets[0] };
    let name = format!("{PACKAGE}-{}-{platform}", build.version);
    let dist_dir = build.target_dir.join("dist");
    let staged = dist_dir.join(&name);
    files::remove(&staged)?;
    files::create_dir(&staged)?;

    for bundle in [CLAP, VST3] {
        files::copy(&build.bundled_dir().join(bundle), &staged.join(bundle))?;
    }
    let suffix = if platform.contains("windows") { ".exe" } else { "" };
    let program = format!("{PACKAGE}{suffix}");
    let mut built = targets.iter().map(|target| build.output_dir(target).join(&program));
    if build.universal {
        run(Command::new("lipo")
            .args(built)
            .args(["-create", "-output"])
            .arg(staged.join(&program)))?;
    } else {
        built.try_for_each(|path| files::copy(&path, &staged.join(&program)))?;
    }
    for path in ["README.md", "LICENSE", "docs"] {
        files::copy(Path::new(path), &staged.join(path))?;
    }
    files::copy(Path::new("plugin-assets/presets"), &staged.join("presets"))?;
    fs::write(staged.join("THIRD-PARTY-LICENSES.txt"), licences::third_party(&targets)?)?;

    // The tar of Windows and macOS also writes zip files, which their users expect.
    let extension = if cfg!(any(windows, target_os = "macos")) { "zip" } else { "tar.gz" };
    let archive = format!("{name}.{extension}");
    run(Command::new("tar").current_dir(&dist_dir).args(["-a", "-cf", &archive, &name]))?;
    files::remove(&staged)?;
    println!("Archived {}", dist_dir.join(archive).display());
    Ok(())
}

fn run(command: &mut Command) -> Result<()> {
    let status = command.status().with_context(|| format!("cannot run {command:?}"))?;
    ensure!(status.success(), "{command:?} ended with {status}");
    Ok(())
}
