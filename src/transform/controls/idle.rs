//! Which controls the others leave without effect.

use super::{Control, Controls, Group, Solo, TuneTo};

/// What the residual follows, beside the controls that move frequencies.
const WHOLE: [&str; 6] = ["tilt", "formant", "tremolo", "soften-ms", "sustain", "freeze"];
const WITH_RESIDUAL: [&str; 4] = ["transients", "noise", "follow", "denoise"];

impl Control {
    /// Why changing this control would make no difference beside the rest of `controls`, if so.
    pub fn idle_because(&self, controls: &Controls) -> Option<&'static str> {
        let solo = controls.solo;
        let is_transform =
            self.group != Group::Mix && self.id != "denoise" && !self.id.starts_with("morph");
        let morphs = controls.morph_amounts() != [0.0; 3];
        let lacks_sines =
            !matches!(solo, Solo::Off | Solo::Sines) || controls.sines_db <= Controls::SILENT_DB;
        let is_dry = controls.mix == 0.0 && solo == Solo::Off;
        let muted = |heard: &[Solo]| {
            (solo != Solo::Off && !heard.contains(&solo)).then_some("another part is played alone")
        };
        let moves = || {
            ["pitch", "fine", "shift-hz", "inharmonic", "snap", "vibrato", "tune-to-sidechain"]
                .iter()
                .any(|id| is_set(id, controls))
                || controls.note_shifts_semitones != [0.0; 12]
        };
        let has_note_gains = controls.note_gains_db != [0.0; 12];
        let is_mapped = has_note_gains || controls.note_shifts_semitones != [0.0; 12];
        let has_voices = controls.adds_voices();
        let has_steps = has_voices && !controls.harmony_midi;
        let is_scale_note = self.id.starts_with("scale-");
        let is_of_scale = is_scale_note || matches!(self.id, "key" | "scale" | "custom-scale");
        let voice = self.id.strip_prefix("voice-").and_then(|rest| rest[..1].parse::<usize>().ok());
        let is_level = self.id.ends_with("-level");
        let acts = |ids: &[&str]| {
            moves()
                || controls.unmask_db != 0.0
                || has_note_gains
                || !controls.curve.is_flat()
                || ids.iter().any(|id| is_set(id, controls))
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
            "key" | "scale" if controls.custom_scale => Some("the scale is a custom one"),
            _ if is_scale_note && !controls.custom_scale => Some("custom-scale is off"),
            _ if is_of_scale && has_steps => None,
            "glide-ms" | "hysteresis" | "reference-hz" if has_voices => None,
            "glide-ms" | "hysteresis" if controls.tune_to_sidechain != 0.0 => None,
            "reference-hz" if is_mapped => None,
            _ if self.group == Group::Tune && controls.snap == 0.0 => Some("snap is 0"),
            _ if is_of_scale && controls.tune_to != TuneTo::Scale => {
                Some("the notes come from MIDI")
            }
            "harmony-width" if !has_voices => Some("no voice is added"),
            _ if voice.is_some() && !is_level && controls.harmony_midi => {
                Some("the voices come from MIDI")
            }
            _ if is_level
                && !controls.harmony_midi
                && voice.is_some_and(|n| controls.voice_steps[n - 1] == 0.0) =>
            {
                Some("that voice is off")
            }
            _ if self.group == Group::Harmony => muted(&[Solo::Sines]),
            "keep-formants" if !moves() && !morphs && controls.formant_semitones == 0.0 => {
                Some("no pitch is changed")
            }
            "low-hz" | "high-hz"
                if !acts(&WHOLE)
                    && !has_voices
                    && !morphs
                    && !acts(&["strongest", "min-age-ms", "denoise", "spread"]) =>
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
            "strongest" | "min-age-ms" | "spread" => muted(&[Solo::Sines]),
            _ => None,
        }
    }
}

fn is_set(id: &str, controls: &Controls) -> bool {
    Control::find(id).is_some_and(|control| control.get(controls) != control.default_value())
}
