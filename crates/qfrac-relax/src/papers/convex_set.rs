//! The convex part of a feasible set: its bounds, linear rows and cones, homogenised in `z = (t, x)`.
//!
//! Multipliers prove a bound only up to a residual, which has to be charged against the size of `z`.
//! [`ConvexSet::radius`] proves that size.

use crate::conic::{Answer, Hint, Program, Row, refusal};
use ndarray::{Array1, Array2, ArrayView1, ArrayViewMut1, s};
use qfrac_linalg::eigvalsh;
use qfrac_model::{Matrix, Monitor, Problem, Quadratic, Status};
use std::ops::Range;

/// Tighter than Clarabel's default, because residuals are charged against a generous radius.
const TOLERANCE: f64 = 1e-10;
/// Units of rounding charged for each term of a sum.
const ROUNDING_UNITS: f64 = 4.0;

/// The Euclidean norm, without overflow.
pub(crate) fn norm<'a>(values: impl IntoIterator<Item = &'a f64>) -> f64 {
    values.into_iter().fold(0.0, |norm: f64, v| norm.hypot(*v))
}

/// Scales a vector to length 1, unless it is zero.
pub(crate) fn normalise(mut vector: ArrayViewMut1<'_, f64>) {
    let length = norm(&vector);
    if length > 0.0 {
        vector /= length;
    }
}

/// The coefficients of an affine function in `z`.
pub(crate) fn linear_form(function: &Quadratic) -> Array1<f64> {
    std::iter::once(function.constant).chain(function.lin.iter().copied()).collect()
}

/// A quadratic form scaled to a Frobenius norm of 1 unless it is zero, and the divisor.
pub(crate) fn unit_form(form: Array2<f64>) -> (Array2<f64>, f64) {
    let scale = Some(norm(&form)).filter(|&length| length > 0.0).unwrap_or(1.0);
    (form / scale, scale)
}

/// The `x` of `z = (t, t x)`, if `t` is positive and `x` finite.
pub(crate) fn dehomogenised(z: ArrayView1<'_, f64>) -> Option<Array1<f64>> {
    Some(&z.slice(s![1..]) / z[0]).filter(|x| z[0] > 0.0 && x.iter().all(|v| v.is_finite()))
}

/// A ratio to minimise, whose denominator is proven positive on the feasible set.
#[derive(Clone, Debug)]
pub struct PositiveRatio {
    /// `f`.
    pub numerator: Quadratic,
    /// `g`.
    pub denominator: Quadratic,
    /// A positive lower bound on `g`.
    pub floor: f64,
}

impl PositiveRatio {
    /// The ratio at `x`.
    pub fn value(&self, x: ArrayView1<'_, f64>) -> f64 {
        self.numerator.value(x) / self.denominator.value(x)
    }
}

/// Linear forms in `z` that lie in one cone, divided by `scale` so that the longest has length 1.
#[derive(Clone, Debug)]
pub(crate) struct Block {
    pub forms: Vec<Vec<(usize, f64)>>,
    pub scale: f64,
}

impl Block {
    fn new(mut forms: Vec<Vec<(usize, f64)>>) -> Self {
        let longest = forms.iter().map(|form| norm(form.iter().map(|term| &term.1))).fold(0.0, f64::max);
        let scale = if longest > 0.0 { longest } else { 1.0 };
        forms.iter_mut().flatten().for_each(|term| term.1 /= scale);
        Self { forms, scale }
    }

    fn rows(&self) -> impl Iterator<Item = Row> {
        self.forms.iter().map(|form| Row::new(form.iter().copied(), 0.0))
    }
}

/// The forms `b t + sign A x`.
fn forms(a: &Matrix, b: &Array1<f64>, sign: f64) -> Vec<Vec<(usize, f64)>> {
    let mut forms: Vec<_> = b.iter().map(|&b| vec![(0, b)]).collect();
    a.entries().for_each(|(i, j, value)| forms[i].push((j + 1, sign * value)));
    forms
}

/// The constraints of a problem, apart from the quadratic ones.
#[derive(Clone, Debug)]
pub struct ConvexSet<'a> {
    pub(crate) problem: &'a Problem,
    /// One form each, equal to zero.
    pub(crate) equalities: Vec<Block>,
    /// One form each, nonnegative: `t`, the finite lower bounds, the finite upper bounds, the inequalities.
    pub(crate) inequalities: Vec<Block>,
    /// Each has its axis first.
    pub(crate) cones: Vec<Block>,
}

/// The least value of a linear form over the region's points with `normal'z = 1`.
pub(crate) struct Support {
    pub hint: Hint,
    pub z: Array1<f64>,
    /// `objective'z >= level normal'z - residual |z|` on the whole homogenised region.
    pub level: f64,
    pub residual: f64,
    /// The same for no objective, by which a Farkas ray proves emptiness.
    pub bare_residual: f64,
    /// The multipliers of each block's unscaled forms: equalities, inequalities, cones.
    pub multipliers: Vec<Array1<f64>>,
}

