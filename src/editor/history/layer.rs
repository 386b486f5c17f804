//! One stage's tracks, stored track by track in short chunks of time, ready to be drawn.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::{HISTORY_S, MAX_HOP_S, MAX_POINTS};
use crate::editor::pitch::note_of;
use crate::editor::record::Header;
use crate::model::TrackId;

/// Steps from frame to frame in a chunk. A power of two, so that thinning by one keeps its ends.
pub(in crate::editor) const CHUNK_HOPS: usize = 128;
/// A track that returns after a longer pause counts as newborn.
const MAX_PAUSE_S: f64 = 5.0;

/// A frequency to a quarter of a cent, and a level whose last four bits are a hue.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(in crate::editor) struct Dot {
    pitch: u16,
    level: u16,
}

impl Dot {
    /// How many values [`shade`](Self::shade) has.
    pub const SHADES: usize = 512;
    const FLOOR_DB: f32 = -200.0;
    const HUE: u16 = 0xf;

    pub fn new(frequency_hz: f32, amplitude: f32) -> Self {
        // The casts saturate, and turn NaN into 0.
        Self {
            pitch: (400.0 * note_of(frequency_hz) + 0.5) as u16,
            level: (256.0 * (20.0 * amplitude.log10() - Self::FLOOR_DB) + 8.0) as u16 & !Self::HUE,
        }
    }

    pub fn with_hue(self, hue: u8) -> Self {
        Self { level: self.level | u16::from(hue), ..self }
    }

    pub fn hue(self) -> u8 {
        (self.level & Self::HUE) as u8
    }

    pub fn note(self) -> f32 {
        f32::from(self.pitch) * (1.0 / 400.0)
    }

    pub fn level_db(self) -> f32 {
        f32::from(self.level & !Self::HUE) / 256.0 + Self::FLOOR_DB
    }

    /// The level in steps of half a dB.
    pub fn shade(self) -> usize {
        usize::from(self.level >> 7)
    }

    pub fn db_of_shade(shade: usize) -> f32 {
        0.5 * shade as f32 + Self::FLOOR_DB
    }
}

/// One track in one frame.
#[derive(Clone, Copy)]
pub(in crate::editor) struct Point {
    pub id: TrackId,
    /// The input's track that it is made from. In the input, that is `id`.
    pub track: TrackId,
    pub dot: Dot,
}

impl Point {
    pub fn own(id: TrackId, dot: Dot) -> Self {
        Self { id, track: id, dot }
    }
}

/// An unbroken piece of one track.
#[derive(Clone)]
pub(in crate::editor) struct Run {
    pub id: TrackId,
    pub track: TrackId,
    /// With `id`, names the track even across resets.
    pub born_s: f64,
    /// The chunk's frame that `dots` starts at.
    pub first: usize,
    pub dots: Vec<Dot>,
    pub loudest: Dot,
}

/// Consecutive frames. The next chunk repeats the last of them, so that lines join.
#[derive(Clone, Default)]
pub(in crate::editor) struct Chunk {
    pub times_s: Vec<f64>,
    pub runs: Vec<Run>,
    pub loudest: Dot,
    dots: usize,
}

impl Chunk {
    fn end_s(&self) -> f64 {
        self.times_s[self.times_s.len() - 1]
    }

    /// Continues `run` if that reaches up to the frame, or starts another. Returns the run.
    fn add(
        &mut self,
        run: Option<usize>,
        (frame, born_s): (usize, f64),
        Point { id, track, dot }: Point,
    ) -> usize {
        self.loudest = louder(self.loudest, dot);
        self.dots += 1;
        let Some(index) =
            run.filter(|&run| self.runs[run].first + self.runs[run].dots.len() == frame)
        else {
            self.runs.push(Run { id, track, born_s, first: frame, dots: vec![dot], loudest: dot });
            return self.runs.len() - 1;
        };
        let run = &mut self.runs[index];
        run.dots.push(dot);
        run.loudest = louder(run.loudest, dot);
        index
    }

