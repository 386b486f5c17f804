//! Everything round the track view.

pub(super) mod compare;
pub(super) mod controls;
pub(super) mod edit_bar;
pub(super) mod header;
pub(super) mod root;
pub(super) mod status;
pub(super) mod toolbar;
pub(super) mod undo;

mod capture;
mod export_menu;
mod notices;
mod presets;
mod sounds;

pub(super) use capture::CaptureButton;
pub(super) use export_menu::{ExportMenu, typed_path};
pub(super) use notices::Notices;
pub(super) use presets::PresetBrowser;
pub(super) use sounds::SoundBrowser;
