//! Splits the residual in time: transients around each attack, and noise elsewhere.

/// The transient begins this long before its attack, where the hop has room for that.
pub(crate) const RISE_S: f32 = 0.002;
/// It is whole for this long after the attack.
const HOLD_S: f32 = 0.025;
/// Then it gives way to noise over this time.
const FALL_S: f32 = 0.05;

/// The transients' share of the residual, sample by sample.
pub(crate) struct AttackMask {
    sample_rate_hz: f32,
    level: f32,
    /// Samples for which the level still rises or holds.
    held: usize,
}

impl AttackMask {
    pub(crate) fn new(sample_rate_hz: f64) -> Self {
        Self { sample_rate_hz: sample_rate_hz as f32, level: 0.0, held: 0 }
    }

    pub(crate) fn reset(&mut self) {
        (self.level, self.held) = (0.0, 0);
    }

    /// Writes the next hop, which has an attack `attack_s` before its end, if any. Returns false,
    /// and writes nothing, where the mask is 0 throughout.
    pub(crate) fn fill(&mut self, attack_s: Option<f32>, mask: &mut [f32]) -> bool {
        if attack_s.is_none() && self.held == 0 && self.level == 0.0 {
            return false;
        }
        let samples = |time_s: f32| time_s * self.sample_rate_hz;
        let start =
            attack_s.map(|s| mask.len().saturating_sub(samples(s + RISE_S).max(1.0) as usize));
        let (rise, fall) = (1.0 / samples(RISE_S), 1.0 / samples(FALL_S));
        let length = samples(RISE_S + HOLD_S) as usize;
        for (index, share) in mask.iter_mut().enumerate() {
            self.held = if Some(index) == start { length } else { self.held.saturating_sub(1) };
            self.level = (self.level + if self.held > 0 { rise } else { -fall }).clamp(0.0, 1.0);
            *share = self.level * self.level * (3.0 - 2.0 * self.level);
        }
        true
    }
}
