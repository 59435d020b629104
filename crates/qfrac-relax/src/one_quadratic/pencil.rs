//! The three forms, and the searches for their positive definite combinations.

use super::{DualPoint, SdoFailure};
use ndarray::{Array1, Array2, ArrayView1, s};
use qfrac_linalg::{Breakdown, Factor, Family, Form};
use qfrac_model::{Monitor, Quadratic, Status};

/// A strictly feasible direction beats rounding in `H` by this share of its diagonal.
const STRICTNESS: f64 = 1e-13;
/// A combination that needs one form to outweigh the other by more than this is lost in rounding.
const MAX_WEIGHT_RATIO: f64 = 1e18;
/// Weights of a definite combination that must agree to this leave no room for rounding.
const MIN_WEIGHT_RANGE: f64 = 1e-9;
/// Enough to cross the range of weights and then halve it down to [`MIN_WEIGHT_RANGE`].
const MAX_TRIALS: usize = 60;
/// A weight that takes `t` out of a search, when the denominator is `t^2`. It touches no other entry.
const OVERWHELMING: f64 = 1e40;
/// The weight of any other semidefinite denominator in that search. More would drown the numerator in rounding.
const DOMINANT: f64 = 1e6;
/// The share of the denominator's proven least value that is claimed. The rest is the proof's margin.
const CLAIMED_FLOOR: f64 = 0.5;
/// Below this weighted share of `z`, `t` is rounding noise and the point lies at infinity.
const AT_INFINITY: f64 = 1e-7;
/// Vectors held at once: the subspace, its copy in a restart, and work space.
const VECTORS_HELD: usize = 50;

/// The forms `F`, `G` and `H`, in `z = (t, x)`.
#[derive(Debug)]
pub struct Pencil {
    pub(super) family: Family,
    pub(super) norms: [f64; 3],
    /// The factors of the stored `F`, `G` and `H`.
    signs: [f64; 3],
    pub(super) memory_limit: usize,
}

/// `sign G - floor t^2 + multiplier H` is semidefinite, so `sign g >= floor > 0` on the feasible set.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct SignProof {
    /// 1 or -1.
    pub sign: f64,
    /// A positive lower bound on `sign g`.
    pub floor: f64,
    /// The multiplier of the constraint.
    pub multiplier: f64,
    /// Whether `sign G + multiplier H` is positive definite.
    definite: bool,
}

/// A dual point with a positive definite matrix.
pub(super) struct Start<'a> {
    pub point: DualPoint,
    pub factor: Factor<'a>,
    /// Another, well inside the dual's feasible set.
    pub deep: DualPoint,
}

fn term_count(function: &Quadratic) -> usize {
    let quad = function.quad.as_dense().map(|dense| dense.fold(0, |count, &q| count + usize::from(q != 0.0)));
    quad.unwrap_or_else(|| function.quad.entries().count()) + function.lin.iter().filter(|&&c| c != 0.0).count() + 1
}

fn homogenise(function: &Quadratic, count: usize) -> Form {
    let order = function.lin.len() + 1;
    if let Some(quad) = function.quad.as_dense().filter(|_| Form::is_dense(order, count)) {
        let mut matrix = Array2::zeros((order, order));
        matrix[[0, 0]] = function.constant;
        matrix.slice_mut(s![0, 1..]).assign(&function.lin);
        matrix.slice_mut(s![1.., 1..]).assign(&quad);
        return Form::from_dense(matrix);
    }
    let lin = function.lin.iter().enumerate().map(|(j, &c)| (0, j + 1, c));
    let quad = function.quad.entries().map(|(i, j, q)| (i + 1, j + 1, q));
    Form::from_terms(order, count, [(0, 0, function.constant)].into_iter().chain(lin).chain(quad))
}

impl Pencil {
    /// The forms of `numerator / denominator` and `constraint <= 0`, unless they need more than `memory_limit` bytes.
    pub fn new(
        numerator: &Quadratic,
        denominator: &Quadratic,
        constraint: Option<&Quadratic>,
        memory_limit: usize,
    ) -> Result<Self, Status> {
        let n = numerator.lin.len();
        let none = Quadratic::constant(n, 0.0);
        let functions = [numerator, denominator, constraint.unwrap_or(&none)];
        let counts = functions.map(term_count);
        // A form is stored densely unless seven numbers for each term take less.
        let held = counts.iter().map(|count| (7 * count).min((n + 1).saturating_pow(2))).sum::<usize>()
            + VECTORS_HELD * (n + 1);
        let fits = |numbers: usize| numbers.saturating_mul(size_of::<f64>()) <= memory_limit;
        if !fits(held) {
            return Err(Status::MemoryLimit);
        }
        let family = Family::new([0, 1, 2].map(|k| homogenise(functions[k], counts[k])));
        if !fits(family.factor_len().saturating_mul(2).saturating_add(held)) {
            return Err(Status::MemoryLimit);
        }
        Ok(Self { norms: family.forms().each_ref().map(Form::norm), family, signs: [1.0; 3], memory_limit })
    }

