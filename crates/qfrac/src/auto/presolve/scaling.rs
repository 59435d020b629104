//! The size that each variable is likely to have.

use super::implied;
use crate::{Problem, Quadratic};
use ndarray::Array1;

/// Scales that differ by fewer powers of two than this are taken as equal: the data's own units are then kept.
const SAME_SCALE: f64 = 5.0;
/// Scales stay within this many powers of two, so that scaled data cannot overflow.
const MAX_EXPONENT: f64 = 80.0;
/// A point this many powers of two beyond the scales is on its way to infinity, unless a bound stops it.
const RUNAWAY: f64 = 20.0;
/// A bound is huge beyond this multiple of its variable's size, if it is beyond the second number too;
const HUGE_RATIO: f64 = 1e4;
const LEAST_HUGE: f64 = 1e3;
/// and always from here on, where it is a customary way to write "none".
const NO_BOUND: f64 = 1e19;
/// Around a fitted or found point, a size below this share of the old one is only that point's error.
const CENTRE_ERROR: f64 = 1e-8;
/// If nothing else is left of the data there, the sizes fall to 1, but by at most this many powers of two.
const MAX_SHRINK: f64 = 20.0;

/// What the data say of each variable's size, as exponents of two.
#[derive(Clone)]
pub struct Sizes {
    exponents: Vec<Option<f64>>,
    /// The same with no say for the bounds, but within them.
    rough: Vec<f64>,
    is_local: bool,
}

impl Sizes {
    /// The median of the sizes at which a variable's terms match the constants beside them, and of its bounds.
    /// Multiplying a function or a row by a number does not change it.
    pub fn of(problem: &Problem) -> Self {
        let hints = hints(problem, false);
        let rough = within_bounds(problem, hints.iter().cloned().map(median).collect());
        let with_bound = |(j, mut hints): (usize, Vec<f64>)| {
            let bounds = [problem.lower()[j], problem.upper()[j]].into_iter().filter(|bound| bound.is_normal());
            hints.extend(bounds.map(|bound| bound.abs().log2()).reduce(f64::max));
            median(hints)
        };
        Self { exponents: hints.into_iter().enumerate().map(with_bound).collect(), rough, is_local: false }
    }

    /// These sizes, but for those that are negligible beside what the data say.
    pub fn given(problem: &Problem, sizes: &Array1<f64>) -> Self {
        let choose = |(size, rough): (&f64, f64)| {
            Some(if size.log2() > rough + CENTRE_ERROR.log2() { size.log2() } else { rough })
        };
        let exponents: Vec<_> = sizes.iter().zip(Self::of(problem).rough).map(choose).collect();
        Self { rough: within_bounds(problem, exponents.clone()), exponents, is_local: true }
    }

    /// The sizes in a problem that was shifted to a point at which many constants vanish. `old` are its former scales.
    pub fn around(problem: &Problem, old: &Array1<f64>) -> Self {
        let old = old.mapv(f64::log2);
        let mut hints = hints(problem, true);
        for (j, hints) in hints.iter_mut().enumerate() {
            let reach = problem.lower()[j].abs().max(problem.upper()[j].abs()).log2();
            hints.extend((reach < old[j]).then_some(reach));
            hints.retain(|&hint| hint > old[j] + CENTRE_ERROR.log2());
        }
        let exponents: Vec<_> = hints.into_iter().map(median).collect();
        let shrinks = exponents.iter().zip(&old).filter_map(|(&new, old)| Some(old - new?));
        let shrink = median(shrinks.collect()).or(median(old.to_vec())).unwrap_or(0.0).clamp(0.0, MAX_SHRINK);
        let exponents: Vec<_> = exponents.iter().zip(&old).map(|(new, old)| new.or(Some(old - shrink))).collect();
        Self { rough: within_bounds(problem, exponents.clone()), exponents, is_local: true }
    }

    /// Whether they come from a point, and not from the data alone.
    pub fn is_local(&self) -> bool {
        self.is_local
    }

