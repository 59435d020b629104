//! The checker's tests of one leaf, for the solver to try before it makes a claim.

use crate::leaf::{Aim, Context, FEW_VARIABLES, Grant, Held, Rationals};
use crate::rounded_sign;
use crate::rows;
use crate::tree::{is_weighted, leaves, statement};
use qfrac_model::certificate::{Leaf, Lemma};
use qfrac_model::{Certificate, Monitor, Problem};

/// What the solver would like to know of a leaf. It proves nothing alone: the shapes are taken for granted.
pub struct Trial<'a> {
    /// The problem of the leaf.
    pub problem: &'a Problem,
    /// The signs, ellipsoids and lemmas, which are taken for granted too.
    pub assumed: &'a Certificate,
    /// The limits at which the rationals give up. Without them only floating point is used.
    pub rationals: Option<&'a Monitor>,
}

impl<'a> Trial<'a> {
    /// Whether a leaf that is not definite holds on the region below `splits`, for the bound or else for `lemma`.
    pub fn holds(&self, splits: &[Vec<f64>], leaf: &Leaf, lemma: Option<&Lemma>) -> bool {
        let mut context = self.context();
        context.rows.nonnegative.extend(splits.iter().map(|normal| rows::exact(rows::t_last(normal))));
        let statement = lemma.map(|lemma| statement(self.assumed, lemma));
        let (aim, grant) = match &statement {
            Some(statement) => (Aim::Lemma(statement), Grant::Nothing),
            None if !is_weighted(leaf) => (Aim::Level, Grant::Nothing),
            None => (Aim::Level, if splits.is_empty() { Grant::CurvatureAndSlopes } else { Grant::Curvature }),
        };
        match self.problem.n() <= FEW_VARIABLES && self.rationals.is_some() {
            true => context.exactly(leaf, aim, context.grant_for(leaf, grant)).is_some(),
            false => context.check(leaf, aim, grant).is_ok(),
        }
    }

    /// How a lemma of one leaf holds, if it does.
    pub fn of_sign(&self, lemma: &Lemma) -> Option<Held> {
        let (context, aim) = (self.context(), Aim::Lemma(&statement(self.assumed, lemma)));
        context.check(leaves(&lemma.tree).next()?, aim, rounded_sign::grant(&context, lemma)).ok()
    }

    fn context(&self) -> Context<'a> {
        let Self { problem, assumed, rationals } = *self;
        let mut context = Context::new(problem, &[], None, assumed.signs.iter().map(|&sign| f64::from(sign)).collect());
        context.rationals = rationals.map_or(Rationals::Never, Rationals::Within);
        assumed.ellipsoids.iter().for_each(|ellipsoid| context.assume(ellipsoid));
        context.lemmas = assumed.lemmas.iter().map(|lemma| statement(assumed, lemma)).collect();
        context
    }
}
