//! Which times and frequencies the view shows, and where on the screen.

use egui::{Rangef, Rect};
use serde::{Deserialize, Serialize};

use crate::editor::history::HISTORY_S;
use crate::editor::pitch::{hz_of, note_of};

const SPAN_S: Rangef = Rangef { min: 0.25, max: HISTORY_S as f32 };
/// About 18 Hz to 22 kHz.
const NOTES: Rangef = Rangef { min: 13.5, max: 137.0 };
const MIN_NOTES_SHOWN: f32 = 3.0;

/// How much the view shows.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(in crate::editor) struct Zoom {
    pub span_s: f32,
    pub low_note: f32,
    pub high_note: f32,
}

impl Default for Zoom {
    fn default() -> Self {
        Self { span_s: 6.0, low_note: note_of(45.0), high_note: note_of(16_000.0) }
    }
}

impl Zoom {
    /// The nearest zoom that is within the limits.
    pub fn clamped(self) -> Self {
        let notes = (self.high_note - self.low_note).clamp(MIN_NOTES_SHOWN, NOTES.span());
        let low_note = self.low_note.min(NOTES.max - notes).max(NOTES.min);
        Self { span_s: SPAN_S.clamp(self.span_s), low_note, high_note: low_note + notes }
    }

    /// A factor above 1 shows less.
    pub fn zoom_time(&mut self, factor: f32) {
        self.span_s = SPAN_S.clamp(self.span_s / factor);
    }

    /// Keeps the note `anchor` where it is on the screen.
    pub fn zoom_frequency(&mut self, factor: f32, anchor: f32) {
        let factor = factor.min((self.high_note - self.low_note) / MIN_NOTES_SHOWN);
        self.low_note = anchor + (self.low_note - anchor) / factor;
        self.high_note = anchor + (self.high_note - anchor) / factor;
        *self = self.clamped();
    }

    pub fn pan_frequency(&mut self, notes: f32) {
        self.low_note += notes;
        self.high_note += notes;
        *self = self.clamped();
    }
}

/// The mapping between the screen and the plot's seconds and frequencies.
#[derive(Clone, Copy, Debug)]
pub struct Viewport {
    /// The plot on the screen.
    pub rect: Rect,
    /// The time at the right edge.
    pub end_s: f64,
    pub(in crate::editor) zoom: Zoom,
}

impl Viewport {
    /// The time at the left edge.
    pub fn start_s(&self) -> f64 {
        self.end_s - f64::from(self.zoom.span_s)
    }

    /// The horizontal position of a time.
    pub fn x(&self, time_s: f64) -> f32 {
        self.rect.right() + (time_s - self.end_s) as f32 * self.points_per_s()
    }

    /// The time at a horizontal position.
    pub fn time_at(&self, x: f32) -> f64 {
        self.end_s + f64::from((x - self.rect.right()) / self.points_per_s())
    }

    /// The vertical position of a frequency.
    pub fn y_of_hz(&self, frequency_hz: f32) -> f32 {
        self.y(note_of(frequency_hz))
    }

    /// The frequency at a vertical position.
    pub fn hz_at(&self, y: f32) -> f32 {
        hz_of(self.note_at(y))
    }

    pub(super) fn y(&self, note: f32) -> f32 {
        self.rect.bottom() - (note - self.zoom.low_note) * self.points_per_note()
    }

    pub(super) fn note_at(&self, y: f32) -> f32 {
        self.zoom.low_note + (self.rect.bottom() - y) / self.points_per_note()
    }

    pub(super) fn points_per_s(&self) -> f32 {
        self.rect.width() / self.zoom.span_s
    }

    pub(super) fn points_per_note(&self) -> f32 {
        self.rect.height() / (self.zoom.high_note - self.zoom.low_note)
    }

    /// The MIDI notes that are at least partly in view.
    pub(super) fn keys(&self) -> std::ops::RangeInclusive<i32> {
        self.zoom.low_note.round() as i32..=self.zoom.high_note.round() as i32
    }
}

/// The time at the right edge of the running view. Audio comes in blocks, so it runs by the
/// screen's clock and is pulled gently toward the audio's.
#[derive(Default)]
pub(super) struct Scroll {
    shown_s: f64,
}

impl Scroll {
    /// Covers the blocks of most hosts, so that the newest column is there when it comes in view.
    const LAG_S: f64 = 0.06;
    const JUMP_S: f64 = 0.5;
    const PULL_PER_S: f64 = 2.0;

    pub fn advance(&mut self, newest_s: f64, elapsed_s: f64) -> f64 {
        let coasted_s = self.shown_s + elapsed_s;
        let error_s = newest_s - Self::LAG_S - coasted_s;
        let pull = if error_s > Self::JUMP_S { 1.0 } else { Self::PULL_PER_S * elapsed_s };
        self.shown_s = (coasted_s + pull.min(1.0) * error_s).max(self.shown_s).min(newest_s);
        self.shown_s
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn scrolling_is_even_though_audio_comes_in_blocks() {
        let (block_s, frame_s) = (2048.0 / 48_000.0, 1.0 / 60.0);
        let mut scroll = Scroll::default();
        let shown: Vec<_> = (0..600)
            .map(|frame| (f64::from(frame) * frame_s / block_s).floor() * block_s)
            .map(|newest_s| scroll.advance(newest_s, frame_s))
            .collect();
        for pair in shown[180..].windows(2) {
            assert!(((pair[1] - pair[0]) / frame_s - 1.0).abs() < 0.06, "{pair:?}");
        }
    }
}
