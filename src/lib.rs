//! Partialis hears a sound as partials, and resynthesises and transforms them.
//!
//! [`Engine`] is the stream behind the plugin and the command line: feed it blocks of any size,
//! and watch its tracks through an [`Observer`]. [`analyze`] is the same for a whole buffer.

#![deny(unsafe_code)]
#![cfg_attr(not(test), warn(clippy::disallowed_methods))]

pub mod analysis;
pub mod engine;
mod fit;
pub mod model;
pub mod notes;
mod numeric;
pub mod refine;
pub mod synthesis;
pub mod tracking;
pub mod transform;

#[cfg(feature = "formats")]
pub mod formats;
#[cfg(feature = "formats")]
mod lock;

// These are public so that tests and the programs reach them. They are no library API.
#[cfg(feature = "plugin")]
#[doc(hidden)]
#[allow(clippy::disallowed_methods, reason = "it only draws")]
pub mod editor;
#[cfg(feature = "plugin")]
#[doc(hidden)]
pub mod parameters;
#[cfg(feature = "audio")]
#[doc(hidden)]
pub mod player;
#[cfg(feature = "plugin")]
#[doc(hidden)]
pub mod plugin;

pub use engine::{Engine, Observer, analyze};
pub use model::{Frame, Settings, TrackSet};
pub use transform::Controls;

#[cfg(test)]
#[global_allocator]
static ALLOCATOR: assert_no_alloc::AllocDisabler = assert_no_alloc::AllocDisabler;
