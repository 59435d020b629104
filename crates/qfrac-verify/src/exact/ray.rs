//! What the objective does along a feasible ray `z + s d`, on which each function is a polynomial in `s`.
//!
//! `z` is whole where it must be and `d` is rational, so the ray meets points with whole integers ever again.

use super::congruence::Vector;
use super::elimination::Echelon;
use super::point::{self, SURFACE_TOLERANCE};
use super::{
    Rational, Sparse, approximate, bilinear, dot, gradient_rows, is_negative, is_positive, rational, size, sparse,
};
use crate::leaf::BACKWARD_ERROR;
use crate::point::prove_feasible;
use crate::report::{Rejection, Report, require};
use crate::rows::{self, Rows};
use qfrac_model::{Domain, Problem, Quadratic};

/// Each repair of the ray: a linear form that it annuls to the first share of its terms is made to vanish exactly,
/// and an entry below the second share of the largest becomes zero.
const CLEANINGS: [(f64, f64); 5] = [(0.0, 0.0), (1e-11, 0.0), (1e-11, 1e-13), (1e-6, 0.0), (1e-6, 1e-7)];
/// A curvature above this share of its terms, in entries above this share of the largest, survives any repair.
const CURVED: f64 = 1e-4;

/// The limit of the objective along a ray, beside its value at the start.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Trend {
    /// The ray ends outside the feasible set.
    Leaves,
    Worse,
    Same,
    /// It is finite, and better.
    Better,
    Unbounded,
}

/// The best trend among the ray and its repairs. `x` must be feasible.
pub fn trend(problem: &Problem, x: &[f64], ray: &[f64], report: &mut Report) -> Result<Trend, Rejection> {
    let settled = prove_feasible(problem, "x", x, report)?;
    let start = point::near(problem, &settled, &[]);
    let start = start.ok_or_else(|| Rejection::NotProven("no point near x meets the constraints exactly".into()))?;
    if start.is_on_surface {
        report.tolerate(SURFACE_TOLERANCE);
    }
    let rows = Rows::new(problem);
    let mut best = Trend::Leaves;
    let largest = ray.iter().fold(0.0, |largest: f64, entry| largest.max(entry.abs()));
    for (share, small) in CLEANINGS {
        let ray: Vec<_> = ray.iter().map(|&entry| if entry.abs() < small * largest { 0.0 } else { entry }).collect();
        let direction = cleaned(problem, &rows, &ray, share);
        let has_vanished = largest > 0.0 && direction.iter().all(Rational::is_zero);
        if !has_vanished && stays_feasible(problem, &rows, &start.z, &direction) {
            best = best.max(objective_trend(problem, &start.z, &direction));
        }
        if best == Trend::Unbounded {
            break;
        }
    }
    Ok(best)
}

/// Proves that the objective along the ray does at least as well as `needed`.
pub fn prove(problem: &Problem, x: &[f64], ray: &[f64], needed: Trend, report: &mut Report) -> Result<(), Rejection> {
    let has_limit = !problem.is_sum() && problem.ratios().iter().any(|ratio| curves_along(&ratio.denominator, ray));
    let found = if needed == Trend::Unbounded && has_limit { Trend::Worse } else { trend(problem, x, ray, report)? };
    require(found > Trend::Leaves, || "the ray leaves the feasible set".into())?;
    require(found >= needed, || match needed {
        Trend::Unbounded => "the objective does not improve without limit along the ray".into(),
        _ => "the objective gets worse along the ray".into(),
    })
}

/// Over such a denominator a ratio has a limit, which doubles show at far less cost than rationals.
fn curves_along(g: &Quadratic, ray: &[f64]) -> bool {
    let terms = || g.quad.entries().map(|(i, j, c)| c * ray[i] * ray[j]);
    let sizes: f64 = terms().map(f64::abs).sum();
    let largest = ray.iter().fold(0.0, |largest: f64, entry| largest.max(entry.abs()));
    let is_firm = |j: usize| ray[j].abs() > CURVED * largest;
    terms().sum::<f64>().abs() > CURVED * sizes && g.quad.entries().any(|(i, j, _)| is_firm(i) && is_firm(j))
}

/// The ray with `t = 0`, changed so that the equalities, and the forms that it annuls to `share`, vanish on it.
fn cleaned(problem: &Problem, rows: &Rows, ray: &[f64], share: f64) -> Vector {
    let mut direction: Vector = ray.iter().map(|&entry| rational(entry)).chain([Rational::ZERO]).collect();
    let is_annulled = |row: &Sparse| {
        let terms: f64 = row.iter().map(|(&j, c)| size(c) * size(&direction[j])).sum();
        size(&dot(row, &direction)) <= share * terms
    };
    let mut forms: Vec<Sparse> = rows.zero.iter().map(sparse).collect();
    if share > 0.0 {
        forms.extend(rows.nonnegative.iter().chain(rows.cones.iter().flatten()).map(sparse).filter(is_annulled));
        let ratios = problem.ratios().iter().flat_map(|ratio| [&ratio.denominator, &ratio.numerator]);
        for function in problem.quadratic_sides().iter().chain(ratios) {
            // Along a direction in its kernel, a function's slope is that of its linear part.
            let partials = gradient_rows(function);
            if partials.iter().all(is_annulled) {
                let linear = rows::exact(function.lin.iter().copied().enumerate());
                forms.extend(partials.into_iter().chain(Some(sparse(&linear)).filter(is_annulled)));
            }
        }
    }
    if forms.iter().any(|row| !dot(row, &direction).is_zero()) {
        let mut echelon = Echelon::new(ray.iter().map(|entry| entry.abs()).collect());
        for row in forms {
            echelon.add(row, 0.0);
        }
        echelon.complete(&mut direction);
    }
    direction
}

