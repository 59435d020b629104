//! The functions that a proof over boxes may add up, as terms with interval coefficients.

use super::interval::Interval;
use super::polynomial::{Bounds, ONE, Polynomial, Term};
use crate::leaf::norm_above;
use crate::report::{Rejection, require};
use qfrac_model::certificate::{End, Fact};
use qfrac_model::{Matrix, Problem, Quadratic};

/// An affine function's coefficients. The constant's index is [`ONE`].
type Affine = Vec<(usize, f64)>;

/// A denominator's proven sign and least magnitude.
#[derive(Clone, Copy, Debug)]
pub struct Signed {
    pub sign: f64,
    pub least: f64,
}

/// The problem's functions, stored sparsely.
pub struct Facts {
    n: usize,
    sense: f64,
    /// Numerators, denominators and their signs. Empty while the signs are unknown.
    ratios: Vec<(Vec<Term>, Vec<Term>, Signed)>,
    equalities: Vec<Affine>,
    inequalities: Vec<Affine>,
    quadratics: Vec<Vec<Term>>,
    /// The rows under each norm, and the axis.
    cones: Vec<(Vec<Affine>, Affine)>,
}

fn terms(function: &Quadratic) -> Vec<Term> {
    let products = function.quad.entries().map(|(i, j, c)| (i.min(j), i.max(j), c));
    let linear = affine(function.lin.iter(), function.constant).into_iter().map(|(j, c)| (j, ONE, c));
    products.chain(linear).map(|(i, j, c)| (i, j, Interval::exact(c))).collect()
}

fn affine<'a>(slopes: impl Iterator<Item = &'a f64>, constant: f64) -> Affine {
    slopes.copied().enumerate().chain([(ONE, constant)]).filter(|term| term.1 != 0.0).collect()
}

/// The rows of `a x + offsets`.
fn rows(a: &Matrix, offsets: impl Iterator<Item = f64>) -> Vec<Affine> {
    let mut rows: Vec<_> = offsets.map(|offset| vec![(ONE, offset)]).collect();
    a.entries().for_each(|(i, j, c)| rows[i].push((j, c)));
    rows
}

fn numbered<'a, T>(list: &'a [T], index: usize, name: &str) -> Result<&'a T, Rejection> {
    list.get(index).ok_or_else(|| Rejection::Malformed(format!("there is no {name} {index}")))
}

pub fn finite(number: f64) -> Result<f64, Rejection> {
    number.is_finite().then_some(number).ok_or_else(|| Rejection::Malformed("a number is not finite".into()))
}

impl Facts {
    pub fn new(problem: &Problem, signs: &[Signed]) -> Self {
        let ratios = problem.ratios().iter().zip(signs);
        let [equalities, inequalities] =
            [problem.equalities(), problem.inequalities()].map(|linear| rows(&linear.a, linear.b.iter().map(|b| -b)));
        let cones = problem.cones().iter();
        Self {
            n: problem.n(),
            sense: problem.sense().sign(),
            ratios: ratios.map(|(r, &signed)| (terms(&r.numerator), terms(&r.denominator), signed)).collect(),
            equalities,
            inequalities,
            quadratics: problem.quadratic_sides().iter().map(terms).collect(),
            cones: cones.map(|k| (rows(&k.a, k.b.iter().copied()), affine(k.c.iter(), k.d))).collect(),
        }
    }

    pub fn variable(&self, j: usize) -> Result<usize, Rejection> {
        (j < self.n).then_some(j).ok_or_else(|| Rejection::Malformed(format!("there is no variable {j}")))
    }

    /// The variables of a constraint `c x y <= 0` with `c > 0`.
    pub fn complementary(&self, k: usize) -> Result<Option<[usize; 2]>, Rejection> {
        let terms = numbered(&self.quadratics, k, "quadratic constraint")?;
        let pair = terms.first().map(|&(i, j, _)| [i, j]).filter(|&[i, j]| i != j && j != ONE);
        Ok(pair.filter(|&pair| terms.iter().all(|&(i, j, c)| [i, j] == pair && c.low > 0.0)))
    }

    /// Denominator `i` times its sign.
    pub fn denominator(&self, i: usize) -> Polynomial {
        let ((_, g, signed), mut total) = (&self.ratios[i], Total(Vec::new()));
        total.function(Interval::exact(signed.sign), g);
        Polynomial::new(total.0)
    }

