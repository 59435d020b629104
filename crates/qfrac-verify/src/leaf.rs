//! The quadratic form of one leaf, and its check.

use crate::ball::{Ball, ROUNDOFF, SAFETY};
use crate::definite::{diagonal_scales, is_positive, is_positive_in};
use crate::exact::{self, shift::Shifted};
use crate::form::{Form, MAX_ENTRIES};
use crate::report::{Rejection, require};
use crate::rows::{self, Row, Rows};
use crate::{equalities, sparse, tree::is_weighted};
use qfrac_model::certificate::{Ellipsoid, Factor, Leaf};
use qfrac_model::{Monitor, Problem, Quadratic};
use std::cell::OnceCell;

/// The only tolerance on a bound: it may be that of a problem whose coefficients each differ by this share.
pub const BACKWARD_ERROR: f64 = 1e-13;
/// A variable whose bounds are no further apart than this is not flat, and its coefficients are granted nothing.
const NARROW: f64 = 2e3;
/// Up to this many variables rationals are quick, and a backward error is granted only where they need it.
pub const FEW_VARIABLES: usize = 16;
/// A cone's multiplier may miss its cone by this share. It is then raised into it, so nothing is lost.
const CONE_ROUNDING: f64 = 1e-12;

const INDEFINITE: &str = "the leaf's matrix could not be shown to be positive definite";

/// The function `P` of a lemma.
pub struct Statement<'a> {
    /// The denominator's number and sign.
    pub denominator: Option<(usize, f64)>,
    pub diagonal: &'a [f64],
}

/// What the weights of a leaf multiply.
#[derive(Clone, Copy)]
pub enum Aim<'a> {
    Level,
    Lemma(&'a Statement<'a>),
}

/// The coefficients that a leaf's backward error may change.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Grant {
    Nothing,
    /// Those of squares. They all change one way, so one changed problem serves any number of leaves.
    Curvature,
    /// The linear ones too. Each leaf would change them in its own way, so there may be only one.
    CurvatureAndSlopes,
}

/// How a leaf was proven.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Held {
    /// For the numbers given.
    Exactly,
    /// For a problem within the backward error.
    ToBackwardError,
}

/// How far a check may use rationals.
#[derive(Clone, Copy)]
pub enum Rationals<'a> {
    Never,
    /// They give up at the solver's limits.
    Within(&'a Monitor),
    Unlimited,
}

/// What is known when a leaf is reached.
pub struct Context<'a> {
    /// The problem in the variables `x - origin`, and its rows.
    pub problem: &'a Problem,
    pub rows: Rows,
    /// The relative error in its constants and its functions' linear parts.
    pub blur: f64,
    /// The problem as it was given.
    pub given: &'a Problem,
    given_rows: OnceCell<Rows>,
    pub origin: &'a [f64],
    /// The denominators' proven signs.
    pub signs: Vec<f64>,
    pub lemmas: Vec<Statement<'a>>,
    /// The denominators whose signs hold only once their squares are raised by the backward error.
    pub raised: Vec<usize>,
    pub rationals: Rationals<'a>,
}

impl<'a> Context<'a> {
    /// `shifted` is absent if `origin` is empty.
    pub fn new(given: &'a Problem, origin: &'a [f64], shifted: Option<&'a Shifted>, signs: Vec<f64>) -> Self {
        let problem = shifted.map_or(given, |shifted| &shifted.problem);
        let blur = if shifted.is_some_and(|shifted| shifted.is_rounded) { 2.0 * ROUNDOFF } else { 0.0 };
        let mut rows = Rows::new(problem);
        if blur > 0.0 {
            rows.blur(problem, blur);
        }
        Self {
            problem,
            rows,
            blur,
            given,
            given_rows: OnceCell::new(),
            origin,
            signs,
            lemmas: Vec::new(),
            raised: Vec::new(),
            rationals: Rationals::Unlimited,
        }
    }

    /// Whether a backward error may change the coefficients of variable `j`.
    pub fn is_wide(&self, j: usize) -> bool {
        self.given.upper()[j] - self.given.lower()[j] > NARROW
    }