    /// The mean number of tracks in a frame.
    pub fn density(&self) -> usize {
        self.dots / self.times_s.len()
    }

    /// The runs that sound in one frame, each with its dot there.
    pub fn at(&self, frame: usize) -> impl Iterator<Item = (&Run, Dot)> {
        let runs = self.runs.iter();
        runs.filter_map(move |run| Some((run, *run.dots.get(frame.checked_sub(run.first)?)?)))
    }
}

#[derive(Clone, Copy)]
struct Sighting {
    born_s: f64,
    seen_s: f64,
    /// Its latest run in the newest chunk.
    run: Option<usize>,
}

#[derive(Clone, Default)]
pub(in crate::editor) struct Layer {
    chunks: VecDeque<Arc<Chunk>>,
    tracks: FxHashMap<TrackId, Sighting>,
    take: u16,
}

impl Layer {
    /// Some chunks of tracks that are known whole, with frames `step_s` apart from time 0. Each track
    /// is its id, its life, and its dot at a time unless it is silent then.
    pub fn sampled<F: Fn(f64) -> Option<Dot>>(
        step_s: f64,
        chunks: Range<usize>,
        tracks: impl Iterator<Item = (TrackId, Range<f64>, F)> + Clone,
    ) -> Self {
        let chunk = |number: usize| {
            let times_s: Vec<_> = (0..=CHUNK_HOPS)
                .map(|frame| (number * CHUNK_HOPS + frame) as f64 * step_s)
                .collect();
            let mut chunk = Chunk::default();
            for (id, life_s, dot_at) in tracks
                .clone()
                .filter(|it| it.1.start <= times_s[CHUNK_HOPS] && it.1.end >= times_s[0])
            {
                let frames = times_s.partition_point(|&it| it < life_s.start)
                    ..times_s.partition_point(|&it| it <= life_s.end);
                for (frame, dot) in
                    frames.filter_map(|frame| Some((frame, dot_at(times_s[frame])?)))
                {
                    let run =
                        chunk.runs.len().checked_sub(1).filter(|&last| chunk.runs[last].id == id);
                    chunk.add(run, (frame, life_s.start), Point::own(id, dot));
                }
            }
            Arc::new(Chunk { times_s, ..chunk })
        };
        Self { chunks: chunks.map(chunk).collect(), ..Self::default() }
    }

    pub(super) fn push(&mut self, header: Header, points: &mut dyn Iterator<Item = Point>) {
        let time_s = header.time_s;
        let hop_s = self.end_s().map_or(f64::INFINITY, |end_s| time_s - end_s);
        if hop_s <= 0.0 {
            return;
        }
        if header.take != self.take {
            self.tracks.clear();
        }
        let broken = std::mem::replace(&mut self.take, header.take) != header.take;
        if broken || hop_s > MAX_HOP_S {
            self.start_chunk(time_s);
        } else if let Some(full) = self.chunks.back().filter(|c| c.times_s.len() > CHUNK_HOPS) {
            let point = |(run, dot): (&Run, Dot)| Point { id: run.id, track: run.track, dot };
            let last: Vec<_> = full.at(CHUNK_HOPS).map(point).collect();
            let last_s = full.end_s();
            self.start_chunk(time_s);
            self.append(last_s, &mut last.into_iter());
        }
        self.append(time_s, points);
    }

    fn start_chunk(&mut self, time_s: f64) {
        if let Some(sealed) = self.chunks.back_mut().map(Arc::make_mut) {
            sealed.runs.iter_mut().for_each(|run| run.dots.shrink_to_fit());
            // Loud tracks are drawn last, over the quiet ones.
            sealed.runs.sort_by_key(|run| run.loudest.level);
            sealed.runs.shrink_to_fit();
        }
        self.tracks.retain(|_, track| {
            track.run = None;
            time_s - track.seen_s < MAX_PAUSE_S
        });
        let mut dots: usize = self.chunks.iter().map(|chunk| chunk.dots).sum();
        while let Some(oldest) =
            self.chunks.pop_front_if(|c| c.end_s() < time_s - HISTORY_S || dots > MAX_POINTS)
        {
            dots -= oldest.dots;
        }
        self.chunks.push_back(Arc::default());
    }

