//! Each transform's intended change, measured on known signals. `--nocapture` shows the figures.

mod controls;
mod dynamics;
mod harmony;
#[path = "../common/measure.rs"]
mod measure;
mod mix;
mod morph;
mod motion;
mod notes;
mod offline;
mod pitch;
#[cfg(feature = "formats")]
mod presets;
mod residual;
mod select;
mod sidechain;
#[path = "../common/signals.rs"]
mod signals;
#[path = "../common/spectrum.rs"]
mod spectrum;
mod stretch;
mod tune;
