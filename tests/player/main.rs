//! Plays, edits and keeps stored sounds, and measures the result with nothing of the Player's own.

#![cfg(feature = "audio")]

#[allow(dead_code)]
#[path = "../common/measure.rs"]
mod measure;
#[allow(dead_code)]
#[path = "../common/signals.rs"]
mod signals;

#[cfg(feature = "cli")]
mod cli;
mod edits;
mod files;
mod keys;
mod rig;
mod time;