    fn append(&mut self, time_s: f64, points: &mut dyn Iterator<Item = Point>) {
        let Some(chunk) = self.chunks.back_mut().map(Arc::make_mut) else { return };
        let frame = chunk.times_s.len();
        chunk.times_s.push(time_s);
        for point in points {
            let newborn = Sighting { born_s: time_s, seen_s: time_s, run: None };
            let track = self.tracks.entry(point.id).or_insert(newborn);
            (track.seen_s, track.run) =
                (time_s, Some(chunk.add(track.run, (frame, track.born_s), point)));
        }
    }

    /// The time of the newest frame.
    pub fn end_s(&self) -> Option<f64> {
        self.chunks.back().map(|chunk| chunk.end_s())
    }

    /// The chunks that reach into a stretch of time.
    pub fn between(&self, start_s: f64, end_s: f64) -> impl Iterator<Item = &Chunk> {
        let chunks = self.chunks.iter().map(|chunk| &**chunk);
        chunks.filter(move |chunk| chunk.end_s() >= start_s && chunk.times_s[0] <= end_s)
    }

    /// The tracks in the last frame at or before a time; none if that frame is long past.
    pub fn at(&self, time_s: f64) -> impl Iterator<Item = (&Run, Dot)> {
        self.between(time_s - MAX_HOP_S, time_s).last().into_iter().flat_map(move |chunk| {
            chunk.at(chunk.times_s.partition_point(|&frame_s| frame_s <= time_s) - 1)
        })
    }
}

fn louder(a: Dot, b: Dot) -> Dot {
    if b.level > a.level { b } else { a }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::editor::record::Kind;

    fn push(layer: &mut Layer, take: u16, time_s: f64, ids: impl Iterator<Item = TrackId>) {
        let header = Header { kind: Kind::Causal, channels: 1, take, time_s };
        layer.push(header, &mut ids.map(|id| Point::own(id, Dot::new(440.0, 0.1))));
    }

    #[test]
    fn a_pause_breaks_the_line_but_keeps_the_age_and_a_reset_keeps_neither() {
        let mut layer = Layer::default();
        for frame in 0..400 {
            let ids = (!(200..210).contains(&frame)).then_some(7).into_iter();
            push(&mut layer, u16::from(frame >= 300), f64::from(frame) / 100.0, ids);
        }
        let born = |time_s| layer.at(time_s).map(|(run, _)| run.born_s).collect::<Vec<_>>();
        assert_eq!(
            [born(1.5), born(2.05), born(2.5), born(3.5)],
            [&[0.0][..], &[], &[0.0], &[3.0]]
        );
    }

    #[test]
    fn memory_is_bounded_by_time_and_by_count() {
        let mut layer = Layer::default();
        for frame in 0..12_000 {
            push(&mut layer, 0, frame as f64 / 100.0, frame..frame + 2);
        }
        let kept_s = 120.0 - layer.chunks[0].times_s[0];
        assert!((HISTORY_S..HISTORY_S + 3.0).contains(&kept_s), "{kept_s}");
        assert!(layer.tracks.len() < 700);

        for frame in 0..9_000 {
            push(&mut layer, 0, 120.0 + f64::from(frame) / 2000.0, 0..400);
        }
        let dots: usize = layer.chunks.iter().map(|chunk| chunk.dots).sum();
        assert!(dots <= MAX_POINTS + 400 * (CHUNK_HOPS + 1), "{dots}");
    }
}
