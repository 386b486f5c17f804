//! The lattice's edges: which earlier peaks a peak may continue, and at what cost.

use std::ops::Range;

use fearless_simd::{f32x16, i32x16, prelude::*};

use crate::model::{History, Mirror, Peak, Settings, TrackId, Transfer};
use crate::numeric::fast_math::{greatest, least, ln};
use crate::numeric::lanes::{Block, Row, block_of, lanewise, pick};
use crate::numeric::order::places;
use crate::numeric::records::{Record, gather, scatter};
use crate::numeric::simd::{WIDTH, widest};
use crate::tracking::Measures;
use crate::tracking::Reading;

/// Predecessors kept for each peak.
pub(super) const MAX_EDGES: usize = 4;
/// Most frames that an edge may span.
pub(super) const MAX_SPAN: usize = 10;
/// For peaks of this SNR a cheap link does not end the search further back: any link between them
/// is cheap, and a path may need to skip a stray one.
const DOUBTFUL_SNR: Range<f32> = 3.0..15.0;
/// Costs are whole numbers of these, so that sums are exact.
const UNITS_PER_NAT: f32 = 1024.0;
/// No edge costs this many nats, and no birth more.
pub(super) const MOST_EDGE_COST: f32 = 60.0;
/// The bits of a peak's index.
pub(super) const INDEX_BITS: u32 = 11;
const SPAN_BITS: u32 = 4;
const _: () =
    assert!(*Settings::MAX_PARTIALS.end() <= 1 << INDEX_BITS && MAX_SPAN < 1 << SPAN_BITS);
/// A peak weighs this many earlier ones on each side of where it would have been.
const REACH: usize = 2;

// Fitted by benches/score/fit.py.
/// An edge may skip this long, or this share of its window if that is longer.
const SPAN_S: f32 = 0.02;
const SPAN_WINDOWS: f32 = 0.6;
/// Typical second derivative of log frequency, in 1/s². A wide vibrato reaches 70.
const BEND_PER_S2: f32 = 36.0;
/// Typical change of log amplitude: at once, and per second.
const LEVEL_JITTER: f32 = 0.25;
const LEVEL_DRIFT_PER_S: f32 = 20.0;
/// Squared standard deviations of frequency beyond which there is no edge.
const GATE: f32 = 60.0;
/// Student's t has this many degrees of freedom: real partials jump more often than a Gaussian.
const TAIL: f32 = 6.0;
/// What a mismatch weighs between faint peaks and between clear ones, and the SNR halfway. Noise
/// throws a faint peak further off than its variance says.
const FAINT_MISMATCH_WEIGHT: f32 = 0.33;
const CLEAR_MISMATCH_WEIGHT: f32 = 0.9;
const HALFWAY_SNR: f32 = 30.0;
/// Nats per window length skipped.
const SKIP_COST: f32 = 6.0;
/// A link this cheap ends the search further back.
const SURE_COST: f32 = 0.6;
/// Nats against a link that the causal tracker did not make.
const OVERRULING_COST: f32 = 0.3;

pub(super) fn units(nats: f32) -> i32 {
    (nats.clamp(-1000.0, 1000.0) * UNITS_PER_NAT) as i32
}

/// From the top: the cost, the frames back to the predecessor, and its index.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Edge(i32);

impl Edge {
    /// It costs more than any other, and leads to the first peak of its own frame.
    pub(super) const NONE: Self = Self::new(0, 0, i32::MAX >> (SPAN_BITS + INDEX_BITS));

    pub(super) const fn new(span: u32, index: u32, cost: i32) -> Self {
        Self(cost << (SPAN_BITS + INDEX_BITS) | (span << INDEX_BITS | index) as i32)
    }

    pub(super) fn cost(self) -> i32 {
        self.0 >> (SPAN_BITS + INDEX_BITS)
    }

    pub(super) fn span(self) -> u32 {
        (self.0 as u32 >> INDEX_BITS) % (1 << SPAN_BITS)
    }

    pub(super) fn index(self) -> u32 {
        self.0 as u32 % (1 << INDEX_BITS)
    }
}

/// A peak's cheapest edges, cheapest first.
pub(super) type Edges = [Edge; MAX_EDGES];

lanewise! {
    /// What a link's cost needs of a peak, worked out once.
    struct Vertex in Vertices {
        frequency_hz: f32,
        chirp_hz_per_s: f32,
        frequency_variance: f32,
        chirp_variance: f32,
        level: f32,
        level_variance: f32,
        mismatch_weight: f32,
        /// 0 with no causal track, and otherwise odd, with the low bits of its id.
        causal_tag: u32,
    }
}

/// A vertex is half a record, so any two neighbours can be read as one.
type Stored = [u32; WIDTH / 2];

lanewise! {
    struct Pair in Pairs {
        lower: Vertex,
        upper: Vertex,
    }
}

