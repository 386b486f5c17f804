//! Gathers a reader's breakpoints into tracks, within the limits.

use std::collections::{HashMap, HashSet};

use super::limits::{self, MAX_BREAKPOINTS, MAX_TRACKS};
use super::{TrackFormat, phase};
use crate::model::{Breakpoint, Track, TrackId, TrackSet};

/// What a track file held.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct TrackFile {
    /// The tracks. `has_phase` is false where the file's phases are missing or useless.
    pub tracks: TrackSet,
    /// What the content showed the file to be.
    pub format: TrackFormat,
    /// What was left out or mended, such as the end of a file that is cut short.
    pub warnings: Vec<String>,
}

const USELESS_PHASE: &str = "the phases do not fit the frequencies, and are ignored";

impl TrackFile {
    /// Trusts phases that the file has but that do not fit its frequencies.
    pub fn keep_phase(&mut self) {
        self.tracks.has_phase |= self.warnings.iter().any(|warning| warning == USELESS_PHASE);
        self.warnings.retain(|warning| warning != USELESS_PHASE);
    }
}

/// Which track a point belongs to. Tracks of different SDIF streams may share an index.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Key {
    pub(super) index: TrackId,
    pub(super) channel: u8,
    pub(super) stream: u32,
}

struct Open {
    position: usize,
    last_frame: u64,
    is_ended: bool,
}

#[derive(Default)]
pub(super) struct Collector {
    tracks: Vec<Track>,
    open: HashMap<Key, Open>,
    first_stream: Option<u32>,
    /// Positions of tracks whose index another track may have.
    needs_id: Vec<usize>,
    points: u64,
    pub(super) channels: usize,
    pub(super) lacks_phase: bool,
    pub(super) warnings: Vec<String>,
}

impl Collector {
    pub(super) fn is_empty(&self) -> bool {
        self.tracks.is_empty()
    }

    /// For formats where a track has its own times. The error is a cause without a place.
    pub(super) fn push(&mut self, key: Key, point: Breakpoint) -> Result<(), String> {
        self.push_in_frame(key, 0, point)
    }

    /// For formats where a track that misses a frame has ended, and its index is free again.
    pub(super) fn push_in_frame(
        &mut self,
        key: Key,
        frame: u64,
        point: Breakpoint,
    ) -> Result<(), String> {
        limits::check(&point)?;
        self.points += 1;
        if self.points > MAX_BREAKPOINTS {
            return Err(format!("the file holds more than {MAX_BREAKPOINTS} breakpoints"));
        }
        if let Some(open) = self.open.get_mut(&key).filter(|open| !open.is_ended) {
            let points = &mut self.tracks[open.position].points;
            if frame <= open.last_frame + 1
                || points.last().is_some_and(|last| resumes(last, &point))
            {
                open.last_frame = frame;
                points.push(point);
                return Ok(());
            }
        }
        let position = self.tracks.len();
        if position == MAX_TRACKS {
            return Err(format!("the file holds more than {MAX_TRACKS} tracks"));
        }
        let reused =
            self.open.insert(key, Open { position, last_frame: frame, is_ended: false }).is_some();
        if reused || *self.first_stream.get_or_insert(key.stream) != key.stream {
            self.needs_id.push(position);
        }
        self.tracks.push(Track { id: key.index, channel: key.channel.into(), points: vec![point] });
        Ok(())
    }

    /// The last point of a track that has not ended.
    pub(super) fn last_point(&self, key: Key) -> Option<Breakpoint> {
        let open = self.open.get(&key).filter(|open| !open.is_ended)?;
        self.tracks[open.position].points.last().copied()
    }

    /// A later point with this key starts another track.
    pub(super) fn end(&mut self, key: Key) {
        self.open.entry(key).and_modify(|open| open.is_ended = true);
    }

    /// Takes in the tracks of `other` that do not repeat these. Returns how many did.
    pub(super) fn merge(&mut self, other: Self) -> usize {
        if other.is_empty() {
            return 0;
        }
        // Within about 0.1% of the frequency.
        let place =
            |point: &Breakpoint| (point.time_s.to_bits(), point.frequency_hz.to_bits() >> 13);
        let points = self.tracks.iter().flat_map(|track| &track.points);
        let known: HashSet<_> = points.map(place).collect();
        let is_known = |point: &&Breakpoint| {
            let (time, bin) = place(point);
            (bin.saturating_sub(1)..=bin + 1).any(|bin| known.contains(&(time, bin)))
        };
        let mut repeats = 0;
        for track in other.tracks {
            if 2 * track.points.iter().filter(is_known).count() > track.points.len() {
                repeats += 1;
            } else {
                self.lacks_phase |= other.lacks_phase;
                self.needs_id.push(self.tracks.len());
                self.tracks.push(track);
            }
        }
        repeats
    }

    pub(super) fn finish(mut self, format: TrackFormat) -> TrackFile {
        let last_id = self.tracks.iter().map(|track| track.id).max().unwrap_or(0);
        for (id, &position) in (last_id + 1..).zip(&self.needs_id) {
            self.tracks[position].id = id;
        }
        let conflicts: usize = self.tracks.iter_mut().map(|track| tidy(&mut track.points)).sum();
        if conflicts > 0 {
            self.warnings.push(format!(
                "left out {conflicts} breakpoints that repeat a time of their track with other values"
            ));
        }
        let has_phase = !self.lacks_phase && phase::is_useful(&self.tracks);
        if !has_phase && !self.lacks_phase {
            self.warnings.push(USELESS_PHASE.into());
        }
        let mut tracks = TrackSet::new(self.tracks, has_phase);
        tracks.channels = tracks.channels.max(self.channels);
        TrackFile { tracks, format, warnings: self.warnings }
    }
}

/// Whether a track goes on after missing frames: silence on both sides is a pause, and loristrck
/// leaves a sounding partial out of a frame now and then.
fn resumes(last: &Breakpoint, next: &Breakpoint) -> bool {
    let is_brief = (0.0..=0.025).contains(&(next.time_s - last.time_s));
    let is_near = (next.frequency_hz - last.frequency_hz).abs() <= 0.05 * last.frequency_hz;
    (last.amplitude == 0.0 && next.amplitude == 0.0) || (is_brief && is_near)
}

/// Sorts by time, keeps the first point at each, and counts the others that differed from it.
fn tidy(points: &mut Vec<Breakpoint>) -> usize {
    let mut conflicts = 0;
    points.sort_by(|a, b| a.time_s.total_cmp(&b.time_s));
    points.dedup_by(|later, first| {
        conflicts += usize::from(later.time_s == first.time_s && later != first);
        later.time_s == first.time_s
    });
    points.shrink_to_fit();
    conflicts
}
