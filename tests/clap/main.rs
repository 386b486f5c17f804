//! Plays the built CLAP library in a real host, as a DAW and a validator would.
#![cfg(feature = "plugin")]

mod handlers;
mod host;
mod signal;

mod audio;
mod latency;
mod midi;
mod parameters;
#[cfg(target_os = "linux")]
mod soak;
mod state;