impl Vertex {
    #[inline(always)]
    fn new(peak: &Peak, causal_tag: u32) -> Self {
        let reading = Reading::new(peak, peak.window_s);
        Self {
            causal_tag,
            frequency_hz: peak.frequency_hz,
            chirp_hz_per_s: peak.likely_chirp_hz_per_s(),
            frequency_variance: reading.frequency_variance,
            chirp_variance: reading.chirp_variance,
            level: peak.level(),
            level_variance: 0.5 / peak.snr().max(1.0) + 0.5 * LEVEL_JITTER * LEVEL_JITTER,
            mismatch_weight: CLEAR_MISMATCH_WEIGHT
                - (CLEAR_MISMATCH_WEIGHT - FAINT_MISMATCH_WEIGHT) * HALFWAY_SNR
                    / (HALFWAY_SNR + peak.snr()),
        }
    }

    /// Nats for `self` to follow `earlier`, before any skip, and infinite outside the gate. The
    /// mismatch's first term is equation 13 of Esterer and Depalle, with both peaks' chirp rates.
    #[inline(always)]
    fn cost(&self, earlier: &Self, elapsed_s: f32) -> f32 {
        let glide_hz = 0.5 * (self.chirp_hz_per_s + earlier.chirp_hz_per_s) * elapsed_s;
        let error_hz = self.frequency_hz - earlier.frequency_hz - glide_hz;
        let measured_variance = self.chirp_variance + earlier.chirp_variance;
        let bend_variance = (BEND_PER_S2 * self.frequency_hz * elapsed_s).powi(2);
        let variance = self.frequency_variance
            + earlier.frequency_variance
            + (0.1 * measured_variance + 0.02 * bend_variance) * elapsed_s * elapsed_s;
        let level_variance =
            self.level_variance + earlier.level_variance + (LEVEL_DRIFT_PER_S * elapsed_s).powi(2);
        let mismatch = error_hz * error_hz / variance
            + (self.chirp_hz_per_s - earlier.chirp_hz_per_s).powi(2)
                / (measured_variance + bend_variance)
            + (self.level - earlier.level).powi(2) / level_variance;
        let weight = 0.5 * (self.mismatch_weight + earlier.mismatch_weight);
        let cost = weight * TAIL * ln(1.0 + mismatch / TAIL);
        pick(error_hz * error_hz < GATE * variance, cost, f32::INFINITY)
    }
}

/// The peaks that an edge can still reach.
pub(super) struct Lattice {
    frequencies_hz: History<f32>,
    /// Between margins of `REACH` vertices that are not numbers.
    vertices: History<Stored>,
}

impl Lattice {
    pub(super) fn new(depth: usize, width: usize) -> Self {
        let depth = depth.min(MAX_SPAN + 1);
        Self {
            frequencies_hz: History::new(depth, width),
            vertices: History::new(depth, width + 2 * REACH),
        }
    }

    pub(super) fn clear(&mut self) {
        self.frequencies_hz.clear();
        self.vertices.clear();
    }

    /// Takes a frame, and fills `edges` with those into each of its peaks.
    pub(super) fn push(
        &mut self,
        peaks: &[Peak],
        causal_ids: &[Option<TrackId>],
        hop_s: f32,
        edges: &mut Vec<Edges>,
    ) {
        const MARGIN: [Stored; REACH] = [[f32::NAN.to_bits(); WIDTH / 2]; REACH];
        self.frequencies_hz.push().extend(peaks.iter().map(|peak| peak.frequency_hz));
        self.vertices.push().extend(MARGIN);
        edges.clear();
        for (number, peaks) in peaks.chunks(WIDTH).enumerate() {
            let ids = causal_ids.get(number * WIDTH..).unwrap_or_default();
            widest!(simd => self.push_block(simd, peaks, ids, hop_s, edges));
        }
        self.vertices.newest_mut().extend(MARGIN);
    }

    #[inline(always)]
    fn push_block<S: Simd>(
        &mut self,
        simd: S,
        peaks: &[Peak],
        causal_ids: &[Option<TrackId>],
        hop_s: f32,
        edges: &mut Vec<Edges>,
    ) {
        let (measures, mut tags) = (Measures::of(peaks.iter()), [0; WIDTH]);
        for (tag, id) in tags.iter_mut().zip(causal_ids) {
            *tag = id.map_or(0, |id| (id as u32) << 1 | 1);
        }
        let vertices = block_of(
            #[inline(always)]
            |lane| Vertex::new(&measures.peak(lane), tags[lane]),
        );
        let records: [Record<Vertex>; WIDTH] = scatter(simd, &vertices);
        let stored = records[..peaks.len()].iter().map(|record| record.words().as_chunks().0[0]);
        self.vertices.newest_mut().extend(stored);
        let found = self.connect(simd, &measures, &vertices, peaks.len(), hop_s);
        let edge = |rank: usize, lane: usize| Edge(found[rank][lane % WIDTH]);
        edges.extend(
            (0..peaks.len())
                .map(|lane| [edge(0, lane), edge(1, lane), edge(2, lane), edge(3, lane)]),
        );
    }

