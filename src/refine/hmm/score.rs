//! The matching criterion (equations 12 to 14), as logarithms, and the lattice that it scores.

use super::Criterion;
use crate::model::Peak;
use crate::numeric::fast_math::{exp, ln};

/// Most peaks of the frame before that one peak may continue.
pub(super) const MAX_LINKS: usize = 3;
/// How one peak is reached: [`UNLINKED`], or 1 plus the position of the link in its node.
pub(super) type Choice = u8;
pub(super) const UNLINKED: Choice = 0;
pub(super) const NO_PEAK: u16 = u16::MAX;

/// The paper's μ: the score of calling a perfectly smooth continuation spurious.
const SPURIOUS_FLOOR: f32 = 0.1;
/// The paper's σ_ω² over the variance that the peaks' own errors explain. Equation 12 prefers
/// "useful" only below 0.8 σ, so σ must be several standard deviations.
const TOLERANCE: f32 = 7.0;
/// The paper's σ_a as a share of the largest of the three amplitudes.
const AMPLITUDE_TOLERANCE: f32 = 0.8;
/// Links whose squared deviation exceeds this many σ_ω² are not considered.
const GATE: f32 = 3.0;
/// Nor are links that deviate this much more than the peak's best.
const RIVAL_GATE: f32 = 0.7;
/// Nor links between peaks whose evidence sums to less than this.
const LEAST_EVIDENCE: f32 = -0.5;
/// A peak measured worse than this, in bins and bins per window, gets no more tolerance for it.
const WORST_BINS: f32 = 0.2;
const WORST_SWEEP_BINS: f32 = 2.5;
/// How far real partials stray from any smooth course.
const JITTER_BINS: f32 = 0.06;
/// The evidence that a path loses for each unit of mismatch, in nats.
const ROUGHNESS_COST: f32 = 1.0;
/// How many peaks on each side of a peak's origin are tried as its predecessor.
const SEARCH_WIDTH: usize = 4;

/// A peak, with the score of every gated three-frame path that ends in it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Node {
    pub(super) peak: Peak,
    /// Positions in the frame before, best first, then [`NO_PEAK`].
    pub(super) links: [u16; MAX_LINKS],
    /// By link, and by the [`Choice`] of that link's peak: ln θ as a useful peak less ln θ as a
    /// spurious one. After an unlinked peak, it includes that peak's part in the birth.
    pub(super) gains: [[f32; MAX_LINKS + 1]; MAX_LINKS],
    /// Its evidence, less the cost of how roughly it continues the peaks before.
    pub(super) worth: f32,
}

