//! A stored sound, its edits, and the voices that play it.
//!
//! A [`StoredSound`] is a recording with its partials, each placed by its edits. A [`Playable`] is
//! that made ready for one sample rate, and a [`Player`] plays it. Each voice makes the sound at its
//! key and speed, hop by hop, and hands it to the engine's renderer, where the transforms apply.

mod edit;
mod envelope;
mod factory;
mod gather;
mod gesture;
mod grains;
mod hearing;
mod instrument;
mod midi;
mod oscillators;
mod performance;
mod playable;
mod playhead;
mod playing;
mod residual;
#[cfg(feature = "plugin")]
pub(crate) mod select;
mod sinc;
mod sound;
mod source;
#[cfg(test)]
mod tests;
mod timetable;
mod trace;
mod voice;

pub use edit::{Adjustment, Stroke};
pub use factory::FactorySound;
pub use gesture::{Address, Expression, Gesture};
pub use instrument::{Audition, Player, VOICES};
#[cfg(feature = "plugin")]
pub(crate) use midi::{CONTROLLERS, resting_value};
pub use playable::Playable;
pub use playing::Playing;
pub use sound::{StoredSound, Strand};
pub use source::{MAX_DURATION_S, Opened, Source};
pub(crate) use trace::{MAX_POINTS, Point, Trace};

/// Hears how much of a long job is done, from 0 to 1, and says whether to go on.
pub type Progress<'a> = &'a dyn Fn(f32) -> bool;

/// Why there is no sound, or no edit.
#[derive(Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum SoundError {
    /// The [`Progress`] said to stop.
    #[error("it was cancelled")]
    Cancelled,
    /// It lasts this many seconds, or more.
    #[error("it lasts over {}:{:02}, and the Player takes sounds of up to 5 minutes", *.0 as u64 / 60, *.0 as u64 % 60)]
    TooLong(f64),
    /// Its partials would not fit into a project.
    #[error(
        "it has too many partials for the Player, which takes up to {MAX_POINTS} points of them"
    )]
    TooDense,
    /// There is nothing to hear.
    #[error("it is silent")]
    Silent,
    /// The rate or the analysis is out of range.
    #[error(transparent)]
    Settings(#[from] crate::model::SettingsError),
}

fn go_on(progress: Progress, done: f64) -> Result<(), SoundError> {
    if progress(done as f32) { Ok(()) } else { Err(SoundError::Cancelled) }
}
