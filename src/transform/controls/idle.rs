//! Which controls the others leave without effect.

use super::{Control, Controls, Group, Solo, TuneTo};

/// What the residual follows, beside the controls that move frequencies.
const WHOLE: [&str; 5] = ["tilt", "formant", "soften-ms", "sustain", "freeze"];
const WITH_RESIDUAL: [&str; 4] = ["transients", "noise", "follow", "denoise"];

impl Control {
    /// Why changing this control would make no difference beside the rest of `controls`, if so.
    pub fn idle_because(&self, controls: &Controls) -> Option<&'static str> {
        let solo = controls.solo;
        let is_transform = self.group != Group::Mix && self.id != "denoise";
        let lacks_sines =
            !matches!(solo, Solo::Off | Solo::Sines) || controls.sines_db <= Controls::SILENT_DB;
        let is_dry = controls.mix == 0.0 && solo == Solo::Off;
        let muted = |heard: &[Solo]| {
            (solo != Solo::Off && !heard.contains(&solo)).then_some("another part is played alone")
        };
        let moves = || {
            ["pitch", "fine", "shift-hz", "inharmonic", "snap", "vibrato"]
                .iter()
                .any(|id| is_set(id, controls))
        };
        let acts = |ids: &[&str]| {
            moves() || !controls.curve.is_flat() || ids.iter().any(|id| is_set(id, controls))
        };
        match self.id {
            "mix" if solo != Solo::Off => Some("a part is played alone"),
            "mix" | "gain" | "limit" | "bypass" | "solo" => None,
            _ if is_dry => Some("mix is 0"),
            id if WITH_RESIDUAL.contains(&id) && controls.residual_db <= Controls::SILENT_DB => {
                Some("residual is off")
            }
            _ if is_transform && controls.follow == 0.0 && lacks_sines => {
                Some("follow is 0, and no partials are played")
            }
            "pivot-hz" if controls.inharmonic_cents_per_octave == 0.0 => Some("inharmonic is 0"),
            "snap" => None,
            _ if self.group == Group::Tune && controls.snap == 0.0 => Some("snap is 0"),
            "key" | "scale" if controls.tune_to != TuneTo::Scale => {
                Some("the notes come from MIDI")
            }
            "keep-formants" if !moves() && controls.formant_semitones == 0.0 => {
                Some("no pitch is changed")
            }
            "low-hz" | "high-hz"
                if !acts(&WHOLE)
                    && !acts(&["strongest", "min-age-ms", "denoise", "tremolo", "spread"]) =>
            {
                Some("no transform is set")
            }
            "follow" if !acts(&WHOLE) => Some("there is no transform for the residual to follow"),
            "sines" => muted(&[Solo::Sines]),
            "transients" => muted(&[Solo::Transients, Solo::Residual]),
            "noise" => muted(&[Solo::Noise, Solo::Residual]),
            "residual" | "follow" | "denoise" => {
                muted(&[Solo::Transients, Solo::Noise, Solo::Residual])
            }
            "strongest" | "min-age-ms" | "tremolo" | "spread" => muted(&[Solo::Sines]),
            _ => None,
        }
    }
}

fn is_set(id: &str, controls: &Controls) -> bool {
    Control::find(id).is_some_and(|control| control.get(controls) != control.default_value())
}
