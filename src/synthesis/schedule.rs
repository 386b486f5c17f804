//! Which tracks of a file sound when.

use super::line::Line;
use crate::model::{Partial, Track, TrackId, TrackSet};

/// The channels of one partial, and when they can sound.
struct Entry<'a> {
    tracks: &'a [Track],
    start: f64,
    end: f64,
}

/// One partial that has begun.
pub(super) struct Playing {
    /// Counts partials as they begin: a file's own ids need be neither ordered nor unique.
    pub(super) id: TrackId,
    pub(super) lines: Vec<Line>,
}

/// Prepares each partial when it is reached, and drops it when it is over.
pub(crate) struct Schedule<'a> {
    /// In rising order of start.
    entries: Vec<Entry<'a>>,
    begun: usize,
    playing: Vec<Playing>,
    has_phase: bool,
    pub(super) sample_rate_hz: f64,
}

impl<'a> Schedule<'a> {
    pub(crate) fn new(set: &'a TrackSet, sample_rate_hz: f64) -> Self {
        let partials = set.tracks.chunk_by(|a, b| a.id == b.id && a.channel < b.channel);
        let entry = |tracks: &'a [Track]| {
            let extents = tracks.iter().filter_map(|track| Line::extent(track, sample_rate_hz));
            let (start, end) = extents.reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)))?;
            Some(Entry { tracks, start, end })
        };
        let mut entries: Vec<_> = partials.filter_map(entry).collect();
        entries.sort_by(|a, b| a.start.total_cmp(&b.start));
        Self { entries, begun: 0, playing: Vec::new(), has_phase: set.has_phase, sample_rate_hz }
    }

    /// The sample at which the last partial is over.
    pub(super) fn end(&self) -> f64 {
        self.entries.iter().map(|entry| entry.end).fold(0.0, f64::max)
    }

    /// The most partials that can sound at one time.
    pub(super) fn most_at_once(&self) -> usize {
        let mut ends: Vec<f64> = self.entries.iter().map(|entry| entry.end).collect();
        ends.sort_by(f64::total_cmp);
        let over = |entry: &Entry| ends.partition_point(|&end| end < entry.start);
        let counts = (1_usize..).zip(&self.entries).map(|(begun, e)| begun.saturating_sub(over(e)));
        counts.max().unwrap_or(0)
    }

    /// The partials that can sound from sample `first` to `last`, in rising order of id, with their
    /// lines moved on to `first`. Time only goes forwards.
    pub(super) fn advance(&mut self, first: f64, last: f64) -> &[Playing] {
        while let Some(entry) = self.entries.get(self.begun).filter(|entry| entry.start <= last) {
            let line = |track| Line::new(track, self.has_phase, self.sample_rate_hz);
            let lines = entry.tracks.iter().map(line).collect();
            self.playing.push(Playing { id: self.begun as TrackId, lines });
            self.begun += 1;
        }
        self.playing.retain_mut(|partial| {
            partial.lines.retain_mut(|line| line.seek(first));
            !partial.lines.is_empty()
        });
        &self.playing
    }

    /// Makes `partials` those at one sample. Mono tracks that are `widened` go to two channels.
    pub(crate) fn sample(&mut self, sample: f64, widened: bool, partials: &mut Vec<Partial>) {
        let sample_rate_hz = self.sample_rate_hz;
        partials.clear();
        for playing in self.advance(sample, sample) {
            let mut partial = Partial::silent(playing.id, 0.0);
            for line in &playing.lines {
                let Some(node) = line.at(sample) else { continue };
                partial.frequency_hz = (node.cycles_per_sample * sample_rate_hz) as f32;
                for channel in line.channel..=line.channel + usize::from(widened) {
                    partial.amplitude[channel] = node.amplitude;
                    partial.phase_rad[channel] = node.phase_rad() as f32;
                }
            }
            if partial.power() > 0.0 {
                partials.push(partial);
            }
        }
    }
}
