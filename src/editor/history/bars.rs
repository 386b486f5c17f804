//! Where the host's bars and beats lie on the editor's time line.

use std::collections::VecDeque;
use std::ops::Range;

use super::HISTORY_S;
use crate::editor::record::Position;

/// A position this near to the expected one continues a passage.
const SAME_BEAT: f64 = 0.01;
/// One this near is no jump, but a change of tempo.
const NEAR_BEAT: f64 = 0.2;
/// A loop may wrap within a block. So a beat this near to a passage's end belongs to the next.
const LEAD_BEAT: f64 = 0.05;

/// A time through which the host played on at one tempo.
#[derive(Clone, Copy)]
pub(in crate::editor) struct Passage {
    pub start_s: f64,
    /// At the start, with the duration of the whole.
    pub position: Position,
    /// The beat at which the passage before it left off, unless the host has jumped.
    first_beat: f64,
}

impl Passage {
    pub fn end_s(&self) -> f64 {
        self.start_s + self.position.duration_s
    }

    pub fn beat_at(&self, time_s: f64) -> f64 {
        self.position.beat + (time_s - self.start_s) * self.position.beats_per_s
    }

    /// Those that are its own, so that none is lost or doubled between two passages.
    pub fn beats(&self) -> Range<f64> {
        self.first_beat - LEAD_BEAT..self.beat_at(self.end_s()) - LEAD_BEAT
    }

    pub fn time_of(&self, beat: f64) -> f64 {
        self.start_s + (beat - self.position.beat) / self.position.beats_per_s
    }
}

#[derive(Clone, Default)]
pub(in crate::editor) struct Bars {
    pub passages: VecDeque<Passage>,
}

impl Bars {
    pub(super) fn push(&mut self, start_s: f64, position: Position) {
        let mut first_beat = position.beat;
        let adjoins = |last: &&mut Passage| {
            (last.end_s() - start_s).abs() < 1e-3
                && last.position.beats_per_bar == position.beats_per_bar
        };
        if let Some(last) = self.passages.back_mut().filter(adjoins) {
            let expected = last.beat_at(start_s);
            if (expected - position.beat).abs() < SAME_BEAT {
                last.position.duration_s = start_s + position.duration_s - last.start_s;
                return;
            } else if (expected - position.beat).abs() < NEAR_BEAT {
                first_beat = expected;
            }
        }
        self.passages.push_back(Passage { start_s, position, first_beat });
        while self.passages.pop_front_if(|it| it.end_s() < start_s - HISTORY_S).is_some() {}
    }
}
