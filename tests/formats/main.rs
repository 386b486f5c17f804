//! Files and the command line. `peers.py` checks the same against libsndfile and Loris.

#![cfg(feature = "cli")]

mod audio;
mod cli;
mod damage;
mod foreign;
mod round_trips;
mod support;
mod text;
