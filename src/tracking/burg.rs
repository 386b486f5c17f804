//! Burg's linear predictor as an adaptive lattice (Nunes, Merched and Biscainho, section 4).

/// Keeps a series that stands still from dividing by zero or decaying into subnormal numbers.
const LEAST_ENERGY: f64 = 1e-18;

#[derive(Clone, Copy, Default)]
struct Stage {
    /// The backward error that entered this stage one sample ago.
    backward: f64,
    /// Weighted sum of twice the forward error times the backward error.
    correlation: f64,
    /// Weighted sum of both errors' squares.
    energy: f64,
}

impl Stage {
    /// Minimises the sum of both errors' squares. It never passes ±1, so the predictor is stable.
    fn reflection(&self) -> f64 {
        self.correlation / self.energy.max(LEAST_ENERGY)
    }
}

/// Predicts one series from its last `ORDER` values.
pub(super) struct Lattice<const ORDER: usize>([Stage; ORDER]);

impl<const ORDER: usize> Lattice<ORDER> {
    pub fn new() -> Self {
        Self([Stage::default(); ORDER])
    }

    pub fn predict(&self) -> f64 {
        self.0.iter().map(|stage| stage.reflection() * stage.backward).sum()
    }

    /// Shifts `value` in. With a `forgetting` factor, it also learns from it.
    pub fn push(&mut self, value: f64, forgetting: Option<f64>) {
        let (mut forward, mut backward) = (value, value);
        for stage in &mut self.0 {
            let delayed = std::mem::replace(&mut stage.backward, backward);
            let energy = forward * forward + delayed * delayed;
            if let Some(forgetting) = forgetting.filter(|_| energy > LEAST_ENERGY) {
                stage.correlation = forgetting * stage.correlation + 2.0 * forward * delayed;
                stage.energy = forgetting * stage.energy + energy;
            }
            let reflection = stage.reflection();
            (forward, backward) = (forward - reflection * delayed, delayed - reflection * forward);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_finds_the_coefficients_of_an_autoregressive_series() {
        let (mut rng, mut lattice) = (fastrand::Rng::with_seed(1), Lattice::<4>::new());
        let (mut last, mut before) = (0.0, 0.0);
        for count in 0..20_000 {
            let expected = 1.6 * last - 0.8 * before;
            assert!(count < 10_000 || (lattice.predict() - expected).abs() < 0.05);
            (last, before) = (expected + rng.f64() - 0.5, last);
            lattice.push(last, Some(1.0));
        }
    }
}
