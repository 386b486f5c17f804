//! The figures of the status line, smoothed for reading.

use super::record::Status;
use crate::engine::Stats;
use crate::transform::{Controls, NoteSet, TuneTo};

pub(super) const FLOOR_DB: f32 = -60.0;
const FALL_DB_PER_S: f32 = 30.0;
pub(super) const AVERAGE_S: f32 = 0.6;
/// Longer than any host's block.
const STOPPED_S: f32 = 1.0;
const CLIP_HOLD_S: f32 = 2.0;
/// A shorter time without a MIDI note is only a rest.
const REST_S: f32 = 1.5;

/// Peak levels of two channels.
#[derive(Clone, Copy)]
pub(super) struct Level {
    pub peaks_db: [f32; 2],
    clip_left_s: f32,
}

impl Default for Level {
    fn default() -> Self {
        Self { peaks_db: [FLOOR_DB; 2], clip_left_s: 0.0 }
    }
}

impl Level {
    pub fn update(&mut self, peaks: [f32; 2], elapsed_s: f32) {
        self.clip_left_s = (self.clip_left_s - elapsed_s).max(0.0);
        for (shown_db, peak) in self.peaks_db.iter_mut().zip(peaks) {
            let peak_db = (20.0 * peak.log10()).clamp(FLOOR_DB, 24.0);
            *shown_db = (*shown_db - FALL_DB_PER_S * elapsed_s).max(peak_db);
            if peak > 1.0 {
                self.clip_left_s = CLIP_HOLD_S;
            }
        }
    }

    pub fn clipped(&self) -> bool {
        self.clip_left_s > 0.0
    }
}

#[derive(Default)]
pub(super) struct Meters {
    pub input: Level,
    pub output: Level,
    pub latency_s: Option<f32>,
    pub notes: NoteSet,
    /// How much longer the last MIDI note counts as recent.
    rest_left_s: f32,
    /// The audio thread's time in the engine, as a share of the audio's duration.
    pub load: f32,
    /// Jobs that the audio thread ran in the worker's place since the editor opened.
    pub jobs_taken_over: u64,
    /// Recent input and residual energy.
    energies: [f64; 2],
    totals: Option<Stats>,
    /// Time on the screen's clock since the last status.
    unheard_s: f32,
}

impl Meters {
    pub fn update(&mut self, status: Status) {
        self.unheard_s = 0.0;
        self.input.update(status.input_peaks, status.duration_s);
        self.output.update(status.output_peaks, status.duration_s);
        (self.latency_s, self.notes) = (Some(status.latency_s), status.notes);
        self.rest_left_s =
            if status.notes.is_empty() { self.rest_left_s - status.duration_s } else { REST_S };
        let weight = (status.duration_s / AVERAGE_S).min(1.0);
        self.load += weight * (status.busy_s / status.duration_s - self.load);

        let now = status.stats;
        // The totals fall back when the plugin makes a new engine.
        let before = self.totals.replace(now).filter(|last| last.input_energy <= now.input_energy);
        let before = before.unwrap_or(now);
        self.jobs_taken_over += now.jobs_by_caller.saturating_sub(before.jobs_by_caller);
        let gained =
            [now.input_energy - before.input_energy, now.residual_energy - before.residual_energy];
        for (energy, gained) in self.energies.iter_mut().zip(gained) {
            *energy = *energy * f64::from(1.0 - weight) + gained;
        }
    }

    /// Lets the figures fall when the host stops calling the plugin.
    pub fn wait(&mut self, elapsed_s: f32) {
        if self.unheard_s > STOPPED_S {
            (self.input, self.output, self.load, self.energies) = Default::default();
        }
        self.unheard_s += elapsed_s;
    }

    /// The share of the input's energy that the sines explain; `None` in silence.
    pub fn sine_share(&self) -> Option<f64> {
        let [input, residual] = self.energies;
        (input > 1e-6).then(|| (1.0 - residual / input).clamp(0.0, 1.0))
    }

    /// Whether the controls need MIDI notes, and none has come lately.
    pub fn awaits_notes(&self, controls: &Controls) -> bool {
        let is_tuned_by_midi = controls.snap > 0.0 && controls.tune_to != TuneTo::Scale;
        (is_tuned_by_midi || controls.harmony_midi) && !controls.bypass && self.rest_left_s <= 0.0
    }

    /// Whether a level meter is still above its floor.
    pub fn is_moving(&self) -> bool {
        [self.input, self.output].iter().any(|level| level.peaks_db != [FLOOR_DB; 2])
    }
}
