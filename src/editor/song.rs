//! The key, the scale, the tuning and the quality belong to the song, and outlast presets.
//!
//! A preset that is about one of them has it on loan, and the next preset hands it back.

use super::host::Host;
use super::options::Loans;
use super::param::Param;
use crate::formats::preset::Preset;
use crate::parameters::Parameters;
use crate::transform::{Control, Controls, Key, Scale};

fn is_tonal(id: &str) -> bool {
    matches!(id, "key" | "scale" | "custom-scale") || id.starts_with("scale-")
}

fn is_the_songs(id: &str) -> bool {
    is_tonal(id) || matches!(id, "reference-hz" | "quality")
}

/// A preset as it would load into the song.
pub(super) struct Fitted<'a> {
    /// Normalised.
    values: Vec<(Param<'a>, f32)>,
    controls: Controls,
    loans: Loans,
}

impl<'a> Fitted<'a> {
    /// A factory preset's note map moves to the song's key.
    pub fn new(
        preset: &Preset,
        is_factory: bool,
        parameters: &'a Parameters,
        loans: &Loans,
    ) -> Self {
        // Whoever changes any part of a lent key makes the whole of it the song's.
        let is_key_lent = (loans.iter().filter(|(id, _)| is_tonal(id)))
            .all(|(id, &[_, lent])| parameters.find(id).is_some_and(|it| it.value() == lent));
        let own = |param: Param| match loans.get(param.0.id) {
            Some(&[own, lent])
                if lent == param.plain() && (is_key_lent || !is_tonal(param.0.id)) =>
            {
                own
            }
            _ => param.plain(),
        };
        let mut song = Controls::NEUTRAL;
        for control in Control::ALL.iter().filter(|control| is_the_songs(control.id)) {
            control.set(&mut song, own(Param::find(parameters, control.id)));
        }
        let controls = in_key(preset.controls, is_factory, &song);
        let settings = preset.settings(&parameters.settings());
        let first = Parameters::first_settings();
        let names_quality = preset.settings(&first).quality != first.quality;

        let (mut values, mut loans) = (Vec::new(), Loans::new());
        for (parameter, value) in parameters.normalized_for(&controls, &settings) {
            let param = Param(parameter);
            let own_value = is_the_songs(parameter.id).then(|| param.normalize(own(param)));
            let value =
                own_value.filter(|_| parameter.id == "quality" && !names_quality).unwrap_or(value);
            if own_value.is_some() {
                loans.insert(parameter.id.into(), [own(param), parameter.value_at(value)]);
            }
            values.push((param, value));
        }
        let lends_key = loans.iter().any(|(id, [own, lent])| is_tonal(id) && own != lent);
        loans.retain(|id, [own, lent]| own != lent || lends_key && is_tonal(id));
        Self { values, controls, loans }
    }

    /// The preset just as it is written.
    pub fn whole(preset: &Preset, parameters: &'a Parameters, loans: Loans) -> Self {
        let (controls, settings) = (preset.controls, preset.settings(&parameters.settings()));
        let values = parameters.normalized_for(&controls, &settings);
        Self { values: values.map(|(it, value)| (Param(it), value)).collect(), controls, loans }
    }

    pub fn is_loaded(&self, parameters: &Parameters) -> bool {
        self.controls.curve == parameters.saved.curve()
            && self.values.iter().all(|(param, value)| param.is_at(*value))
    }

    /// Returns the loans that now stand.
    pub fn load(self, host: &mut Host) -> Loans {
        self.values.into_iter().for_each(|(param, value)| host.set(param, value));
        host.set_curve(&self.controls.curve);
        self.loans
    }
}

/// `preset` with the key, scale and tuning of `song`, as far as it is not about them.
fn in_key(mut preset: Controls, moves_map: bool, song: &Controls) -> Controls {
    let uses = |id| Control::find(id).is_some_and(|it| it.idle_because(&preset).is_none());
    let (uses_scale, uses_tuning) = (uses("custom-scale"), uses("reference-hz"));
    if !uses_tuning || preset.reference_hz == Controls::NEUTRAL.reference_hz {
        preset.reference_hz = song.reference_hz;
    }
    // C major is what a preset names if any scale will do.
    let is_plain = |it: &Controls, scales: &[Scale]| {
        it.key == Key::C && !it.custom_scale && scales.contains(&it.scale)
    };
    let is_about_key = uses_scale && !is_plain(&preset, &[Scale::Chromatic, Scale::Major]);
    if is_about_key || is_plain(song, &[Scale::Chromatic]) {
        return preset;
    }
    if moves_map {
        let interval = (12 + song.key as usize - preset.key as usize) % 12;
        preset.note_shifts_semitones.rotate_right(interval);
        preset.note_gains_db.rotate_right(interval);
    }
    let lacks_scale = uses_scale && song.scale == Scale::Chromatic;
    let scale = if lacks_scale { preset.scale } else { song.scale };
    let Controls { key, custom_scale, scale_has, .. } = *song;
    Controls { key, scale, custom_scale, scale_has, ..preset }
}
