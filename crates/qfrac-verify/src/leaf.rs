//! The quadratic form of one leaf, and its check.

use crate::ball::{Ball, SAFETY};
use crate::definite::{diagonal_scales, is_positive, is_positive_in};
use crate::equalities::{self, Inconsistency};
use crate::flat;
use crate::form::{Form, MAX_ENTRIES};
use crate::report::{Rejection, Report, require};
use crate::rows::{self, Row, Rows};
use crate::sparse;
use crate::tree::is_weighted;
use qfrac_model::certificate::{Ellipsoid, Factor, Leaf};
use qfrac_model::{Certificate, Problem, Quadratic};

/// A cone's multiplier may miss its cone by this share. It is then raised into it, so nothing is lost.
const CONE_ROUNDING: f64 = 1e-12;

/// The function `P` of a lemma.
pub struct Statement<'a> {
    /// The denominator's number and sign.
    pub denominator: Option<(usize, f64)>,
    pub diagonal: &'a [f64],
    /// If the lemma needed a tolerance, what holds is `P + sum_j slack_j x_j^2 >= 0`. Later leaves use
    /// that, or a large multiplier could turn the tolerance into anything.
    pub slack: Vec<f64>,
}

/// What the weights of a leaf multiply.
#[derive(Clone, Copy)]
pub enum Aim<'a> {
    Level,
    Lemma(&'a Statement<'a>),
}

/// What is known when a leaf is reached.
pub struct Context<'a> {
    pub problem: &'a Problem,
    pub rows: Rows,
    /// The denominators' proven signs.
    pub signs: Vec<f64>,
    pub lemmas: Vec<Statement<'a>>,
    pub certificate: &'a Certificate,
}

impl<'a> Context<'a> {
    /// Proves the leaf. If that took a tolerance, returns the diagonal added, for each unit of its first weight.
    pub fn check(&self, leaf: &Leaf, aim: Aim<'_>, report: &mut Report) -> Result<Vec<f64>, Rejection> {
        report.leaves += 1;
        if let Some(proven) = sparse::check(self, leaf, aim) {
            if proven == sparse::Proven::ToBackwardError {
                report.tolerant_leaves += 1;
                report.tolerate(sparse::BACKWARD_ERROR);
            }
            return Ok(Vec::new());
        }
        let strict = !is_weighted(leaf);
        let mut found = Inconsistency::None;
        let mut holds = |mut form: Form| {
            let before = (!self.rows.zero.is_empty()).then(|| diagonal_scales(&form));
            found = equalities::eliminate(&mut form, &self.rows.zero, self.problem);
            found == Inconsistency::Proven
                || is_positive(&form, strict)
                || (before.is_some() && is_positive_in(&form, strict, before))
        };
        if holds(self.form(leaf, aim)?) {
            return Ok(Vec::new());
        }
        let failure = || "the leaf's matrix could not be shown to be positive definite".into();
        require(leaf.singular, failure)?;
        report.tolerant_leaves += 1;
        let sizes = self.flat_diagonal(leaf, aim)?;
        for tolerance in flat::TOLERANCES {
            let mut form = self.form(leaf, aim)?;
            let added: Vec<f64> = sizes.iter().map(|size| tolerance * size).collect();
            form.add_diagonal(Ball::exact(1.0), added.iter().copied().enumerate());
            if holds(form) {
                report.tolerate(tolerance);
                let weight = leaf.weights.first().filter(|&&weight| weight > 0.0);
                return Ok(
                    weight.map_or(Vec::new(), |weight| added.iter().map(|a| SAFETY * a.max(0.0) / weight).collect())
                );
            }
        }
        require(found == Inconsistency::ToTolerance, failure)?;
        report.tolerate(equalities::CANCELLED);
        Ok(Vec::new())
    }

