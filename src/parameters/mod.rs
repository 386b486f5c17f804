//! What a host sees and saves: the plugin's parameters and the rest of its state.

mod analysis;
mod controls;
mod parameter;
mod state;

use std::collections::BTreeMap;

use nice_plug::prelude::{ParamPtr, Params};

use crate::model::Settings;
use crate::transform::{Control, Controls};

pub(crate) use controls::PEDAL_ID;
pub use parameter::{HostParam, Parameter};
pub use state::Saved;
pub(crate) use state::repair;

/// Controls that the first release lacked. They are listed last, and this list only grows, since
/// some hosts save automation by a parameter's place.
const ADDED_LATER: &[&str] = &["follow", "denoise", "soften-ms", "limit"];

/// Every parameter of one plugin instance. The host, the editor and the audio thread share it.
pub struct Parameters {
    /// In the order of [`Control::ALL`].
    controls: Vec<Parameter>,
    /// In the order of the analysis table.
    analysis: Vec<Parameter>,
    pedal: Parameter,
    /// The state that is no parameter.
    pub saved: Saved,
}

impl Default for Parameters {
    fn default() -> Self {
        Self {
            controls: Control::ALL.iter().map(controls::parameter).collect(),
            analysis: analysis::parameters(),
            pedal: controls::pedal(),
            saved: Saved::default(),
        }
    }
}

impl Parameters {
    /// Every parameter, in the order in which hosts list them.
    pub fn iter(&self) -> impl Iterator<Item = &Parameter> {
        let first = self.controls.iter().filter(|parameter| !ADDED_LATER.contains(&parameter.id));
        let later = ADDED_LATER
            .iter()
            .filter_map(|&id| self.controls.iter().find(|parameter| parameter.id == id));
        first.chain(&self.analysis).chain([&self.pedal]).chain(later)
    }

    /// The parameter with this id, which is also the name of any flag for it.
    pub fn find(&self, id: &str) -> Option<&Parameter> {
        self.iter().find(|parameter| parameter.id == id)
    }

    /// The transform and mix controls, with the gain curve. Safe on the audio thread.
    pub fn controls(&self) -> Controls {
        let mut controls = Controls { curve: self.saved.curve(), ..Controls::NEUTRAL };
        for (control, parameter) in Control::ALL.iter().zip(&self.controls) {
            control.set(&mut controls, parameter.value());
        }
        controls
    }

    /// The analysis settings, which a real-time engine always accepts. Safe on the audio thread.
    pub fn settings(&self) -> Settings {
        analysis::settings(&self.analysis)
    }

    /// Whether the sustain pedal is held down by its parameter.
    pub(crate) fn pedal(&self) -> bool {
        self.pedal.value() > 0.5
    }

    /// Each parameter, with the normalised value that gives these controls and settings, or the
    /// nearest that it has. Bypass and the pedal are left out, as they belong to the performance.
    pub fn normalized_for(
        &self,
        controls: &Controls,
        settings: &Settings,
    ) -> impl Iterator<Item = (&Parameter, f32)> {
        let values = Control::ALL.iter().map(|control| control.get(controls));
        self.controls
            .iter()
            .chain(&self.analysis)
            .zip(values.chain(analysis::values(settings)))
            .filter(|(parameter, _)| parameter.id != controls::BYPASS_ID)
            .map(|(parameter, value)| (parameter, parameter.normalize(value)))
    }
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
