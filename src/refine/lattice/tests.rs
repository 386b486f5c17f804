//! The edges against a search of one peak at a time.

use super::*;
use crate::tracking::contract::crowded_frames;

const HOP_S: f32 = 0.005;

/// The edges into `peak` from the frames `before` it, where each peak's causal track is its index.
fn literal_edges(index: usize, peak: &Peak, before: &[Vec<Peak>]) -> Edges {
    let own = Vertex::new(peak, 0);
    let spans = ((SPAN_S.max(SPAN_WINDOWS * peak.window_s) / HOP_S) as usize).clamp(1, MAX_SPAN);
    let mut found = vec![Edge::NONE; MAX_EDGES];
    for (span, earlier) in (1..).zip(before.iter().rev().take(spans)) {
        let elapsed_s = span as f32 * HOP_S;
        let skip_cost = SKIP_COST * (elapsed_s - HOP_S) / peak.window_s;
        let expected_hz = own.frequency_hz - own.chirp_hz_per_s * elapsed_s;
        let sweep_hz_per_s = own.chirp_hz_per_s.abs() + BEND_PER_S2 * own.frequency_hz * elapsed_s;
        let reach_hz = 1.5 / peak.window_s + 0.5 * sweep_hz_per_s * elapsed_s;
        let above = earlier.partition_point(|other| other.frequency_hz < expected_hz);
        let near = earlier.iter().enumerate().take(above + REACH).skip(above.saturating_sub(REACH));
        for (at, other) in near {
            let overruling = if at == index { 0.0 } else { OVERRULING_COST };
            let cost = own.cost(&Vertex::new(other, 0), elapsed_s) + skip_cost + overruling;
            if (other.frequency_hz - expected_hz).abs() <= reach_hz && cost < MOST_EDGE_COST {
                found.push(Edge::new(span, at as u32, units(cost)));
            }
        }
        found.sort();
        if !DOUBTFUL_SNR.contains(&peak.snr()) && found[0].cost() < units(SURE_COST + skip_cost) {
            break;
        }
    }
    std::array::from_fn(|rank| found[rank])
}

#[test]
fn edges_equal_those_found_one_peak_at_a_time() {
    let mut random = fastrand::Rng::with_seed(1);
    for cap in [1, 16, 50, 200] {
        let mut frames = crowded_frames(1, cap, 90);
        for peak in frames.iter_mut().flatten() {
            peak.noise_amplitude = peak.amplitude * random.f32().powi(2);
            peak.window_s = 0.005 + 0.1 * random.f32();
        }
        let (mut lattice, mut edges) = (Lattice::new(usize::MAX, cap), Vec::new());
        let ids: Vec<_> = (0..cap as TrackId).map(Some).collect();
        for (frame, peaks) in frames.iter().enumerate() {
            lattice.push(peaks, &ids, HOP_S, &mut edges);
            let literal = |(index, peak)| literal_edges(index, peak, &frames[..frame]);
            assert_eq!(edges, peaks.iter().enumerate().map(literal).collect::<Vec<_>>());
        }
    }
}
