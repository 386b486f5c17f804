//! What macOS reads of a bundle: its name, version and signature.

use std::fs;
use std::path::Path;

use anyhow::{Context, Result};
use cargo_metadata::semver::Version;
use nice_plug_xtask::{CompilationTarget, maybe_codesign};

/// The effect's CLAP id. Each bundle adds its own extension, as macOS needs them all to differ.
const IDENTIFIER: &str = "partialis.partialis";

/// Writes the bundle's `Info.plist`, with `more_keys` at its end, and signs what it then holds.
pub fn describe(bundle: &Path, version: &Version, more_keys: &str) -> Result<()> {
    let extension = bundle.extension().context("a bundle has no extension")?.display();
    // Apple allows no suffix such as "-beta".
    let version = format!("{}.{}.{}", version.major, version.minor, version.patch);
    let list = format!(
        r#"<?xml version="1.0" encoding="UTF-8"?>
<!DOCTYPE plist PUBLIC "-//Apple//DTD PLIST 1.0//EN" "http://www.apple.com/DTDs/PropertyList-1.0.dtd">
<plist version="1.0">
<dict>
  <key>CFBundleIdentifier</key><string>{IDENTIFIER}.{extension}</string>
  <key>CFBundleName</key><string>Partialis</string>
  <key>CFBundleExecutable</key><string>Partialis</string>
  <key>CFBundleShortVersionString</key><string>{version}</string>
  <key>CFBundleVersion</key><string>{version}</string>
  <key>CFBundleInfoDictionaryVersion</key><string>6.0</string>
  <key>CFBundlePackageType</key><string>BNDL</string>
  <key>CFBundleSignature</key><string>????</string>
  <key>NSHighResolutionCapable</key><true/>{more_keys}
</dict>
</plist>
"#
    );
    for (name, text) in [("Info.plist", &*list), ("PkgInfo", "BNDL????")] {
        let path = bundle.join("Contents").join(name);
        fs::write(&path, text).with_context(|| format!("cannot write {}", path.display()))?;
    }
    maybe_codesign(bundle, CompilationTarget::MacOSUniversal);
    Ok(())
}
