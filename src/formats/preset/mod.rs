//! Presets: one versioned JSON format for the plugin and the command line.

mod document;
mod library;

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use crate::model::{Settings, SettingsError};
use crate::transform::{ControlError, Controls};
use document::Analysis;

/// A preset is a few kilobytes. Reading stops here, in case the file is a recording.
const MAX_BYTES: u64 = 1 << 20;

/// Named controls, and perhaps some analysis settings.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Preset {
    /// What a list shows.
    pub name: String,
    /// What it does, in a sentence. May be empty.
    pub description: String,
    /// Every control. Those that the file leaves out are neutral.
    pub controls: Controls,
    analysis: Analysis,
}

/// Why a preset could not be found, read or saved.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum PresetError {
    /// The file could not be read or written.
    #[error(transparent)]
    Io(#[from] io::Error),
    /// The file holds nothing.
    #[error("the preset is empty")]
    Empty,
    /// The file ends too early.
    #[error("the preset is cut short")]
    Cut,
    /// The file is something else.
    #[error("this is not a Partialis preset: {0}")]
    Malformed(String),
    /// A later release wrote the file.
    #[error("the preset has format version {0}, which needs a newer Partialis")]
    Newer(u64),
    /// A key names no control.
    #[error("the preset sets \"{0}\", which is not a control")]
    UnknownControl(String),
    /// A control has a value that it does not take.
    #[error("in the preset, {0}")]
    Control(#[from] ControlError),
    /// An analysis setting has a value that it does not take.
    #[error("in the preset, {0}")]
    Settings(#[from] SettingsError),
    /// Neither a preset nor a file has this name.
    #[error("there is no preset or file \"{name}\"; the presets are: {}", known.join(", "))]
    NotFound {
        /// What was asked for.
        name: String,
        /// The names that exist.
        known: Vec<String>,
    },
    /// The name cannot be made into a file name.
    #[error("a preset's name needs a letter or a digit")]
    Unnamed,
    /// The environment names no home folder.
    #[error("there is no folder for user presets: set PARTIALIS_PRESETS to one")]
    NoUserFolder,
}

impl Preset {
    /// A preset that leaves the analysis as it is. It keeps neither bypass nor solo, which are
    /// ways to listen to a sound rather than part of it.
    pub fn new(name: &str, controls: &Controls) -> Self {
        let Controls { bypass, solo, .. } = Controls::NEUTRAL;
        Self {
            name: name.to_owned(),
            description: String::new(),
            controls: Controls { bypass, solo, ..controls.clamped() },
            analysis: Analysis::default(),
        }
    }

    /// The same preset, which also sets the analysis.
    pub fn with_settings(self, settings: &Settings) -> Self {
        Self { analysis: Analysis::of(settings), ..self }
    }

    /// `base`, with the analysis settings that the preset holds.
    pub fn settings(&self, base: &Settings) -> Settings {
        // The names were checked when the preset was read.
        self.analysis.over(base).unwrap_or(*base)
    }

    /// The name as a file name or a flag's value: "Tune to Key" is "tune-to-key".
    pub fn slug(&self) -> String {
        library::slug(&self.name)
    }

    /// Reads a file. A preset without a name gets that of the file.
    pub fn load(path: &Path) -> Result<Self, PresetError> {
        let mut bytes = Vec::new();
        File::open(path)?.take(MAX_BYTES).read_to_end(&mut bytes)?;
        let mut preset = Self::from_json(&super::text_encoding::decode(bytes))?;
        if preset.name.is_empty() {
            preset.name = path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
        }
        Ok(preset)
    }

    /// Writes a file, whole or not at all. A preset that could not be read back is refused.
    pub fn save(&self, path: &Path) -> Result<(), PresetError> {
        let json = self.to_json();
        Self::from_json(&json)?;
        Ok(super::output::write_whole(path, json.as_bytes())?)
    }
}
