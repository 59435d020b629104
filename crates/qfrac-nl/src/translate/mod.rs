//! From a model to a problem with the same optimum.
//!
//! `expand` makes every expression a polynomial in the variables and in `atoms`. `eliminate` removes the variables that
//! stand for the objective. `program` and `objective` restate the rest in quadratics, with what `signs` can prove, and
//! `recover` goes back, after `repair` where the best point divides by zero. If `cancellation` finds that rounded
//! products may matter, all is done again with a variable for each of their factors.

mod algebra;
mod atoms;
mod build;
mod cancellation;
mod definitions;
mod eliminate;
mod expand;
mod interval;
mod objective;
mod polynomial;
mod program;
mod recover;
mod repair;
mod signs;
mod squares;

use crate::Model;
use algebra::Named;
use atoms::{Atom, Atoms};
use build::Objective;
use eliminate::{Eliminated, eliminate};
use expand::{Divisor, Expansion, Row, expand};
use ndarray::Array1;
use polynomial::{Key, Polynomial};
use program::Program;
use qfrac_model::{Domain, InputError, Problem, ProblemBuilder, Solution};
use signs::{Sign, Signs, Solver};
use std::collections::HashSet;

/// A start is only a hint, and no number of a problem may be this large.
const LARGEST_START: f64 = 1e100;
/// Naming a factor can leave another function that has it unsafe. After this many passes, all factors are named.
const SELECTIVE_PASSES: usize = 3;

/// How to translate a model.
#[derive(Clone, Copy, Default)]
#[must_use]
pub struct Options<'a> {
    domain: Option<Domain>,
    solver: Option<Solver<'a>>,
}

impl<'a> Options<'a> {
    /// Sets the domain. `Positive` counts only the points where every denominator is positive as the model writes it,
    /// and `All` makes a zero of the objective's denominators an error. By default just the zeros are left out.
    pub fn domain(self, domain: Domain) -> Self {
        Self { domain: Some(domain), ..self }
    }

    /// Gives a solver for the signs that bounds and single constraints do not show. Its results are trusted, and `None`
    /// is always safe. Without one, fewer denominators may touch zero, and some problems are harder than they need be.
    pub fn solver(self, solver: &'a dyn Fn(&Problem) -> Option<Solution>) -> Self {
        Self { solver: Some(solver), ..self }
    }
}

/// A model as a problem, and the way back.
#[derive(Clone, Debug)]
pub struct Translation {
    model: Model,
    problem: Problem,
    /// The model's variable or the atom that each of the problem's variables is.
    sources: Vec<usize>,
    atoms: Atoms,
    eliminated: Vec<Eliminated>,
    divisors: Vec<Divisor>,
    /// What is proven of each divisor's sign.
    signs: Vec<Option<Sign>>,
    /// The first divisor whose zeros the problem may admit.
    admitted_zero: Option<usize>,
}

impl Model {
    /// The model as a problem, or an error that names the expression which is outside qfrac's class.
    pub fn translate(&self, options: Options<'_>) -> Result<Translation, InputError> {
        if let Some((place, what)) = self.foreign_constraint {
            return Err(InputError::new(self.describe(place), format!("{what}, which qfrac does not support")));
        }
        let mut named = HashSet::new();
        for _ in 0..SELECTIVE_PASSES {
            let (translation, unsafe_factors) = self.translate_with(options, Named::These(named.clone()))?;
            if unsafe_factors.is_empty() {
                return Ok(translation);
            }
            named.extend(unsafe_factors);
        }
        Ok(self.translate_with(options, Named::All)?.0)
    }

