//! The frames that a stretch has yet to play, and the sound at any moment between them.

use std::collections::VecDeque;

use crate::model::{Frame, NoteFrame, Sidechain, Sound};
use crate::synthesis::attacks::RISE_S;
use crate::synthesis::between::interpolate;

struct Kept {
    frame: Frame,
    notes: NoteFrame,
    is_garbage: bool,
    presence: f32,
}

pub(super) struct Trail {
    sample_rate_hz: f64,
    /// From the one before the playing position on.
    kept: VecDeque<Kept>,
    /// The partials and the notes at the playing position.
    frame: Frame,
    notes: NoteFrame,
}

impl Trail {
    pub(super) fn new(sample_rate_hz: f64) -> Self {
        Self {
            sample_rate_hz,
            kept: VecDeque::new(),
            frame: Frame::default(),
            notes: NoteFrame::default(),
        }
    }

    pub(super) fn push(&mut self, sound: &Sound, presence: f32) {
        let frame = Frame { time_s: sound.position / self.sample_rate_hz, ..sound.frame.clone() };
        self.kept.push_back(Kept {
            frame,
            notes: sound.notes.clone(),
            is_garbage: sound.is_garbage,
            presence,
        });
    }

    /// The `hop` of output that ends at `position` in the input, and is stretched by `factor`.
    /// `newest` has the signals.
    pub(super) fn at<'a>(
        &'a mut self,
        position: f64,
        (hop, factor): (usize, f64),
        newest: Sound<'a>,
    ) -> Sidechain<'a> {
        let time_s = position / self.sample_rate_hz;
        while self.kept[1].frame.time_s <= time_s {
            self.kept.pop_front();
        }
        let [before, after] = [&self.kept[0], &self.kept[1]];
        interpolate(&before.frame, &after.frame, time_s, &mut self.frame);
        self.notes.interpolate(&before.notes, &after.notes, time_s);
        let share = (time_s - before.frame.time_s) / (after.frame.time_s - before.frame.time_s);
        let presence = before.presence + share as f32 * (after.presence - before.presence);
        // The mask rises just before an attack, which the hop that holds that rise must know.
        let end = position + f64::from(RISE_S) * self.sample_rate_hz / factor;
        let heralded = end - hop as f64 / factor..end;
        let attack = newest
            .attacks
            .iter()
            .map(|&attack| attack as f64)
            .find(|attack| heralded.contains(attack));
        self.frame.onset_s = attack.map(|attack| attack / self.sample_rate_hz);
        let (frame, notes, is_garbage) = (&self.frame, &self.notes, before.is_garbage);
        Sidechain { sound: Sound { frame, notes, position, is_garbage, ..newest }, presence }
    }
}
