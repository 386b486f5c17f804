//! Section 4.2: births and deaths. Turns decoded trajectories into tracks with ids.
//!
//! A trajectory becomes a track once its evidence pays for a birth. Three frames cannot see across
//! a dropout or a merged peak, so trajectories are also joined by their courses, which the paper
//! leaves as future work.

use super::course::Course;
use super::score::{NO_PEAK, Node};
use super::{HmmOptions, Trajectories};
use crate::model::{Mirror, Peak, TrackId, TrackPoint, TrackingSetup, Transfer};

/// A track may pause for this long, plus [`PAUSE_WINDOWS`] of its analysis window.
const PAUSE_S: f32 = 0.07;
const PAUSE_WINDOWS: f32 = 1.5;
/// The most that a join may cost, in nats.
const JOIN_GATE: f32 = 9.0;
/// The evidence that a trajectory needs for each nat that its join costs.
const JOIN_EVIDENCE: f32 = 2.5;
/// What a join costs more if the paused life is no track yet.
const UNPROVEN_COST: f32 = 3.0;
/// For this many windows, a new life yields its trajectory to an older track that fits it.
const YOUTH_WINDOWS: f32 = 1.5;
/// What an exchange must gain to overrule the Viterbi search, in nats.
const EXCHANGE_COST: f32 = 0.5;
/// Trajectories this many bins apart or less may have been confused.
const CONFUSION_BINS: f32 = 3.5;
/// A paused track this near a peak is taken to be merged into it.
const HIDING_BINS: f32 = 2.0;
/// How many paused tracks on each side of a new trajectory are tried.
const SEARCH_WIDTH: usize = 2;
/// Most frames that a course is read from.
const COURSE_FRAMES: usize = 24;

/// A track, or a trajectory that may become one.
#[derive(Clone, Copy, Debug)]
struct Life {
    id: Option<TrackId>,
    /// Its peak in the latest frame, or [`NO_PEAK`] while it pauses.
    index: u16,
    pause_left_s: f32,
    youth_left_s: f32,
    /// Recent evidence, from 0 to the cost of a birth.
    credit: f32,
    course: Course,
}

impl Life {
    fn may_replace(&self, owner: &Option<Life>) -> bool {
        let established = self.id.is_some() && self.youth_left_s <= 0.0;
        owner.is_none_or(|owner| established && owner.youth_left_s > 0.0)
    }
}

#[derive(Debug)]
pub(super) struct Lives {
    lives: Vec<Life>,
    next_id: TrackId,
}

/// A way for a paused life to return where trajectory `newcomer` starts.
#[derive(Clone, Copy, Debug)]
struct Join {
    cost: f32,
    paused: usize,
    newcomer: usize,
    /// The trajectory that the paused life takes. If it is a neighbour's, that gets the newcomer.
    taken: usize,
}

/// Working memory of [`Lives::advance`].
#[derive(Debug)]
pub(super) struct Roll {
    /// The life on each peak of the frame.
    owners: Vec<Option<Life>>,
    paused: Vec<Life>,
    joins: Vec<Join>,
}

impl Roll {
    pub(super) fn new(max_peaks: usize) -> Self {
        Self {
            owners: Vec::with_capacity(max_peaks),
            paused: Vec::with_capacity(2 * max_peaks),
            joins: Vec::with_capacity(2 * SEARCH_WIDTH * max_peaks),
        }
    }
}

impl Lives {
    pub(super) fn new(max_peaks: usize) -> Self {
        Self { lives: Vec::with_capacity(2 * max_peaks), next_id: 0 }
    }

    pub(super) fn clear(&mut self) {
        self.lives.clear();
        self.next_id = 0;
    }

