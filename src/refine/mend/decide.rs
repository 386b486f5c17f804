//! Decides which line each path belongs to, where paths merge, cross or drop out.
//!
//! Two partials within a main lobe give one biased peak for many frames, so no link between
//! neighbouring frames can tell who is who. Lines that meet therefore stop trusting their peaks and
//! coast. Once they have parted, each takes the path whose next stretch its motion predicts best.

use super::claims::{Claim, LEAST_SCORE, best_claim};
use super::line::{CROWDED_BINS, Line, level};
use super::motion::Course;
use super::view::{View, reach_back, weigh};
use super::{Bridge, Label, find};
use crate::model::{Mirror, TrackId, TrackPoint, Transfer};

/// A line this much stronger in log amplitude is not spoilt by a near one.
const DOMINANT: f32 = 2.2;
/// The longest coast, and the longest part of it in which no other peak hides the line.
const LONGEST_COAST_S: f32 = 0.7;
const LONGEST_DROPOUT_S: f32 = 0.1;
/// Nats that the linker's own choice is given.
const LOYALTY: f32 = 1.5;
/// Nats against a claim for each second of coasting: the longer, the more strangers have come by.
const COAST_COST_PER_S: f32 = 4.0;
/// A line is given up when its prediction is this many bins unsure.
const VAGUEST_BINS: f32 = 3.0;
/// An undecided line sounds on its prediction alone only while that is surer than this.
const SOUNDING_BINS: f32 = 1.0;
/// Claims weighed in one frame. Lines past that try again in the next.
const MAX_CLAIMS: usize = 24;

pub(super) struct Scratch {
    /// The line that follows each point.
    owners: Vec<Option<u16>>,
    /// Frequency and index of each point, and of each line.
    points_by_hz: Vec<(f32, u16)>,
    lines_by_hz: Vec<(f32, u16)>,
    claims: Vec<Claim>,
    judged: Vec<usize>,
}

impl Scratch {
    pub(super) fn new(max_partials: usize) -> Self {
        Self {
            owners: Vec::with_capacity(max_partials),
            points_by_hz: Vec::with_capacity(max_partials),
            lines_by_hz: Vec::with_capacity(2 * max_partials),
            claims: Vec::with_capacity(MAX_CLAIMS),
            judged: Vec::with_capacity(2 * max_partials),
        }
    }
}

pub(super) struct Decider {
    lines: Vec<Line>,
    next_id: TrackId,
}

impl Decider {
    pub(super) fn new(max_partials: usize) -> Self {
        Self { lines: Vec::with_capacity(2 * max_partials + MAX_CLAIMS), next_id: 0 }
    }

    pub(super) fn reset(&mut self) {
        self.lines.clear();
        self.next_id = 0;
    }

    /// Labels the view's points, and adds a bridge for each line that finds its way again.
    pub(super) fn decide(
        &mut self,
        view: &View,
        scratch: &mut Scratch,
        labels: &mut Vec<Label>,
        bridges: &mut Vec<Bridge>,
    ) {
        self.advance(view, scratch);
        self.mark_crowds(scratch);
        self.follow(view);
        self.adopt(view, scratch);
        self.gather_claims(view, scratch);
        self.settle(view, scratch, bridges);
        self.adopt(view, scratch);
        for line in scratch.owners.iter().flatten().map(|&line| &self.lines[usize::from(line)]) {
            labels.push(Label {
                id: line.id,
                is_doubtful: line.is_adrift(view.frame) || !line.is_established(),
            });
            if line.born == view.frame && bridges.len() < 2 * view.max_partials {
                bridges.extend(reach_back(line, view));
            }
        }
    }

    /// A bridge for each line that is hidden and not yet decided, up to its prediction for `frame`,
    /// the last one decided.
    pub(super) fn open_bridges(&self, frame: u64) -> impl Iterator<Item = Bridge> {
        let hidden = self.lines.iter().filter(move |line| {
            line.crowded
                && line.is_adrift(frame)
                && !line.may_be_damped
                && line.is_known_within(SOUNDING_BINS)
        });
        hidden.map(move |line| Bridge {
            id: line.id,
            frames: [line.anchor_frame, frame],
            peaks: [line.anchor; 2],
            courses: [line.anchor_means, line.motion.means]
                .map(|means| means.course(line.motion.regime())),
        })
    }