impl<'a> ConvexSet<'a> {
    /// The region of a problem.
    pub fn new(problem: &'a Problem) -> Self {
        let single = |form| Block::new(vec![form]);
        let bounds = |limits: ArrayView1<'a, f64>, sign: f64| {
            let finite = limits.into_iter().enumerate().filter(|(_, limit)| limit.is_finite());
            finite.map(move |(j, limit)| vec![(0, -sign * limit), (j + 1, sign)])
        };
        let (equalities, inequalities) = (problem.equalities(), problem.inequalities());
        let inequalities = std::iter::once(vec![(0, 1.0)])
            .chain(bounds(problem.lower(), 1.0))
            .chain(bounds(problem.upper(), -1.0))
            .chain(forms(&inequalities.a, &inequalities.b, -1.0));
        let cones = problem.cones().iter().map(|cone| {
            let axis = Row::dense(std::iter::once(&cone.d).chain(&cone.c), 0.0).terms;
            Block::new([vec![axis], forms(&cone.a, &cone.b, 1.0)].concat())
        });
        Self {
            problem,
            equalities: forms(&equalities.a, &equalities.b, -1.0).into_iter().map(single).collect(),
            inequalities: inequalities.map(single).collect(),
            cones: cones.collect(),
        }
    }

    /// The length of `z`.
    pub(crate) fn order(&self) -> usize {
        self.problem.n() + 1
    }

    /// The blocks' forms as the rows of a matrix.
    pub(crate) fn dense(&self, blocks: &[Block]) -> Array2<f64> {
        let forms: Vec<_> = blocks.iter().flat_map(|block| &block.forms).collect();
        let mut matrix = Array2::zeros((forms.len(), self.order()));
        forms.iter().enumerate().for_each(|(i, form)| form.iter().for_each(|&(j, value)| matrix[[i, j]] = value));
        matrix
    }

    fn blocks(&self) -> impl Iterator<Item = &Block> {
        self.equalities.iter().chain(&self.inequalities).chain(&self.cones)
    }

    /// The relative error of a sum over the blocks, or over the entries of `z`.
    pub(crate) fn rounding(&self) -> f64 {
        ROUNDING_UNITS * f64::EPSILON * (self.order() + self.blocks().map(|b| b.forms.len()).sum::<usize>()) as f64
    }

    /// Solves `program` over the region's points with `normal'z = 1`, and returns each block's projected multipliers.
    fn solve(
        &self,
        mut program: Program,
        normal: ArrayView1<'_, f64>,
        monitor: &Monitor,
    ) -> (Answer, Vec<Array1<f64>>) {
        program.tolerance = TOLERANCE;
        program.zero([Row::dense(normal, -1.0)]);
        let equalities = program.zero(self.equalities.iter().flat_map(Block::rows));
        let inequalities = program.nonnegative(self.inequalities.iter().flat_map(Block::rows));
        let cones: Vec<Range<usize>> = self.cones.iter().map(|cone| program.second_order(cone.rows())).collect();
        let answer = program.solve(monitor);
        let linear = equalities.map(|i| answer.z[i]).chain(answer.nonnegative(&inequalities));
        let multipliers = linear.map(|z| Array1::from_elem(1, z)).chain(cones.iter().map(|c| answer.second_order(c)));
        let multipliers = multipliers.collect();
        (answer, multipliers)
    }

    /// The form `t`.
    pub(crate) fn unit(&self) -> Array1<f64> {
        Array1::from_shape_fn(self.order(), |j| f64::from(j == 0))
    }

    pub(crate) fn support(&self, objective: &Array1<f64>, normal: &Array1<f64>, monitor: &Monitor) -> Support {
        let length = |vector: &Array1<f64>| Some(norm(vector)).filter(|&length| length > 0.0).unwrap_or(1.0);
        let (size, normal_size) = (length(objective), length(normal));
        let (answer, mut multipliers) =
            self.solve(Program::new(objective / size), (normal / normal_size).view(), monitor);
        let level = answer.z[0] * size / normal_size;
        let (mut sum, mut terms) = (normal * level, size * (1.0 + answer.z[0].abs()));
        for (block, weights) in self.blocks().zip(&mut multipliers) {
            for (form, weight) in block.forms.iter().zip(&*weights) {
                form.iter().for_each(|&(j, value)| sum[j] += size * weight * value);
                terms += size * weight.abs();
            }
            *weights *= size / block.scale;
        }
        let slack = self.rounding() * terms;
        let (residual, bare_residual) = (norm(&(objective - &sum)) + slack, norm(&sum) + slack);
        Support { hint: answer.hint, z: answer.x, level, residual, bare_residual, multipliers }
    }

    /// A proven bound on `|(1, x)|` over the region.
    ///
    /// The error is `Infeasible` if that is proven, `Unbounded` if the region seems to be so, or a limit.
    pub fn radius(&self, memory_limit: usize, monitor: &Monitor) -> Result<f64, Status> {
        match self.spread(&Quadratic::constant(self.problem.n(), 1.0), memory_limit, monitor) {
            Err(Status::Unbounded | Status::NumericalLimit) if self.box_radius().is_finite() => Ok(self.box_radius()),
            spread => spread.map(|spread| spread.max(1.0).min(self.box_radius())),
        }
    }

    /// A proven `c > 0` with `|(1, x)| <= c function(x)` over the region, for an affine function.
    ///
    /// There is one if the function is positive on the region and grows along its rays. Errors are as for the radius.
    pub fn spread(&self, function: &Quadratic, memory_limit: usize, monitor: &Monitor) -> Result<f64, Status> {
        // The sum of the inequalities and the cones' axes, `total'z`, bounds the length of all the forms.
        let mut total = Array1::<f64>::zeros(self.order());
        let axes = self.inequalities.iter().chain(&self.cones).flat_map(|block| &block.forms[0]);
        axes.for_each(|&(j, value)| total[j] += value);
        let cone_factor = if self.cones.is_empty() { 1.0 } else { std::f64::consts::SQRT_2 };
        let stretch = cone_factor / self.least_singular_value(memory_limit, monitor)?;

        // Now |z| <= stretch total'z, which turns each residual into a multiple of total'z.
        let support = self.support(&-&total, &linear_form(function), monitor);
        if support.hint == Hint::Infeasible {
            return Err(if self.is_empty(&total, stretch, monitor) {
                Status::Infeasible
            } else {
                Status::NumericalLimit
            });
        }
        let kept = 1.0 - stretch * support.residual;
        match support.hint {
            Hint::Unbounded => Err(Status::Unbounded),
            Hint::Stopped(limit) => Err(limit),
            _ if kept > 0.5 && support.level < 0.0 => Ok(-support.level * stretch / kept),
            _ => Err(Status::NumericalLimit),
        }
    }

    /// Whether no nonzero `z` at all lies in the homogenised region.
    fn is_empty(&self, total: &Array1<f64>, stretch: f64, monitor: &Monitor) -> bool {
        let support = self.support(&Array1::zeros(self.order()), total, monitor);
        support.level > stretch * support.bare_residual
    }

    fn box_radius(&self) -> f64 {
        let reach = self.problem.lower().into_iter().zip(self.problem.upper()).map(|(l, u)| l.abs().max(u.abs()));
        reach.fold(1.0, f64::hypot) * (1.0 + self.rounding())
    }

    /// A positive lower bound on the least singular value of all the forms.
    fn least_singular_value(&self, memory_limit: usize, monitor: &Monitor) -> Result<f64, Status> {
        let forms = || self.blocks().flat_map(|block| &block.forms);
        // Forms of one variable often cover every variable, and then no dense matrix is needed.
        let mut diagonal = vec![0.0; self.order()];
        for form in forms() {
            if let [(j, value)] = Row::new(form.iter().copied(), 0.0).terms[..] {
                diagonal[j] += value * value;
            }
        }
        let mut least = diagonal.into_iter().fold(f64::INFINITY, f64::min);
        if least < 1.0 {
            refusal(self.order(), 0, memory_limit, monitor).map_or(Ok(()), Err)?;
            let mut normal = Array2::<f64>::zeros((self.order(), self.order()));
            for form in forms() {
                form.iter().for_each(|&(i, a)| form.iter().for_each(|&(j, b)| normal[[i, j]] += a * b));
                monitor.stop().map_or(Ok(()), Err)?;
            }
            let values = eigvalsh(normal.view()).map_err(|_| Status::NumericalLimit)?;
            least = least.max(values[0] - self.rounding() * values[self.order() - 1]);
        }
        if least > 0.0 { Ok(least.sqrt() * (1.0 - self.rounding())) } else { Err(Status::Unbounded) }
    }

    /// A proven lower bound on an affine function over the region, whose radius is given.
    pub fn least(&self, function: &Quadratic, radius: f64, monitor: &Monitor) -> f64 {
        let support = self.support(&linear_form(function), &self.unit(), monitor);
        support.level - support.residual * radius
    }

    /// The region's nearest point to `x`, to the conic solver's accuracy.
    pub fn nearest(&self, x: ArrayView1<'_, f64>, monitor: &Monitor) -> Array1<f64> {
        let mut program = Program::new(std::iter::once(0.0).chain(x.iter().map(|v| -2.0 * v)));
        (1..self.order()).for_each(|j| program.quadratic(j, j, 1.0));
        self.solve(program, self.unit().view(), monitor).0.x.slice_move(s![1..])
    }
}
