mod builder;

pub use builder::ProblemBuilder;

use crate::{MAX_DIMENSION, Matrix, Quadratic};
use ndarray::{Array1, ArrayView1};
use serde::{Deserialize, Serialize};

/// Whether the objective is minimised or maximised.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Sense {
    /// Minimise the largest ratio, or the sum.
    #[default]
    Min,
    /// Maximise the smallest ratio, or the sum.
    Max,
}

impl Sense {
    /// 1 or -1: the factor that turns the objective into one to minimise.
    pub fn sign(self) -> f64 {
        if self == Self::Min { 1.0 } else { -1.0 }
    }
}

crate::named! {
    /// How the ratios make one objective.
    #[derive(Default)]
    Combine, "combine" {
        /// The largest ratio when minimising, and the smallest when maximising.
        #[default]
        Worst = "worst",
        /// Their sum.
        Sum = "sum",
    }
}

crate::named! {
    /// Which points count, of those that meet the constraints.
    #[derive(Default)]
    Domain, "domain" {
        /// All of them. Each denominator must keep one strict sign there.
        #[default]
        All = "all",
        /// Only those where every denominator is positive.
        Positive = "positive",
    }
}

/// One ratio of the objective.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Ratio {
    /// `f`.
    pub numerator: Quadratic,
    /// `g`, which must keep one strict sign on the feasible set, unless the domain is [`Domain::Positive`].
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
    /// For each side, the one that is exactly its negative.
    opposites: Vec<Option<usize>>,
    is_whole: Vec<bool>,
    cones: Vec<Cone>,
    integer: Vec<usize>,
    combine: Combine,
    domain: Domain,
    names: Option<Vec<String>>,
    start: Option<Array1<f64>>,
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
            opposites: Vec::new(),
            is_whole: Vec::new(),
            cones: Vec::new(),
            integer: Vec::new(),
            combine: Combine::Worst,
            domain: Domain::All,
            names: None,
            start: None,
        };
        ProblemBuilder { problem, equalities: Vec::new(), inequalities: Vec::new(), quadratic_equalities: Vec::new() }
    }

    /// Starts a minimisation over this problem's constraints and integers, with no ratio yet.
    pub fn same_constraints(&self) -> ProblemBuilder {
        let mut builder = Self::builder(self.n)
            .lower(self.lower.clone())
            .upper(self.upper.clone())
            .equalities(self.equalities.a.clone(), self.equalities.b.clone())
            .inequalities(self.inequalities.a.clone(), self.inequalities.b.clone());
        builder.problem.quadratic_sides = self.quadratic_constraints().to_vec();
        builder.quadratic_equalities = self.quadratic_equalities().to_vec();
        builder.problem.cones = self.cones.clone();
        (builder.problem.integer, builder.problem.names) = (self.integer.clone(), self.names.clone());
        builder
    }

    /// Starts a problem with all the parts of this one.
    pub fn to_builder(&self) -> ProblemBuilder {
        let mut builder = self.same_constraints().sense(self.sense).combine(self.combine).domain(self.domain);
        (builder.problem.ratios, builder.problem.start) = (self.ratios.clone(), self.start.clone());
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

    /// For each of [`Self::quadratic_sides`], the side that is exactly its negative, if there is one.
    #[doc(hidden)]
    pub fn opposite_sides(&self) -> &[Option<usize>] {
        &self.opposites
    }

    /// For each variable, whether it is an integer, or a binary that is written with `x (1 - x) <= 0`.
    #[doc(hidden)]
    pub fn whole_variables(&self) -> &[bool] {
        &self.is_whole
    }

    /// The variables that take whole values, in increasing order.
    pub fn integer(&self) -> &[usize] {
        &self.integer
    }

    /// How the ratios make one objective.
    pub fn combine(&self) -> Combine {
        self.combine
    }

    /// Whether the objective is a sum of two or more ratios.
    #[doc(hidden)]
    pub fn is_sum(&self) -> bool {
        self.combine == Combine::Sum && self.ratios.len() > 1
    }

    /// Which points count.
    pub fn domain(&self) -> Domain {
        self.domain
    }

    /// The variables' names, if they have any.
    pub fn names(&self) -> Option<&[String]> {
        self.names.as_deref()
    }

    /// The name of variable `j`, or else `x[j]`.
    pub fn name(&self, j: usize) -> String {
        self.names().and_then(|names| names.get(j).cloned()).unwrap_or_else(|| format!("x[{j}]"))
    }

    /// The point to start from, if there is one.
    pub fn start(&self) -> Option<ArrayView1<'_, f64>> {
        self.start.as_ref().map(|start| start.view())
    }

    /// The largest ratio at `x` (the smallest, when maximising), or their sum; NaN if any ratio is 0/0.
    ///
    /// # Panics
    /// If `x` has fewer than `n` entries.
    pub fn objective(&self, x: ArrayView1<'_, f64>) -> f64 {
        let sign = self.sense.sign();
        sign * self.combined(self.ratios.iter().map(|r| sign * r.numerator.value(x) / r.denominator.value(x)))
    }

    /// The sum or the largest of one number for each ratio; NaN if any is.
    #[doc(hidden)]
    pub fn combined(&self, values: impl Iterator<Item = f64>) -> f64 {
        match self.combine {
            Combine::Sum => values.sum(),
            Combine::Worst => {
                values.fold(f64::NEG_INFINITY, |worst, v| if v > worst || v.is_nan() { v } else { worst })
            }
        }
    }
}