    /// Proves that a quadratic constraint implies the ellipsoid, and adds that to the cones.
    pub fn adopt(&mut self, ellipsoid: &Ellipsoid) -> Result<(), Rejection> {
        let t = self.problem.n();
        let under_norm = ellipsoid.rows.iter().map(|row| rows::exact(rows::t_last(row)));
        let cone: Vec<_> = [rows::exact([(t, ellipsoid.radius)])].into_iter().chain(under_norm).collect();
        let constraint = &self.problem.quadratic_constraints()[ellipsoid.quadratic];
        self.require_room()?;
        let mut form = Form::of_functions(t + 1, &[(constraint, Ball::exact(1.0))], false)?;
        cone.iter().enumerate().for_each(|(r, row)| form.add_product(if r == 0 { 1.0 } else { -1.0 }, row, row));
        equalities::eliminate(&mut form, &self.rows.zero, self.problem);
        require(is_positive(&form, false), || "the quadratic constraint could not be shown to imply it".into())?;
        self.rows.cones.push(cone);
        Ok(())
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
                let level = Ball::exact(-signed).times(leaf.level.unwrap_or(f64::NAN));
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
        functions
            .extend(self.problem.quadratic_constraints().iter().zip(leaf.quadratics.iter().map(|&v| Ball::exact(v))));
        let lemmas = || self.lemmas.iter().zip(&leaf.lemmas).filter(|(_, multiplier)| **multiplier > 0.0);
        functions.extend(lemmas().filter_map(|(statement, multiplier)| self.denominator(statement, -multiplier)));
        functions.retain(|(_, factor)| !factor.is_zero());

        self.require_room()?;
        let banded = leaf.products.is_empty() && leaf.cones.is_empty() && self.rows.zero.is_empty();
        let mut form = Form::of_functions(self.problem.n() + 1, &functions, banded)?;
        if let (Aim::Lemma(statement), Some(&weight)) = (aim, leaf.weights.first()) {
            form.add_diagonal(Ball::exact(-weight), rows::t_last(statement.diagonal));
        }
        for (statement, &multiplier) in lemmas() {
            form.add_diagonal(Ball::exact(multiplier), rows::t_last(statement.diagonal));
            form.add_diagonal(Ball::exact(-multiplier), statement.slack.iter().copied().enumerate());
        }
        for (cone, &multiplier) in self.rows.cones.iter().zip(&leaf.cones).filter(|(_, m)| **m > 0.0) {
            for (r, row) in cone.iter().enumerate() {
                form.add_product(if r == 0 { -multiplier } else { multiplier }, row, row);
            }
        }
        for (left, right) in &leaf.products {
            form.add_product(-1.0, &self.factor(left)?, &self.factor(right)?);
        }
        Ok(form)
    }

    /// A linear form that is nonnegative on the region.
    fn factor(&self, factor: &Factor) -> Result<Row, Rejection> {
        let mut terms: Vec<_> = factor.rows.iter().map(|&(r, weight)| (&self.rows.nonnegative[r], weight)).collect();
        terms.extend(factor.equalities.iter().map(|&(e, weight)| (&self.rows.zero[e], weight)));
        for (k, y) in &factor.cones {
            let mut square = Ball::default();
            y[1..].iter().filter(|&&v| v != 0.0).for_each(|&v| square.add_product(Ball::exact(v), Ball::exact(v)));
            let norm = if square.is_zero() { 0.0 } else { square.upper().sqrt().next_up() };
            let inside = y[0] >= (1.0 - CONE_ROUNDING) * square.lower().max(0.0).sqrt();
            require(inside, || format!("a multiplier of cone {k} is outside the cone"))?;
            terms.extend(self.rows.cones[*k].iter().zip([y[0].max(norm)].into_iter().chain(y[1..].iter().copied())));
        }
        Ok(rows::combine(self.problem.n() + 1, terms))
    }

    /// The tolerance is measured against the functions under the weights, which no other multiplier can inflate.
    /// If there are none, it is measured against the whole form.
    fn flat_diagonal(&self, leaf: &Leaf, aim: Aim<'_>) -> Result<Vec<f64>, Rejection> {
        let aimed = self.aimed(leaf, aim);
        let whole = aimed.is_empty().then(|| self.form(leaf, aim)).transpose()?;
        let own = aimed.iter().flat_map(|(f, factor)| rows::terms(f).map(|(i, j, c)| (i, j, factor.middle * c)));
        let others = whole.iter().flat_map(Form::entries).map(|(i, j, entry)| (i, j, entry.magnitude()));
        Ok(flat::diagonal(self.problem, &self.rows, own.chain(others), !is_weighted(leaf)))
    }
}