    /// The cheapest edges into the first `count` of a block of peaks.
    #[inline(always)]
    fn connect<S: Simd>(
        &self,
        simd: S,
        measures: &Measures,
        vertices: &Vertices,
        count: usize,
        hop_s: f32,
    ) -> [[i32; WIDTH]; MAX_EDGES] {
        let floats = |row: Row<f32>| f32x16::load_array(simd, row.0);
        let window_s = block_of(|lane| measures.peak(lane).window_s);
        let spans =
            floats(block_of(|lane| greatest(SPAN_WINDOWS * window_s.get(lane), SPAN_S) / hop_s));
        let snr = floats(block_of(
            #[inline(always)]
            |lane| measures.peak(lane).snr(),
        ));
        let is_doubtful = snr.simd_ge(DOUBTFUL_SNR.start) & snr.simd_lt(DOUBTFUL_SNR.end);
        let mut is_open = i32x16::from_fn(simd, |lane| lane as i32).simd_lt(count as i32);
        let none = i32x16::splat(simd, Edge::NONE.0);
        let mut found = [none; MAX_EDGES];
        for span in 1..=MAX_SPAN {
            let earlier = self.vertices.back(span).as_flattened();
            if earlier.is_empty() || !is_open.any_true() {
                break;
            }
            let elapsed_s = span as f32 * hop_s;
            let skip_cost = block_of(|lane| SKIP_COST * (elapsed_s - hop_s) / window_s.get(lane));
            let expected_hz = block_of(|lane| {
                vertices.frequency_hz.get(lane) - vertices.chirp_hz_per_s.get(lane) * elapsed_s
            });
            let reach_hz = block_of(
                #[inline(always)]
                |lane| {
                    let Vertex { frequency_hz, chirp_hz_per_s, .. } = vertices.get(lane);
                    1.5 / window_s.get(lane)
                        + 0.5
                            * (chirp_hz_per_s.abs() + BEND_PER_S2 * frequency_hz * elapsed_s)
                            * elapsed_s
                },
            );
            let above = places(simd, self.frequencies_hz.back(span), &expected_hz);
            let above_index = i32x16::load_array(simd, block_of(|lane| above.get(lane) as i32).0);
            for side in [0, REACH] {
                let pairs = gather::<Pair, S>(
                    simd,
                    #[inline(always)]
                    |lane| {
                        let first = (above.get(lane) as usize + side) * (WIDTH / 2);
                        earlier[first..first + WIDTH].as_chunks().0.first().unwrap_or(&[0; WIDTH])
                    },
                );
                for (offset, others) in [(side, &pairs.lower), (side + 1, &pairs.upper)] {
                    let distance_hz = (floats(others.frequency_hz) - floats(expected_hz)).abs();
                    let is_in_reach = is_open & distance_hz.simd_le(floats(reach_hz));
                    // The outer two are seldom in reach.
                    if (offset == 0 || offset == 2 * REACH - 1) && !is_in_reach.any_true() {
                        continue;
                    }
                    let nats = floats(block_of(
                        #[inline(always)]
                        |lane| {
                            let (own, other) = (vertices.get(lane), others.get(lane));
                            let agreed =
                                (own.causal_tag != 0) & (own.causal_tag == other.causal_tag);
                            let cost = own.cost(&other, elapsed_s) + skip_cost.get(lane);
                            least(cost + pick(agreed, 0.0, OVERRULING_COST), MOST_EDGE_COST)
                        },
                    ));
                    let index = above_index + (offset as i32 - REACH as i32);
                    let edge = cost_bits(nats) | Edge::new(span as u32, 0, 0).0 | index;
                    let mut edge = (is_in_reach & nats.simd_lt(MOST_EDGE_COST)).select(edge, none);
                    for kept in &mut found {
                        (*kept, edge) = (kept.min(edge), kept.max(edge));
                    }
                }
            }
            let sure =
                floats(block_of(|lane| least(SURE_COST + skip_cost.get(lane), MOST_EDGE_COST)));
            is_open &= (is_doubtful | found[0].simd_ge(cost_bits(sure)))
                & spans.simd_ge((span + 1) as f32);
        }
        [found[0].to_array(), found[1].to_array(), found[2].to_array(), found[3].to_array()]
    }
}

/// The cost's bits of edges that cost that many `nats`.
#[inline(always)]
fn cost_bits<S: Simd>(nats: f32x16<S>) -> i32x16<S> {
    (nats * UNITS_PER_NAT).to_int::<i32x16<S>>() << (SPAN_BITS + INDEX_BITS)
}

impl Mirror for Lattice {
    fn mirror(&mut self, source: &mut Self, transfer: Transfer) {
        let Self { frequencies_hz, vertices } = source;
        self.frequencies_hz.mirror(frequencies_hz, transfer);
        self.vertices.mirror(vertices, transfer);
    }
}

#[cfg(test)]
mod tests;
