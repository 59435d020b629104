//! The few directions in which a numerator or denominator of low rank curves, as the square of a mean return does.
//!
//! Each becomes a variable. The objective is then convex but for those variables' squares, and splitting them is cheap.

use ndarray::Array2;
use qfrac_linalg::eigh;
use qfrac_model::{Problem, Quadratic};

/// A function has axes if at most this many eigenvalues are above this share of the largest,
const MAX_RANK: usize = 2;
const NEGLIGIBLE: f64 = 1e-10;
/// and it has more than this many variables for each.
const VARIABLES_PER_AXIS: usize = 2;

/// Unit vectors, as variables with coefficients.
pub fn axes(problem: &Problem) -> Vec<Vec<(usize, f64)>> {
    let [ratio] = problem.ratios() else { return Vec::new() };
    // Over a constant, only a direction that curves the wrong way needs an axis.
    let side = problem.sense().sign() * ratio.denominator.constant;
    let is_needed = |value: f64| !ratio.denominator.is_constant() || side * value < 0.0;
    let all = [&ratio.numerator, &ratio.denominator].into_iter().flat_map(|function| of(function).unwrap_or_default());
    all.filter(|(value, _)| is_needed(*value)).map(|(_, axis)| axis).collect()
}

type Axis = (f64, Vec<(usize, f64)>);

fn of(function: &Quadratic) -> Option<Vec<Axis>> {
    let mut curved: Vec<_> = function.quad.entries().flat_map(|(i, j, _)| [i, j]).collect();
    curved.sort_unstable();
    curved.dedup();
    (curved.len() > VARIABLES_PER_AXIS).then_some(())?;
    let mut matrix = Array2::zeros((curved.len(), curved.len()));
    for (i, j, c) in function.quad.entries() {
        let [i, j] = [i, j].map(|j| curved.partition_point(|&other| other < j));
        matrix[[i, j]] += 0.5 * c;
        matrix[[j, i]] += 0.5 * c;
    }
    // A matrix of low rank has a large trace of its fourth power beside that of its second, which is quick to see.
    let square = qfrac_linalg::gram(matrix.view(), matrix.view());
    ((MAX_RANK as f64 + 0.5) * square.pow2().sum() >= square.diag().sum().powi(2)).then_some(())?;
    let eigen = eigh(matrix.view()).ok()?;
    let least = NEGLIGIBLE * eigen.values.fold(0.0, |most: f64, value| most.max(value.abs()));
    let pairs = eigen.values.iter().zip(eigen.vectors.columns()).filter(|(value, _)| value.abs() > least);
    let axes: Vec<_> =
        pairs.map(|(&value, vector)| (value, curved.iter().copied().zip(vector.iter().copied()).collect())).collect();
    (axes.len() <= MAX_RANK && curved.len() > VARIABLES_PER_AXIS * axes.len()).then_some(axes)
}