    /// Multiplies `F` and `G` by 1 or -1.
    pub fn orient(&mut self, numerator: f64, denominator: f64) {
        self.signs = [numerator, denominator, 1.0];
    }

    /// Proves the sign of the denominator as it was given. Call it before [`Self::orient`].
    pub fn prove_sign(&self, monitor: &Monitor) -> Result<SignProof, SdoFailure> {
        let denominator = &self.family.forms()[1];
        let (diagonal, constant) = (denominator.diagonal(), denominator.diagonal()[0]);
        let likely = 1.0_f64.copysign(constant);
        if constant != 0.0 && diagonal.iter().all(|d| likely * d >= 0.0) && denominator.is_diagonal() {
            let definite = diagonal.iter().all(|&d| d != 0.0);
            return Ok(SignProof { sign: likely, floor: CLAIMED_FLOOR * constant.abs(), multiplier: 0.0, definite });
        }
        let attempt = |sign: f64| {
            let (multiplier, factor) = self.definite([0.0, sign, 0.0], [0.0, 0.0, 1.0], self.balance(1, 2), monitor)?;
            let floor = CLAIMED_FLOOR / factor.solve(self.origin())[0];
            let proof = SignProof { sign, floor, multiplier, definite: true };
            if floor.is_normal() { Ok(proof) } else { Err(SdoFailure::NoDefiniteCombination) }
        };
        // On an empty set both signs can be proven, and either serves.
        attempt(likely).or_else(|_| attempt(-likely))
    }

    /// Whether the constraint is proven to be positive everywhere.
    pub fn is_infeasible(&self) -> bool {
        let constraint = &self.family.forms()[2];
        let plainly = constraint.diagonal()[0] > 0.0 && constraint.diagonal().iter().all(|&d| d >= 0.0);
        plainly && (constraint.is_diagonal() || self.factor([0.0, 0.0, 1.0]).is_ok())
    }

    /// `z` at `x = 0`.
    pub(super) fn origin(&self) -> Array1<f64> {
        (0..self.family.order()).map(|j| f64::from(j == 0)).collect()
    }

    /// `F z`, `G z` and `H z`.
    pub(super) fn images(&self, z: ArrayView1<'_, f64>) -> [Array1<f64>; 3] {
        [0, 1, 2].map(|k| {
            let image = self.family.forms()[k].apply(z);
            if self.signs[k] < 0.0 { -image } else { image }
        })
    }

    /// `F`, `G` or `H`, densely.
    pub(super) fn dense(&self, k: usize) -> Array2<f64> {
        self.family.forms()[k].to_dense() * self.signs[k]
    }

    /// The size of the terms on the diagonal of a weighted sum.
    pub(super) fn sizes(&self, weights: [f64; 3]) -> Array1<f64> {
        let mut sizes = Array1::<f64>::zeros(self.family.order());
        for (form, weight) in self.family.forms().iter().zip(weights) {
            sizes.zip_mut_with(&form.diagonal(), |size, d| *size += (weight * d).abs());
        }
        sizes
    }

    /// The share of [`Self::sizes`] that is taken off the diagonal before a factorisation counts as a proof.
    /// Rounding errors in a Cholesky factor grow as the square root of the length of its sums.
    pub(super) fn margin(&self) -> f64 {
        f64::EPSILON * (32.0 + 4.0 * (self.family.order() as f64).sqrt())
    }

    fn shifted(&self, weights: [f64; 3]) -> ([f64; 3], Array1<f64>) {
        ([0, 1, 2].map(|k| weights[k] * self.signs[k]), self.sizes(weights) * -self.margin())
    }

