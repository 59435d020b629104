//! Removes a variable `s` that only stands for the objective, as in: minimise `s` subject to `f_i(x) <= s`.
//!
//! Let the numerator be `q(x) + c s` over a constant, and let `s` occur otherwise only in constraints
//! `h_i(x) + a_i s <= 0` that stop it from improving. Then the objective is the worst of `q - (c / a_i) h_i`.
//! A proof's weight `u_i` for that ratio is the multiplier `u_i |c / a_i|` of the constraint.

use super::scaling::functions;
use super::selection::{Selection, row_numbers};
use crate::certificate::{Factor, Node};
use crate::{Certificate, Matrix, Problem, Quadratic};
use ndarray::Array1;

/// Each limit on `s` becomes a dense form, so with more of them than this it stays.
const MAX_LIMITS: usize = 32;
/// The slope of `s` along a ray is taken over a step of this length.
const LONG_STEP: f64 = 1e6;

/// A constraint that limits `s`, by its number in a certificate.
#[derive(Clone, Copy)]
enum Source {
    Row(usize),
    Quadratic(usize),
}

struct Limit {
    source: Source,
    /// `h_i + a_i s`, and `a_i`.
    function: Quadratic,
    slope: f64,
}

pub struct Epigraph {
    variable: usize,
    /// `c`.
    cost: f64,
    limits: Vec<Limit>,
    rest: Selection,
}

impl Epigraph {
    /// Only quadratic constraints make this worth doing: without them, a flat direction does no harm.
    pub fn find(problem: &Problem) -> Option<Self> {
        let [ratio] = problem.ratios() else { return None };
        if !ratio.denominator.is_constant() || problem.quadratic_sides().is_empty() || problem.n() < 2 {
            return None;
        }
        let mut is_candidate: Vec<_> = ratio.numerator.lin.iter().map(|&c| c != 0.0).collect();
        for (i, j, _) in functions(problem).flat_map(|function| function.quad.entries()) {
            (is_candidate[i], is_candidate[j]) = (false, false);
        }
        let rows = problem.cones().iter().map(|cone| &cone.a).chain([&problem.equalities().a]);
        rows.flat_map(Matrix::entries).for_each(|(_, j, _)| is_candidate[j] = false);
        let is_loose = |j: usize| !(problem.upper()[j] - problem.lower()[j]).is_finite();
        let is_in_cone = |j: usize| problem.cones().iter().any(|cone| cone.c[j] != 0.0);
        let mut candidates = (0..problem.n()).filter(|&j| is_candidate[j] && is_loose(j) && !is_in_cone(j));
        candidates.by_ref().take(MAX_LIMITS).find_map(|s| Self::of(problem, s))
    }

    fn of(problem: &Problem, s: usize) -> Option<Self> {
        let (n, ratio, rows) = (problem.n(), &problem.ratios()[0], problem.inequalities());
        let cost = ratio.numerator.lin[s];
        let worsening = (problem.sense().sign() * cost * ratio.denominator.constant).signum();
        let ([lower_rows, upper_rows], first_inequality) = row_numbers(problem);

        let own_rows: Vec<_> = rows.a.entries().filter(|entry| entry.1 == s).map(|entry| entry.0).collect();
        let (own, quadratics): (Vec<_>, Vec<_>) =
            (0..problem.quadratic_sides().len()).partition(|&k| problem.quadratic_sides()[k].lin[s] != 0.0);
        if !(1..=MAX_LIMITS).contains(&(own_rows.len() + own.len())) {
            return None;
        }
        let mut limits: Vec<_> =
            own.iter().map(|&k| (Source::Quadratic(k), problem.quadratic_sides()[k].clone())).collect();
        for &i in &own_rows {
            let mut lin = Array1::zeros(n);
            rows.a.entries().filter(|entry| entry.0 == i).for_each(|(_, j, a)| lin[j] = a);
            limits.push((Source::Row(first_inequality + i), Quadratic::affine(lin, -rows.b[i])));
        }
        // A bound on the other side is dropped, which relaxes the problem.
        let (row, bound) =
            if worsening > 0.0 { (lower_rows[s], problem.lower()[s]) } else { (upper_rows[s], problem.upper()[s]) };
        if let Some(row) = row {
            let lin = Array1::from_shape_fn(n, |j| if j == s { -worsening } else { 0.0 });
            limits.push((Source::Row(row), Quadratic::affine(lin, worsening * bound)));
        }
        let limits: Vec<_> =
            limits.into_iter().map(|(source, function)| Limit { source, slope: function.lin[s], function }).collect();

        let inequalities = (0..rows.b.len()).filter(|i| !own_rows.contains(i)).collect();
        let rest = Selection::new(problem, (0..n).filter(|&j| j != s).collect(), |_, _| true, inequalities, quadratics);
        limits.iter().all(|limit| limit.slope * worsening < 0.0).then_some(Self { variable: s, cost, limits, rest })
    }

    pub fn variables(&self) -> &[usize] {
        self.rest.variables()
    }

    pub fn apply(&self, problem: &Problem) -> Option<Problem> {
        let own = &problem.ratios()[0].numerator;
        let numerator = |limit: &Limit| {
            let other = limit.function.scaled(-self.cost / limit.slope);
            let quad = Matrix::sparse(own.quad.shape(), own.quad.entries().chain(other.quad.entries())).ok()?;
            Some(Quadratic::new(quad, &own.lin + &other.lin, own.constant + other.constant))
        };
        self.rest.apply(problem, Some(&self.limits.iter().map(numerator).collect::<Option<Vec<_>>>()?))
    }

    /// The point with the best `s` that the limits allow.
    pub fn point(&self, x: &Array1<f64>) -> Array1<f64> {
        let mut x = self.rest.embed(x);
        let side = -self.limits[0].slope.signum();
        let least = self.limits.iter().map(|limit| -side * limit.function.value(x.view()) / limit.slope);
        x[self.variable] = side * least.fold(f64::NEG_INFINITY, f64::max);
        x
    }

    /// Along the ray, `s` improves half as fast as its limits do.
    pub fn direction(&self, x: &Array1<f64>, direction: &Array1<f64>) -> Array1<f64> {
        let change = self.point(&(x + &(direction * LONG_STEP))) - self.point(x);
        let mut direction = self.rest.embed(direction);
        direction[self.variable] = 0.5 * change[self.variable] / LONG_STEP;
        direction
    }

    pub fn restore(&self, claim: &mut Certificate) {
        self.rest.restore(claim);
        claim.signs.truncate(1);
        for node in &mut claim.tree {
            let Node::Leaf(leaf) = node else { continue };
            let weights = std::mem::take(&mut leaf.weights);
            leaf.weights.extend(weights.iter().copied().reduce(|sum, weight| sum + weight));
            let mut rows = Vec::new();
            for (limit, weight) in self.limits.iter().zip(weights).filter(|&(_, weight)| weight > 0.0) {
                let multiplier = weight * (self.cost / limit.slope).abs();
                match limit.source {
                    Source::Row(row) => rows.push((row, multiplier)),
                    Source::Quadratic(k) => {
                        leaf.quadratics.resize(leaf.quadratics.len().max(k + 1), 0.0);
                        leaf.quadratics[k] = multiplier;
                    }
                }
            }
            leaf.products.extend((!rows.is_empty()).then(|| (Factor::row(0), Factor::new(rows, Vec::new()))));
        }
    }
}
