//! What the editor remembers with the plugin's state.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::view::{Overlays, Zoom};
use crate::parameters::Saved;

/// Fields may be added but never change their meaning, so every release reads every other's.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Options {
    pub zoom: Zoom,
    pub overlays: Overlays,
    pub advanced: bool,
    /// The name of the group of transforms on show.
    pub tab: String,
    /// The same for the Player's own controls.
    #[serde(skip_serializing_if = "String::is_empty")]
    pub play_tab: String,
    /// The note whose knobs are on show, in semitones above C.
    pub note: usize,
    #[serde(flatten)]
    pub shelf: Shelf,
}

/// Where the sound came from, and the one that it is compared with. Undo follows it.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Shelf {
    /// The name of the preset that was last loaded or saved.
    pub preset: String,
    pub loans: Loans,
    pub is_b: bool,
    /// Whichever of A and B is not playing, once the two have parted.
    pub other: Option<Side>,
}

/// The song's settings that a preset has overruled, by id: the song's own value, and the preset's.
pub(super) type Loans = BTreeMap<String, [f32; 2]>;

#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Side {
    /// A preset's text, so that it is versioned like one. Its name is that of `Shelf::preset`.
    pub sound: String,
    pub loans: Loans,
}

impl Options {
    /// Text that is missing or damaged gives the defaults.
    pub fn load(saved: &Saved) -> Self {
        let options: Self = serde_json::from_str(&saved.view()).unwrap_or_default();
        Self { zoom: options.zoom.clamped(), ..options }
    }

    pub fn store(&self, saved: &Saved) {
        saved.set_view(serde_json::to_string(self).unwrap_or_default());
    }
}
