//! The largest diagonal that leaves a matrix positive definite, by Newton's method on a barrier:
//!
//! ```text
//! maximise sum_j weight_j d_j + mu (log det(Q - D) + sum_j log(d_j - floor_j)).
//! ```

use ndarray::{Array1, Array2};
use qfrac_linalg::Cholesky;

/// `mu` falls by this factor whenever Newton's decrement is below 1, until it is this share of the mean `|d_j|`.
const SHRINKING: f64 = 0.2;
const LAST_SHARE: f64 = 3e-3;
const MAX_STEPS: usize = 60;
const SHORTEST_STEP: f64 = 1e-3;

/// `start` must be strictly inside, and so is the result. A floor may be minus infinity.
pub fn largest(
    q: &Array2<f64>,
    weights: &Array1<f64>,
    floors: &Array1<f64>,
    start: Array1<f64>,
) -> Option<Array1<f64>> {
    let inside = |d: &Array1<f64>| {
        d.iter().zip(floors).all(|(d, floor)| d > floor).then(|| Cholesky::new(q - &Array2::from_diag(d)))?
    };
    let (mut factor, mut d, mut mu) = (inside(&start)?, start, q.diag().abs().mean()?.max(q.abs().mean()?) * SHRINKING);
    for _ in 0..MAX_STEPS {
        let mut half = Array2::eye(d.len());
        factor.forward(half.view_mut());
        let (inverse, nearness) = (qfrac_linalg::gram(half.view(), half.view()), (&d - floors).recip());
        let Some(hessian) = Cholesky::new(inverse.pow2() + Array2::from_diag(&nearness.pow2())) else { break };
        let newton = |mu: f64| {
            let gradient = weights / mu - inverse.diag() + &nearness;
            let step = hessian.solve(gradient.view());
            (gradient.dot(&step), step)
        };
        if newton(mu).0 < (d.len() as f64).sqrt() {
            if mu <= LAST_SHARE * d.abs().mean()?.max(LAST_SHARE * q.diag().abs().mean()?) {
                break;
            }
            mu *= SHRINKING;
        }
        // The longest step that stays inside is shortened once more, to stay off the boundary.
        let step = newton(mu).1;
        let mut lengths =
            std::iter::successors(Some(1.0), |length| Some(0.6 * length)).take_while(|&length| length > SHORTEST_STEP);
        let Some(length) = lengths.find(|&length| inside(&(&d + &step * (1.25 * length))).is_some()) else { break };
        d.scaled_add(length, &step);
        factor = inside(&d)?;
    }
    Some(d)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_factor_model_gives_back_its_own_variances() {
        let own = Array1::from_shape_fn(30, |j| 1.0 + 0.1 * j as f64);
        let q = Array2::from_elem((30, 30), 2.0) + Array2::from_diag(&own);
        let d = largest(&q, &Array1::ones(30), &Array1::zeros(30), Array1::from_elem(30, 0.5)).unwrap();
        assert!((&own - &d).iter().all(|&left| (0.0..0.05).contains(&left)), "{d}");
    }
}
