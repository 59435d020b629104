//! The symmetric eigenvalue complementarity problem: `x >= 0`, `w >= 0`, `x'w = 0`, with `sum x = 1`.
//!
//! Its solutions are the stationary points of `x'Ax / x'Bx` on the simplex, so the extreme one is a global optimum.
//!
//! ```
//! use ndarray::array;
//! use qfrac::applications::eicp::{Eicp, settings};
//!
//! let answer = Eicp::new(array![[2.0, -3.0], [-3.0, 1.0]]).model()?.solve(&settings())?;
//! assert!((answer.pair.unwrap().eigenvalue - 2.0).abs() < 1e-12);
//! # Ok::<(), qfrac::Error>(())
//! ```

use super::proof::{replace_point, withdraw_unless_proven};
use super::resolvable;
use crate::{Error, InputError, Matrix, Problem, Quadratic, Sense, Settings, Solution, Status};
use ndarray::{Array1, Array2, s};
use qfrac_linalg::{Cholesky, eigh};

/// Entries that differ by this part of their size differ by rounding alone.
const SYMMETRY_TOLERANCE: f64 = 1e-12;
/// An entry of the solver's point below this part of the largest is taken for zero at first.
const SUPPORT_TOLERANCE: f64 = 1e-6;
/// Relative differences below this are rounding, in eigenvalues and in residuals.
const NOISE: f64 = 1e-12;
/// The most changes of support while refining. One or two are usual.
const MAX_REFINEMENTS: usize = 20;
/// The size of the objective's terms is taken this many times over: a proof sums many of them.
const TERMS: f64 = 100.0;

/// [`super::settings`], with the solver's usual relative gap. It only limits the proof: the pair is refined to rounding.
pub fn settings() -> Settings {
    super::settings().rel_gap(Settings::default().rel_gap)
}

/// The matrices and options of a problem.
#[derive(Clone, Debug)]
#[must_use]
pub struct Eicp {
    a: Matrix,
    b: Option<Matrix>,
    sense: Sense,
    symmetrize: bool,
}

impl Eicp {
    /// Seeks the largest `lambda`, with `w = (lambda B - A) x` and `B` the identity.
    pub fn new(a: impl Into<Matrix>) -> Self {
        Self { a: a.into(), b: None, sense: Sense::Max, symmetrize: false }
    }

    /// Sets `B`, for which `x'Bx` must be positive on the simplex.
    pub fn b(self, b: impl Into<Matrix>) -> Self {
        Self { b: Some(b.into()), ..self }
    }

    /// Seeks instead the smallest `lambda` with `w = (A - lambda B) x`: the least Pareto eigenvalue.
    pub fn smallest(self, smallest: bool) -> Self {
        Self { sense: if smallest { Sense::Min } else { Sense::Max }, ..self }
    }

    /// Replaces each matrix by its symmetric part, rather than refusing one that is not symmetric.
    pub fn symmetrize(self, symmetrize: bool) -> Self {
        Self { symmetrize, ..self }
    }

    /// Checks the matrices and states the problem.
    pub fn model(self) -> Result<Model, InputError> {
        let _blas = qfrac_linalg::OneBlasThread::hold();
        let n = self.a.shape().0;
        let mut notes = Vec::new();
        let mut prepare = |name: &str, matrix: &Matrix| {
            let (part, asymmetry) = symmetric_part(name, matrix, n)?;
            match asymmetry {
                Some(_) if self.symmetrize => notes.push(format!("{name} was replaced by ({name} + {name}')/2.")),
                Some(cause) => return Err(InputError::new(name, cause)),
                None => {}
            }
            Ok(part)
        };
        let a = prepare("A", &self.a)?;
        let b = prepare("B", &self.b.unwrap_or_else(|| Matrix::identity(n)))?;
        let mut diagonal = vec![0.0; n];
        b.entries().filter(|(i, j, _)| i == j).for_each(|(i, _, value)| diagonal[i] = value);
        if let Some(i) = diagonal.iter().position(|&value| value <= 0.0) {
            let cause = format!("diagonal entry {} is {}, but x'Bx must be positive for x >= 0", i + 1, diagonal[i]);
            return Err(InputError::new("B", cause));
        }
        let problem = Problem::builder(n)
            .sense(self.sense)
            .ratio(Quadratic::form(a), Quadratic::form(b))
            .lower_all(0.0)
            .equalities(Array2::ones((1, n)), vec![1.0])
            .build()?;
        Ok(Model { problem, notes })
    }
}

