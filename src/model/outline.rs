//! From the stream's frames to breakpoints that stand on their own.

use std::collections::BTreeMap;
use std::f64::consts::TAU;

use super::units::wrap_rad;
use super::{Breakpoint, Frame, Pair, Partial, Track, TrackId, TrackSet, pairs};

/// Spells out the fades that frames leave implicit: a track gains a silent point one frame before
/// it starts or resumes, and one frame after it pauses or ends. Rows lag the frames by one.
#[derive(Debug, Default)]
pub struct Outliner {
    /// The newest frame, with the silent points of the tracks that ended in it.
    row: Option<Frame>,
    sounding: Vec<Partial>,
    finished: Frame,
}

impl Outliner {
    /// Takes the next frame, and returns the row of the one before it, in rising order of id.
    pub fn push(&mut self, frame: &Frame) -> Option<&Frame> {
        let Some(row) = &mut self.row else {
            self.row = Some(frame.clone());
            self.sounding.clone_from(&frame.partials);
            return None;
        };
        let hop_s = frame.time_s - row.time_s;
        self.finished.copy_from(row);
        self.finished.partials.clear();
        self.finished.partials.extend(pairs(&row.partials, &frame.partials).map(
            |pair| match pair {
                Pair::Born(next) => faded(next, -hop_s),
                Pair::Continued(partial, _) | Pair::Ended(partial) => *partial,
            },
        ));
        row.copy_from(frame);
        row.partials.clear();
        row.partials.extend(pairs(&self.sounding, &frame.partials).map(|pair| match pair {
            Pair::Born(partial) | Pair::Continued(_, partial) => *partial,
            Pair::Ended(last) => faded(last, hop_s),
        }));
        self.sounding.clone_from(&frame.partials);
        Some(&self.finished)
    }

    /// The row of the last frame. Tracks that sound in it are left as they are.
    pub fn finish(self) -> Option<Frame> {
        self.row
    }
}

fn faded(partial: &Partial, offset_s: f64) -> Partial {
    let turn_rad = TAU * f64::from(partial.frequency_hz) * offset_s;
    Partial {
        phase_rad: partial.phase_rad.map(|phase| wrap_rad(f64::from(phase) + turn_rad) as f32),
        ..Partial::silent(partial.id, partial.frequency_hz)
    }
}

/// Gathers frames into whole tracks.
#[derive(Debug)]
pub(crate) struct TrackCollector {
    channels: usize,
    outliner: Outliner,
    points: BTreeMap<(TrackId, usize), Vec<Breakpoint>>,
}

impl TrackCollector {
    pub(crate) fn new(channels: usize) -> Self {
        Self { channels, outliner: Outliner::default(), points: BTreeMap::new() }
    }

    pub(crate) fn push(&mut self, frame: &Frame) {
        let mut outliner = std::mem::take(&mut self.outliner);
        if let Some(row) = outliner.push(frame) {
            self.add(row);
        }
        self.outliner = outliner;
    }

    pub(crate) fn finish(mut self, has_phase: bool) -> TrackSet {
        if let Some(row) = std::mem::take(&mut self.outliner).finish() {
            self.add(&row);
        }
        let tracks =
            self.points.into_iter().map(|((id, channel), points)| Track { id, channel, points });
        TrackSet { tracks: tracks.collect(), channels: self.channels, has_phase }
    }

    fn add(&mut self, row: &Frame) {
        for partial in &row.partials {
            for channel in 0..self.channels {
                self.points.entry((partial.id, channel)).or_default().push(Breakpoint {
                    time_s: row.time_s,
                    frequency_hz: partial.frequency_hz,
                    amplitude: partial.amplitude[channel],
                    phase_rad: partial.phase_rad[channel],
                });
            }
        }
    }
}