impl Node {
    pub(super) fn predecessors(&self) -> impl Iterator<Item = usize> + use<> {
        self.links.into_iter().take_while(|&link| link != NO_PEAK).map(usize::from)
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Scorer {
    pub(super) criterion: Criterion,
    pub(super) hop_s: f32,
    /// What the Viterbi search pays to start a useful trajectory.
    pub(super) start_cost: f32,
}

impl Scorer {
    /// The node of `peaks[index]`, after the frames `previous` and, before it, `earlier`.
    pub(super) fn node(
        &self,
        peaks: &[Peak],
        index: usize,
        previous: &[Node],
        earlier: &[Node],
    ) -> Node {
        let measured = peaks[index];
        let peak = self.criterion.view(&measured);
        let links = self.gate(&peak, previous);
        let gains = [[f32::NEG_INFINITY; MAX_LINKS + 1]; MAX_LINKS];
        let mut node = Node { peak: measured, links, gains, worth: peak.evidence };

        let mut least_mismatch = f32::INFINITY;
        for (link, from) in node.predecessors().enumerate() {
            let middle = self.criterion.view(&previous[from].peak);
            let opening = opening_mismatch(&middle, &peak, self.hop_s);
            node.gains[link][0] = reward(&middle) - self.start_cost - opening;
            if previous[from].links[0] == NO_PEAK {
                least_mismatch = least_mismatch.min(opening);
            }
            for (choice, first) in previous[from].predecessors().enumerate() {
                let path = [&earlier[first].peak, &middle, &peak];
                let mismatch = mismatch(self.criterion, path, [self.hop_s; 2]);
                node.gains[link][choice + 1] = -mismatch;
                least_mismatch = least_mismatch.min(mismatch);
            }
        }
        node.worth -= ROUGHNESS_COST * least_mismatch.min(1.0);
        // A spurious peak is judged on the smoothest path that it would leave unused.
        let spurious = ln(1.0 - (1.0 - SPURIOUS_FLOOR) * exp(-least_mismatch.min(20.0)));
        for gain in node.gains.as_flattened_mut() {
            *gain += reward(&peak) - spurious;
        }
        node
    }

    /// Section 4.3's bar on large frequency deviations.
    fn gate(&self, peak: &Peak, previous: &[Node]) -> [u16; MAX_LINKS] {
        let origin_hz = peak.frequency_hz - peak.chirp_hz_per_s * self.hop_s;
        let middle = previous.partition_point(|node| node.peak.frequency_hz < origin_hz);
        let mut best = [(GATE, NO_PEAK); MAX_LINKS];
        let nearby = previous.iter().enumerate().take(middle + SEARCH_WIDTH);
        for (index, node) in nearby.skip(middle.saturating_sub(SEARCH_WIDTH)) {
            if node.peak.evidence + peak.evidence < LEAST_EVIDENCE {
                continue;
            }
            let from = self.criterion.view(&node.peak);
            let mut entry = (link_mismatch(&from, peak, self.hop_s), index as u16);
            for kept in &mut best {
                if entry.0 < kept.0 {
                    std::mem::swap(kept, &mut entry);
                }
            }
        }
        best.map(
            |(mismatch, index)| if mismatch <= best[0].0 + RIVAL_GATE { index } else { NO_PEAK },
        )
    }
}

/// The paper's peaks are all equally credible. Ours carry evidence, limited here so that
/// continuity still decides the links.
fn reward(peak: &Peak) -> f32 {
    peak.evidence.clamp(-0.5, 2.0)
}

/// The exponent of equation 12, negated, for three peaks that lie `steps_s` apart.
fn mismatch(criterion: Criterion, path: [&Peak; 3], steps_s: [f32; 2]) -> f32 {
    let [first, middle, last] = path;
    let frequency = match criterion {
        Criterion::MeasuredChirp => {
            link_mismatch(first, middle, steps_s[0]) + link_mismatch(middle, last, steps_s[1])
        }
        Criterion::FrequencySlope => bend_mismatch(path, steps_s),
    };
    // Equation 14.
    let change = (last.amplitude - middle.amplitude) - (middle.amplitude - first.amplitude);
    let level = first.amplitude.max(middle.amplitude).max(last.amplitude);
    frequency + amplitude_mismatch(change, level)
}

/// The same for a trajectory's first link, which has no third peak.
fn opening_mismatch(from: &Peak, to: &Peak, step_s: f32) -> f32 {
    let level = from.amplitude.max(to.amplitude);
    link_mismatch(from, to, step_s) + amplitude_mismatch(to.amplitude - from.amplitude, level)
}

fn amplitude_mismatch(change: f32, level: f32) -> f32 {
    (change / (AMPLITUDE_TOLERANCE * level).max(f32::MIN_POSITIVE)).powi(2)
}

/// Equation 13, squared, over σ_ω²: how far two peaks miss each other halfway between frames.
fn link_mismatch(from: &Peak, to: &Peak, step_s: f32) -> f32 {
    let half_s = 0.5 * step_s;
    let miss_hz = (from.frequency_hz + from.chirp_hz_per_s * half_s)
        - (to.frequency_hz - to.chirp_hz_per_s * half_s);
    let variance = |peak: &Peak| {
        let bin_hz2 = peak.window_s.powi(-2);
        let chirp = peak.chirp_variance().min((WORST_SWEEP_BINS * bin_hz2).powi(2));
        frequency_variance(peak).min(WORST_BINS * WORST_BINS * bin_hz2)
            + (chirp + chirp_doubt(peak)) * half_s * half_s
    };
    let variance = variance(from) + variance(to);
    miss_hz * miss_hz / (TOLERANCE * variance)
}

/// The 1993 criterion: the change of the slope that the frequencies alone show.
fn bend_mismatch([first, middle, last]: [&Peak; 3], steps_s: [f32; 2]) -> f32 {
    /// A wide vibrato's acceleration, as a share of the frequency.
    const BEND_PER_S2: f32 = 15.0;
    let ratio = steps_s[1] / steps_s[0];
    let bend_hz = (last.frequency_hz - middle.frequency_hz)
        - (middle.frequency_hz - first.frequency_hz) * ratio;
    let natural_hz =
        BEND_PER_S2 * middle.frequency_hz * steps_s[1] * 0.5 * (steps_s[0] + steps_s[1]);
    let variance = frequency_variance(last)
        + frequency_variance(middle) * (1.0 + ratio).powi(2)
        + frequency_variance(first) * ratio * ratio
        + natural_hz * natural_hz;
    bend_hz * bend_hz / (TOLERANCE * variance)
}

/// The measurement's error, plus the jitter of real partials.
fn frequency_variance(peak: &Peak) -> f32 {
    peak.frequency_variance_hz2() + (JITTER_BINS / peak.window_s).powi(2)
}

/// What the chirp rate's variance leaves out: real partials curve, and a rate of exactly 0 was not
/// measured, so it may be that of any vibrato.
fn chirp_doubt(peak: &Peak) -> f32 {
    let measured = peak.chirp_hz_per_s != 0.0;
    if measured { 0.15 * peak.chirp_hz_per_s } else { 0.7 * peak.frequency_hz }.powi(2)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_gain_is_the_log_ratio_of_equation_12s_two_cases() {
        let hop_s = 0.01;
        let scorer = Scorer { criterion: Criterion::MeasuredChirp, hop_s, start_cost: 0.0 };
        // One SNR and one size of chirp rate give both links the same σ_ω. No evidence, no reward.
        let peak = |hz, chirp_hz_per_s, amplitude| Peak {
            chirp_hz_per_s,
            evidence: 0.0,
            ..Peak::new(hz, amplitude)
        };
        let (t, r) = (peak(1000.0, 300.0, 0.5), peak(1001.0, 300.0, 0.4));
        let equation_13 = |from: &Peak, to: &Peak| {
            (from.frequency_hz + from.chirp_hz_per_s * hop_s / 2.0)
                - (to.frequency_hz - to.chirp_hz_per_s * hop_s / 2.0)
        };
        let sigma_hz2 = equation_13(&t, &r).powi(2) / link_mismatch(&t, &r, hop_s);
        let earlier = [scorer.node(&[t], 0, &[], &[])];
        let previous = [scorer.node(&[r], 0, &earlier, &[])];
        for j in [peak(1004.0, 300.0, 0.3), peak(1004.0, -300.0, 0.3), peak(999.0, 300.0, 0.5)] {
            let equation_14 = (j.amplitude - r.amplitude) - (r.amplitude - t.amplitude);
            let misses_hz2 = equation_13(&r, &j).powi(2) + equation_13(&t, &r).powi(2);
            let useful = (-misses_hz2 / sigma_hz2).exp()
                * (-(equation_14 / (AMPLITUDE_TOLERANCE * t.amplitude)).powi(2)).exp();
            let spurious = 1.0 - (1.0 - SPURIOUS_FLOOR) * useful;
            let gain = scorer.node(&[j], 0, &previous, &earlier).gains[0][1];
            assert!((gain - (useful / spurious).ln()).abs() < 0.01, "{j:?}: {gain}");
        }
    }
}
