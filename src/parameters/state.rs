//! The saved state beyond the parameters, and the repair of any state before it is loaded.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock};

use nice_plug::plugin::ParamValue;
use nice_plug::prelude::{Param, PluginState};
use serde::de::DeserializeOwned;
use serde_json::json;

use super::controls::SEND_NOTES_ID;
use super::{Deck, HostParam, Parameters};
use crate::lock::locked;
use crate::transform::GainCurve;

/// Raise this when a saved value changes its meaning, and convert older states in [`repair`].
const EFFECT_FORMAT: (&str, u32) = ("format", 3);
/// The Player's has another name, so that neither plugin takes the other's state.
const PLAYER_FORMAT: (&str, u32) = ("player-format", 1);
const SOUND_FIELD: &str = "sound";

/// Who hears of edits that no parameter shows the host.
pub(super) type EditListener = Arc<OnceLock<Box<dyn Fn() + Send + Sync>>>;

/// The gain curve, the Player's sound, and what the editor remembers.
pub struct Saved {
    /// The bits of each gain. A reader may meet old and new points in one block, which is as
    /// harmless as a curve that is half drawn, so no lock is needed.
    curve_db: [AtomicU32; GainCurve::POINTS],
    /// The audio thread never takes this.
    editor: Mutex<EditorState>,
    edit_listener: EditListener,
    /// Only the Player has one.
    pub deck: Option<Deck>,
}

#[derive(Default)]
struct EditorState {
    size: Option<[f32; 2]>,
    view: String,
    loads: u32,
}

impl Default for Saved {
    fn default() -> Self {
        let curve_db = GainCurve::FLAT.points_db().map(|gain| AtomicU32::new(gain.to_bits()));
        Self { curve_db, editor: Mutex::default(), edit_listener: Arc::default(), deck: None }
    }
}

impl Saved {
    pub(super) fn with_deck() -> Self {
        let saved = Self::default();
        Self { deck: Some(Deck::new(saved.edit_listener.clone())), ..saved }
    }

    fn format(&self) -> (&'static str, u32) {
        if self.deck.is_some() { PLAYER_FORMAT } else { EFFECT_FORMAT }
    }

    /// The gain curve. Safe on the audio thread.
    pub fn curve(&self) -> GainCurve {
        let points = self.curve_db.each_ref();
        GainCurve::from_points_db(points.map(|bits| f32::from_bits(bits.load(Relaxed))))
    }

    /// Replaces the gain curve, from the next block on.
    pub fn set_curve(&self, curve: &GainCurve) {
        for (bits, gain_db) in self.curve_db.iter().zip(curve.points_db()) {
            bits.store(gain_db.to_bits(), Relaxed);
        }
    }

    /// Sets who hears of edits that no parameter shows the host. Only the first call counts.
    pub fn listen_to_edits(&self, listener: impl Fn() + Send + Sync + 'static) {
        self.edit_listener.get_or_init(|| Box::new(listener));
    }

    /// Says that the user has changed the sound here, so that the project needs saving.
    pub(crate) fn announce_edit(&self) {
        if let Some(listener) = self.edit_listener.get() {
            listener();
        }
    }

    /// The editor's logical width and height, once it has had any.
    pub fn editor_size(&self) -> Option<[f32; 2]> {
        self.editor().size
    }

    /// Remembers the editor's logical width and height.
    pub fn set_editor_size(&self, size: [f32; 2]) {
        self.editor().size = Some(size);
    }

    /// The view's options and the preset's name, as text whose format is the editor's own.
    pub fn view(&self) -> String {
        self.editor().view.clone()
    }

    /// Remembers the view's options and the preset's name.
    pub fn set_view(&self, view: String) {
        self.editor().view = view;
    }

    /// How many states the host has loaded.
    pub(crate) fn loads(&self) -> u32 {
        self.editor().loads
    }

    pub(super) fn to_fields(&self) -> BTreeMap<String, String> {
        let fields = [
            (self.format().0, json!(self.format().1)),
            ("curve-db", json!(self.curve().points_db()[..])),
            ("editor-size", json!(self.editor_size())),
            ("editor-view", json!(self.view())),
        ];
        let fields = fields.into_iter().map(|(key, value)| (key.to_owned(), value.to_string()));
        fields
            .chain(self.deck.iter().map(|deck| (SOUND_FIELD.to_owned(), deck.to_text())))
            .collect()
    }

    /// A field that is missing or damaged gets its default.
    pub(super) fn load_fields(&self, fields: &BTreeMap<String, String>) {
        // `repair` leaves no field in a state that is not ours.
        if fields.is_empty() {
            return;
        }
        let points = field::<Vec<f32>>(fields, "curve-db").and_then(|all| all.try_into().ok());
        self.set_curve(&points.map_or(GainCurve::FLAT, GainCurve::from_points_db));
        if let Some(deck) = &self.deck {
            deck.load_text(fields.get(SOUND_FIELD).map(String::as_str));
        }
        let is_sane = |size: &[f32; 2]| size.iter().all(|side| (1.0..=16_384.0).contains(side));
        let mut editor = self.editor();
        *editor = EditorState {
            loads: editor.loads.wrapping_add(1),
            size: field(fields, "editor-size").filter(is_sane),
            view: field(fields, "editor-view").unwrap_or_default(),
        };
    }

    fn editor(&self) -> MutexGuard<'_, EditorState> {
        locked(&self.editor)
    }
}

fn field<T: DeserializeOwned>(fields: &BTreeMap<String, String>, key: &str) -> Option<T> {
    serde_json::from_str(fields.get(key)?).ok()
}

/// Gives every parameter a value in its range, since the framework loads values unchecked and
/// leaves parameters that a state lacks as they were. Empties a state that Partialis did not write.
/// `new` are the parameters of a new instance.
pub(crate) fn repair(state: &mut PluginState, new: &Parameters) {
    let mut saved = std::mem::take(&mut state.params);
    let Some(version) = field::<u32>(&state.fields, new.saved.format().0) else {
        state.fields.clear();
        return;
    };
    let is_effect = new.saved.deck.is_none();
    if is_effect && version < 2 {
        // Its transforms left the residual alone.
        saved.insert("follow".to_owned(), ParamValue::F32(0.0));
    }
    if is_effect && version < 3 {
        // An instrument after the plugin must not start to play in an old project.
        saved.insert(SEND_NOTES_ID.to_owned(), ParamValue::Bool(false));
    }
    for parameter in new.iter() {
        let value = match (&parameter.param, saved.get(parameter.id)) {
            (HostParam::Float(param), Some(&ParamValue::F32(value))) if !value.is_nan() => {
                ParamValue::F32(value.clamp(param.preview_plain(0.0), param.preview_plain(1.0)))
            }
            (HostParam::Int(param), Some(&ParamValue::I32(value))) => {
                ParamValue::I32(value.clamp(param.preview_plain(0.0), param.preview_plain(1.0)))
            }
            (HostParam::Bool(_), Some(&ParamValue::Bool(on))) => ParamValue::Bool(on),
            (HostParam::Float(param), _) => ParamValue::F32(param.default_plain_value()),
            (HostParam::Int(param), _) => ParamValue::I32(param.default_plain_value()),
            (HostParam::Bool(param), _) => ParamValue::Bool(param.default_plain_value()),
        };
        state.params.insert(parameter.id.to_owned(), value);
    }
}