    pub fn select(&self, variables: &[usize]) -> Self {
        let (exponents, rough) = variables.iter().map(|&j| (self.exponents[j], self.rough[j])).unzip();
        Self { exponents, rough, ..*self }
    }

    fn size(&self, j: usize) -> f64 {
        power_of_two(self.rough[j])
    }

    /// The sizes as powers of two.
    pub fn rough(&self) -> Array1<f64> {
        (0..self.exponents.len()).map(|j| self.size(j)).collect()
    }

    /// Whether a limit that lets variable `j` go this far from the origin is as good as none.
    pub fn is_huge(&self, j: usize, reach: f64) -> bool {
        reach >= NO_BOUND || (reach > LEAST_HUGE && reach > HUGE_RATIO * self.size(j))
    }

    /// A power of two for each variable, which also fits its `implied` bounds and its terms beside the others'.
    pub fn scales(&self, problem: &Problem, implied: &[[f64; 2]]) -> Array1<f64> {
        let mut exponents = self.exponents.clone();
        // Implied bounds that cross say only that the set is empty.
        if implied.iter().all(|[lower, upper]| lower <= upper) {
            for (exponent, &[lower, upper]) in exponents.iter_mut().zip(implied) {
                let (least, most) = (lower.max(-upper).max(0.0).log2(), lower.abs().max(upper.abs()).log2());
                *exponent = exponent
                    .or([least, most].into_iter().find(|bound| bound.is_finite()))
                    .map(|e| if most.is_finite() { e.max(least).min(most) } else { e.max(least) });
            }
        }
        functions(problem).for_each(|function| balance_terms(function, &mut exponents));
        let common = median(exponents.iter().flatten().copied().collect()).unwrap_or(0.0);
        functions(problem).for_each(|function| balance_squares(function, common, &mut exponents));
        let snap = |exponent: f64, to: f64| if (exponent - to).abs() < SAME_SCALE { to } else { exponent };
        let base = snap(common, 0.0);
        exponents.into_iter().map(|exponent| power_of_two(snap(exponent.unwrap_or(base), base))).collect()
    }
}

/// The scales of a problem as it is.
pub fn variable_scales(problem: &Problem) -> Array1<f64> {
    Sizes::of(problem).scales(problem, &implied::bounds(problem))
}

/// Moves each exponent into its variable's bounds. One that is missing is the median of the others.
fn within_bounds(problem: &Problem, exponents: Vec<Option<f64>>) -> Vec<f64> {
    let common = median(exponents.iter().flatten().copied().collect()).unwrap_or(0.0);
    let clamp = |(j, exponent): (usize, Option<f64>)| {
        let (lower, upper) = (problem.lower()[j], problem.upper()[j]);
        let most = Some(lower.abs().max(upper.abs()).log2()).filter(|most| most.is_finite());
        exponent.unwrap_or(common).max(lower.max(-upper).max(0.0).log2()).min(most.unwrap_or(f64::INFINITY))
    };
    exponents.into_iter().enumerate().map(clamp).collect()
}

fn power_of_two(exponent: f64) -> f64 {
    exponent.round().clamp(-MAX_EXPONENT, MAX_EXPONENT).exp2()
}

/// For each variable, the exponents of the sizes at which one of its terms matches another beside it.
/// Where the origin `is_central`, a slope may vanish by design, and then says nothing.
fn hints(problem: &Problem, is_central: bool) -> Vec<Vec<f64>> {
    let mut hints = vec![Vec::new(); problem.n()];
    let mut hint = |j: usize, size: f64| hints[j].extend(size.is_normal().then(|| size.abs().log2()));
    for function in functions(problem) {
        for (j, (&lin, square)) in function.lin.iter().zip(diagonal(function)).enumerate() {
            hint(j, lin / square);
            hint(j, (function.constant / square).abs().sqrt());
            if !is_central || lin * lin >= (function.constant * square).abs() {
                hint(j, function.constant / lin);
            }
        }
    }
    for rows in [problem.equalities(), problem.inequalities()] {
        rows.a.entries().for_each(|(i, j, a)| hint(j, rows.b[i] / a));
    }
    for cone in problem.cones() {
        cone.a.entries().for_each(|(i, j, a)| hint(j, cone.b[i].abs().max(cone.d.abs()) / a));
    }
    hints
}

