//! The nouns that every stage shares: peaks, frames, tracks, notes and settings.

mod frame;
mod history;
mod note;
mod outline;
mod peak;
mod point;
mod settings;
mod signal;
mod sound;
mod track;
pub(crate) mod units;

pub use frame::{Frame, MAX_CHANNELS, Partial};
pub(crate) use frame::{Pair, pairs};
pub(crate) use history::{History, Mirror, Transfer};
pub(crate) use note::{Comb, MAX_NOTES, STRANGER_POWER, TEETH};
pub use note::{Note, NoteFrame, NoteId};
pub use outline::Outliner;
pub(crate) use outline::TrackCollector;
pub use peak::Peak;
pub use point::{TrackId, TrackPoint, TrackingSetup};
pub use settings::{Estimator, Quality, Refine, Settings, SettingsError, TrackerKind};
pub(crate) use signal::Signal;
pub(crate) use sound::{Sidechain, Sound};
pub use track::{Breakpoint, Track, TrackSet};
