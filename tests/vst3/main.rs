//! Plays the built VST3 library in a small host written from the format's headers. It has the run
//! loops of Linux and Windows.
#![cfg(all(feature = "plugin", any(target_os = "linux", windows)))]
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
