//! Makes the archive that a release ships.

use std::fs::{self, File};
use std::io;
use std::path::Path;
use std::process::Command;

use anyhow::Result;
use zip::ZipWriter;
use zip::write::SimpleFileOptions;

use crate::bundle::{Build, CLAP, PACKAGE, VST3};
use crate::{files, licences, tools};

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
    build.copy_output(&program, &staged.join(&program))?;
    for path in ["README.md", "LICENSE", "docs"] {
        files::copy(Path::new(path), &staged.join(path))?;
    }
    files::copy(Path::new("plugin-assets/presets"), &staged.join("presets"))?;
    fs::write(staged.join("THIRD-PARTY-LICENSES.txt"), licences::third_party(&targets)?)?;

    let is_zip = platform.contains("windows") || build.is_for_macos()?;
    let archive = dist_dir.join(format!("{name}.{}", if is_zip { "zip" } else { "tar.gz" }));
    let draft = dist_dir.join(format!(".{name}.part"));
    if is_zip {
        let mut zip = ZipWriter::new(File::create(&draft)?);
        add_to_zip(&mut zip, &staged, &name)?;
        zip.finish()?;
    } else {
        tools::run(Command::new("tar").arg("-czf").arg(&draft).arg("-C").arg(&dist_dir).arg(name))?;
    }
    fs::rename(draft, &archive)?;
    files::remove(&staged)?;
    println!("Archived {}", archive.display());
    Ok(())
}

fn add_to_zip(zip: &mut ZipWriter<File>, path: &Path, name: &str) -> Result<()> {
    if !path.is_dir() {
        let mut file = File::open(path)?;
        let options = SimpleFileOptions::default();
        // A program must stay executable.
        #[cfg(unix)]
        let options =
            options.unix_permissions(std::os::unix::fs::MetadataExt::mode(&file.metadata()?));
        zip.start_file(name, options)?;
        io::copy(&mut file, zip)?;
        return Ok(());
    }
    for entry in fs::read_dir(path)? {
        let entry = entry?;
        add_to_zip(zip, &entry.path(), &format!("{name}/{}", entry.file_name().display()))?;
    }
    Ok(())
}