    /// The weighted sum, which is not positive at a feasible point of the box whose objective is below the levels.
    pub fn add_up(&self, sum: &[(f64, Fact)], bounds: &Bounds) -> Result<Polynomial, Rejection> {
        let mut total = Total(Vec::new());
        for (weight, fact) in sum {
            let is_zero = matches!(fact, Fact::Equality(_) | Fact::Multiple(..));
            require(finite(*weight)? >= 0.0 || is_zero, || "a weight is negative".into())?;
            self.add(&mut total, Interval::exact(*weight), fact, bounds)?;
        }
        Ok(Polynomial::new(total.0))
    }

    fn add(&self, total: &mut Total, weight: Interval, fact: &Fact, bounds: &Bounds) -> Result<(), Rejection> {
        let distance = |end: End| {
            let (j, inwards) = (self.variable(end.variable())?, end.inwards());
            require(bounds.at(end).is_finite(), || format!("variable {j} lacks a bound that a product needs"))?;
            Ok([(j, inwards), (ONE, -inwards * bounds.at(end))])
        };
        let (minus, one) = (weight.scaled(-1.0), &[(ONE, 1.0)]);
        match *fact {
            Fact::Ratio(i, level) => {
                let (f, g, Signed { sign, .. }) = numbered(&self.ratios, i, "ratio")?;
                total.function(weight.scaled(sign * self.sense), f);
                total.function(minus.scaled(sign * finite(level)?), g);
            }
            Fact::Floor(i) => {
                let (_, g, Signed { sign, least }) = numbered(&self.ratios, i, "ratio")?;
                total.function(minus.scaled(*sign), g);
                total.product(weight, &[(ONE, *least)], one);
            }
            Fact::Equality(i) => total.product(weight, numbered(&self.equalities, i, "equality")?, one),
            Fact::Multiple(i, j, centre) => {
                let factor = [(self.variable(j)?, 1.0), (ONE, -finite(centre)?)];
                total.product(weight, numbered(&self.equalities, i, "equality")?, &factor);
            }
            Fact::Inequality(i) => total.product(weight, numbered(&self.inequalities, i, "inequality")?, one),
            Fact::Quadratic(k) => total.function(weight, numbered(&self.quadratics, k, "quadratic constraint")?),
            Fact::Cone(k, ref y) => {
                let (under_norm, axis) = numbered(&self.cones, k, "cone")?;
                y.iter().try_for_each(|&entry| finite(entry).map(drop))?;
                require(norm_above(y) <= 1.0, || format!("a multiplier of cone {k} is longer than 1"))?;
                under_norm.iter().zip(y).for_each(|(row, &entry)| total.product(weight, row, &[(ONE, entry)]));
                total.product(minus, axis, one);
            }
            Fact::Corner(first, second) => total.product(minus, &distance(first)?, &distance(second)?),
            Fact::Product(i, end) => {
                total.product(weight, numbered(&self.inequalities, i, "inequality")?, &distance(end)?);
            }
            Fact::Square(ref slopes, constant) => {
                let slopes = slopes.iter().map(|&(j, slope)| Ok((self.variable(j)?, finite(slope)?)));
                let root = slopes.chain([finite(constant).map(|b| (ONE, b))]).collect::<Result<Affine, _>>()?;
                require(root.len() <= MAX_SQUARED, || format!("a square has over {MAX_SQUARED} terms"))?;
                total.product(minus, &root, &root);
            }
            _ => return Err(Rejection::Malformed("this kind of fact is unknown".into())),
        }
        Ok(())
    }
}

/// A square of this many terms has a million.
const MAX_SQUARED: usize = 1000;

struct Total(Vec<Term>);

impl Total {
    fn function(&mut self, weight: Interval, terms: &[Term]) {
        self.0.extend(terms.iter().map(|&(i, j, c)| (i, j, weight.scaled(c.low))));
    }

    fn product(&mut self, weight: Interval, left: &[(usize, f64)], right: &[(usize, f64)]) {
        for &(j, b) in right {
            let factor = weight.scaled(b);
            self.0.extend(left.iter().map(|&(i, a)| (i.min(j), i.max(j), factor.scaled(a))));
        }
    }
}
