//! The functions that a proof over boxes may add up, as terms with interval coefficients.

use super::bowl::Convex;
use super::extension::{Premises, extend};
use super::interval::Interval;
use super::lattice::{EXACT_WHOLE, common_divisor};
use super::polynomial::{Bounds, ONE, Polynomial, Term};
use crate::leaf::norm_above;
use crate::report::{Rejection, require};
use qfrac_model::certificate::{Bowl, End, Fact};
use qfrac_model::{Matrix, Problem, Quadratic};
use std::sync::{PoisonError, RwLock};

/// The most terms in one sum, before like terms are merged.
const MAX_TERMS: usize = 12_000_000;
/// The most numbers that the bowls may hold together.
const MAX_BOWL_NUMBERS: usize = 200_000_000;

/// An affine function's coefficients. The constant's index is [`ONE`].
type Affine = Vec<(usize, f64)>;

/// A denominator's proven sign and least magnitude. In a positive domain that may be 0, which is then not reached.
#[derive(Clone, Copy, Debug)]
pub struct Signed {
    pub sign: f64,
    pub least: f64,
}

/// The functions of the extended problem, stored sparsely.
pub struct Facts {
    pub problem: Problem,
    /// Those of the extended problem's denominators.
    pub signs: Vec<Signed>,
    pub is_whole: Vec<bool>,
    sense: f64,
    /// Numerators, denominators and their signs. Empty while the signs are unknown.
    ratios: Vec<(Vec<Term>, Vec<Term>, Signed)>,
    /// The denominators of the user's problem.
    floors: Vec<(Vec<Term>, Signed)>,
    equalities: Vec<Affine>,
    inequalities: Vec<Affine>,
    quadratics: Vec<Vec<Term>>,
    /// The rows under each norm, and the axis.
    cones: Vec<(Vec<Affine>, Affine)>,
    /// A search adds to them while it runs.
    bowls: RwLock<Vec<Convex>>,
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
    pub fn new(given: &Problem, premises: &Premises) -> Option<Self> {
        let (problem, signs) = extend(given, premises)?;
        let ratios = problem.ratios().iter().zip(&signs);
        let floors = given.ratios().iter().zip(&premises.signs);
        let [equalities, inequalities] =
            [problem.equalities(), problem.inequalities()].map(|linear| rows(&linear.a, linear.b.iter().map(|b| -b)));
        let cones = problem.cones().iter();
        Some(Self {
            is_whole: problem.whole_variables().to_vec(),
            sense: problem.sense().sign(),
            ratios: ratios.map(|(r, &signed)| (terms(&r.numerator), terms(&r.denominator), signed)).collect(),
            floors: floors.map(|(ratio, &signed)| (terms(&ratio.denominator), signed)).collect(),
            equalities,
            inequalities,
            quadratics: problem.quadratic_sides().iter().map(terms).collect(),
            cones: cones.map(|k| (rows(&k.a, k.b.iter().copied()), affine(k.c.iter(), k.d))).collect(),
            bowls: RwLock::default(),
            problem,
            signs,
        })
    }

    pub fn variable(&self, j: usize) -> Result<usize, Rejection> {
        (j < self.problem.n()).then_some(j).ok_or_else(|| Rejection::Malformed(format!("there is no variable {j}")))
    }

    /// The box in which a proof starts.
    pub fn whole_box(&self) -> Bounds {
        let everything = Interval { low: f64::NEG_INFINITY, high: f64::INFINITY };
        let mut bounds = Bounds(vec![everything; self.problem.n()]);
        for (j, (&lower, &upper)) in self.problem.lower().iter().zip(self.problem.upper()).enumerate() {
            self.narrow(&mut bounds, End::Lower(j), lower);
            self.narrow(&mut bounds, End::Upper(j), upper);
        }
        bounds
    }

    /// Moves an end to `value`, if that is inwards; and that of a whole variable on to a whole number.
    pub fn narrow(&self, bounds: &mut Bounds, end: End, value: f64) {
        let rounded = end.inwards() * (end.inwards() * value).ceil() + 0.0;
        bounds.narrow(end, if self.is_whole[end.variable()] { rounded } else { value });
    }

    /// Whether equality `i` has whole variables and coefficients, and no solution in whole numbers.
    pub fn is_indivisible(&self, i: usize) -> Result<bool, Rejection> {
        let (constant, slopes) = (numbered(&self.equalities, i, "equality")?[0].1, &self.equalities[i][1..]);
        let is_plain = |&(j, a): &(usize, f64)| self.is_whole[j] && a.fract() == 0.0 && a.abs() < EXACT_WHOLE;
        let divisor = || slopes.iter().fold(0.0, |divisor, &(_, a)| common_divisor(divisor, a.abs()));
        Ok(slopes.iter().all(is_plain) && (constant % divisor()).abs() > 0.0)
    }

    /// Whether a sum is not just at most zero at the points in question, but negative: in a positive domain, both
    /// a denominator and a ratio that beats its level are strict.
    pub fn is_strict(&self, sum: &[(f64, Fact)]) -> bool {
        let is_open = |i: usize| self.floors.get(i).is_some_and(|floor| floor.1.least == 0.0);
        sum.iter()
            .any(|(weight, fact)| *weight > 0.0 && matches!(*fact, Fact::Floor(i) | Fact::Ratio(i, _) if is_open(i)))
    }

