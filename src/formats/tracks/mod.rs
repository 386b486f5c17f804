//! Track files, in and out.

mod ats_reader;
mod collector;
mod csv_reader;
mod csv_writer;
mod format;
mod limits;
mod numbers;
mod phase;
mod reader;
mod regrid;
pub(super) mod row;
mod sdif;
mod sdif_reader;
mod sdif_tracks;
mod sdif_writer;
mod spear_reader;
mod spear_writer;
mod spool;
mod text;
mod writer;

pub use collector::TrackFile;
pub use format::TrackFormat;
pub use limits::MAX_TIME_S;
pub use numbers::TrackNumbers;
pub use reader::read_tracks;
#[cfg(feature = "plugin")]
pub(crate) use writer::write_tracks_over;
pub use writer::{TrackWriter, write_tracks, write_tracks_to_stdout};
