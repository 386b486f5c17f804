//! Works the real editor with a pointer and keys, and checks what the host, the files and the
//! screen get.
#![cfg(feature = "plugin")]

#[allow(dead_code)]
#[path = "../common/measure.rs"]
mod measure;
#[allow(dead_code)]
#[path = "../common/signals.rs"]
mod signals;

mod audition;
mod capture;
mod controls;
mod drawn;
mod files;
mod heard;
mod host;
mod notes;
mod player;
mod presets;
mod rig;
mod ruler;
mod sidechain;
mod undo;
mod view;
