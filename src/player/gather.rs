//! Gathers evenly spaced frames into strands.

use rustc_hash::FxHashMap;

use super::{MAX_POINTS, Point, SoundError, Strand, Trace};
use crate::model::{Frame, Outliner, TrackId};

/// A track that pauses for longer returns as another strand.
const LONGEST_PAUSE_S: f64 = 0.25;

pub(super) struct Gatherer {
    outliner: Outliner,
    rows: Rows,
}

struct Rows {
    step_s: f64,
    is_stereo: bool,
    count: usize,
    points: usize,
    /// Each with its first row.
    runs: Vec<(usize, Vec<Point>)>,
    latest_runs: FxHashMap<TrackId, usize>,
}

impl Gatherer {
    /// The first frame is at time 0.
    pub fn new(step_s: f64, is_stereo: bool) -> Self {
        let (runs, latest_runs) = Default::default();
        let rows = Rows { step_s, is_stereo, count: 0, points: 0, runs, latest_runs };
        Self { outliner: Outliner::default(), rows }
    }

    pub fn push(&mut self, frame: &Frame) {
        if let Some(row) = self.outliner.push(frame) {
            self.rows.add(row);
        }
    }

    pub fn check(&self) -> Result<(), SoundError> {
        if self.rows.points > MAX_POINTS { Err(SoundError::TooDense) } else { Ok(()) }
    }

    pub fn finish(mut self) -> Vec<Strand> {
        let Rows { step_s, is_stereo, count, .. } = self.rows;
        // One frame more, in which every track is silent.
        self.push(&Frame { time_s: (count + 1) as f64 * step_s, ..Frame::default() });
        self.outliner.finish().inspect(|row| self.rows.add(row));
        let runs = self.rows.runs.into_iter().filter(|(_, points)| points.len() > 1);
        runs.map(|(first, points)| {
            Strand::new(Trace::new(step_s, is_stereo, &points), first as f64 * step_s)
        })
        .collect()
    }
}

impl Rows {
    fn add(&mut self, row: &Frame) {
        let longest_pause = (LONGEST_PAUSE_S / self.step_s) as usize;
        for partial in &row.partials {
            let reaches = |&&run: &&usize| {
                self.runs[run].0 + self.runs[run].1.len() + longest_pause >= self.count
            };
            let run =
                self.latest_runs.get(&partial.id).filter(reaches).copied().unwrap_or_else(|| {
                    self.latest_runs.insert(partial.id, self.runs.len());
                    self.runs.push((self.count, Vec::new()));
                    self.runs.len() - 1
                });
            let ((first, points), point) =
                (&mut self.runs[run], Point::of(partial, self.is_stereo));
            let added = self.count + 1 - *first - points.len();
            // After a pause the point is a silent one, and so can fill it.
            points.extend(std::iter::repeat_n(point, added));
            self.points += added;
        }
        self.count += 1;
    }
}
