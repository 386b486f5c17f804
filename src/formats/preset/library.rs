//! Where presets live: in the program, and in the user's folder.

use std::fs;
use std::path::{Path, PathBuf};

use super::{Preset, PresetError};
use crate::formats::{file_names, folders};

macro_rules! embed {
    ($($slug:literal,)+) => {
        &[$(include_str!(concat!("../../../plugin-assets/presets/", $slug, ".json"))),+]
    };
}

const FACTORY: &[&str] = embed![
    "neutral",
    "tonal-denoise",
    "breath-only",
    "attacks-only",
    "soften-attacks",
    "tune-to-key",
    "hard-tune",
    "play-by-midi",
    "minor-chord-resonator",
    "major-to-minor",
    "minor-to-major",
    "third-above",
    "four-part-choir",
    "midi-choir",
    "remove-vibrato",
    "double-vibrato",
    "octave-down",
    "fifth-above",
    "bigger-body",
    "smaller-body",
    "bell-maker",
    "metal-shift",
    "frozen-pad",
    "octave-shimmer",
    "sine-sketch",
    "wide-partials",
    "morph-halfway",
    "borrow-pitch",
    "borrow-timbre",
    "borrow-rhythm",
    "tune-to-sidechain",
    "make-room",
];

impl Preset {
    /// The presets that come with the program, related ones together.
    pub fn factory() -> Vec<Self> {
        FACTORY.iter().filter_map(|text| Self::from_json(text).ok()).collect()
    }

    /// The file at this path, or else the user's or the factory preset of this name. Case, spaces
    /// and hyphens in a name do not matter.
    pub fn find(name_or_file: impl AsRef<Path>) -> Result<Self, PresetError> {
        let path = name_or_file.as_ref();
        let name = path.to_string_lossy();
        let is_device = cfg!(windows) && file_names::is_device(&name);
        if !is_device && path.exists() && !path.is_dir() {
            return Self::load(path);
        }
        let wanted = slug(&name);
        let stem = |file: &PathBuf| slug(&file.file_stem().unwrap_or_default().to_string_lossy());
        let (user, factory) = (Self::user_files(), Self::factory());
        if let Some(file) = user.iter().find(|file| stem(file) == wanted) {
            return Self::load(file);
        }
        let known = factory.iter().map(Self::slug).chain(user.iter().map(stem)).collect();
        let found = factory.into_iter().find(|preset| preset.slug() == wanted);
        found.ok_or_else(|| PresetError::NotFound { name: name.into_owned(), known })
    }

    /// `PARTIALIS_PRESETS` if it is set, or else a folder among the user's application settings.
    /// It need not exist yet.
    pub fn user_folder() -> Option<PathBuf> {
        folders::of_user("PARTIALIS_PRESETS", "presets")
    }

    /// The `.json` files in the user's folder, sorted.
    pub fn user_files() -> Vec<PathBuf> {
        Self::user_folder().map_or_else(Vec::new, |folder| Self::files_in(&folder))
    }

    pub(crate) fn files_in(folder: &Path) -> Vec<PathBuf> {
        let entries = fs::read_dir(folder);
        let mut files: Vec<_> = entries.into_iter().flatten().flatten().map(|e| e.path()).collect();
        files.retain(|file| file.extension().is_some_and(|end| end.eq_ignore_ascii_case("json")));
        files.sort();
        files
    }

    /// Where [`save_for_user`](Self::save_for_user) puts this preset.
    pub fn user_path(&self) -> Result<PathBuf, PresetError> {
        Self::file_for(&self.name, Self::user_folder().as_deref())
    }

    /// The file has a name that every system allows, so that a folder of presets can move among them.
    pub(crate) fn file_for(name: &str, folder: Option<&Path>) -> Result<PathBuf, PresetError> {
        let slug = slug(name);
        if slug.is_empty() {
            return Err(PresetError::Unnamed);
        }
        let folder = folder.ok_or(PresetError::NoUserFolder)?;
        let plain = folder.join(format!("{slug}.json"));
        // A second file would hide behind one that is there already.
        let is_kept = !file_names::is_device(&slug) || !cfg!(windows) && plain.is_file();
        Ok(if is_kept { plain } else { folder.join(slug + "_.json") })
    }

    /// Saves into the user's folder, over any preset of the same name, and says where.
    pub fn save_for_user(&self) -> Result<PathBuf, PresetError> {
        let path = self.user_path()?;
        path.parent().map(fs::create_dir_all).transpose()?;
        self.save(&path)?;
        Ok(path)
    }
}

/// Signs stay, so that "Pad in C#" is not saved over "Pad in C", nor "Up +5" over "Up 5".
pub(super) fn slug(name: &str) -> String {
    let words = name.split(|letter: char| !letter.is_alphanumeric() && !"#+".contains(letter));
    words.filter(|word| !word.is_empty()).collect::<Vec<_>>().join("-").to_lowercase()
}
