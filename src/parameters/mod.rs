//! What a host sees and saves: the plugin's parameters and the rest of its state.

mod analysis;
mod controls;
mod deck;
mod parameter;
mod state;

use std::collections::BTreeMap;

use nice_plug::prelude::{ParamPtr, Params};

use crate::model::Settings;
use crate::player::Playing;
use crate::transform::{Control, Controls, Group};

pub(crate) use controls::PEDAL_ID;
pub(crate) use deck::Outlet;
pub use deck::{Deck, Request};
pub use parameter::{HostParam, Parameter};
pub use state::Saved;
pub(crate) use state::repair;

/// Parameters that the first release lacked, in the order in which they came. They are listed last,
/// and this list only grows, since some hosts save automation by a parameter's place. An entry that
/// ends in a hyphen stands for all the ids that begin with it, except for `shift-hz`.
const ADDED_LATER: &[&str] = &[
    "follow",
    "denoise",
    "soften-ms",
    "limit",
    "custom-scale",
    "scale-",
    "shift-",
    "gain-",
    "harmony-",
    "voice-",
    "send-notes",
    "morph",
    "morph-",
    "tune-to-sidechain",
    "unmask",
];

/// Every parameter of one plugin instance. The host, the editor and the audio thread share it.
pub struct Parameters {
    /// In the order of `table`.
    controls: Vec<Parameter>,
    /// In the order of the analysis table.
    analysis: Vec<Parameter>,
    /// The pedal and the note output, which only the effect has.
    switches: Vec<Parameter>,
    /// In the order of [`Playing::CONTROLS`]. Only the Player has them.
    playing: Vec<Parameter>,
    /// Each parameter's place in `all`, in the order in which hosts list them.
    order: Vec<usize>,
    /// The state that is no parameter.
    pub saved: Saved,
}

impl Default for Parameters {
    fn default() -> Self {
        let mut parameters = Self {
            controls: table(false).map(controls::parameter).collect(),
            analysis: analysis::parameters(),
            switches: vec![controls::pedal(), controls::send_notes()],
            playing: Vec::new(),
            order: Vec::new(),
            saved: Saved::default(),
        };
        let mut places: Vec<_> = parameters.all().map(|each| arrival(each.id)).zip(0..).collect();
        places.sort_unstable();
        parameters.order = places.into_iter().map(|(_, place)| place).collect();
        parameters
    }
}

impl Parameters {
    /// Those of a new Player: its own, and then the effect's controls but for Bypass and the sidechain's.
    pub fn player() -> Self {
        let controls: Vec<_> = table(true).map(controls::parameter).collect();
        let playing: Vec<_> = Playing::CONTROLS.iter().map(controls::parameter).collect();
        let mut shared = Vec::from_iter(0..controls.len());
        shared.retain(|&place| controls[place].id != controls::BYPASS_ID);
        shared.sort_by_key(|&place| arrival(controls[place].id));
        let order = (controls.len()..).take(playing.len()).chain(shared).collect();
        Self {
            controls,
            analysis: Vec::new(),
            switches: Vec::new(),
            playing,
            order,
            saved: Saved::with_deck(),
        }
    }

    /// Every parameter, in the order in which hosts list them.
    pub fn iter(&self) -> impl Iterator<Item = &Parameter> {
        self.order.iter().filter_map(|&place| self.all().nth(place))
    }

    fn all(&self) -> impl Iterator<Item = &Parameter> {
        self.controls.iter().chain(&self.analysis).chain(&self.switches).chain(&self.playing)
    }

    /// The parameter with this id, which is also the name of any flag for it.
    pub fn find(&self, id: &str) -> Option<&Parameter> {
        self.all().find(|parameter| parameter.id == id)
    }

    /// The transform and mix controls, with the gain curve. Safe on the audio thread.
    pub fn controls(&self) -> Controls {
        let mut controls = Controls { curve: self.saved.curve(), ..Controls::NEUTRAL };
        for (control, parameter) in table(self.saved.deck.is_some()).zip(&self.controls) {
            control.set(&mut controls, parameter.value());
        }
        controls
    }

    /// The Player's own controls. Safe on the audio thread.
    pub fn playing(&self) -> Playing {
        let mut playing = Playing::default();
        for (control, parameter) in Playing::CONTROLS.iter().zip(&self.playing) {
            control.set(&mut playing, parameter.value());
        }
        playing
    }

    /// The analysis settings, which a real-time engine always accepts. Safe on the audio thread.
    pub fn settings(&self) -> Settings {
        analysis::settings(&self.analysis)
    }

    /// Those of a new instance.
    pub(crate) fn first_settings() -> Settings {
        analysis::defaults()
    }

    /// Whether the sustain pedal is held down by its parameter.
    pub(crate) fn pedal(&self) -> bool {
        self.is_on(PEDAL_ID)
    }

    /// Whether the note output is on.
    pub(crate) fn sends_notes(&self) -> bool {
        self.is_on(controls::SEND_NOTES_ID)
    }

    fn is_on(&self, id: &str) -> bool {
        self.switches.iter().any(|switch| switch.id == id && switch.value() > 0.5)
    }

    /// Each parameter, with the normalised value that gives these controls and settings, or the
    /// nearest that it has. Bypass, the pedal and the note output are no part of a sound, and left out.
    pub fn normalized_for(
        &self,
        controls: &Controls,
        settings: &Settings,
    ) -> impl Iterator<Item = (&Parameter, f32)> {
        let values = table(self.saved.deck.is_some()).map(|control| control.get(controls));
        self.controls
            .iter()
            .chain(&self.analysis)
            .zip(values.chain(analysis::values(settings)))
            .filter(|(parameter, _)| parameter.id != controls::BYPASS_ID)
            .map(|(parameter, value)| (parameter, parameter.normalize(value)))
    }
}

/// The controls that a plugin has.
fn table(is_player: bool) -> impl Iterator<Item = &'static Control> {
    Control::ALL.iter().filter(move |control| !is_player || control.group != Group::Sidechain)
}

/// A parameter's place in `ADDED_LATER`, or `None` for one of the first release.
fn arrival(id: &str) -> Option<usize> {
    let names = |entry: &&str| *entry == id || entry.ends_with('-') && id.starts_with(entry);
    ADDED_LATER.iter().position(names).filter(|_| id != "shift-hz")
}

// SAFETY: the pointers must live as long as `self`. They point into vectors that `self` owns and
// never changes. The derive macro cannot list parameters that come from a table.
#[allow(unsafe_code)]
unsafe impl Params for Parameters {
    fn param_map(&self) -> Vec<(String, ParamPtr, String)> {
        let entry = |each: &Parameter| (each.id.to_owned(), each.as_ptr(), each.group.to_owned());
        self.iter().map(entry).collect()
    }

    fn serialize_fields(&self) -> BTreeMap<String, String> {
        self.saved.to_fields()
    }

    fn deserialize_fields(&self, fields: &BTreeMap<String, String>) {
        self.saved.load_fields(fields);
    }
}
