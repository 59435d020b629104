//! Problems that stand for one with a positive domain, and whose denominators can stay away from zero.

use crate::boxes::{Interval, with_constraint, with_equality};
use ndarray::Array1;
use qfrac_model::certificate::Size;
use qfrac_model::{Domain, Linear, Matrix, Problem, Quadratic};

fn is_form(h: &Quadratic) -> bool {
    h.constant == 0.0 && h.lin.iter().all(|&c| c == 0.0)
}

fn is_linear(h: &Quadratic) -> bool {
    h.constant == 0.0 && h.is_affine()
}

/// The rows that `keeps` picks by their right-hand sides, with zero in the place of those.
fn through_origin(rows: &Linear, keeps: impl Fn(f64) -> bool) -> Option<(Matrix, Array1<f64>)> {
    let kept: Vec<_> = (0..rows.b.len()).filter(|&i| keeps(rows.b[i])).collect();
    let entries = rows.a.entries().filter_map(|(i, j, a)| Some((kept.binary_search(&i).ok()?, j, a)));
    Some((Matrix::sparse((kept.len(), rows.a.shape().1), entries).ok()?, Array1::zeros(kept.len())))
}

/// If scaling `x` changes no ratio: the problem with the constraints that every positive multiple of a feasible point
/// meets, and with this size at 1. No point of the domain is the origin, so each has a multiple in it.
pub fn normalised(problem: &Problem, size: Size) -> Option<Problem> {
    let (n, ratios) = (problem.n(), problem.ratios());
    let is_invariant =
        ratios.iter().all(|r| [is_form, is_linear].iter().any(|is| is(&r.numerator) && is(&r.denominator)));
    (problem.domain() == Domain::Positive && is_invariant).then_some(())?;

    let reach = if size == Size::Denominator { f64::INFINITY } else { 1.0 };
    let (equalities, inequalities) =
        (through_origin(problem.equalities(), |b| b == 0.0)?, through_origin(problem.inequalities(), |b| b <= 0.0)?);
    let mut builder = Problem::builder(n)
        .sense(problem.sense())
        .combine(problem.combine())
        .domain(Domain::Positive)
        .lower(problem.lower().mapv(|lower| if lower >= 0.0 { 0.0 } else { -reach }))
        .upper(problem.upper().mapv(|upper| {
            if upper <= 0.0 {
                0.0
            } else if size == Size::Squares {
                reach
            } else {
                f64::INFINITY
            }
        }))
        .equalities(equalities.0, equalities.1)
        .inequalities(inequalities.0, inequalities.1);
    let is_conic = |h: &&Quadratic| is_form(h) || is_linear(h);
    builder =
        problem.quadratic_constraints().iter().filter(is_conic).fold(builder, |b, h| b.quadratic_constraint(h.clone()));
    builder =
        problem.quadratic_equalities().iter().filter(is_conic).fold(builder, |b, h| b.quadratic_equality(h.clone()));
    for cone in problem.cones().iter().filter(|cone| cone.d == 0.0 && cone.b.iter().all(|&b| b == 0.0)) {
        builder = builder.cone(cone.a.clone(), cone.b.clone(), cone.c.clone(), 0.0);
    }
    for (i, ratio) in ratios.iter().enumerate() {
        let is_one = size == Size::Denominator && i == 0;
        let denominator = if is_one { Quadratic::constant(n, 1.0) } else { ratio.denominator.clone() };
        builder = builder.ratio(ratio.numerator.clone(), denominator);
    }
    let mut size = match size {
        Size::Sum => {
            problem.lower().iter().all(|&lower| lower >= 0.0).then(|| Quadratic::affine(Array1::ones(n), 0.0))?
        }
        Size::Squares => Quadratic::form(Matrix::sparse((n, n), (0..n).map(|j| (j, j, 1.0))).ok()?),
        Size::Denominator => ratios[0].denominator.clone(),
        _ => return None,
    };
    size.constant = -1.0;
    with_equality(builder, size).build().ok()
}

/// A positive domain, cut where denominator `i` has the small value `e`.
pub struct Cut {
    /// The least `sense f_i` where `0 <= g_i <= e`.
    pub near: Problem,
    /// The problem with `g_i >= e`.
    pub far: Problem,
    /// No less than `e`.
    width: f64,
}

impl Cut {
    /// `g_i - e` has the given constant.
    pub fn new(problem: &Problem, i: usize, constant: f64) -> Option<Self> {
        let ratio = problem.ratios().get(i).filter(|_| problem.domain() == Domain::Positive && !problem.is_sum())?;
        let (g, one) = (&ratio.denominator, Quadratic::constant(problem.n(), 1.0));
        let lowered = Quadratic::new(g.quad.clone(), g.lin.clone(), constant);
        let near = problem.same_constraints().ratio(ratio.numerator.scaled(problem.sense().sign()), one);
        Some(Self {
            far: with_constraint(problem.to_builder(), lowered.scaled(-1.0)).build().ok()?,
            near: with_constraint(with_constraint(near, g.scaled(-1.0)), lowered).build().ok()?,
            width: Some(Interval::exact(g.constant).plus(Interval::exact(-constant)).high).filter(|&e| e > 0.0)?,
        })
    }

    /// What `sense f_i` must reach near the zero, for the ratio to reach `level` there.
    pub fn numerator_level(&self, level: f64) -> f64 {
        Interval::exact(level.max(0.0)).scaled(self.width).high
    }

    /// The highest level that a bound on `sense f_i` supports.
    pub fn ratio_level(&self, numerator: f64) -> f64 {
        let level = (numerator / self.width * (1.0 - 4.0 * f64::EPSILON)).max(0.0);
        if numerator == f64::INFINITY || self.numerator_level(level) <= numerator { level } else { f64::NEG_INFINITY }
    }
}
