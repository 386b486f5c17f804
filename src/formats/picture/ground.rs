//! The spectrogram's brightness at each pixel of the plot.

use super::axes::{Axes, PLOT_HEIGHT};
use super::spectrum::{Strip, lerp};
use crate::model::units::semitones;

/// It fades to black over this range, below its loudest point.
const RANGE_DB: f32 = 90.0;

pub(super) struct Ground<'a> {
    strips: &'a [Strip],
    axes: &'a Axes,
    black_db: f32,
    /// The edges of the pixels from the top down, in rows.
    edges: Vec<f32>,
}

impl<'a> Ground<'a> {
    pub(super) fn new(strips: &'a [Strip], axes: &'a Axes) -> Self {
        let loudest = strips.iter().flat_map(|strip| &strip.levels).copied().max().unwrap_or(0);
        let black_db = (Strip::db_of(loudest.into()) - RANGE_DB).max(Strip::LEVELS_DB.start);
        let edge = |y: usize| Strip::row_of(semitones(axes.frequency_hz_at(y as f32)));
        Self { strips, axes, black_db, edges: (0..=PLOT_HEIGHT).map(edge).collect() }
    }

    /// From 0 to 1, for each pixel of a column from the top down.
    pub(super) fn column(&self, x: usize) -> impl Iterator<Item = f32> {
        let time_s = self.axes.time_s_at(x as f32 + 0.5);
        let strip = self.strips.iter().rfind(|it| (it.start_s..it.end_s()).contains(&time_s));
        self.edges.array_windows().map(move |&[high, low]| {
            let Some(strip) = strip else { return 0.0 };
            let place = (((time_s - strip.start_s) / strip.hop_s) as f32 - 0.5).max(0.0);
            let [before, after] = [0, 1].map(|step| {
                let column = (place as usize + step).min(strip.columns() - 1);
                level(&strip.levels[column * Strip::ROWS..][..Strip::ROWS], low, high)
            });
            let level_db = Strip::db_of(lerp(before, after, place.fract()));
            ((level_db - self.black_db) / RANGE_DB).clamp(0.0, 1.0)
        })
    }
}

/// The greatest level between two places in a column, interpolated where no row lies there.
fn level(column: &[u8], low: f32, high: f32) -> f32 {
    let (low, high) = (low - 0.5, high - 0.5);
    let middle = (0.5 * (low + high)).max(0.0);
    let Some(&[below, above]) = column.get(middle as usize..middle as usize + 2) else {
        return 0.0;
    };
    let inside = column.get(low.ceil() as usize..=high as usize).unwrap_or_default();
    let between = lerp(below.into(), above.into(), middle.fract());
    inside.iter().map(|&level| f32::from(level)).fold(between, f32::max)
}