/// The symmetric part of a matrix of order `n`, and the complaint if that is not the matrix itself.
fn symmetric_part(name: &str, matrix: &Matrix, n: usize) -> Result<(Matrix, Option<String>), InputError> {
    let (rows, columns) = matrix.shape();
    if (rows, columns) != (n, n) || n == 0 {
        let cause = format!("is {rows} by {columns}, but the matrices must be square, of one order and not empty");
        return Err(InputError::new(name, cause));
    }
    if let Some((i, j, value)) = matrix.entries().find(|entry| !entry.2.is_finite()) {
        return Err(InputError::new(name, format!("entry ({}, {}) is {value}, counting from 1", i + 1, j + 1)));
    }
    let halves = |sign: f64| {
        Matrix::sparse((n, n), matrix.entries().flat_map(|(i, j, v)| [(i, j, 0.5 * v), (j, i, sign * 0.5 * v)]))
    };
    let tolerance = SYMMETRY_TOLERANCE * largest_entry(matrix);
    let entry = |row, column| matrix.entries().find(|&(i, j, _)| (i, j) == (row, column)).map_or(0.0, |entry| entry.2);
    let asymmetry = halves(-1.0)?.entries().find(|entry| entry.2.abs() > tolerance).map(|(i, j, _)| {
        let (upper, lower, i, j) = (entry(i, j), entry(j, i), i + 1, j + 1);
        format!(
            "is not symmetric: entry ({i}, {j}) is {upper} but entry ({j}, {i}) is {lower}, counting from 1; \
             the symmetrize option (--symmetrize) solves the problem of ({name} + {name}')/2 instead"
        )
    });
    Ok((halves(1.0)?, asymmetry))
}

fn largest_entry(matrix: &Matrix) -> f64 {
    matrix.entries().fold(0.0, |size, entry| size.max(entry.2.abs()))
}

/// A checked problem, ready to solve.
#[derive(Clone, Debug)]
pub struct Model {
    problem: Problem,
    notes: Vec<String>,
}

/// How far a pair is from solving the problem. All are zero at a solution.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Residuals {
    /// The larger of `-min x` and `|sum x - 1|`.
    pub primal: f64,
    /// `-min w`, or zero.
    pub dual: f64,
    /// The largest `|x_i w_i|`.
    pub complementarity: f64,
}

/// A complementary eigenvalue and its vectors.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Eigenpair {
    /// `lambda`.
    pub eigenvalue: f64,
    /// The eigenvector, which sums to 1.
    pub x: Array1<f64>,
    /// The slack.
    pub w: Array1<f64>,
    /// Computed from `x` and `w`.
    pub residuals: Residuals,
}

/// The result of a solve.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Answer {
    /// The status, and the bound beyond which no complementary eigenvalue lies.
    /// The certificate, if the settings ask for one, is that of [`Model::problem`].
    pub solution: Solution,
    /// The most extreme pair found.
    pub pair: Option<Eigenpair>,
    /// What the reader of the result should know.
    pub notes: Vec<String>,
}

impl Model {
    /// The problem that `solve` solves.
    pub fn problem(&self) -> &Problem {
        &self.problem
    }

    /// Finds the extreme solution.
    pub fn solve(&self, settings: &Settings) -> Result<Answer, Error> {
        let _blas = qfrac_linalg::OneBlasThread::hold();
        let (a, b) = self.matrices();
        let size = if a.is_zero() { 1.0 } else { largest_entry(a) / largest_entry(b) };
        let mut solution = crate::solve(&self.problem, &resolvable(settings, TERMS * size))?;
        let mut notes = self.notes.clone();
        if solution.status == Status::IllPosed {
            withdraw_unless_proven(&self.problem, &mut solution);
            notes.push("x'Bx is not positive for every x >= 0, so there may be no extreme eigenvalue.".into());
            return Ok(Answer { solution, pair: None, notes });
        }
        let pair = solution.x.clone().map(|x| self.refine(self.pair(x), size));
        if let Some(pair) = &pair {
            replace_point(&self.problem, &mut solution, pair.x.clone());
        }
        withdraw_unless_proven(&self.problem, &mut solution);
        Ok(Answer { solution, pair, notes })
    }