    /// Predicts the lines, finds their points, and drops the lines that are gone.
    fn advance(&mut self, view: &View, scratch: &mut Scratch) {
        let points = view.points();
        scratch.points_by_hz.clear();
        scratch
            .points_by_hz
            .extend(points.iter().zip(0..).map(|(point, index)| (point.peak.frequency_hz, index)));
        scratch.points_by_hz.sort_unstable_by_key(|entry| entry.0.to_bits());
        let mut room = view.max_partials;
        self.lines.retain_mut(|line| {
            line.point =
                line.source.and_then(|source| find(points, source)).map(|index| index as u16);
            line.may_be_damped |=
                (view.since_attack as f32) * view.step.seconds < 0.5 * line.anchor.window_s;
            line.motion.predict(&view.step);
            line.expected_hz = line.motion.expected_hz();
            if line.point.is_some() {
                return true;
            }
            let reach_hz = CROWDED_BINS / line.anchor.window_s;
            let hides = |index: usize| level(&points[index].peak) > line.level - DOMINANT;
            if !near(&scratch.points_by_hz, line.expected_hz.0, reach_hz).any(hides) {
                line.exposed_s += view.step.seconds;
            }
            let is_awaited = line.is_established()
                && line.exposed_s < LONGEST_DROPOUT_S.max(line.anchor.window_s)
                && coasted_s(line, view) < LONGEST_COAST_S
                && line.is_known_within(VAGUEST_BINS)
                && room > 0;
            room -= usize::from(is_awaited);
            is_awaited
        });
        scratch.owners.clear();
        scratch.owners.resize(points.len(), None);
        for (line, index) in self.lines.iter().zip(0..) {
            if let Some(point) = line.point {
                scratch.owners[usize::from(point)] = Some(index);
            }
        }
    }

    fn mark_crowds(&mut self, scratch: &mut Scratch) {
        scratch.lines_by_hz.clear();
        for (line, index) in self.lines.iter_mut().zip(0..) {
            line.was_crowded = std::mem::take(&mut line.crowded);
            if line.is_established() {
                scratch.lines_by_hz.push((line.expected_hz.0.max(0.0), index));
            }
        }
        scratch.lines_by_hz.sort_unstable_by_key(|entry| entry.0.to_bits());
        for pair in scratch.lines_by_hz.windows(2) {
            let indices = [pair[0].1, pair[1].1].map(usize::from);
            let Ok([low, high]) = self.lines.get_disjoint_mut(indices) else { continue };
            let (is_near, is_heard) = (
                (pair[1].0 - pair[0].0) * high.anchor.window_s < CROWDED_BINS,
                low.point.or(high.point).is_some(),
            );
            if is_near && is_heard {
                low.crowded |= high.level > low.level - DOMINANT;
                high.crowded |= low.level > high.level - DOMINANT;
            }
        }
    }

    /// Starts a line for each path that has none.
    fn adopt(&mut self, view: &View, scratch: &mut Scratch) {
        for (index, (point, owner)) in view.points().iter().zip(&mut scratch.owners).enumerate() {
            if owner.is_none() {
                *owner = Some(self.lines.len() as u16);
                self.lines.push(Line::new(
                    self.next_id,
                    point.id,
                    index,
                    &point.peak,
                    view.frame,
                    &view.step,
                ));
                self.next_id += 2;
            }
        }
    }

    /// Takes in the peaks that raise no doubt.
    fn follow(&mut self, view: &View) {
        for line in &mut self.lines {
            let Some(index) = line.point.map(usize::from) else { continue };
            let point = &view.points()[index];
            if !line.is_established()
                || !(line.is_adrift(view.frame - 1) || line.doubts(&point.peak, &view.step))
            {
                line.trust(&point.peak, view.frame, &view.step);
            } else if coasted_s(line, view) > LONGEST_COAST_S {
                line.restart(&point.peak, view.frame, &view.step);
            }
        }
    }