    /// Moves every life into the first frame of `ahead`, and pushes that frame's points.
    pub(super) fn advance(
        &mut self,
        ahead: &Trajectories,
        setup: &TrackingSetup,
        options: &HmmOptions,
        roll: &mut Roll,
        points: &mut Vec<TrackPoint>,
    ) {
        let nodes = ahead.frame(0);
        roll.owners.clear();
        roll.owners.resize(nodes.len(), None);
        roll.paused.clear();
        for mut life in self.lives.drain(..) {
            life.course.advance(setup.hop_s);
            life.pause_left_s -= setup.hop_s;
            life.youth_left_s -= setup.hop_s;
            life.index = ahead.arrivals().get(usize::from(life.index)).copied().unwrap_or(NO_PEAK);
            if life.index != NO_PEAK {
                roll.owners[usize::from(life.index)] = Some(life);
            } else if life.pause_left_s > 0.0 && (life.id.is_some() || life.credit > UNPROVEN_COST)
            {
                roll.paused.push(life);
            }
        }
        if options.join_trajectories {
            let judge = Judge { ahead, setup, options };
            judge.resume_paused(roll);
            judge.uncross(&mut roll.owners);
        } else {
            roll.paused.clear();
        }

        for (index, (node, owner)) in nodes.iter().zip(&roll.owners).enumerate() {
            let peak = options.criterion.view(&node.peak);
            let mut life = match *owner {
                Some(mut life) => {
                    life.course.observe(&peak, node.crowded || hides_any(&roll.paused, &peak));
                    life
                }
                None => {
                    let course = Course::new(&peak, node.crowded);
                    Life {
                        id: None,
                        index: NO_PEAK,
                        pause_left_s: 0.0,
                        youth_left_s: YOUTH_WINDOWS * peak.window_s,
                        credit: 0.0,
                        course,
                    }
                }
            };
            life.index = index as u16;
            life.pause_left_s = PAUSE_S + PAUSE_WINDOWS * peak.window_s;
            if let Some(id) = self.believe(&mut life, ahead, setup.birth_cost) {
                points.push(TrackPoint::measured(id, node.peak, index));
            }
            self.lives.push(life);
        }
        let room = setup.max_partials.min(self.lives.capacity() - self.lives.len());
        self.lives.extend(roll.paused.iter().filter(|life| life.index == NO_PEAK).take(room));
    }

    /// The id under which the life's current peak is heard, if it is.
    fn believe(
        &mut self,
        life: &mut Life,
        ahead: &Trajectories,
        birth_cost: f32,
    ) -> Option<TrackId> {
        let index = usize::from(life.index);
        let worth = ahead.frame(0)[index].worth;
        let heard = birth_cost <= 0.0
            || match life.id {
                Some(_) => ahead.gathers(index, 0.0),
                None => worth > 0.0 && ahead.gathers(index, birth_cost - life.credit),
            };
        if heard && life.id.is_none() {
            life.id = Some(self.next_id);
            life.credit = birth_cost;
            self.next_id += 1;
        }
        life.credit = (life.credit + worth).max(0.0).min(birth_cost);
        if !heard && life.credit == 0.0 {
            life.id = None;
        }
        life.id.filter(|_| heard)
    }
}

impl Mirror for Lives {
    fn mirror(&mut self, source: &mut Self, transfer: Transfer) {
        self.lives.mirror(&mut source.lives, transfer);
        self.next_id = source.next_id;
    }
}

/// Whether a paused track, of those sorted by frequency, is probably merged into `peak`.
fn hides_any(paused: &[Life], peak: &Peak) -> bool {
    near(paused, peak.frequency_hz).any(|(_, life)| {
        life.id.is_some()
            && life.index == NO_PEAK
            && (life.course.frequency_hz - peak.frequency_hz).abs() * peak.window_s < HIDING_BINS
    })
}

fn near(paused: &[Life], frequency_hz: f32) -> impl Iterator<Item = (usize, &Life)> {
    let middle = paused.partition_point(|life| life.course.frequency_hz < frequency_hz);
    paused.iter().enumerate().take(middle + SEARCH_WIDTH).skip(middle.saturating_sub(SEARCH_WIDTH))
}

/// Compares where lives were heading with where trajectories come from.
struct Judge<'a> {
    ahead: &'a Trajectories<'a>,
    setup: &'a TrackingSetup,
    options: &'a HmmOptions,
}

