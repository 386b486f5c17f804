//! One track of a file, made ready to play: in samples, with its phase unwrapped and its ends silent.

use std::f64::consts::TAU;

use super::bank::{Knot, Segment};
use crate::model::units::wrap_cycles_f64;
use crate::model::{Breakpoint, Track};

/// The fade added before or after a track that starts or ends with a step.
const FADE_S: f64 = 0.003;
/// Breakpoints closer than this, in samples, are one.
const LEAST_SPAN: f64 = 1e-3;
const NYQUIST: f64 = 0.5;

/// A breakpoint in samples and cycles.
#[derive(Clone, Copy, Debug)]
pub(super) struct Node {
    pub(super) sample: f64,
    pub(super) cycles_per_sample: f64,
    pub(super) amplitude: f32,
    pub(super) cycles: f64,
}

impl Node {
    /// Where a glide in a straight line arrives.
    fn glided(self, sample: f64, cycles_per_sample: f64, amplitude: f32) -> Self {
        let mean = 0.5 * (self.cycles_per_sample + cycles_per_sample);
        let cycles = self.cycles + mean * (sample - self.sample);
        Self { sample, cycles_per_sample, amplitude, cycles }
    }

    /// The point on the way to `end`, with the bank's cubic phase. Its frequency is the straight
    /// line's, without the cubic's ripple.
    fn towards(self, end: Self, sample: f64) -> Self {
        let share = (sample - self.sample) / (end.sample - self.sample);
        let mut node = self.glided(
            sample,
            self.cycles_per_sample + share * (end.cycles_per_sample - self.cycles_per_sample),
            self.amplitude + share as f32 * (end.amplitude - self.amplitude),
        );
        let excess = end.cycles - self.glided(end.sample, end.cycles_per_sample, 0.0).cycles;
        node.cycles += excess * share * share * (3.0 - 2.0 * share);
        node
    }

    pub(super) fn phase_rad(self) -> f64 {
        TAU * wrap_cycles_f64(self.cycles)
    }

    fn knot(self) -> Knot {
        let Self { cycles_per_sample, amplitude, .. } = self;
        Knot { cycles_per_sample, amplitude, phase_rad: self.phase_rad() }
    }
}

/// The nodes of one track, read forwards.
pub(super) struct Line {
    pub(super) channel: usize,
    nodes: Vec<Node>,
    /// The node that starts the current span.
    cursor: usize,
}

impl Line {
    /// The first and last sample at which `track` can sound.
    pub(super) fn extent(track: &Track, sample_rate_hz: f64) -> Option<(f64, f64)> {
        let mut points = usable(track);
        let first = points.next()?;
        let last = points.next_back().unwrap_or(first);
        let fade_s = |point: &Breakpoint| if point.amplitude == 0.0 { 0.0 } else { FADE_S };
        let (start_s, end_s) = (first.time_s - fade_s(first), last.time_s + fade_s(last));
        Some((start_s * sample_rate_hz, end_s * sample_rate_hz))
    }

    pub(super) fn new(track: &Track, has_phase: bool, sample_rate_hz: f64) -> Self {
        let mut nodes: Vec<Node> = Vec::with_capacity(track.points.len() + 2);
        for point in usable(track) {
            let (sample, amplitude) = (point.time_s * sample_rate_hz, point.amplitude);
            let cycles_per_sample = f64::from(point.frequency_hz) / sample_rate_hz;
            let measured =
                Some(f64::from(point.phase_rad) / TAU).filter(|c| has_phase && c.is_finite());
            match nodes.last() {
                Some(last) if sample - last.sample < LEAST_SPAN => {}
                Some(last) => {
                    let mut node = last.glided(sample, cycles_per_sample, amplitude);
                    let excess = measured.map_or(0.0, |cycles| cycles - node.cycles);
                    node.cycles += wrap_cycles_f64(excess);
                    nodes.push(node);
                }
                None => {
                    let cycles = measured.unwrap_or_else(|| scattered_cycles(track.id));
                    nodes.push(Node { sample, cycles_per_sample, amplitude, cycles });
                }
            }
        }
        let faded = |node: Option<&Node>, span_s: f64| {
            let node = node.filter(|node| node.amplitude != 0.0)?;
            Some(node.glided(node.sample + span_s * sample_rate_hz, node.cycles_per_sample, 0.0))
        };
        nodes.extend(faded(nodes.last(), FADE_S));
        nodes.splice(..0, faded(nodes.first(), -FADE_S));
        Self { channel: track.channel, nodes, cursor: 0 }
    }

    /// Moves on to the span that holds `sample`. False once the line is over.
    pub(super) fn seek(&mut self, sample: f64) -> bool {
        while self.nodes.get(self.cursor + 1).is_some_and(|end| end.sample <= sample) {
            self.cursor += 1;
        }
        self.cursor + 1 < self.nodes.len()
    }

    /// The line at the sample that it was moved on to, if it has begun.
    pub(super) fn at(&self, sample: f64) -> Option<Node> {
        let [start, end, ..] = self.nodes[self.cursor..] else { return None };
        (start.sample <= sample).then(|| start.towards(end, sample))
    }

    /// The pieces of the line in a block whose first sample is number `first`.
    pub(super) fn spans(&self, first: f64, length: usize) -> impl Iterator<Item = Span> {
        let pairs = self.nodes[self.cursor..].windows(2);
        let reached = pairs.take_while(move |pair| pair[0].sample < first + length as f64);
        reached.filter_map(|pair| audible(pair[0], pair[1])).filter_map(move |(start, end)| {
            let index = |node: Node| ((node.sample - first).ceil() as usize).min(length);
            let samples = index(start)..index(end);
            let segment = Segment::between(start.knot(), end.knot(), end.sample - start.sample);
            let segment = segment.advanced(first + samples.start as f64 - start.sample);
            (!samples.is_empty()).then_some(Span { segment, samples })
        })
    }
}

/// A segment, and the samples of a block that it covers.
pub(super) struct Span {
    pub(super) segment: Segment,
    pub(super) samples: std::ops::Range<usize>,
}

fn usable(track: &Track) -> impl DoubleEndedIterator<Item = &Breakpoint> {
    let finite = |p: &&Breakpoint| (p.time_s + f64::from(p.frequency_hz * p.amplitude)).is_finite();
    track.points.iter().filter(finite)
}

/// A start for a track without phase. Harmonics that all start at 0 would add up to a pulse train.
fn scattered_cycles(id: u64) -> f64 {
    let golden = id.wrapping_mul(id).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    golden as f64 / u64::MAX as f64
}

/// The part of a span between 0 Hz and Nyquist. It is silent where it crosses either.
fn audible(start: Node, end: Node) -> Option<(Node, Node)> {
    let cut = |node: Node| {
        let edge = node.cycles_per_sample.clamp(0.0, NYQUIST);
        if edge == node.cycles_per_sample {
            return Some(node);
        }
        let glide = end.cycles_per_sample - start.cycles_per_sample;
        let share = (edge - start.cycles_per_sample) / glide;
        let sample = start.sample + share * (end.sample - start.sample);
        (0.0..=1.0).contains(&share).then(|| Node { amplitude: 0.0, ..start.towards(end, sample) })
    };
    let (start, end) = (cut(start)?, cut(end)?);
    let sounding = start.amplitude != 0.0 || end.amplitude != 0.0;
    (sounding && end.sample - start.sample >= LEAST_SPAN).then_some((start, end))
}
