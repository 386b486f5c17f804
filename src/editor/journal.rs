//! The editor's changes, step by step, for undo and redo. A step holds only what it changed, so
//! undoing it leaves alone what the host has automated since.

use std::sync::{Arc, Mutex, MutexGuard};

use super::options::Shelf;
use crate::lock::locked;
use crate::player::Playable;
use crate::transform::GainCurve;

const MAX_STEPS: usize = 200;
/// Older steps go once the newer ones keep this much of the Player's sounds alive.
const MAX_BYTES: usize = 1 << 30;
/// Turns of the wheel and presses of a key that follow each other this closely are one step.
const NUDGE_GAP_S: f64 = 0.6;

/// Each pair is the value before and after.
#[derive(Clone, Default)]
pub(super) struct Step {
    /// Normalised, by the parameter's id.
    pub values: Vec<(&'static str, [f32; 2])>,
    pub curve: Option<Box<[GainCurve; 2]>>,
    pub shelf: Option<[Shelf; 2]>,
    pub sound: Option<[Arc<Playable>; 2]>,
    pub is_nudge: bool,
}

impl Step {
    pub fn note_value(&mut self, id: &'static str, [before, after]: [f32; 2]) {
        match self.values.iter_mut().find(|(other, _)| *other == id) {
            Some((_, values)) => values[1] = after,
            None => self.values.push((id, [before, after])),
        }
    }

    fn is_empty(&self) -> bool {
        self.values.iter().all(|(_, [before, after])| before == after)
            && self.curve.as_ref().is_none_or(|curves| curves[0] == curves[1])
            && self.shelf.is_none()
            && self.sound.as_ref().is_none_or(|[before, after]| before.sound.is(&after.sound))
    }

    fn bytes(&self) -> usize {
        self.sound.as_ref().map_or(0, |[before, after]| before.bytes_beside(after))
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Direction {
    Undo,
    Redo,
}

/// Kept by the plugin between windows.
#[derive(Clone, Default)]
pub struct Journal(Arc<Mutex<Steps>>);

impl Journal {
    pub(super) fn steps(&self) -> MutexGuard<'_, Steps> {
        locked(&self.0)
    }
}

#[derive(Default)]
pub(super) struct Steps {
    all: Vec<Step>,
    /// How many of them stand. The rest are undone.
    done: usize,
    /// When the last step was made, if it was a nudge.
    nudged_s: Option<f64>,
    /// The number of states that the host had loaded when these were made.
    loads: u32,
    /// The Player's sound as these steps leave it.
    pub sound: Option<Arc<Playable>>,
}

impl Steps {
    /// Steps do not lead back out of a state that the host has loaded.
    pub fn follow_loads(&mut self, loads: u32) {
        if loads != self.loads {
            *self = Self { loads, ..Self::default() };
        }
    }

    pub fn record(&mut self, step: Step, now_s: f64) {
        if step.is_empty() {
            return;
        }
        self.all.truncate(self.done);
        let nudged_s = std::mem::replace(&mut self.nudged_s, step.is_nudge.then_some(now_s));
        let follows = nudged_s.is_some_and(|then_s| (0.0..NUDGE_GAP_S).contains(&(now_s - then_s)));
        match (self.all.last_mut().map(|last| &mut last.values[..]), &step.values[..]) {
            (Some([(id, values)]), [(same, [_, after])])
                if follows && step.is_nudge && id == same =>
            {
                values[1] = *after;
            }
            _ => self.all.push(step),
        }
        let mut bytes = 0;
        let fits = |step: &&Step| {
            bytes += step.bytes();
            bytes <= MAX_BYTES
        };
        let kept = self.all.iter().rev().take(MAX_STEPS).take_while(fits).count().max(1);
        self.all.drain(..self.all.len() - kept);
        self.done = self.all.len();
    }

    /// The step that `direction` would take.
    pub fn next(&self, direction: Direction) -> Option<&Step> {
        self.all.get(self.done.checked_sub(usize::from(direction == Direction::Undo))?)
    }

    pub fn take(&mut self, direction: Direction) -> Option<Step> {
        let step = self.next(direction)?.clone();
        self.done = if direction == Direction::Undo { self.done - 1 } else { self.done + 1 };
        self.nudged_s = None;
        Some(step)
    }

    pub fn is_empty(&self) -> bool {
        self.all.is_empty()
    }
}
