//! The problem that a proof over boxes is about: the user's, with more variables that functions of `x` define.
//!
//! Each point that counts in the user's problem extends to a feasible point of this one, with the same objective.
//! A sum of `p` ratios gets `t_i = sense f_i / g_i` as variable `n + i` and `s_i = sign_i g_i` as variable `n + p + i`,
//! and becomes
//!
//! ```text
//! minimise sum_i t_i   subject to   sense sign_i f_i - t_i s_i = 0,   sign_i g_i - s_i = 0.
//! ```
//!
//! Each axis `v`, over all those variables, then gets a variable `u` with `v'x - u = 0`.
//! New constraints are numbered after the problem's own.

use super::facts::Signed;
use ndarray::{Array1, Axis, array};
use qfrac_model::{Matrix, Problem, ProblemBuilder, Quadratic};

/// The most coefficients in the linear parts of the new constraints, which are stored densely.
const MAX_COEFFICIENTS: usize = 100_000_000;

/// What is proven or chosen before the boxes.
#[derive(Clone, Debug, Default)]
pub struct Premises {
    /// One for each ratio; none if the objective is not needed.
    pub signs: Vec<Signed>,
    /// Ratios of a sum, with lower bounds on their `t_i`.
    pub ranges: Vec<(usize, f64)>,
    pub axes: Vec<Vec<(usize, f64)>>,
}

/// Adds `h <= 0`, as a row if it is affine.
pub fn with_constraint(builder: ProblemBuilder, h: Quadratic) -> ProblemBuilder {
    match h.is_affine() {
        true => builder.inequalities(h.lin.insert_axis(Axis(0)), array![-h.constant]),
        false => builder.quadratic_constraint(h),
    }
}

/// Adds `h = 0` likewise.
pub fn with_equality(builder: ProblemBuilder, h: Quadratic) -> ProblemBuilder {
    match h.is_affine() {
        true => builder.equalities(h.lin.insert_axis(Axis(0)), array![-h.constant]),
        false => builder.quadratic_equality(h),
    }
}

/// The extended problem and the signs of its denominators. `None` if an index or a number is out of range.
pub fn extend(problem: &Problem, premises: &Premises) -> Option<(Problem, Vec<Signed>)> {
    let Premises { signs, ranges, axes } = premises;
    let (n, terms) = (problem.n(), if problem.is_sum() { signs.len() } else { 0 });
    let wider = Wider(n + 2 * terms + axes.len());
    ((wider.0 - n).saturating_mul(wider.0) <= MAX_COEFFICIENTS).then_some(())?;
    let (mut lower, upper) =
        (wider.vector(problem.lower(), f64::NEG_INFINITY), wider.vector(problem.upper(), f64::INFINITY));
    let mut builder = wider.constraints(problem)?;

    for (i, ratio) in problem.ratios().iter().enumerate() {
        let (f, g) = (wider.function(&ratio.numerator)?, wider.function(&ratio.denominator)?);
        if terms == 0 {
            let is_open = signs.get(i).is_some_and(|signed| signed.least == 0.0);
            builder = if is_open { with_constraint(builder, g.scaled(-1.0)) } else { builder };
            builder = builder.sense(problem.sense()).ratio(f, g);
            continue;
        }
        let (Signed { sign, least }, t, s) = (signs[i], n + i, n + terms + i);
        let (mut product, mut definition) = (f.scaled(sign * problem.sense().sign()), g.scaled(sign));
        product.quad = Matrix::sparse((wider.0, wider.0), product.quad.entries().chain([(t, s, -1.0)])).ok()?;
        (definition.lin[s], lower[s]) = (-1.0, least);
        builder = with_equality(builder.quadratic_equality(product), definition);
    }
    if terms > 0 {
        let total = Array1::from_shape_fn(wider.0, |j| f64::from((n..n + terms).contains(&j)));
        builder = builder.ratio(Quadratic::affine(total, 0.0), Quadratic::constant(wider.0, 1.0));
    }
    for &(i, least) in ranges {
        (i < terms).then(|| lower[n + i] = least)?;
    }
    for (axis, u) in axes.iter().zip(n + 2 * terms..) {
        axis.iter().all(|&(j, _)| j < n + 2 * terms).then_some(())?;
        let entries = axis.iter().map(|&(j, v)| (0, j, v)).chain([(0, u, -1.0)]);
        builder = builder.equalities(Matrix::sparse((1, wider.0), entries).ok()?, array![0.0]);
    }
    let signs = if terms > 0 { vec![Signed { sign: 1.0, least: 1.0 }] } else { signs.clone() };
    Some((builder.lower(lower).upper(upper).build().ok()?, signs))
}

/// Restates the parts of a problem in this many variables.
struct Wider(usize);

impl Wider {
    fn vector<'a>(&self, entries: impl IntoIterator<Item = &'a f64>, rest: f64) -> Array1<f64> {
        entries.into_iter().copied().chain(std::iter::repeat(rest)).take(self.0).collect()
    }

    fn matrix(&self, rows: usize, matrix: &Matrix) -> Option<Matrix> {
        Matrix::sparse((rows, self.0), matrix.entries()).ok()
    }

    fn function(&self, h: &Quadratic) -> Option<Quadratic> {
        Some(Quadratic::new(self.matrix(self.0, &h.quad)?, self.vector(&h.lin, 0.0), h.constant))
    }

    /// All but the bounds.
    fn constraints(&self, problem: &Problem) -> Option<ProblemBuilder> {
        let (equalities, inequalities) = (problem.equalities(), problem.inequalities());
        let mut builder = Problem::builder(self.0)
            .integer(problem.integer().iter().copied())
            .equalities(self.matrix(equalities.b.len(), &equalities.a)?, equalities.b.clone())
            .inequalities(self.matrix(inequalities.b.len(), &inequalities.a)?, inequalities.b.clone());
        for h in problem.quadratic_constraints() {
            builder = builder.quadratic_constraint(self.function(h)?);
        }
        for h in problem.quadratic_equalities() {
            builder = builder.quadratic_equality(self.function(h)?);
        }
        for cone in problem.cones() {
            builder =
                builder.cone(self.matrix(cone.b.len(), &cone.a)?, cone.b.clone(), self.vector(&cone.c, 0.0), cone.d);
        }
        Some(builder)
    }
}