/// The coefficients of `s^0`, `s^1` and `s^2`.
pub struct Polynomial(pub [Rational; 3]);

impl Polynomial {
    pub fn of(function: &Quadratic, z: &[Rational], d: &[Rational]) -> Self {
        Self([bilinear(function, z, z), bilinear(function, z, d) + bilinear(function, d, z), bilinear(function, d, d)])
    }

    fn degree(&self) -> usize {
        self.0.iter().rposition(|coefficient| !coefficient.is_zero()).unwrap_or(0)
    }

    fn leading(&self) -> &Rational {
        &self.0[self.degree()]
    }

    /// A constraint that is constant along the ray holds as it does at the start.
    fn ends_nonpositive(&self) -> bool {
        self.degree() == 0 || is_negative(self.leading())
    }
}

fn stays_feasible(problem: &Problem, rows: &Rows, z: &[Rational], d: &[Rational]) -> bool {
    let slope = |row: &rows::Row| dot(&sparse(row), d);
    let squared_cone = |cone: &Vec<rows::Row>| {
        let mut square = [Rational::ZERO; 3];
        for (r, row) in cone.iter().map(sparse).enumerate() {
            let (start, slope, sign) = (dot(&row, z), dot(&row, d), rational(if r == 0 { -1.0 } else { 1.0 }));
            let terms = [start.sqr(), rational(2.0) * &start * &slope, slope.sqr()];
            square.iter_mut().zip(terms).for_each(|(sum, term)| *sum += &sign * term);
        }
        Polynomial(square)
    };
    rows.zero.iter().all(|row| slope(row).is_zero())
        && rows.nonnegative.iter().all(|row| !is_negative(&slope(row)))
        && rows.cones.iter().all(|cone| !is_negative(&slope(&cone[0])) && squared_cone(cone).ends_nonpositive())
        && problem.quadratic_sides().iter().all(|h| Polynomial::of(h, z, d).ends_nonpositive())
}

fn objective_trend(problem: &Problem, z: &[Rational], d: &[Rational]) -> Trend {
    if d.iter().all(Rational::is_zero) {
        return Trend::Worse;
    }
    let sense = rational(problem.sense().sign());
    let (mut starts, mut ends) = (Vec::new(), Vec::new());
    for ratio in problem.ratios() {
        let (f, g) = (Polynomial::of(&ratio.numerator, z, d), Polynomial::of(&ratio.denominator, z, d));
        if problem.domain() == Domain::Positive && !is_positive(g.leading()) {
            return Trend::Leaves;
        }
        if g.leading().is_zero() || g.0[0].is_zero() {
            return Trend::Worse;
        }
        let quotient = if f.degree() < g.degree() { Rational::ZERO } else { &sense * f.leading() / g.leading() };
        let growth = f.degree().saturating_sub(g.degree());
        if growth > 0 && is_rounding(&ratio.numerator, &f, d) {
            return Trend::Worse;
        }
        starts.push((0, &sense * &f.0[0] / &g.0[0]));
        ends.push((growth, quotient));
    }
    match (combined(problem, ends), combined(problem, starts).1) {
        ((1.., factor), _) if is_negative(&factor) => Trend::Unbounded,
        ((0, limit), start) if limit < start => Trend::Better,
        ((0, limit), start) if limit == start => Trend::Same,
        _ => Trend::Worse,
    }
}

/// The leading term `factor s^power` of the objective as `s` grows, from those of its ratios.
/// In a sum whose highest powers cancel, the factor is zero, and nothing is known.
pub fn combined(problem: &Problem, terms: Vec<(usize, Rational)>) -> (usize, Rational) {
    if problem.is_sum() {
        let power = terms.iter().map(|term| term.0).max().unwrap_or(0);
        return (
            power,
            terms.into_iter().filter(|term| term.0 == power).fold(Rational::ZERO, |sum, term| sum + term.1),
        );
    }
    let rank = |(power, factor): &(usize, Rational)| {
        (if is_negative(factor) { -(*power as isize) } else { *power as isize }, factor.clone())
    };
    terms.into_iter().max_by_key(rank).unwrap_or_default()
}

/// Whether a backward error could undo the leading coefficient. A least-squares problem whose singular matrix was
/// rounded falls without limit in that way, and is better called solved.
fn is_rounding(function: &Quadratic, along: &Polynomial, d: &[Rational]) -> bool {
    let t = function.lin.len();
    let entry = |j: usize| if j == t { 1.0 } else { size(&d[j]) };
    let of_degree =
        rows::terms(function).filter(|&(i, j, _)| usize::from(i < t) + usize::from(j < t) == along.degree());
    let terms: f64 = of_degree.map(|(i, j, c)| c.abs() * entry(i) * entry(j)).sum();
    approximate(along.leading()).abs() <= BACKWARD_ERROR * terms
}
