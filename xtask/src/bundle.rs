//! Builds the package and wraps its library as CLAP and VST3.

use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};
use cargo_metadata::MetadataCommand;
use cargo_metadata::semver::Version;

use crate::{files, macos, tools};

pub const PACKAGE: &str = "partialis";
pub const CLAP: &str = "Partialis.clap";
pub const VST3: &str = "Partialis.vst3";

const UNIVERSAL_TARGETS: [&str; 2] = ["x86_64-apple-darwin", "aarch64-apple-darwin"];

/// One way to build the package, and where the results go.
pub struct Build {
    /// Passed on to `cargo build`.
    options: Vec<String>,
    pub universal: bool,
    pub target_dir: PathBuf,
    pub version: Version,
}

impl Build {
    pub fn new(options: Vec<String>, universal: bool) -> Result<Self> {
        let metadata = MetadataCommand::new().no_deps().exec()?;
        let package = metadata.root_package().context("Cargo.toml holds no package")?;
        let version = package.version.clone();
        let build =
            Self { options, universal, target_dir: metadata.target_directory.into(), version };
        ensure!(
            !universal || build.option("--target").is_none(),
            "a universal build chooses its own targets: leave out --target"
        );
        ensure!(
            build.option("--target-dir").is_none(),
            "the bundler cannot follow --target-dir: set CARGO_TARGET_DIR"
        );
        Ok(build)
    }

    pub fn release_by_default(mut self) -> Self {
        if self.option("--profile").is_none() && !self.is_release() {
            self.options.push("--release".into());
        }
        self
    }

    pub fn with_feature(mut self, feature: &str) -> Self {
        self.options.push(format!("--features={feature}"));
        self
    }

    pub fn compile(&self) -> Result<()> {
        let package = [PACKAGE.to_owned()];
        if !self.universal {
            return nice_plug_xtask::build(&package, &self.options);
        }
        UNIVERSAL_TARGETS.iter().try_for_each(|target| {
            let options = [&self.options[..], &[format!("--target={target}")]].concat();
            nice_plug_xtask::build(&package, &options)
        })
    }

    /// Builds, and leaves the two bundles in [`Self::bundled_dir`].
    pub fn bundle(&self) -> Result<()> {
        self.compile()?;
        // Stale bundles would hide a build that exports no plugin.
        for name in [CLAP, VST3] {
            files::remove(&self.bundled_dir().join(name))?;
        }
        let mut layout = vec![format!("--profile={}", self.profile_dir())];
        layout.extend(self.option("--target").map(|target| format!("--target={target}")));
        nice_plug_xtask::bundle(&self.target_dir, PACKAGE, &layout, self.universal)?;

        // The bundler takes the command line for a standalone app, as it is named like the package.
        for name in ["Partialis", "Partialis.exe", "Partialis.app"] {
            files::remove(&self.bundled_dir().join(name))?;
        }
        for name in [CLAP, VST3] {
            let bundle = self.bundled_dir().join(name);
            ensure!(bundle.exists(), "{name} needs the `plugin` feature");
            if self.is_for_macos()? {
                // The bundler gives every plugin its own name and the version 1.0.0.
                macos::describe(&bundle, &self.version, "")?;
            }
        }
        Ok(())
    }

    pub fn bundled_dir(&self) -> PathBuf {
        self.target_dir.join("bundled")
    }

    /// The platforms built for, as target triples.
    pub fn targets(&self) -> Result<Vec<String>> {
        if self.universal {
            return Ok(UNIVERSAL_TARGETS.map(String::from).into());
        }
        if let Some(target) = self.option("--target") {
            return Ok(vec![target.into()]);
        }
        let host = Command::new("rustc").args(["--print", "host-tuple"]).output()?;
        ensure!(host.status.success(), "rustc did not name this platform");
        Ok(vec![String::from_utf8(host.stdout)?.trim().into()])
    }

    pub fn is_for_macos(&self) -> Result<bool> {
        Ok(self.targets()?[0].ends_with("-darwin"))
    }

    /// Copies a file that cargo has built. That of a universal build holds both architectures.
    pub fn copy_output(&self, name: &str, to: &Path) -> Result<()> {
        let targets = self.targets()?;
        let built: Vec<_> = targets.iter().map(|it| self.output_dir(it).join(name)).collect();
        match &built[..] {
            [only] => files::copy(only, to),
            _ => tools::run(Command::new("lipo").args(built).args(["-create", "-output"]).arg(to)),
        }
    }

    /// Where cargo puts what it builds for one of [`Self::targets`].
    fn output_dir(&self, target: &str) -> PathBuf {
        let named = self.universal || self.option("--target").is_some();
        self.target_dir.join(if named { target } else { "" }).join(self.profile_dir())
    }

    fn profile_dir(&self) -> &str {
        match self.option("--profile") {
            None if self.is_release() => "release",
            None | Some("dev" | "test") => "debug",
            Some("bench") => "release",
            Some(profile) => profile,
        }
    }

    fn is_release(&self) -> bool {
        self.options.iter().any(|option| option == "--release" || option == "-r")
    }

    /// The value of `name value` or `name=value`.
    fn option(&self, name: &str) -> Option<&str> {
        self.options.iter().enumerate().find_map(|(index, option)| {
            match option.strip_prefix(name)? {
                "" => self.options.get(index + 1).map(String::as_str),
                rest => rest.strip_prefix('='),
            }
        })
    }
}