    /// Scores each coasting line that is in the clear against the paths that it might be.
    fn gather_claims(&self, view: &View, scratch: &mut Scratch) {
        scratch.claims.clear();
        scratch.judged.clear();
        for (index, line) in self.lines.iter().enumerate() {
            if !line.is_adrift(view.frame - u64::from(view.frame > 0)) || line.crowded {
                continue;
            }
            let reach_hz = (2.0 * CROWDED_BINS / line.anchor.window_s)
                .max(4.0 * line.expected_hz.1.abs().sqrt());
            for point in near(&scratch.points_by_hz, line.expected_hz.0, reach_hz) {
                let Some(owner) =
                    scratch.owners[point].map(|owner| &self.lines[usize::from(owner)])
                else {
                    continue;
                };
                let is_own = owner.id == line.id;
                let is_free = (owner.is_adrift(view.frame) && !owner.crowded)
                    || owner.born + 2 >= line.anchor_frame;
                let is_news = is_own
                    || line.was_crowded
                    || owner.born == view.frame
                    || (view.frame - line.anchor_frame).is_multiple_of(3);
                if !(is_own || is_free && is_news) {
                    continue;
                }
                if scratch.claims.len() == MAX_CLAIMS {
                    return;
                }
                let (score, regime) = weigh(line, view.points()[point].id, view);
                let score = score - COAST_COST_PER_S * coasted_s(line, view)
                    + if is_own { LOYALTY } else { 0.0 };
                scratch.claims.push(Claim { score, line: index, point, regime });
            }
            scratch.judged.push(index);
        }
    }

    /// Grants the claims, best first.
    fn settle(&mut self, view: &View, scratch: &mut Scratch, bridges: &mut Vec<Bridge>) {
        let claims = &mut scratch.claims;
        claims.retain(|claim| claim.score > LEAST_SCORE);
        while let Some(claim) = best_claim(claims) {
            claims.retain(|other| other.line != claim.line && other.point != claim.point);
            let TrackPoint { id: source, peak, .. } = view.points()[claim.point];
            let displaced = scratch.owners[claim.point].replace(claim.line as u16).map(usize::from);
            if let Some(other) =
                displaced.filter(|&other| other != claim.line).map(|other| &mut self.lines[other])
            {
                (other.source, other.point) = (None, None);
                if !other.is_adrift(view.frame) {
                    // It was this line all along, under another name.
                    other.exposed_s = f32::MAX;
                }
            }
            let line = &mut self.lines[claim.line];
            if let Some(left) = line
                .point
                .replace(claim.point as u16)
                .filter(|&left| usize::from(left) != claim.point)
            {
                scratch.owners[usize::from(left)] = None;
            }
            line.source = Some(source);
            let (start, start_frame, start_course) =
                (line.anchor, line.anchor_frame, line.anchor_means.course(claim.regime));
            line.trust(&peak, view.frame, &view.step);
            if bridges.len() < 2 * view.max_partials {
                let courses: [Course; 2] = [start_course, line.motion.means.course(claim.regime)];
                bridges.push(Bridge {
                    id: line.id,
                    frames: [start_frame, view.frame],
                    peaks: [start, peak],
                    courses,
                });
            }
        }
        // A line that fits no path, not even its own, goes where the linker took it.
        for &index in &scratch.judged {
            let line = &mut self.lines[index];
            if let Some(point) = line.point.map(usize::from)
                && line.is_adrift(view.frame)
                && coasted_s(line, view) > LONGEST_DROPOUT_S
            {
                line.restart(&view.points()[point].peak, view.frame, &view.step);
            }
        }
    }
}

impl Mirror for Decider {
    fn mirror(&mut self, source: &mut Self, transfer: Transfer) {
        self.lines.mirror(&mut source.lines, transfer);
        self.next_id = source.next_id;
    }
}

fn coasted_s(line: &Line, view: &View) -> f32 {
    (view.frame - line.anchor_frame) as f32 * view.step.seconds
}

/// The indices whose frequency is within `reach_hz` of `frequency_hz`.
fn near(by_hz: &[(f32, u16)], frequency_hz: f32, reach_hz: f32) -> impl Iterator<Item = usize> {
    let first = by_hz.partition_point(|entry| entry.0 < frequency_hz - reach_hz);
    by_hz[first..]
        .iter()
        .take_while(move |entry| entry.0 < frequency_hz + reach_hz)
        .map(|entry| entry.1.into())
}
