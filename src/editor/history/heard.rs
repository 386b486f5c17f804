//! The output's partials, kept only for the times at which they are not the input's.

use std::collections::VecDeque;
use std::ops::Range;

use rustc_hash::FxHashMap;

use super::{Dot, HISTORY_S, Layer, Point};
use crate::editor::record::Record;
use crate::model::TrackId;

/// Partials below this do not count as a difference, nor do levels this close.
const QUIETEST_DB: f32 = -100.0;
const SAME_DB: f32 = 0.2;
/// The two must agree for this long to end a span, so that the picture does not flicker.
const SETTLING_S: f64 = 0.5;

#[derive(Clone, Default)]
pub(in crate::editor) struct Heard {
    pub layer: Layer,
    /// The times that `layer` covers. The last one ends at infinity while it goes on.
    pub spans: VecDeque<Range<f64>>,
    differed_s: f64,
    /// The hues of the last frame's tracks, for the partials that outlive theirs.
    hues: FxHashMap<TrackId, u8>,
}

impl Heard {
    /// `input` is the same frame's, in rising order of id.
    pub(super) fn push(&mut self, record: Record, input: &[Point]) {
        let time_s = record.header.time_s;
        let point = |it: crate::engine::Audible| Point {
            id: it.id,
            track: it.track,
            dot: Dot::new(it.frequency_hz, it.amplitude),
        };
        let mut output: Vec<_> = record.audible().map(point).collect();
        let is_open = self.differs_now();
        // Silence leaves things as they are.
        if !is_same(&output, input) || is_open && input.is_empty() {
            self.differed_s = time_s;
            self.spans.extend((!is_open).then_some(time_s..f64::INFINITY));
        } else if !is_open {
            return;
        }

        for point in &mut output {
            let own = input.binary_search_by_key(&point.track, |it| it.id).ok();
            let hue = own.map(|at| input[at].dot.hue()).or(self.hues.get(&point.track).copied());
            point.dot = point.dot.with_hue(hue.unwrap_or(0));
        }
        self.hues.clear();
        self.hues.extend(output.iter().map(|point| (point.track, point.dot.hue())));
        self.layer.push(record.header, &mut output.into_iter());

        if let Some(span) = self.spans.back_mut().filter(|_| time_s > self.differed_s + SETTLING_S)
        {
            span.end = time_s;
        }
        while self.spans.pop_front_if(|span| span.end < time_s - HISTORY_S).is_some() {}
    }

    pub fn differs_now(&self) -> bool {
        self.spans.back().is_some_and(|span| span.end.is_infinite())
    }

    pub fn differs_at(&self, time_s: f64) -> bool {
        self.spans.iter().rev().any(|span| span.contains(&time_s))
    }
}

fn is_same(output: &[Point], input: &[Point]) -> bool {
    let [mut output, input] =
        [output, input].map(|points| points.iter().filter(|it| it.dot.level_db() > QUIETEST_DB));
    let is_alike = |a: &Point, b: &Point| {
        a.dot.note() == b.dot.note() && (a.dot.level_db() - b.dot.level_db()).abs() < SAME_DB
    };
    input.into_iter().all(|a| output.next().is_some_and(|b| is_alike(a, b)))
        && output.next().is_none()
}
