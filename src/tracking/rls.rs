//! Exponentially weighted, regularised recursive least squares (Nunes, Merched and Biscainho,
//! equations 7 to 12).

use std::array::from_fn;

/// How far forgetting may raise a diagonal element of `P` above its first value.
const MAX_GROWTH: f64 = 4.0;

/// The constants of equation 7.
#[derive(Clone, Copy)]
pub(super) struct Weighting {
    /// `λ`.
    pub forgetting: f64,
    /// `α`: `P` starts as this times the identity.
    pub prior_variance: f64,
}

/// A linear map from `INPUTS` values to `OUTPUTS`, learned one sample at a time.
pub(super) struct Rls<const INPUTS: usize, const OUTPUTS: usize> {
    /// The columns of `W`.
    weights: [[f64; INPUTS]; OUTPUTS],
    /// `P`.
    covariance: [[f64; INPUTS]; INPUTS],
}

impl<const INPUTS: usize, const OUTPUTS: usize> Rls<INPUTS, OUTPUTS> {
    pub fn new(weighting: Weighting) -> Self {
        let element = |row, column| if row == column { weighting.prior_variance } else { 0.0 };
        let covariance = from_fn(|row| from_fn(|column| element(row, column)));
        Self { weights: [[0.0; INPUTS]; OUTPUTS], covariance }
    }

    /// Equation 6.
    pub fn predict(&self, input: &[f64; INPUTS]) -> [f64; OUTPUTS] {
        from_fn(|output| dot(&self.weights[output], input))
    }

    pub fn learn(&mut self, input: &[f64; INPUTS], desired: [f64; OUTPUTS], weighting: Weighting) {
        let spread: [f64; INPUTS] = from_fn(|row| dot(&self.covariance[row], input));
        // λ/γ of equation 8, so that g of equation 9 is `spread` over it.
        let divisor = weighting.forgetting + dot(&spread, input);
        if !(0.5 * weighting.forgetting..f64::INFINITY).contains(&divisor) {
            // Rounding has cost P its positive definiteness.
            self.covariance = Self::new(weighting).covariance;
            return;
        }
        for (weights, desired) in self.weights.iter_mut().zip(desired) {
            let step = (desired - dot(weights, input)) / divisor;
            weights.iter_mut().zip(spread).for_each(|(weight, spread)| *weight += spread * step);
        }
        self.shrink(spread, divisor, 1.0 / weighting.forgetting);

        // A steady partial excites one direction, and forgetting blows P up in all the others.
        // Observing a weight at its present value bounds P and leaves the rest free to adapt.
        for index in 0..INPUTS {
            let variance = self.covariance[index][index];
            if variance > MAX_GROWTH * weighting.prior_variance {
                self.shrink(self.covariance[index], variance + weighting.prior_variance, 1.0);
            }
        }
    }

    /// Equation 12, in a form that keeps `P` exactly symmetric.
    fn shrink(&mut self, spread: [f64; INPUTS], divisor: f64, scale: f64) {
        let inverse = 1.0 / divisor;
        for (row, along_row) in self.covariance.iter_mut().zip(spread) {
            for (element, along_column) in row.iter_mut().zip(spread) {
                *element = (*element - along_row * along_column * inverse) * scale;
            }
        }
    }
}

fn dot<const N: usize>(a: &[f64; N], b: &[f64; N]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Gauss-Jordan elimination; the matrix is positive definite, so it needs no pivoting.
    fn solve<const N: usize>(mut matrix: [[f64; N]; N], mut right: [f64; N]) -> [f64; N] {
        for pivot in 0..N {
            for row in (0..N).filter(|&row| row != pivot) {
                let factor = matrix[row][pivot] / matrix[pivot][pivot];
                matrix[row] =
                    from_fn(|column| matrix[row][column] - factor * matrix[pivot][column]);
                right[row] -= factor * right[pivot];
            }
        }
        from_fn(|row| right[row] / matrix[row][row])
    }

    fn assert_equals_batch<const INPUTS: usize, const OUTPUTS: usize>(weighting: Weighting) {
        let mut rng = fastrand::Rng::with_seed(INPUTS as u64);
        let mut rls = Rls::<INPUTS, OUTPUTS>::new(weighting);
        let mut samples: Vec<([f64; INPUTS], [f64; OUTPUTS])> = Vec::new();
        for count in 1..=200 {
            let sample = (from_fn(|_| 20.0 * rng.f64() - 10.0), from_fn(|_| 20.0 * rng.f64()));
            rls.learn(&sample.0, sample.1, weighting);
            samples.push(sample);

            // The normal equations of equation 7.
            let weighted = || samples.iter().rev().zip((0..).map(|n| weighting.forgetting.powi(n)));
            let ridge = weighting.forgetting.powi(count) / weighting.prior_variance;
            let matrix = from_fn(|row| {
                from_fn(|column| {
                    let sum: f64 = weighted().map(|((x, _), w)| w * x[row] * x[column]).sum();
                    sum + if row == column { ridge } else { 0.0 }
                })
            });
            for (output, found) in rls.weights.iter().enumerate() {
                let right = |row: usize| weighted().map(|((x, d), w)| w * x[row] * d[output]).sum();
                for (batch, found) in solve::<INPUTS>(matrix, from_fn(right)).iter().zip(found) {
                    assert!((batch - found).abs() < 1e-7, "sample {count}: {found}, not {batch}");
                }
            }
        }
    }

    #[test]
    fn the_recursion_equals_batch_regularised_least_squares() {
        for (forgetting, prior_variance) in [(0.98, 2000.0), (1.0, 0.01), (0.9, 1.0)] {
            let weighting = Weighting { forgetting, prior_variance };
            assert_equals_batch::<2, 1>(weighting);
            assert_equals_batch::<4, 1>(weighting);
            assert_equals_batch::<8, 2>(weighting);
        }
    }

    #[test]
    fn a_steady_input_leaves_the_covariance_bounded() {
        let weighting = Weighting { forgetting: 0.98, prior_variance: 2000.0 };
        for value in [0.0, 3.0, 5_000.0] {
            let mut rls = Rls::<4, 1>::new(weighting);
            for _ in 0..100_000 {
                rls.learn(&[value; 4], [value], weighting);
            }
            assert!(rls.covariance.as_flattened().iter().all(|element| element.abs() <= 8_000.0));
            assert!((rls.predict(&[value; 4])[0] - value).abs() < 1e-6);
        }
    }
}
