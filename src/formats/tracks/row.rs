//! What every writer consumes: the breakpoints of one instant, instant after instant.

use crate::formats::error::Result;
use crate::model::Breakpoint;

/// One breakpoint, and whose it is.
#[derive(Clone, Copy, Debug)]
pub(in crate::formats) struct Entry {
    /// Tracks are numbered from 0, with no gaps.
    pub(in crate::formats) track: u64,
    pub(in crate::formats) channel: usize,
    pub(in crate::formats) point: Breakpoint,
}

/// The writer of one format.
pub(in crate::formats) trait Sink: Send {
    /// Times rise from call to call. In a row, the channels of one track are neighbours.
    fn row(&mut self, time_s: f64, row: &[Entry]) -> Result<()>;

    /// Puts the file in place.
    fn finish(self: Box<Self>) -> Result<()>;
}

/// One entry a track, with the root of the channels' mean power: antiphase cancels nothing.
pub(in crate::formats) fn mixed(row: &[Entry], channels: usize) -> impl Iterator<Item = Entry> {
    row.chunk_by(|a, b| a.track == b.track).map(move |entries| {
        let power: f64 = entries.iter().map(|entry| f64::from(entry.point.amplitude).powi(2)).sum();
        let amplitude = (power / channels as f64).sqrt() as f32;
        Entry { point: Breakpoint { amplitude, ..entries[0].point }, ..entries[0] }
    })
}