    /// No one change of an equality would favour both its sides, so a leaf that uses one is granted nothing.
    pub fn grant_for(&self, leaf: &Leaf, grant: Grant) -> Grant {
        let opposites = self.given.opposite_sides();
        let uses_equality = leaf.quadratics.iter().zip(opposites).any(|(&v, opposite)| v > 0.0 && opposite.is_some());
        if uses_equality { Grant::Nothing } else { grant }
    }

    /// The limits at which the rationals give up.
    pub fn monitor(&self) -> Option<&'a Monitor> {
        if let Rationals::Within(monitor) = self.rationals { Some(monitor) } else { None }
    }

    pub fn given_rows(&self) -> &Rows {
        self.given_rows.get_or_init(|| Rows::new(self.given))
    }

    /// Proves the leaf by the first of three tests that it passes: sparse, dense, or in rationals.
    pub fn check(&self, leaf: &Leaf, aim: Aim<'_>, grant: Grant) -> Result<Held, Rejection> {
        let grant = if leaf.singular { self.grant_for(leaf, grant) } else { Grant::Nothing };
        let sparsely = |grant| sparse::check(self, leaf, aim, grant);
        let (is_sparse, is_small) = (sparse::is_quicker(self.problem, leaf), self.given.n() <= FEW_VARIABLES);
        if let Some(held) = is_sparse.then(|| sparsely(if is_small { Grant::Nothing } else { grant })).flatten() {
            return Ok(held);
        }
        require(!sparse::is_the_only_check(self.problem, leaf), || INDEFINITE.into())?;
        let definite = self.is_definite(leaf, aim);
        if definite == Ok(true) {
            return Ok(Held::Exactly);
        }
        let exactly = || self.exactly(leaf, aim, grant);
        let held = match (leaf.singular, is_small) {
            (false, _) => None,
            (true, true) => exactly().or_else(|| sparsely(grant)),
            (true, false) => (!is_sparse).then(|| sparsely(grant)).flatten().or_else(exactly),
        };
        let indefinite = Rejection::NotProven(INDEFINITE.into());
        held.ok_or(definite.err().unwrap_or(indefinite))
    }

    /// The test in rationals. It takes each denominator as it is given.
    pub fn exactly(&self, leaf: &Leaf, aim: Aim<'_>, grant: Grant) -> Option<Held> {
        let grant = if matches!(aim, Aim::Level) { grant } else { Grant::Nothing };
        let is_allowed = !matches!(self.rationals, Rationals::Never) && self.raised.is_empty();
        is_allowed.then(|| exact::leaf::check(self, leaf, aim, grant))?
    }

    fn is_definite(&self, leaf: &Leaf, aim: Aim<'_>) -> Result<bool, Rejection> {
        let (mut form, strict) = (self.form(leaf, aim)?, !is_weighted(leaf));
        if leaf.singular && matches!(aim, Aim::Level) {
            self.cancel_objective_variable(&mut form, leaf);
        }
        // Beside the elimination of many equalities, a factorisation that may spare it costs little.
        if self.rows.zero.len() > crate::tiled::FEW_ROWS && is_positive(&form, strict) {
            return Ok(true);
        }
        let before = (!self.rows.zero.is_empty()).then(|| diagonal_scales(&form));
        Ok(equalities::eliminate(&mut form, &self.rows.zero, self.problem)
            || is_positive(&form, strict)
            || (before.is_some() && is_positive_in(&form, strict, before)))
    }

    /// Where the objective is a variable `s` that the form holds only in `slope s t`, as an epigraph's does, the
    /// weight `u (1 - slope / (u c))` cancels that term exactly. Here `c` is the coefficient of `s` in the objective.
    fn cancel_objective_variable(&self, form: &mut Form, leaf: &Leaf) {
        let ([ratio], &[weight], &[s]) = (self.problem.ratios(), &leaf.weights[..], &form.linear_variables()[..])
        else {
            return;
        };
        let (t, sign) = (self.problem.n(), self.signs[0] * self.problem.sense().sign());
        let is_linear = ratio.numerator.quad.entries().all(|(i, j, _)| i != s && j != s);
        if weight <= 0.0 || !ratio.denominator.is_constant() || !is_linear {
            return;
        }
        // As `s` is in no product, the shift of the origin has left `c` as it was.
        let (slope, own) = (form.at(t, s), weight * sign * ratio.numerator.lin[s]);
        let middle = -slope.middle / own;
        let radius = SAFETY * (slope.radius / own.abs() + 4.0 * ROUNDOFF * middle.abs()) + f64::MIN_POSITIVE;
        let change = Ball { middle, radius };
        if own.is_normal() && change.magnitude() < 0.5 {
            for (function, factor) in self.aimed(leaf, Aim::Level) {
                let mut scaled = Ball::default();
                scaled.add_product(factor, change);
                form.add_function(scaled, function);
                form.blur_function(scaled, function, self.blur);
            }
            form.clear(t, s);
        }
    }

    /// Takes a cone for granted, as the solver may of its own.
    pub fn assume(&mut self, ellipsoid: &Ellipsoid) {
        let under_norm = ellipsoid.rows.iter().map(|row| rows::exact(rows::t_last(row)));
        self.rows
            .cones
            .push([rows::exact([(self.problem.n(), ellipsoid.radius)])].into_iter().chain(under_norm).collect());
    }

    /// Proves that a quadratic constraint implies the ellipsoid, and adds that to the cones.
    pub fn adopt(&mut self, ellipsoid: &Ellipsoid) -> Result<(), Rejection> {
        self.require_room()?;
        self.assume(ellipsoid);
        let (constraint, cone) = (&self.problem.quadratic_sides()[ellipsoid.quadratic], self.rows.cones.last());
        let mut form = self.sum(&[(constraint, Ball::exact(1.0))], false)?;
        for (r, row) in cone.into_iter().flatten().enumerate() {
            form.add_product(if r == 0 { 1.0 } else { -1.0 }, row, row);
        }
        equalities::eliminate(&mut form, &self.rows.zero, self.problem);
        require(is_positive(&form, false), || "the quadratic constraint could not be shown to imply it".into())
    }

    fn sum(&self, functions: &[(&Quadratic, Ball)], banded: bool) -> Result<Form, Rejection> {
        let mut form = Form::of_functions(self.problem.n() + 1, functions, banded)?;
        for &(function, factor) in functions.iter().filter(|_| self.blur > 0.0) {
            form.blur_function(factor, function, self.blur);
        }
        Ok(form)
    }

    fn require_room(&self) -> Result<(), Rejection> {
        let eliminated = self.rows.zero.len().saturating_mul(self.problem.n() + 1);
        require(eliminated <= MAX_ENTRIES, || format!("the equalities take over {MAX_ENTRIES} entries"))
    }

    /// The problem's functions under the leaf's weights, each with its factor.
    pub fn aimed(&self, leaf: &Leaf, aim: Aim<'_>) -> Vec<(&'a Quadratic, Ball)> {
        let (ratios, sense) = (self.problem.ratios(), self.problem.sense().sign());
        let weights = leaf.weights.iter().enumerate().filter(|(_, weight)| **weight > 0.0);
        let functions = weights.flat_map(|(i, &weight)| match aim {
            Aim::Lemma(statement) => self.denominator(statement, weight).into_iter().collect(),
            Aim::Level => {
                let signed = self.signs[i] * weight;
                let mut level = Ball::exact(-signed).times(leaf.level.unwrap_or(f64::NAN));
                if self.raised.contains(&i) {
                    // Each coefficient is enclosed apart, so this covers the changed denominator and the given one.
                    level.radius = SAFETY * (level.radius + BACKWARD_ERROR * level.magnitude());
                }
                vec![(&ratios[i].numerator, Ball::exact(sense * signed)), (&ratios[i].denominator, level)]
            }
        });
        functions.collect()
    }

    pub fn denominator(&self, statement: &Statement<'_>, weight: f64) -> Option<(&'a Quadratic, Ball)> {
        statement.denominator.map(|(i, sign)| (&self.problem.ratios()[i].denominator, Ball::exact(sign * weight)))
    }

    /// The form that [`Leaf`] describes.
    fn form(&self, leaf: &Leaf, aim: Aim<'_>) -> Result<Form, Rejection> {
        let mut functions = self.aimed(leaf, aim);
        functions.extend(self.problem.quadratic_sides().iter().zip(leaf.quadratics.iter().map(|&v| Ball::exact(v))));
        let lemmas = || self.lemmas.iter().zip(&leaf.lemmas).filter(|(_, multiplier)| **multiplier > 0.0);
        functions.extend(lemmas().filter_map(|(statement, multiplier)| self.denominator(statement, -multiplier)));
        functions.retain(|(_, factor)| !factor.is_zero());

        self.require_room()?;
        let has_products = !leaf.products.is_empty() || !leaf.triangles.is_empty() || !leaf.cones.is_empty();
        let banded = !has_products && self.rows.zero.is_empty();
        let mut form = self.sum(&functions, banded)?;
        if let (Aim::Lemma(statement), Some(&weight)) = (aim, leaf.weights.first()) {
            form.add_diagonal(Ball::exact(-weight), rows::t_last(statement.diagonal));
        }
        for (statement, &multiplier) in lemmas() {
            form.add_diagonal(Ball::exact(multiplier), rows::t_last(statement.diagonal));
        }
        for (cone, &multiplier) in self.rows.cones.iter().zip(&leaf.cones).filter(|(_, m)| **m > 0.0) {
            for (r, row) in cone.iter().enumerate() {
                form.add_product(if r == 0 { -multiplier } else { multiplier }, row, row);
            }
        }
        for (left, right) in &leaf.products {
            form.add_product(-1.0, &self.factor(left)?, &self.factor(right)?);
        }
        leaf.triangles.iter().for_each(|&(rows, weight)| self.subtract_triangle(&mut form, rows, weight));
        Ok(form)
    }

    fn subtract_triangle(&self, form: &mut Form, triangle: [usize; 3], weight: f64) {
        let rows = &self.rows.nonnegative;
        for (sign, j, [left, right]) in rows::triangle(&self.rows.ends, triangle).into_iter().flatten() {
            let mut width = Ball::exact(self.problem.upper()[j]);
            width.add_product(Ball::exact(-1.0), Ball::exact(self.problem.lower()[j]));
            // The coefficients of a bound's row are exact.
            let widened = rows[left].iter().map(|&(i, coefficient)| (i, width.times(coefficient.middle))).collect();
            form.add_product(-sign * weight, &widened, &rows[right]);
        }
    }

    /// A linear form that is nonnegative on the region.
    fn factor(&self, factor: &Factor) -> Result<Row, Rejection> {
        let mut terms: Vec<_> = factor.rows.iter().map(|&(r, weight)| (&self.rows.nonnegative[r], weight)).collect();
        terms.extend(factor.equalities.iter().map(|&(e, weight)| (&self.rows.zero[e], weight)));
        for (k, y) in &factor.cones {
            let norm = norm_above(&y[1..]);
            let inside = y[0] >= (1.0 - CONE_ROUNDING - y.len() as f64 * f64::EPSILON) * norm;
            require(inside, || format!("a multiplier of cone {k} is outside the cone"))?;
            terms.extend(self.rows.cones[*k].iter().zip([y[0].max(norm)].into_iter().chain(y[1..].iter().copied())));
        }
        Ok(rows::combine(self.problem.n() + 1, terms))
    }
}

/// No smaller than the Euclidean norm.
pub fn norm_above(entries: &[f64]) -> f64 {
    let mut square = Ball::default();
    entries.iter().filter(|&&v| v != 0.0).for_each(|&v| square.add_product(Ball::exact(v), Ball::exact(v)));
    if square.is_zero() { 0.0 } else { square.upper().sqrt().next_up() }
}
