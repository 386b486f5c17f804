//! Each transform's intended change, measured on known signals. `--nocapture` shows the figures.

mod controls;
mod measure;
mod mix;
mod motion;
mod offline;
mod pitch;
#[cfg(feature = "formats")]
mod presets;
mod select;
mod signals;
mod tune;