impl Judge<'_> {
    /// The course of a trajectory now, as its coming peaks show it.
    fn origin(&self, index: usize) -> Course {
        let first = &self.ahead.frame(0)[index];
        let wanted = (3.0 * first.peak.window_s / self.setup.hop_s) as usize;
        let (mut nodes, mut count) = ([first; COURSE_FRAMES], 0);
        for node in self.ahead.follow(index).take(wanted.clamp(3, COURSE_FRAMES)) {
            nodes[count] = node;
            count += 1;
        }
        let view = |node: &Node| self.options.criterion.view(&node.peak);
        let mut course = Course::new(&view(nodes[count - 1]), nodes[count - 1].crowded);
        for node in nodes[..count - 1].iter().rev() {
            course.advance(-self.setup.hop_s);
            course.observe(&view(node), node.crowded);
        }
        course
    }

    fn confusable(&self, a: usize, b: usize) -> bool {
        let [a, b] = [a, b].map(|index| &self.ahead.frame(0)[index].peak);
        (a.frequency_hz - b.frequency_hz).abs() * a.window_s <= CONFUSION_BINS
    }

    /// Gives new trajectories to paused lives, the cheapest joins first.
    fn resume_paused(&self, roll: &mut Roll) {
        let Roll { owners, paused, joins } = roll;
        paused.sort_unstable_by(|a, b| a.course.frequency_hz.total_cmp(&b.course.frequency_hz));
        joins.clear();
        for newcomer in 0..owners.len() {
            self.propose(newcomer, owners, paused, joins);
        }
        joins.sort_unstable_by(|a, b| a.cost.total_cmp(&b.cost));
        for join in joins.iter() {
            let life = &mut paused[join.paused];
            if life.index == NO_PEAK && life.may_replace(&owners[join.newcomer]) {
                let credit = (life.credit - join.cost).max(0.0);
                owners[join.newcomer] = Some(Life { credit, youth_left_s: 0.0, ..*life });
                owners.swap(join.newcomer, join.taken);
                life.index = join.taken as u16;
            }
        }
    }

    fn propose(
        &self,
        newcomer: usize,
        owners: &[Option<Life>],
        paused: &[Life],
        joins: &mut Vec<Join>,
    ) {
        let peak = &self.ahead.frame(0)[newcomer].peak;
        let birth_cost = self.setup.birth_cost;
        let gathers =
            |needed: f32| birth_cost <= 0.0 || self.ahead.gathers(newcomer, needed.min(birth_cost));
        let mut candidates = near(paused, peak.frequency_hz)
            .filter(|(_, life)| life.may_replace(&owners[newcomer]))
            .filter(|(_, life)| life.course.may_reach(peak))
            .peekable();
        if candidates.peek().is_none() || !gathers(JOIN_EVIDENCE) {
            return;
        }
        let origin = self.origin(newcomer);
        // After a merge, the track that went on may have left by the other's way out.
        let neighbours = [newcomer.wrapping_sub(1), newcomer + 1].map(|index| {
            let life = owners.get(index)?.filter(|_| self.confusable(index, newcomer))?;
            let own = self.origin(index);
            Some((index, own, life.course.mismatch(&origin) - life.course.mismatch(&own)))
        });
        for (position, life) in candidates {
            let mut best = (life.course.mismatch(&origin), newcomer);
            for (index, own, change) in neighbours.iter().flatten() {
                let cost = life.course.mismatch(own) + change + EXCHANGE_COST;
                if cost < best.0 {
                    best = (cost, *index);
                }
            }
            let unproven = if life.id.is_some() { 0.0 } else { UNPROVEN_COST };
            let cost = best.0 + life.course.vagueness(peak.window_s) + unproven;
            if cost < JOIN_GATE && gathers(JOIN_EVIDENCE * cost) {
                joins.push(Join { cost, paused: position, newcomer, taken: best.1 });
            }
        }
    }

    /// Two partials that cross can look like two that bounce apart. At their closest, exchanges
    /// the trajectories if the courses before and after agree better that way.
    fn uncross(&self, owners: &mut [Option<Life>]) {
        for upper in 1..owners.len() {
            let lower = upper - 1;
            let (Some(low), Some(high)) = (&owners[lower], &owners[upper]) else { continue };
            if low.id.is_none() || high.id.is_none() || !self.confusable(lower, upper) {
                continue;
            }
            let mut gaps = (self.ahead.follow(lower).zip(self.ahead.follow(upper)))
                .map(|(low, high)| high.peak.frequency_hz - low.peak.frequency_hz);
            if gaps.next() >= gaps.next() {
                continue;
            }
            let (below, above) = (self.origin(lower), self.origin(upper));
            let kept = low.course.mismatch(&below) + high.course.mismatch(&above);
            let exchanged = low.course.mismatch(&above) + high.course.mismatch(&below);
            if exchanged + EXCHANGE_COST < kept {
                owners.swap(lower, upper);
            }
        }
    }
}
