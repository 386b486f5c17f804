//! Whole tracks, as files and offline work hold them.

use super::TrackId;

/// One point of a track.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Breakpoint {
    /// Seconds from the first input sample.
    pub time_s: f64,
    /// Instantaneous frequency.
    pub frequency_hz: f32,
    /// Linear peak amplitude.
    pub amplitude: f32,
    /// Cosine phase.
    pub phase_rad: f32,
}

/// One partial in one channel. The channels of one partial share an id and their times.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Track {
    /// The partial.
    pub id: TrackId,
    /// Counted from 0.
    pub channel: usize,
    /// In rising order of time.
    pub points: Vec<Breakpoint>,
}

/// All the tracks of a sound.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct TrackSet {
    /// In rising order of id, then of channel.
    pub tracks: Vec<Track>,
    /// At least 1, and above every track's channel.
    pub channels: usize,
    /// False where the phases mean nothing, so that synthesis must integrate the frequency.
    pub has_phase: bool,
}

impl TrackSet {
    /// Sorts the tracks, and counts the channels that they use.
    pub fn new(mut tracks: Vec<Track>, has_phase: bool) -> Self {
        tracks.sort_by_key(|track| (track.id, track.channel));
        let channels = tracks.iter().map(|track| track.channel + 1).max();
        Self { tracks, channels: channels.unwrap_or(1), has_phase }
    }

    /// The time of the last breakpoint.
    pub fn duration_s(&self) -> f64 {
        let ends = self.tracks.iter().filter_map(|track| track.points.last());
        ends.map(|point| point.time_s).fold(0.0, f64::max)
    }
}
