//! The transforms, and the interface that they share.

mod colour;
mod envelope;
pub(super) mod formant;
mod inharmonic;
mod map;
mod pitch;
mod range;
mod select;
mod shift;
mod soften;
mod spread;
mod tremolo;
mod tune;
mod unmask;
mod vibrato;

use super::aim::Aim;
use super::edit::Edit;
use super::family::Family;
use super::harmony;
use super::morph::Tie;
use super::voice::Voice;
use super::{Backdrop, Controls, HeldNotes, Warp};
use crate::model::Sidechain;
pub(super) use range::{in_range, mark_range};

/// One change to the notes or to the partials. No method may allocate.
pub(super) trait Transform: Send {
    /// Takes one step towards the controls. False while it would change nothing.
    fn steer(&mut self, steering: &Steering) -> bool;

    /// Adds its part to one note's edit. Called only after `steer` returned true.
    fn edit(&self, _: &mut Edit, _: Pace) {}

    /// Adds its part to each voice's `change`, once the notes' edits are in those. Called like `edit`.
    fn apply(&mut self, _: &mut [Voice], _: &Scene) {}

    /// Says what it does to the sound between the partials. Called like `edit`.
    fn warp(&self, _: &mut Warp) {}
}

/// Every transform, in the order in which they apply.
pub(super) fn all(max_voices: usize) -> Vec<Box<dyn Transform>> {
    vec![
        Box::new(select::Select::new(max_voices)),
        Box::new(colour::Colour::default()),
        Box::new(vibrato::Vibrato::default()),
        Box::new(tremolo::Tremolo::default()),
        Box::new(map::Map::default()),
        Box::new(pitch::Pitch::default()),
        Box::new(tune::Tune::default()),
        Box::new(inharmonic::Inharmonic::default()),
        Box::new(shift::Shift::default()),
        Box::new(formant::Formant::new(max_voices)),
        Box::new(unmask::Unmask::new(max_voices)),
        Box::new(soften::Soften::default()),
        Box::new(spread::Spread::default()),
    ]
}

/// What arrived with a frame.
pub(super) struct Steering<'a> {
    pub(super) controls: &'a Controls,
    pub(super) notes: &'a HeldNotes,
    pub(super) sidechain: Option<&'a Sidechain<'a>>,
    /// For [`Ramp::follow`](super::Ramp::follow).
    pub(super) pace: f32,
}

/// The time since the previous frame.
#[derive(Clone, Copy)]
pub(super) struct Pace {
    /// In the output.
    pub(super) hop_s: f32,
    /// In the input.
    pub(super) step_s: f32,
}

/// What is known of a frame beyond its voices.
pub(super) struct Scene<'a> {
    /// The strongest first.
    pub(super) families: &'a [Family],
    /// Time since the previous frame, in the output.
    pub(super) hop_s: f32,
    /// The same in the input.
    pub(super) step_s: f32,
    pub(super) backdrop: &'a dyn Backdrop,
}

/// What the transforms remember of one voice.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Memory {
    outside: bool,
    gate: select::Gate,
    aim: Aim,
    /// The natural logarithm of the formants' gain.
    formant_gain: f32,
    /// How far unmasking has turned it down, from 0 to 1.
    ducking: f32,
    place: Option<f32>,
    pub(super) copies: [harmony::Copy; harmony::VOICES],
    pub(super) tie: Tie,
}

/// What the transforms remember of one note.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct NoteMemory {
    tuning: tune::Tuning,
    naming: map::Naming,
    pub(super) harmony: harmony::Parts,
}