    fn matrices(&self) -> (&Matrix, &Matrix) {
        let ratio = &self.problem.ratios()[0];
        (&ratio.numerator.quad, &ratio.denominator.quad)
    }

    fn pair(&self, x: Array1<f64>) -> Eigenpair {
        let ((a, b), eigenvalue) = (self.matrices(), self.problem.objective(x.view()));
        let w = (a.dot(x.view()) - b.dot(x.view()) * eigenvalue) * self.problem.sense().sign() + 0.0;
        let shortfall = |v: &Array1<f64>| v.fold(0.0, |worst: f64, &entry| worst.max(0.0 - entry));
        let residuals = Residuals {
            primal: shortfall(&x).max((x.sum() - 1.0).abs()),
            dual: shortfall(&w),
            complementarity: (&x * &w).fold(0.0, |worst, product| product.abs().max(worst)),
        };
        Eigenpair { eigenvalue, x, w, residuals }
    }

    /// Brings the residuals down to rounding: on its support, the solution is an ordinary eigenvector.
    fn refine(&self, start: Eigenpair, size: f64) -> Eigenpair {
        let (n, sign) = (self.problem.n(), self.problem.sense().sign());
        let error = |pair: &Eigenpair| pair.residuals.dual.max(pair.residuals.complementarity);
        let largest = start.x.fold(0.0, |largest: f64, &entry| largest.max(entry));
        let mut support: Vec<_> = (0..n).filter(|&i| start.x[i] > SUPPORT_TOLERANCE * largest).collect();
        let mut best = start;
        for _ in 0..MAX_REFINEMENTS {
            let Some(x) = self.eigenvector_on(&support, &best.x) else { break };
            if x.iter().any(|&entry| entry < -NOISE) {
                support.retain(|&i| x[i] > 0.0);
                continue;
            }
            let x = x.mapv(|entry| entry.max(0.0));
            let pair = self.pair(&x / x.sum());
            let known = support.len();
            let noise = NOISE * largest_entry(self.matrices().0) * largest;
            support = (0..n).filter(|i| support.binary_search(i).is_ok() || pair.w[*i] < -noise).collect();
            let is_as_extreme = sign * (pair.eigenvalue - best.eigenvalue) <= NOISE * size;
            if is_as_extreme && error(&pair) <= error(&best) && self.problem.is_feasible(pair.x.view()) {
                best = pair;
            }
            if support.len() == known {
                break;
            }
        }
        best
    }

    /// The extreme eigenvector with this support that is nearest to `near`, scaled to sum to 1.
    fn eigenvector_on(&self, support: &[usize], near: &Array1<f64>) -> Option<Array1<f64>> {
        let restrict = |matrix: &Matrix| {
            let mut part = Array2::zeros((support.len(), support.len()));
            for (i, j, value) in matrix.entries() {
                if let (Ok(i), Ok(j)) = (support.binary_search(&i), support.binary_search(&j)) {
                    part[[i, j]] = value;
                }
            }
            part
        };
        let (a, b) = self.matrices();
        let (a, b) = (restrict(a) * self.problem.sense().sign(), restrict(b));
        let pull = b.dot(&support.iter().map(|&i| near[i]).collect::<Array1<_>>());
        let factor = Cholesky::new(b)?;
        let mut eigen = eigh(factor.whiten(a.view()).view()).ok()?;
        let tolerance = NOISE * eigen.values.first()?.abs().max(eigen.values.last()?.abs());
        let ties = eigen.values.iter().take_while(|&&value| value <= eigen.values[0] + tolerance).count();
        let mut vectors = eigen.vectors.slice_mut(s![.., ..ties]);
        factor.backward(vectors.view_mut());
        let vector = vectors.dot(&pull.dot(&vectors));
        let (mut x, sum) = (Array1::zeros(near.len()), vector.sum());
        support.iter().zip(vector).for_each(|(&i, entry)| x[i] = entry / sum);
        (sum > 0.0).then_some(x)
    }
}
