use crate::{InputError, MAX_DIMENSION, Matrix, Quadratic, check};
use ndarray::{Array1, ArrayView1};
use serde::{Deserialize, Serialize};

/// Whether the largest ratio is minimised or the smallest is maximised.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Sense {
    /// Minimise the largest ratio.
    #[default]
    Min,
    /// Maximise the smallest ratio.
    Max,
}

impl Sense {
    /// 1 or -1: the factor that turns the objective into one to minimise.
    pub fn sign(self) -> f64 {
        if self == Self::Min { 1.0 } else { -1.0 }
    }
}

/// One ratio of the objective.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Ratio {
    /// `f`.
    pub numerator: Quadratic,
    /// `g`, which must keep one strict sign on the feasible set.
    pub denominator: Quadratic,
}

/// The rows `a x = b` or `a x <= b`. There may be none.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Linear {
    /// The coefficients.
    pub a: Matrix,
    /// The right-hand side.
    pub b: Array1<f64>,
}

/// The second-order cone constraint `||a x + b|| <= c'x + d`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Cone {
    /// The matrix under the norm.
    pub a: Matrix,
    /// The offset under the norm.
    pub b: Array1<f64>,
    /// The axis's coefficients.
    pub c: Array1<f64>,
    /// The axis's offset.
    pub d: f64,
}

/// A problem whose shapes agree and whose numbers are finite.
///
/// ```
/// use ndarray::array;
/// use qfrac_model::{Problem, Quadratic};
///
/// let problem = Problem::builder(2)
///     .ratio(Quadratic::form(array![[1.0, -4.0], [0.0, 1.0]]), Quadratic::affine(array![1.0, 1.0], 1.0))
///     .lower_all(0.0)
///     .equalities(array![[1.0, 1.0]], array![1.0])
///     .build()?;
/// assert_eq!(problem.objective(array![0.5, 0.5].view()), -0.25);
/// # Ok::<(), qfrac_model::InputError>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Problem {
    n: usize,
    sense: Sense,
    ratios: Vec<Ratio>,
    lower: Array1<f64>,
    upper: Array1<f64>,
    equalities: Linear,
    inequalities: Linear,
    /// The quadratic constraints, the quadratic equalities, and the equalities' negatives.
    quadratic_sides: Vec<Quadratic>,
    quadratic_equalities: usize,
    cones: Vec<Cone>,
}

impl Problem {
    /// Starts a problem in `n` free variables.
    pub fn builder(n: usize) -> ProblemBuilder {
        // An absurd `n` allocates nothing here, and `build` refuses it.
        let stored = if n <= MAX_DIMENSION { n } else { 0 };
        let none = Linear { a: Matrix::zeros(0, n), b: Array1::zeros(0) };
        let problem = Self {
            n,
            sense: Sense::Min,
            ratios: Vec::new(),
            lower: Array1::from_elem(stored, f64::NEG_INFINITY),
            upper: Array1::from_elem(stored, f64::INFINITY),
            equalities: none.clone(),
            inequalities: none,
            quadratic_sides: Vec::new(),
            quadratic_equalities: 0,
            cones: Vec::new(),
        };
        ProblemBuilder { problem, equalities: Vec::new(), inequalities: Vec::new(), quadratic_equalities: Vec::new() }
    }

    /// Starts a minimisation over this problem's feasible set, with no ratio yet.
    pub fn same_constraints(&self) -> ProblemBuilder {
        let mut builder = Self::builder(self.n)
            .lower(self.lower.clone())
            .upper(self.upper.clone())
            .equalities(self.equalities.a.clone(), self.equalities.b.clone())
            .inequalities(self.inequalities.a.clone(), self.inequalities.b.clone());
        builder.problem.quadratic_sides = self.quadratic_constraints().to_vec();
        builder.quadratic_equalities = self.quadratic_equalities().to_vec();
        builder.problem.cones = self.cones.clone();
        builder
    }

    /// Starts a problem with all the parts of this one.
    pub fn to_builder(&self) -> ProblemBuilder {
        let mut builder = self.same_constraints().sense(self.sense);
        builder.problem.ratios = self.ratios.clone();
        builder
    }

    /// The number of variables.
    pub fn n(&self) -> usize {
        self.n
    }

    /// The direction of optimisation.
    pub fn sense(&self) -> Sense {
        self.sense
    }

    /// The ratios: at least one.
    pub fn ratios(&self) -> &[Ratio] {
        &self.ratios
    }

    /// Lower bounds; minus infinity where there is none.
    pub fn lower(&self) -> ArrayView1<'_, f64> {
        self.lower.view()
    }

    /// Upper bounds; infinity where there is none.
    pub fn upper(&self) -> ArrayView1<'_, f64> {
        self.upper.view()
    }

    /// The rows `a x = b`.
    pub fn equalities(&self) -> &Linear {
        &self.equalities
    }

    /// The rows `a x <= b`.
    pub fn inequalities(&self) -> &Linear {
        &self.inequalities
    }

    /// The functions `h` with `h(x) <= 0`.
    pub fn quadratic_constraints(&self) -> &[Quadratic] {
        &self.quadratic_sides[..self.quadratic_sides.len() - 2 * self.quadratic_equalities]
    }

    /// The functions `h` with `h(x) = 0`.
    pub fn quadratic_equalities(&self) -> &[Quadratic] {
        &self.quadratic_sides[self.quadratic_constraints().len()..][..self.quadratic_equalities]
    }

    /// Every quadratic function that must not be positive, as certificates number them: the constraints, the
    /// equalities, and the equalities' negatives. A method that reads these misses no equality.
    #[doc(hidden)]
    pub fn quadratic_sides(&self) -> &[Quadratic] {
        &self.quadratic_sides
    }

    /// The second-order cone constraints.
    pub fn cones(&self) -> &[Cone] {
        &self.cones
    }

    /// The largest ratio at `x` (the smallest, when maximising); NaN if any ratio is 0/0.
    ///
    /// # Panics
    /// If `x` has fewer than `n` entries.
    pub fn objective(&self, x: ArrayView1<'_, f64>) -> f64 {
        let sign = self.sense.sign();
        let values = self.ratios.iter().map(|r| sign * r.numerator.value(x) / r.denominator.value(x));
        sign * values.fold(f64::NEG_INFINITY, |worst, v| if v > worst || v.is_nan() { v } else { worst })
    }
}

/// Collects the parts of a [`Problem`]; `build` checks them.
#[derive(Clone, Debug)]
#[must_use]
pub struct ProblemBuilder {
    problem: Problem,
    equalities: Vec<Linear>,
    inequalities: Vec<Linear>,
    quadratic_equalities: Vec<Quadratic>,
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
