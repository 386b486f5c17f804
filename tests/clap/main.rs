//! Plays the built CLAP library in a real host, as a DAW and a validator would.
#![cfg(feature = "plugin")]

mod handlers;
mod host;
#[path = "../common/hosted.rs"]
mod signal;
#[cfg(any(target_os = "linux", windows))]
mod view;

mod audio;
mod audio_unit;
mod latency;
mod midi;
mod note_output;
mod parameters;
mod player;
mod sidechain;
#[cfg(all(target_os = "linux", target_env = "gnu"))]
mod soak;
mod state;
mod tail;
#[cfg(any(target_os = "linux", windows))]
#[path = "../common/window/mod.rs"]
mod window;
