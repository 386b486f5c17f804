//! Wraps both plugins as Audio Units.

use anyhow::{Result, ensure};
use cargo_metadata::semver::Version;

use crate::bundle::Build;
use crate::{files, macos};

const COMPONENT: &str = "Partialis.component";
const MANUFACTURER: &str = "Prtl";
/// Name, type and subtype, in the order of the CLAP factory. Logic sends no notes to an `aufx`.
const UNITS: [[&str; 3]; 2] = [["Partialis", "aumf", "Efct"], ["Partialis Player", "aumu", "Play"]];

/// The library is a build of its own. In the other bundles, the wrapper's Objective-C classes
/// would clash with this one's in a host that loads two formats.
pub fn bundle(build: Build) -> Result<()> {
    ensure!(build.is_for_macos()?, "an Audio Unit can be built only for macOS");
    let build = build.with_feature("audio-unit");
    build.compile()?;
    let component = build.bundled_dir().join(COMPONENT);
    let programs = component.join("Contents/MacOS");
    files::remove(&component)?;
    files::create_dir(&programs)?;
    build.copy_output("libpartialis.dylib", &programs.join("Partialis"))?;
    macos::describe(&component, &build.version, &components(&build.version))?;
    println!("Created {}", component.display());
    Ok(())
}

fn components(version: &Version) -> String {
    let version = version.major << 16 | version.minor << 8 | version.patch;
    // Presets, sounds and exports lie outside a host's sandbox.
    let units = UNITS.iter().enumerate().map(|(index, [name, kind, subtype])| {
        format!(
            "
    <dict>
      <key>name</key><string>Partialis: {name}</string>
      <key>description</key><string>{name}</string>
      <key>type</key><string>{kind}</string>
      <key>subtype</key><string>{subtype}</string>
      <key>manufacturer</key><string>{MANUFACTURER}</string>
      <key>version</key><integer>{version}</integer>
      <key>factoryFunction</key><string>GetPluginFactoryAUV2_{index}</string>
      <key>resourceUsage</key>
      <dict><key>temporary-exception.files.all.read-write</key><true/></dict>
    </dict>"
        )
    });
    format!("\n  <key>AudioComponents</key>\n  <array>{}\n  </array>", units.collect::<String>())
}