    /// Factors a weighted sum, less the margin.
    pub(super) fn factor(&self, weights: [f64; 3]) -> Result<Factor<'_>, Breakdown> {
        let (weights, shift) = self.shifted(weights);
        self.family.factor(weights, shift.view())
    }

    /// A direction that shows why [`Self::factor`] broke down.
    pub(super) fn descent(&self, weights: [f64; 3], breakdown: Breakdown) -> Array1<f64> {
        let (weights, shift) = self.shifted(weights);
        self.family.descent(weights, shift.view(), breakdown)
    }

    /// The `x` of `z = (t, x t)`, unless it lies at infinity when each entry has the given weight.
    pub(super) fn point(z: ArrayView1<'_, f64>, weights: ArrayView1<'_, f64>) -> Option<Array1<f64>> {
        let finite = weights[0] * z[0] * z[0] > AT_INFINITY.powi(2) * (&z * &z).dot(&weights);
        finite.then(|| &z.slice(s![1..]) / z[0])
    }

    /// A `z` with `z'Hz < 0`, or any `z` if there is no constraint.
    pub(super) fn strictly_feasible(&self) -> Option<Array1<f64>> {
        let diagonal = self.family.forms()[2].diagonal();
        if diagonal[0] < 0.0 || self.norms[2] == 0.0 {
            return Some(self.origin());
        }
        let weights = [0.0, 0.0, 1.0];
        let shift = diagonal.mapv(|d| STRICTNESS * if d == 0.0 { STRICTNESS * self.norms[2] } else { d.abs() });
        let breakdown = self.family.factor(weights, shift.view()).err()?;
        Some(self.family.descent(weights, shift.view(), breakdown))
    }

    /// The weight at which form `added` is as large as form `base`; 0 if it is zero.
    fn balance(&self, base: usize, added: usize) -> f64 {
        let base = if self.norms[base] > 0.0 { self.norms[base] } else { 1.0 };
        if self.norms[added] > 0.0 { base / self.norms[added] } else { 0.0 }
    }

    /// Searches for a start, by lowering the level until the matrix is definite.
    pub(super) fn dual_interior(&self, sign: Option<&SignProof>, monitor: &Monitor) -> Result<Start<'_>, SdoFailure> {
        let (base, added) = match sign.filter(|proof| proof.definite) {
            Some(proof) => ([1.0, 0.0, 0.0], [0.0, 1.0, proof.multiplier]),
            None => {
                // The numerator and the constraint must be definite wherever the denominator is flat.
                let constant = self.family.forms()[1].diagonal()[0].abs() == self.norms[1];
                let heavy = self.balance(0, 1) * if constant { OVERWHELMING } else { DOMINANT };
                let (multiplier, _) = self.definite([1.0, heavy, 0.0], [0.0, 0.0, 1.0], self.balance(0, 2), monitor)?;
                ([1.0, 0.0, multiplier], [0.0, 1.0, 0.0])
            }
        };
        let mut depth = self.balance(0, 1);
        let mut growth = 4.0;
        while depth > 0.0 && depth < OVERWHELMING * OVERWHELMING * self.balance(0, 1) {
            let point = DualPoint { level: -depth, multiplier: base[2] + depth * added[2] };
            if let Ok(factor) = self.factor(point.weights()) {
                // What is added is semidefinite, so twice as much is definite with room to spare.
                let deep = DualPoint { level: -2.0 * depth, multiplier: base[2] + 2.0 * depth * added[2] };
                return Ok(Start { point, factor, deep });
            }
            monitor.stop().map_or(Ok(()), |limit| Err(SdoFailure::Stopped(limit)))?;
            depth *= growth;
            growth *= 4.0;
        }
        Err(SdoFailure::NoDefiniteCombination)
    }

    /// A weight of 0 or more that makes `base + weight added` positive definite. Such weights form an
    /// interval, and each breakdown shows on which side it lies. `unit` is the first guess after 0.
    fn definite(
        &self,
        base: [f64; 3],
        added: [f64; 3],
        unit: f64,
        monitor: &Monitor,
    ) -> Result<(f64, Factor<'_>), SdoFailure> {
        let (mut low, mut high, mut weight, mut growth) = (0.0_f64, f64::INFINITY, 0.0, 2.0);
        for _ in 0..MAX_TRIALS {
            monitor.stop().map_or(Ok(()), |limit| Err(SdoFailure::Stopped(limit)))?;
            let weights = [0, 1, 2].map(|k| base[k] + weight * added[k]);
            let z = match self.factor(weights) {
                Ok(factor) => return Ok((weight, factor)),
                Err(breakdown) => self.descent(weights, breakdown),
            };
            let values = self.images(z.view()).map(|image| image.dot(&z));
            let [start, slope] = [base, added].map(|w| (0..3).map(|k| w[k] * values[k]).sum::<f64>());
            if slope > 0.0 {
                low = weight.max(-start / slope);
            } else if slope < 0.0 {
                high = weight.min(-start / slope);
            } else {
                break;
            }
            if low > MAX_WEIGHT_RATIO * unit || low >= high * (1.0 - MIN_WEIGHT_RANGE) {
                break;
            }
            let middle = (low * high).sqrt().max(high / growth).min(0.5 * (low + high));
            weight = middle.min(unit.max(growth * low));
            growth *= 2.0;
        }
        Err(SdoFailure::NoDefiniteCombination)
    }
}
