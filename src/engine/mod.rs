//! The stream: its two halves, decomposer and renderer, its latency and its worker.

mod audible;
mod blend;
mod decomposer;
mod hearing;
mod jobs;
mod linker;
mod observer;
mod offline;
mod pipeline;
mod plan;
mod renderer;
mod schedule;
mod scout;
mod sidechain;
mod spotter;
mod stream;
mod stretcher;
#[cfg(test)]
mod tests;
mod trail;
mod vigil;
mod worker;

#[doc(hidden)]
pub use audible::Audible;
pub use observer::Observer;
pub use offline::analyze;
#[cfg(feature = "audio")]
pub(crate) use renderer::Renderer;
#[cfg(feature = "audio")]
pub(crate) use stream::cleaned;
pub use stream::{Engine, Stats};
pub use stretcher::Stretcher;
