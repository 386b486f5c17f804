//! Files and the command line. `peers.py` and `encoders.py` check the same against other programs.

#![cfg(feature = "cli")]

mod ats;
mod audio;
mod cli;
mod cores;
mod damage;
mod desk;
mod encoded;
mod foreign;
mod midi;
mod outputs;
mod paths;
mod round_trips;
#[cfg(feature = "cli")]
mod sidechain;
mod support;
mod text;
