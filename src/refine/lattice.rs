//! The lattice's edges: which earlier peaks a peak may continue, and at what cost.

use std::ops::Range;

use crate::model::fast_math::ln;
use crate::model::{History, Peak, TrackId};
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

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Edge {
    /// Frames back to the predecessor.
    pub(super) span: u8,
    pub(super) index: u16,
    pub(super) cost: i32,
}

/// A peak's cheapest edges, cheapest first.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Edges {
    edges: [Edge; MAX_EDGES],
    count: u8,
}

impl Edges {
    pub(super) fn all(&self) -> &[Edge] {
        &self.edges[..usize::from(self.count)]
    }

    pub(super) fn offer(&mut self, edge: Edge) {
        let place = self.all().partition_point(|kept| kept.cost <= edge.cost);
        if place < MAX_EDGES {
            self.edges.copy_within(place..MAX_EDGES - 1, place + 1);
            self.edges[place] = edge;
            self.count = (self.count + 1).min(MAX_EDGES as u8);
        }
    }
}

/// What a link's cost needs of a peak, worked out once.
#[derive(Clone, Copy, Debug)]
pub(super) struct Vertex {
    frequency_hz: f32,
    chirp_hz_per_s: f32,
    frequency_variance: f32,
    chirp_variance: f32,
    level: f32,
    level_variance: f32,
    mismatch_weight: f32,
    causal_id: Option<TrackId>,
}

impl Vertex {
    pub(super) fn new(peak: &Peak, causal_id: Option<TrackId>) -> Self {
        let reading = Reading::new(peak, peak.window_s);
        Self {
            causal_id,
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

    /// Squared standard deviations by which `self` fails to follow `earlier`, within the gate. The
    /// first term is equation 13 of Esterer and Depalle, with both peaks' chirp rates.
    fn mismatch(&self, earlier: &Self, elapsed_s: f32) -> Option<f32> {
        let glide_hz = 0.5 * (self.chirp_hz_per_s + earlier.chirp_hz_per_s) * elapsed_s;
        let error_hz = self.frequency_hz - earlier.frequency_hz - glide_hz;
        let measured_variance = self.chirp_variance + earlier.chirp_variance;
        let bend_variance = (BEND_PER_S2 * self.frequency_hz * elapsed_s).powi(2);
        let variance = self.frequency_variance
            + earlier.frequency_variance
            + (0.1 * measured_variance + 0.02 * bend_variance) * elapsed_s * elapsed_s;
        (error_hz * error_hz < GATE * variance).then(|| {
            let level_variance = self.level_variance
                + earlier.level_variance
                + (LEVEL_DRIFT_PER_S * elapsed_s).powi(2);
            error_hz * error_hz / variance
                + (self.chirp_hz_per_s - earlier.chirp_hz_per_s).powi(2)
                    / (measured_variance + bend_variance)
                + (self.level - earlier.level).powi(2) / level_variance
        })
    }
}

/// Pushes the edges into each of `peaks`, the newest frame of `vertices`.
pub(super) fn connect(
    peaks: &[Peak],
    vertices: &History<Vertex>,
    hop_s: f32,
    edges: &mut Vec<Edges>,
) {
    let frames: [&[Vertex]; MAX_SPAN + 1] = std::array::from_fn(|span| vertices.back(span));
    // Peaks rise in frequency, so each earlier frame is walked about once.
    let mut cursors = [0; MAX_SPAN + 1];
    for (peak, vertex) in peaks.iter().zip(frames[0]) {
        let mut found = Edges::default();
        let spans =
            ((SPAN_S.max(SPAN_WINDOWS * peak.window_s) / hop_s) as usize).clamp(1, MAX_SPAN);
        let may_stop = !DOUBTFUL_SNR.contains(&peak.snr());
        for span in 1..=spans {
            let (earlier, cursor) = (frames[span], &mut cursors[span]);
            let elapsed_s = span as f32 * hop_s;
            let expected_hz = vertex.frequency_hz - vertex.chirp_hz_per_s * elapsed_s;
            let reach_hz = 1.5 / peak.window_s
                + 0.5
                    * (vertex.chirp_hz_per_s.abs() + BEND_PER_S2 * vertex.frequency_hz * elapsed_s)
                    * elapsed_s;
            while *cursor > 0 && earlier[*cursor - 1].frequency_hz >= expected_hz {
                *cursor -= 1;
            }
            while earlier.get(*cursor).is_some_and(|other| other.frequency_hz < expected_hz) {
                *cursor += 1;
            }
            for (candidate, other) in
                earlier.iter().enumerate().take(*cursor + 2).skip(cursor.saturating_sub(2))
            {
                if (other.frequency_hz - expected_hz).abs() > reach_hz {
                    continue;
                }
                let Some(mismatch) = vertex.mismatch(other, elapsed_s) else {
                    continue;
                };
                let agreed = vertex.causal_id.is_some() && vertex.causal_id == other.causal_id;
                let weight = 0.5 * (vertex.mismatch_weight + other.mismatch_weight);
                let cost = weight * TAIL * ln(1.0 + mismatch / TAIL)
                    + SKIP_COST * (elapsed_s - hop_s) / peak.window_s
                    + if agreed { 0.0 } else { OVERRULING_COST };
                found.offer(Edge { span: span as u8, index: candidate as u16, cost: units(cost) });
            }
            let sure = units(SURE_COST + SKIP_COST * (elapsed_s - hop_s) / peak.window_s);
            if may_stop && found.all().first().is_some_and(|best| best.cost < sure) {
                break;
            }
        }
        edges.push(found);
    }
}
