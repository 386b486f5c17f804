//! A stretch of the effect's input, as a sound for the Player.

use std::ops::Range;
use std::path::Path;

use crate::editor::history::Frames;
use crate::editor::record::Record;
use crate::formats::{FormatError, sound};
use crate::model::Settings;
use crate::player::{Playable, Source};

/// What lies this far below the peak at either end is left out: 60 dB.
const QUIET_SHARE: f32 = 1e-3;
/// Each end fades over this time, which at the start is added before the sound.
const FADE_S: f64 = 0.004;
/// No host's block is longer.
const LONGEST_BLOCK_S: f64 = 4.0;

/// What to write.
pub(in crate::editor) struct Capture {
    pub input: Frames<u32>,
    pub times_s: Range<f64>,
}

impl Capture {
    pub fn write(&self, path: &Path) -> Result<String, String> {
        let audio = self.audio().ok_or("There is no sound in view to capture.")?;
        let name = path.file_stem().unwrap_or_default().to_string_lossy();
        let save = || -> Result<f64, FormatError> {
            let rate_hz = audio.1.into();
            let sound = Source::analyse(&name, audio, &Settings::default(), &|_| true)?.sound;
            let sound = Playable::new(sound, rate_hz, &|_| true)?.sound;
            path.parent().map(std::fs::create_dir_all).transpose()?;
            sound::save(path, &sound).map(|()| sound.duration_s())
        };
        let duration_s =
            save().map_err(|error| format!("Could not write {}: {error}", path.display()))?;
        Ok(format!(
            "Captured {duration_s:.1} s as {name}, which Partialis Player's browser now lists"
        ))
    }

    /// The channels and their rate, which are those of the newest block.
    fn audio(&self) -> Option<(Vec<Vec<f32>>, u32)> {
        let Range { start: start_s, end: end_s } = self.times_s;
        let blocks = self
            .input
            .between(start_s - LONGEST_BLOCK_S, end_s)
            .map(|(_, header, words)| Record { header, words }.audio());
        let (rate_hz, channels) =
            blocks.clone().last().map(|last| (last.sample_rate_hz, last.channels().len()))?;
        // Silent blocks are not kept, so the first may begin with the attack.
        let first_s = blocks.clone().next()?.start_s - FADE_S;
        let sample = |time_s: f64| ((time_s - first_s) * rate_hz).round() as usize;
        let mut audio = vec![vec![0.0; sample(end_s)]; channels];
        for block in blocks.filter(|block| block.sample_rate_hz == rate_hz) {
            for (all, samples) in audio.iter_mut().zip(block.channels()) {
                let finite = samples.map(|sample| if sample.is_finite() { sample } else { 0.0 });
                all.iter_mut()
                    .skip(sample(block.start_s))
                    .zip(finite)
                    .for_each(|(place, sample)| *place = sample);
            }
        }

        let (shown, fade) = (sample(start_s)..sample(end_s), (FADE_S * rate_hz) as usize);
        let level =
            |index: usize| audio.iter().map(|channel| channel[index].abs()).fold(0.0, f32::max);
        let quiet = QUIET_SHARE * shown.clone().map(level).fold(0.0, f32::max);
        let mut sounding = shown.clone().filter(|&index| level(index) > quiet);
        let kept =
            sounding.next()?.saturating_sub(fade)..(sounding.next_back()? + fade).min(shown.end);
        let faded = |channel: &Vec<f32>| {
            let gain = |index: usize| {
                ((index - kept.start).min(kept.end - index) as f32 / fade as f32).min(1.0)
            };
            kept.clone().map(|index| channel[index] * gain(index)).collect()
        };
        Some((audio.iter().map(faded).collect(), rate_hz.round() as u32))
    }
}
