//! Collects and checks the parts of a problem.

use super::{Combine, Cone, Domain, Linear, Problem, Ratio, Sense};
use crate::{InputError, Matrix, Quadratic, check};
use ndarray::Array1;

/// Collects the parts of a [`Problem`]; `build` checks them.
#[derive(Clone, Debug)]
#[must_use]
pub struct ProblemBuilder {
    pub(super) problem: Problem,
    pub(super) equalities: Vec<Linear>,
    pub(super) inequalities: Vec<Linear>,
    pub(super) quadratic_equalities: Vec<Quadratic>,
}

impl ProblemBuilder {
    /// Sets the direction. The default is to minimise.
    pub fn sense(mut self, sense: Sense) -> Self {
        self.problem.sense = sense;
        self
    }

    /// Adds a ratio.
    pub fn ratio(mut self, numerator: Quadratic, denominator: Quadratic) -> Self {
        self.problem.ratios.push(Ratio { numerator, denominator });
        self
    }

    /// Sets the lower bounds; minus infinity means none.
    pub fn lower(mut self, lower: impl Into<Array1<f64>>) -> Self {
        self.problem.lower = lower.into();
        self
    }

    /// Sets the upper bounds; infinity means none.
    pub fn upper(mut self, upper: impl Into<Array1<f64>>) -> Self {
        self.problem.upper = upper.into();
        self
    }

    /// Sets one lower bound for all variables.
    pub fn lower_all(mut self, lower: f64) -> Self {
        self.problem.lower.fill(lower);
        self
    }

    /// Sets one upper bound for all variables.
    pub fn upper_all(mut self, upper: f64) -> Self {
        self.problem.upper.fill(upper);
        self
    }

    /// Adds the rows `a x = b`.
    pub fn equalities(mut self, a: impl Into<Matrix>, b: impl Into<Array1<f64>>) -> Self {
        self.equalities.push(Linear { a: a.into(), b: b.into() });
        self
    }

    /// Adds the rows `a x <= b`.
    pub fn inequalities(mut self, a: impl Into<Matrix>, b: impl Into<Array1<f64>>) -> Self {
        self.inequalities.push(Linear { a: a.into(), b: b.into() });
        self
    }

    /// Adds `h(x) <= 0`.
    pub fn quadratic_constraint(mut self, h: Quadratic) -> Self {
        self.problem.quadratic_sides.push(h);
        self
    }

    /// Adds `h(x) = 0`.
    pub fn quadratic_equality(mut self, h: Quadratic) -> Self {
        self.quadratic_equalities.push(h);
        self
    }

    /// Adds `||a x + b|| <= c'x + d`.
    pub fn cone(mut self, a: impl Into<Matrix>, b: impl Into<Array1<f64>>, c: impl Into<Array1<f64>>, d: f64) -> Self {
        self.problem.cones.push(Cone { a: a.into(), b: b.into(), c: c.into(), d });
        self
    }

    /// Sets the variables that take whole values.
    pub fn integer(mut self, variables: impl IntoIterator<Item = usize>) -> Self {
        self.problem.integer = variables.into_iter().collect();
        self
    }

    /// Sets how the ratios make one objective. The default is the worst of them.
    pub fn combine(mut self, combine: Combine) -> Self {
        self.problem.combine = combine;
        self
    }

    /// Sets which points count. The default is all.
    pub fn domain(mut self, domain: Domain) -> Self {
        self.problem.domain = domain;
        self
    }

    /// Sets one distinct name for each variable.
    pub fn names(mut self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.problem.names = Some(names.into_iter().map(Into::into).collect());
        self
    }

    /// Sets a point to start from. It need not be feasible.
    pub fn start(mut self, start: impl Into<Array1<f64>>) -> Self {
        self.problem.start = Some(start.into());
        self
    }

    /// Checks every shape and number.
    pub fn build(self) -> Result<Problem, InputError> {
        let mut problem = self.problem;
        let n = problem.n;
        check::dimension(n)?;
        if problem.ratios.is_empty() {
            return Err(InputError::new("ratios", "at least one ratio is needed"));
        }
        for (i, ratio) in problem.ratios.iter().enumerate() {
            check::function(&format!("ratios[{i}].numerator"), &ratio.numerator, n)?;
            check::function(&format!("ratios[{i}].denominator"), &ratio.denominator, n)?;
        }
        check::bounds("lower", &problem.lower, n, f64::NEG_INFINITY)?;
        check::bounds("upper", &problem.upper, n, f64::INFINITY)?;
        problem.equalities = stack("equalities", self.equalities, n)?;
        problem.inequalities = stack("inequalities", self.inequalities, n)?;
        for (j, h) in problem.quadratic_sides.iter().enumerate() {
            check::function(&format!("quadratic_constraints[{j}]"), h, n)?;
        }
        for (j, h) in self.quadratic_equalities.iter().enumerate() {
            check::function(&format!("quadratic_equalities[{j}]"), h, n)?;
        }
        let negatives: Vec<_> = self.quadratic_equalities.iter().map(|h| h.scaled(-1.0)).collect();
        problem.quadratic_equalities = negatives.len();
        problem.quadratic_sides.extend(self.quadratic_equalities.into_iter().chain(negatives));
        for (k, cone) in problem.cones.iter().enumerate() {
            check::rows(&format!("cones[{k}]"), &cone.a, &cone.b, n)?;
            check::vector(&format!("cones[{k}].c"), &cone.c, n, "variable")?;
            check::number(|| format!("cones[{k}].d"), cone.d)?;
        }
        check::indices("integer", &problem.integer, n)?;
        problem.integer.sort_unstable();
        problem.names.iter().try_for_each(|names| check::names(names, n))?;
        problem.start.iter().try_for_each(|start| check::vector("start", start, n, "variable"))?;
        problem.opposites = crate::opposites::of(&problem);
        problem.is_whole = crate::whole::of(&problem);
        Ok(problem)
    }
}

/// Checks blocks of rows and puts them under one another.
fn stack(place: &str, mut blocks: Vec<Linear>, n: usize) -> Result<Linear, InputError> {
    for block in &blocks {
        check::rows(place, &block.a, &block.b, n)?;
    }
    blocks.retain(|block| !block.b.is_empty());
    if blocks.len() == 1 {
        return Ok(blocks.remove(0));
    }
    let (mut entries, mut b) = (Vec::new(), Vec::new());
    for block in &blocks {
        entries.extend(block.a.entries().map(|(i, j, value)| (i + b.len(), j, value)));
        b.extend(&block.b);
    }
    let a = Matrix::sparse((b.len(), n), entries).map_err(|e| InputError::new(place, e.cause))?;
    Ok(Linear { a, b: b.into() })
}
