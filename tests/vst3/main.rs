//! Plays the built VST3 library in a small host written from the format's headers. Its run loop
//! and the faults that it looks for are those of Linux.
#![cfg(all(feature = "plugin", target_os = "linux"))]
// The interfaces name their own methods.
#![allow(non_snake_case)]

mod block;
mod handlers;
mod host;
#[allow(dead_code)]
#[path = "../common/hosted.rs"]
mod signal;
mod stream;
mod view;

mod latency;
mod midi;
mod player;
mod sidechain;
mod threads;
#[path = "../common/window/mod.rs"]
mod window;

use nice_plug::wrapper::vst3::vst3 as sdk;
