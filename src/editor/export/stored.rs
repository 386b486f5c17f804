//! The Player's sound with its edits, as tracks, as audio or as a sound file.

use std::path::Path;
use std::sync::Arc;

use super::{Offer, counted};
use crate::formats::{AudioFormat, AudioWriter, FormatError, Written, sound, write_tracks};
use crate::player::{Address, Gesture, Playable, Player};
use crate::transform::Controls;

/// What to write.
pub(in crate::editor) struct Stored {
    pub playable: Arc<Playable>,
    /// For audio.
    pub controls: Controls,
}

impl Stored {
    pub const OFFER: Offer = Offer {
        formats: &[
            [
                "wav",
                "WAV",
                "The sound at its root and normal speed, with the transforms and levels.",
            ],
            [
                sound::EXTENSION,
                "Sound file",
                "The sound, its root and its edits, for the Player and partialis play.",
            ],
            ["sdif", "SDIF", "The partials, for SPEAR, Loris and the Partialis command line."],
            ["txt", "SPEAR", "The partials as SPEAR's text, without phases or channels."],
            ["csv", "CSV", "One row per point, for spreadsheets and scripts."],
            ["png", "PNG", "A picture of the partials, with labelled axes."],
        ],
        takes: |path| {
            AudioFormat::from_path(path).is_some()
                || Written::from_path(path).is_some_and(|it| it != Written::Midi)
        },
        help: "Saves the edited sound as audio, as tracks, or for another Player.",
        caption: "Saves the sound with its edits. Only audio has the transforms.",
        has_times: false,
    };

    pub fn write(&self, path: &Path) -> Result<String, String> {
        let (sound, shown) = (&self.playable.sound, path.display());
        let (count, duration_s) = (sound.standing().count(), sound.duration_s());
        let (what, written) = match (AudioFormat::from_path(path), Written::from_path(path)) {
            (Some(format), _) => ("audio".into(), self.write_audio(path, format)),
            (_, Some(Written::Tracks(_))) if count == 0 => {
                return Err("There are no partials to export.".into());
            }
            (_, Some(Written::Tracks(format))) => {
                (counted(count, "track"), write_tracks(path, format, &sound.tracks()))
            }
            _ => ("the sound".into(), sound::save(path, sound).map(|()| Vec::new())),
        };
        let warnings = written.map_err(|error| format!("Could not write {shown}: {error}"))?;
        Ok([vec![format!("Saved {what} ({duration_s:.1} s) to {shown}")], warnings]
            .concat()
            .join("\n"))
    }

    /// At the recording's rate, and mono if the sound is and nothing spreads it.
    fn write_audio(&self, path: &Path, format: AudioFormat) -> Result<Vec<String>, FormatError> {
        let rate_hz = self.playable.sound.source.sample_rate_hz;
        let (playable, mut player) =
            (self.playable.at_rate(rate_hz.into())?, Player::new(rate_hz.into()));
        (player.controls, player.playing.release_ms) = (self.controls, 0.0);
        let has_voices = self.controls.voice_steps != [0.0; 4] && self.controls.harmony_width > 0.0;
        let channels =
            if self.controls.spread > 0.0 || has_voices { 2 } else { playable.sound.channels() };
        let mut writer =
            AudioWriter::create(path, format, rate_hz, channels, format.default_depth())?;
        // A freeze ends with the sound.
        let tail_s = Some(self.controls.tail_s()).filter(|it| it.is_finite()).unwrap_or(0.0);
        let press = (0.0, Gesture::Press(Address::midi(0, playable.root()), 1.0));
        let end_s = playable.duration_s() + f64::from(tail_s);
        player.perform(&playable, (&[press], end_s), |block| writer.write(&block[..channels]))?;
        writer.finish()
    }
}
