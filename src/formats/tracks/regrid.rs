//! Puts tracks on shared times, for formats where a track that misses a frame has ended.

use super::limits::MAX_BREAKPOINTS;
use super::phase::{between, faded};
use crate::formats::error::{FormatError, Result};
use crate::model::{Breakpoint, Track};

const GRID_FRAMES_PER_S: f64 = 200.0;
/// Keeping every breakpoint may multiply their number by this, or bring it to `SMALL_POINTS`.
const MAX_GROWTH: usize = 4;
const SMALL_POINTS: usize = 1 << 20;

/// Tracks that have a point in every frame in which they sound.
pub(super) struct Regridded {
    pub(super) tracks: Vec<Track>,
    pub(super) warning: Option<String>,
}

/// `None` where the tracks share their times already.
pub(super) fn on_shared_times(tracks: &[Track]) -> Result<Option<Regridded>> {
    let mut times: Vec<f64> = tracks.iter().flat_map(|t| &t.points).map(|p| p.time_s).collect();
    let points = times.len();
    times.sort_unstable_by(f64::total_cmp);
    times.dedup();
    let pairs = tracks.iter().flat_map(|track| track.points.array_windows());
    let added: usize = pairs.map(|[start, end]| skipped(&times, start, end).len()).sum();
    if added == 0 {
        return Ok(None);
    }
    let remade = |remake: &dyn Fn(&[Breakpoint]) -> Vec<Breakpoint>| {
        tracks.iter().map(|track| Track { points: remake(&track.points), ..*track }).collect()
    };
    if points + added <= SMALL_POINTS.max(MAX_GROWTH * points) {
        let tracks = remade(&|points| filled(points, &times));
        return Ok(Some(Regridded { tracks, warning: None }));
    }
    let needed: u64 = tracks.iter().map(|track| grid_frames(&track.points).count() as u64).sum();
    if needed > MAX_BREAKPOINTS {
        return Err(FormatError::Content(format!(
            "on shared frames these tracks need {needed} breakpoints; write RBEP or CSV"
        )));
    }
    let warning = "the tracks have their own times, and were resampled to frames 5 ms apart";
    Ok(Some(Regridded { tracks: remade(&resampled), warning: Some(warning.into()) }))
}

/// The frames in which a track sounds between two of its points.
fn skipped<'a>(times: &'a [f64], start: &Breakpoint, end: &Breakpoint) -> &'a [f64] {
    if start.amplitude == 0.0 && end.amplitude == 0.0 {
        return &[];
    }
    let later = &times[times.partition_point(|&time_s| time_s <= start.time_s)..];
    &later[..later.partition_point(|&time_s| time_s < end.time_s)]
}

fn filled(points: &[Breakpoint], times: &[f64]) -> Vec<Breakpoint> {
    let mut filled = Vec::from_iter(points.first().copied());
    for [start, end] in points.array_windows() {
        filled.extend(skipped(times, start, end).iter().map(|&time_s| between(start, end, time_s)));
        filled.push(*end);
    }
    filled
}

fn grid_frames(points: &[Breakpoint]) -> std::ops::Range<i64> {
    let (Some(first), Some(last)) = (points.first(), points.last()) else { return 0..0 };
    let frame = |point: &Breakpoint| point.time_s * GRID_FRAMES_PER_S;
    frame(first).floor() as i64..frame(last).ceil() as i64 + 1
}

fn resampled(points: &[Breakpoint]) -> Vec<Breakpoint> {
    let at = |time_s: f64| {
        let (before, after) = points.split_at(points.partition_point(|p| p.time_s <= time_s));
        match (before.last(), after.first()) {
            (Some(point), _) if point.time_s == time_s => Some(*point),
            (Some(start), Some(end)) => Some(between(start, end, time_s)),
            (last, first) => last.or(first).map(|point| faded(point, time_s)),
        }
    };
    grid_frames(points).filter_map(|frame| at(frame as f64 / GRID_FRAMES_PER_S)).collect()
}
