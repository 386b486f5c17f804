//! Works the real editor with a pointer and keys, and checks what the host, the files and the
//! screen get.
#![cfg(feature = "plugin")]

mod controls;
mod files;
mod host;
mod notes;
mod rig;
mod view;