/// Gives a variable that meets no constant the scale at which its square weighs as much as the others'.
fn balance_squares(function: &Quadratic, common: f64, exponents: &mut [Option<f64>]) {
    if exponents.iter().all(Option::is_some) {
        return;
    }
    let weights: Vec<_> = diagonal(function).iter().map(|q| 0.5 * q.abs().log2()).collect();
    let scaled = weights.iter().zip(&*exponents).map(|(weight, e)| weight + e.unwrap_or(common));
    let typical = median(scaled.filter(|weight| weight.is_finite()).collect());
    for (exponent, weight) in exponents.iter_mut().zip(&weights).filter(|(_, weight)| weight.is_finite()) {
        *exponent = exponent.or(typical.map(|typical| typical - weight));
    }
}

/// Gives a variable that has no scale yet the one at which its term matches the function's largest known term.
fn balance_terms(function: &Quadratic, exponents: &mut [Option<f64>]) {
    if exponents.iter().all(Option::is_some) {
        return;
    }
    // Each term as a variable, its power, and the size of the other factors.
    let known = exponents.to_vec();
    let linear = function.lin.iter().enumerate().filter(|&(_, &c)| c != 0.0).map(|(j, &c)| (j, 1.0, Some(0.0), c));
    let quadratic = function.quad.entries().flat_map(|(i, j, q)| {
        if i == j { [(i, 2.0, Some(0.0), q); 2] } else { [(i, 1.0, known[j], q), (j, 1.0, known[i], q)] }
    });
    let terms: Vec<_> =
        linear.chain(quadratic).filter_map(|(j, power, other, c)| Some((j, power, other? + c.abs().log2()))).collect();
    let sizes = terms.iter().filter_map(|&(j, power, rest)| Some(power * known[j]? + rest));
    let largest = sizes.fold(function.constant.abs().log2(), f64::max);
    for &(j, power, rest) in terms.iter().filter(|term| largest.is_finite() && known[term.0].is_none()) {
        let exponent = (largest - rest) / power;
        exponents[j] = Some(exponents[j].map_or(exponent, |other| other.min(exponent)));
    }
}

/// Scales that fit a point where the solver got stuck; `None` if they are much like the old ones.
pub fn scales_at(x: &Array1<f64>, old: &Array1<f64>, is_at_bound: bool) -> Option<Array1<f64>> {
    let exponents = (x / old).mapv(|relative| relative.abs().log2());
    let top = exponents.fold(f64::NEG_INFINITY, |top, &e| top.max(e));
    // An entry near zero says nothing of its variable's scale.
    let changes = exponents.mapv(|e| if e > top - 2.0 * SAME_SCALE { e } else { top }.round());
    let is_new = (-MAX_EXPONENT..if is_at_bound { MAX_EXPONENT } else { RUNAWAY }).contains(&top)
        && changes.iter().any(|change| change.abs() >= SAME_SCALE);
    is_new.then(|| old * &changes.exp2())
}

pub fn functions(problem: &Problem) -> impl Iterator<Item = &Quadratic> {
    problem.ratios().iter().flat_map(|ratio| [&ratio.denominator, &ratio.numerator]).chain(problem.quadratic_sides())
}

fn diagonal(function: &Quadratic) -> Array1<f64> {
    if let Some(dense) = function.quad.as_dense() {
        return dense.diag().to_owned();
    }
    let mut diagonal = Array1::zeros(function.lin.len());
    function.quad.entries().filter(|(i, j, _)| i == j).for_each(|(i, _, q)| diagonal[i] = q);
    diagonal
}

pub fn median(mut values: Vec<f64>) -> Option<f64> {
    let middle = values.len().checked_sub(1)? / 2;
    Some(*values.select_nth_unstable_by(middle, f64::total_cmp).1)
}
