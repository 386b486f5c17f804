//! The transforms, and their order.

mod colour;
mod envelope;
mod formant;
mod inharmonic;
mod interface;
mod map;
mod pitch;
mod select;
mod shift;
mod soften;
mod spread;
mod tremolo;
mod tune;
mod unmask;
mod vibrato;

use super::steering::Steering;
use super::timing::Pace;
pub(super) use formant::Formant;
pub(super) use interface::{Scene, Transform};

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
        Box::new(Formant::new(max_voices)),
        Box::new(unmask::Unmask::new(max_voices)),
        Box::new(soften::Soften::default()),
        Box::new(spread::Spread::default()),
    ]
}