    /// The translation, and the factors that it should not have multiplied out.
    fn translate_with(&self, options: Options<'_>, named: Named) -> Result<(Translation, Vec<Key>), InputError> {
        let mut expansion = expand(self, named)?;
        let eliminated = eliminate(self, &mut expansion);
        let Expansion { algebra, minimised, mut rows, divisors } = expansion;
        if options.domain == Some(Domain::Positive) {
            let signed = divisors.iter().filter(|divisor| !divisor.squared);
            rows.extend(signed.map(|divisor| Row {
                body: divisor.polynomial.clone(),
                lower: 0.0,
                upper: f64::INFINITY,
            }));
        }
        let gone: HashSet<_> = eliminated.iter().map(|eliminated| eliminated.variable).collect();
        let kept = (0..self.variables.len()).filter(|j| !gone.contains(j)).collect();

        let mut program = Program::new(self, algebra, kept, Signs::new(options.solver));
        program.constrain(rows);
        let mut objective = program.minimise(&minimised);
        objective.domain = options.domain.unwrap_or(objective.domain);
        for ratio in &mut objective.ratios {
            ratio.numerator = std::mem::take(&mut ratio.numerator).scaled(self.sense.sign());
            program.rely_on(&ratio.numerator);
            program.rely_on(&ratio.denominator);
        }
        let signs: Vec<_> = divisors.iter().map(|divisor| program.evident_sign(&divisor.polynomial)).collect();
        let ruled = ruled_divisors(&mut program, &objective, &divisors);
        let admitted_zero = (0..divisors.len()).find(|&k| !ruled[k] && !signs[k].is_some_and(|sign| sign.strict));
        let (builder, sources) = program.builder(&objective)?;
        let mut unsafe_factors = program.unsafe_factors();
        for ratio in objective.ratios.iter().filter(|_| objective.domain == Domain::Positive) {
            unsafe_factors.extend(program.factors_near_a_zero(&ratio.numerator, &ratio.denominator));
        }
        let atoms = program.algebra.atoms;
        let problem = self.labelled(builder.sense(self.sense), &sources, &atoms).build().map_err(|error| {
            InputError::new("model", format!("once multiplied out, it is no valid problem: {error}"))
        })?;
        let model = self.clone();
        Ok((Translation { model, problem, sources, atoms, eliminated, divisors, signs, admitted_zero }, unsafe_factors))
    }

    /// Adds the start, and names if the model has them or the variables are no longer the model's.
    fn labelled(&self, mut builder: ProblemBuilder, sources: &[usize], atoms: &Atoms) -> ProblemBuilder {
        if self.variables.iter().any(|variable| variable.start.is_some()) {
            let given = self.variables.iter().map(|v| v.start.unwrap_or(0.0_f64.max(v.lower).min(v.upper)));
            let values = atoms.extended(given.collect());
            let usable = |value: f64| if value.abs() < LARGEST_START { value } else { 0.0 };
            builder = builder.start(Array1::from_iter(sources.iter().map(|&j| usable(values[j]))));
        }
        if self.names().is_none() && sources.iter().copied().eq(0..self.variables.len()) {
            return builder;
        }
        let taken: HashSet<_> = self.names().into_iter().flatten().collect();
        let name = |(column, &j): (usize, &usize)| {
            let Some(kind) = atoms.get(j).map(Atom::kind) else { return self.variable_name(j) };
            let mut name = format!("_{kind}{column}");
            while taken.contains(&name) {
                name.insert(0, '_');
            }
            name
        };
        builder.names(sources.iter().enumerate().map(name))
    }
}

/// The divisors whose zeros the objective's domain rules on, as one of its denominators or the root of one.
fn ruled_divisors(program: &mut Program, objective: &Objective, divisors: &[Divisor]) -> Vec<bool> {
    let denominators: HashSet<_> = objective.ratios.iter().map(|ratio| ratio.denominator.key()).collect();
    let mut is_ruled = |divisor: &Polynomial| {
        denominators.contains(&divisor.key())
            || denominators.contains(&divisor.clone().scaled(-1.0).key())
            || program.algebra.product(divisor, divisor).is_ok_and(|square| denominators.contains(&square.key()))
    };
    divisors.iter().map(|divisor| is_ruled(&divisor.polynomial)).collect()
}

impl Translation {
    /// The model that was translated.
    pub fn model(&self) -> &Model {
        &self.model
    }

    /// The problem. Its variables are the model's, less those that stood for the objective, and then any new ones.
    pub fn problem(&self) -> &Problem {
        &self.problem
    }

    /// What a user of the model should be told: that it has more objectives than the first.
    pub fn note(&self) -> Option<String> {
        let count = self.model.header.objectives;
        (count > 1).then(|| format!("the model has {count} objectives, and only the first is used"))
    }

    /// What one who solves the problem without [`Self::recover`] should be told: that it may have points where the
    /// model divides by zero.
    pub fn caveat(&self) -> Option<String> {
        let divisor = self.describe(&self.divisors[self.admitted_zero?]);
        Some(format!(
            "{divisor} may be zero; the model is undefined there, but the problem does not exclude such points"
        ))
    }

    fn describe(&self, divisor: &Divisor) -> String {
        format!("the denominator {} in {}", self.model.expression(divisor.node), self.model.describe(divisor.place))
    }
}
