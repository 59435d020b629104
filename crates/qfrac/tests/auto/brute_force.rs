//! Optima found without any of the solver's machinery.

use ndarray::{Array1, Array2, Axis};
use qfrac::Problem;
use qfrac_linalg::{Cholesky, congruence, eigh};

const GRID_POINTS: f64 = 3000.0;
const ZOOMS: usize = 5;

/// What a grid saw.
pub struct Survey {
    /// The least of `sense * objective`; infinite if no grid point is feasible.
    pub best: f64,
    /// A denominator took both signs.
    pub changes_sign: bool,
}

/// Searches a grid, refined around its best point. An equality is solved for the last variable,
/// and a variable without bounds is stretched by a tangent.
pub fn grid(problem: &Problem) -> Survey {
    let n = problem.n();
    let equality = problem.equalities().a.to_dense();
    let free = n - equality.nrows();
    let steps = GRID_POINTS.powf(1.0 / free as f64) as usize;
    let point = |unit: &[f64]| {
        let mut x = Array1::zeros(n);
        for (j, &u) in unit.iter().enumerate() {
            x[j] = match (problem.lower()[j], problem.upper()[j]) {
                (lower, upper) if upper.is_finite() => lower + u * (upper - lower),
                (lower, _) if lower.is_finite() => lower + (1.57 * u).tan(),
                _ => (3.13 * (u - 0.5)).tan(),
            };
        }
        if free < n {
            x[free] = problem.equalities().b[0] - equality.row(0).dot(&x);
        }
        x
    };
    let mut seen = vec![[false; 2]; problem.ratios().len()];
    let (mut best, mut centre, mut width) = (f64::INFINITY, vec![0.5; free], 1.0);
    for _ in 0..ZOOMS {
        let around = centre.clone();
        for index in 0..steps.pow(free as u32) {
            let offset = |j: usize| (index / steps.pow(j as u32) % steps) as f64 / (steps - 1) as f64 - 0.5;
            let unit: Vec<_> = (0..free).map(|j| (around[j] + width * offset(j)).clamp(0.0, 1.0)).collect();
            let x = point(&unit);
            if problem.violation(x.view()).relative > 1e-15 {
                continue;
            }
            for (seen, ratio) in seen.iter_mut().zip(problem.ratios()) {
                seen[usize::from(ratio.denominator.value(x.view()) > 0.0)] = true;
            }
            let value = problem.sense().sign() * problem.objective(x.view());
            if value < best {
                (best, centre) = (value, unit);
            }
        }
        width *= 2.5 / steps as f64;
    }
    Survey { best, changes_sign: seen.contains(&[true; 2]) }
}

/// The exact minimum of one ratio over a box, for a definite denominator: on each face,
/// every stationary point is an eigenvector.
pub fn faces(problem: &Problem) -> f64 {
    let (n, ratio) = (problem.n(), &problem.ratios()[0]);
    let (f, g) = (ratio.numerator.homogenised(), ratio.denominator.homogenised());
    let mut best = f64::INFINITY;
    for face in 0..3_usize.pow(n as u32) {
        let mut basis = Array2::zeros((n + 1, 1));
        basis[[0, 0]] = 1.0;
        for j in 0..n {
            match face / 3_usize.pow(j as u32) % 3 {
                0 => basis[[j + 1, 0]] = problem.lower()[j],
                1 => basis[[j + 1, 0]] = problem.upper()[j],
                _ => basis.push_column(Array2::eye(n + 1).column(j + 1)).unwrap(),
            }
        }
        let factor = Cholesky::new(congruence(g.view(), basis.view())).unwrap();
        let mut vectors = eigh(factor.whiten(congruence(f.view(), basis.view()).view()).view()).unwrap().vectors;
        factor.backward(vectors.view_mut());
        for z in basis.dot(&vectors).axis_iter(Axis(1)) {
            let x = &z.slice(ndarray::s![1..]) / z[0];
            if problem.violation(x.view()).relative < 1e-12 {
                best = best.min(problem.objective(x.view()));
            }
        }
    }
    best
}
