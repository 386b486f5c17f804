//! Everything round the track view.

pub(super) mod compare;
pub(super) mod controls;
pub(super) mod header;
pub(super) mod status;
pub(super) mod toolbar;
pub(super) mod undo;

mod export_menu;
mod notices;
mod presets;

pub(super) use export_menu::ExportMenu;
pub(super) use notices::Notices;
pub(super) use presets::PresetBrowser;
