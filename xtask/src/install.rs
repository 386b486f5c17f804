//! Puts the bundles in the user's own plugin folders, which need no administrator.

use std::fs;
use std::path::PathBuf;

use anyhow::{Context, Result};

use crate::bundle::{Build, CLAP, VST3};
use crate::files;

pub fn install(build: &Build) -> Result<()> {
    let folders = plugin_folders()?;
    build.bundle()?;
    for (name, folder) in folders {
        files::create_dir(&folder)?;
        // Writing over a library crashes a host that has it loaded, and a copy that fails must
        // leave the old one, so copy beside it and swap.
        let (staged, installed) = (folder.join(format!(".{name}.new")), folder.join(name));
        files::remove(&staged)?;
        files::copy(&build.bundled_dir().join(name), &staged)?;
        files::remove(&installed).context("close any host that has Partialis loaded")?;
        fs::rename(&staged, &installed)
            .with_context(|| format!("cannot create {}", installed.display()))?;
        println!("Installed {}", installed.display());
    }
    Ok(())
}

pub fn uninstall() -> Result<()> {
    for (name, folder) in plugin_folders()? {
        let path = folder.join(name);
        let outcome = if files::remove(&path)? { "Removed" } else { "Not installed:" };
        println!("{outcome} {}", path.display());
    }
    Ok(())
}

/// Each bundle with the per-user folder that its format names.
fn plugin_folders() -> Result<[(&'static str, PathBuf); 2]> {
    let (variable, clap, vst3) = if cfg!(windows) {
        ("LOCALAPPDATA", r"Programs\Common\CLAP", r"Programs\Common\VST3")
    } else if cfg!(target_os = "macos") {
        ("HOME", "Library/Audio/Plug-Ins/CLAP", "Library/Audio/Plug-Ins/VST3")
    } else {
        ("HOME", ".clap", ".vst3")
    };
    let base = std::env::var_os(variable).filter(|base| !base.is_empty());
    let base = PathBuf::from(base.with_context(|| format!("{variable} is not set"))?);
    Ok([(CLAP, base.join(clap)), (VST3, base.join(vst3))])
}
