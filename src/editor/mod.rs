//! The plugin's window: the track view and the controls.
//!
//! The audio thread writes to a [`feed`]. While a window is open, its [`App`] moves what arrives
//! into a history, and draws that. The [`PlayerApp`] draws a stored sound with the same parts.

pub mod feed;

mod app;
mod export;
mod history;
mod host;
mod journal;
mod meters;
mod monitor;
mod options;
mod panels;
mod param;
mod pass;
mod pitch;
mod player;
mod record;
mod song;
mod theme;
mod view;
mod widgets;
mod window;
mod workbench;

pub use app::{App, Desktop};
pub use export::FileDialog;
pub use journal::Journal;
pub use monitor::Monitor;
pub use player::PlayerApp;
pub use view::Viewport;
pub(crate) use window::keep_library_loaded;
pub use window::{Handle, Window};

/// The smallest window, in logical pixels, that holds every control.
pub const MIN_SIZE: egui::Vec2 = egui::vec2(980.0, 560.0);
/// The size of a new instance's window.
pub const DEFAULT_SIZE: egui::Vec2 = egui::vec2(1120.0, 700.0);
