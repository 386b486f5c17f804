//! The stream: its stages in order, its latency and its worker.

mod observer;
mod offline;
mod renderer;
mod stream;

pub use observer::Observer;
pub use offline::*;
pub use stream::{Engine, Stats};
