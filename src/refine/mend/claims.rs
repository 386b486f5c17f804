//! Settles which coasting line gets which path.

/// Nats that a claim needs.
pub(super) const LEAST_SCORE: f32 = -3.0;

#[derive(Clone, Copy)]
pub(super) struct Claim {
    pub(super) score: f32,
    pub(super) line: usize,
    pub(super) point: usize,
    pub(super) regime: usize,
}

/// The claim that, with the best one that it leaves possible, scores most.
pub(super) fn best_claim(claims: &[Claim]) -> Option<Claim> {
    let best = claims.iter().max_by(|a, b| a.score.total_cmp(&b.score))?;
    let rivals =
        || claims.iter().filter(|claim| (claim.line == best.line) != (claim.point == best.point));
    let worth = |claim: &Claim| claim.score - LEAST_SCORE;
    for first in rivals().filter(|claim| claim.line == best.line) {
        for second in rivals().filter(|claim| claim.point == best.point) {
            let complement =
                claims.iter().find(|claim| claim.line == second.line && claim.point == first.point);
            if worth(first) + worth(second) > worth(best) + complement.map_or(0.0, worth) {
                return Some(*first);
            }
        }
    }
    Some(*best)
}