    /// Proves a bowl, and returns its number.
    pub fn adopt(&self, Bowl { ratio, sum, diagonal, .. }: &Bowl) -> Result<usize, Rejection> {
        let is_plain = sum.iter().all(|(_, fact)| !matches!(fact, Fact::Ratio(..) | Fact::Tangent(..)));
        require(is_plain, || "its sum has a ratio or a tangent".into())?;
        let own = ratio.map(|(i, level)| (1.0, Fact::Ratio(i, level)));
        let mut total = self.total(sum.iter().chain(&own), &self.whole_box())?;
        for &(j, d) in diagonal {
            total.0.push((self.variable(j)?, j, Interval::exact(-finite(d)?)));
        }
        let convex = Convex::prove(&Polynomial::new(total.0, &self.is_whole), diagonal, *ratio)?;
        let mut bowls = self.bowls.write().unwrap_or_else(PoisonError::into_inner);
        let has_room = bowls.iter().chain([&convex]).map(Convex::size).sum::<usize>() <= MAX_BOWL_NUMBERS;
        require(has_room, || format!("the bowls take over {MAX_BOWL_NUMBERS} numbers"))?;
        bowls.push(convex);
        Ok(bowls.len() - 1)
    }

    /// The level below which the objective must be for the fact to hold, if it needs one.
    pub fn level(&self, fact: &Fact) -> Option<f64> {
        match *fact {
            Fact::Ratio(_, level) => Some(level),
            Fact::Tangent(k, level, _) => {
                self.bowls.read().unwrap_or_else(PoisonError::into_inner).get(k)?.ratio.map(|_| level)
            }
            _ => None,
        }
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
        Polynomial::new(total.0, &self.is_whole)
    }

    /// The weighted sum, which is not positive at a feasible point of the box whose objective is below the levels.
    pub fn add_up(&self, sum: &[(f64, Fact)], bounds: &Bounds) -> Result<Polynomial, Rejection> {
        Ok(Polynomial::new(self.total(sum.iter(), bounds)?.0, &self.is_whole))
    }

    fn total<'a>(&self, sum: impl Iterator<Item = &'a (f64, Fact)>, bounds: &Bounds) -> Result<Total, Rejection> {
        let mut total = Total(Vec::new());
        for (weight, fact) in sum {
            let is_zero = matches!(fact, Fact::Equality(_) | Fact::Multiple(..));
            require(finite(*weight)? >= 0.0 || is_zero, || "a weight is negative".into())?;
            self.add(&mut total, Interval::exact(*weight), fact, bounds)?;
            require(total.0.len() <= MAX_TERMS, || format!("a sum has over {MAX_TERMS} terms"))?;
        }
        Ok(total)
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
                let (g, Signed { sign, least }) = numbered(&self.floors, i, "ratio")?;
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
                total.square(minus, &self.root(slopes, constant)?);
            }
            Fact::Whole(ref slopes, constant) => {
                let root = self.root(slopes, constant)?;
                let is_whole = root.iter().all(|&(j, a)| a.fract() == 0.0 && (j == ONE || self.is_whole[j]));
                require(is_whole, || "a function that must be whole is not".into())?;
                total.square(minus, &root);
                total.product(weight, &root, one);
            }
            Fact::Tangent(k, level, ref point) => self.add_tangent(total, weight.low, k, finite(level)?, point)?,
            _ => return Err(Rejection::Malformed("this kind of fact is unknown".into())),
        }
        Ok(())
    }

    /// An affine function that is to be squared.
    fn root(&self, slopes: &[(usize, f64)], constant: f64) -> Result<Affine, Rejection> {
        require(slopes.len() < MAX_SQUARED, || format!("a square has over {MAX_SQUARED} terms"))?;
        let slopes = slopes.iter().map(|&(j, slope)| Ok((self.variable(j)?, finite(slope)?)));
        slopes.chain([finite(constant).map(|b| (ONE, b))]).collect()
    }

    /// Lowering the level of a bowl's ratio by `d` adds `d` times the denominator, which is at least its floor.
    fn add_tangent(
        &self,
        total: &mut Total,
        weight: f64,
        k: usize,
        level: f64,
        point: &[(usize, f64)],
    ) -> Result<(), Rejection> {
        let bowls = self.bowls.read().unwrap_or_else(PoisonError::into_inner);
        let bowl = numbered(&bowls, k, "bowl")?;
        total.0.extend(bowl.tangent(point)?.into_iter().map(|(i, j, c)| (i, j, c.scaled(weight))));
        if let Some((i, own_level)) = bowl.ratio {
            let (_, g, signed) = &self.ratios[i];
            let is_constant = g.iter().all(|term| term.0 == ONE);
            require(is_constant || level <= own_level, || "a tangent's level is above its bowl's".into())?;
            let lowered = Interval::exact(own_level).plus(Interval::exact(-level));
            total.0.push((ONE, ONE, lowered.scaled(signed.least).scaled(weight)));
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

    fn square(&mut self, weight: Interval, root: &[(usize, f64)]) {
        for k in 0..root.len() {
            self.product(weight, &root[k..=k], &root[k..=k]);
            self.product(weight.scaled(2.0), &root[..k], &root[k..=k]);
        }
    }

    fn product(&mut self, weight: Interval, left: &[(usize, f64)], right: &[(usize, f64)]) {
        for &(j, b) in right {
            let factor = if b == 1.0 { weight } else { weight.scaled(b) };
            self.0.extend(left.iter().map(|&(i, a)| (i.min(j), i.max(j), factor.scaled(a))));
        }
    }
}
