//! Hears notes, and divides the partials and the residual among them.
//!
//! A small network says which keys start and sound (`listener`). Each becomes a `line`, whose pitch
//! and level are measured on the peaks ahead of the frame, and whose comb takes its share of them.

mod contour;
mod finder;
mod ghost;
mod key;
mod line;
mod listener;
mod moments;
mod network;
mod pitch;
mod planes;
mod spectrum;
mod timbre;
mod tones;
mod transcriber;

pub(crate) use finder::{NoteFinder, Reach};
pub use key::KeyEstimate;
pub(crate) use tones::Tone;
pub use transcriber::{NoteChange, NoteMessage, Transcriber};
