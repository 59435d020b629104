//! From multipliers to proven bounds. Every bound of the general solver passes through this file.

use super::{Form, Multipliers, Region};
use ndarray::Array1;
use qfrac_linalg::{Cholesky, eigvalsh, norm};

/// Inverse iteration only estimates the least eigenvalue; a factorisation then confirms a fraction of it.
const INVERSE_ITERATIONS: usize = 6;
const CONFIRMED_FRACTIONS: [f64; 4] = [0.95, 0.4, 0.1, 0.01];
/// A form that curves down by more than this share of its terms is beyond the repair of its multipliers.
const REPAIRABLE: f64 = 1e-7;
/// A proof of emptiness must spare this share of its terms. Less may be only the rounding of the data.
const SPARED: f64 = 1e-12;

/// A proven lower estimate of a denominator: `g >= identity |w|^2 + constant t^2` on the feasible cone.
#[derive(Clone, Debug, Default)]
pub struct Floor {
    pub identity: f64,
    pub constant: f64,
    /// The lemmas, by number and weight, that sum to this inequality.
    pub lemmas: Vec<(usize, f64)>,
}

/// The largest of several ratios, to be minimised.
#[derive(Clone, Debug)]
pub struct Objective {
    /// Numerators and positive denominators.
    pub ratios: Vec<(Form, Form)>,
    /// One for each denominator.
    pub floors: Vec<Floor>,
}

impl Objective {
    /// The forms `F_i - level G_i`. An infinite level has none: only emptiness can reach it.
    pub fn targets(&self, level: f64) -> Vec<Form> {
        self.ratios.iter().filter(|_| level.is_finite()).map(|(f, g)| f.plus(-level, g)).collect()
    }

    /// The floor of `sum weights_i G_i`, as `(identity, constant)`.
    fn floor(&self, weights: &[f64]) -> (f64, f64) {
        let terms = weights.iter().zip(&self.floors);
        terms.fold((0.0, 0.0), |sum, (u, floor)| (sum.0 + u * floor.identity, sum.1 + u * floor.constant))
    }
}

/// The Lagrangian at `level`, plus `shift` times the denominators' floor, is positive definite.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Proof {
    pub level: f64,
    pub shift: f64,
    pub multipliers: Multipliers,
    /// It is so only nearly, and proves nothing until an exact check agrees.
    pub singular: bool,
}

impl Proof {
    /// No point of the region is below this; infinity if the region is empty.
    pub fn bound(&self) -> f64 {
        if self.multipliers.weights.iter().any(|&u| u > 0.0) { self.level - self.shift } else { f64::INFINITY }
    }
}

impl Region<'_> {
    /// Tries to prove the bound `level - shift`.
    pub fn prove(&self, objective: &Objective, level: f64, shift: f64, mut multipliers: Multipliers) -> Option<Proof> {
        multipliers.project(self.set);
        let targets = objective.targets(level);
        multipliers.weights.truncate(targets.len());
        let Form { mut matrix, mut size, .. } = self.lagrangian(&targets, &multipliers);
        if shift > 0.0 {
            let (identity, constant) = objective.floor(&multipliers.weights);
            matrix.diag_mut().mapv_inplace(|d| d + shift * identity);
            matrix[[0, 0]] += shift * constant * self.rows[[0, 0]].powi(2);
            size +=
                shift * multipliers.weights.iter().zip(&objective.ratios).map(|(u, (_, g))| u * g.size).sum::<f64>();
        }

        Cholesky::shifted(matrix.view(), -self.set.noise * size)?;
        Some(Proof { level, shift, multipliers, singular: false })
    }

    /// A singular proof of `level`, if the Lagrangian is so nearly semidefinite that an exact check is worth its cost.
    pub fn nearly_prove(&self, objective: &Objective, level: f64, mut multipliers: Multipliers) -> Option<Proof> {
        multipliers.project(self.set);
        let targets = objective.targets(level);
        multipliers.weights.truncate(targets.len());
        let Form { mut matrix, size, .. } = self.lagrangian(&targets, &multipliers);
        if multipliers.weights.iter().all(|&u| u == 0.0) {
            matrix[[0, 0]] -= (REPAIRABLE + SPARED) * size;
        }
        Cholesky::shifted(matrix.view(), REPAIRABLE * size + f64::MIN_POSITIVE)?;
        Some(Proof { level, shift: 0.0, multipliers, singular: true })
    }

    /// The bound that any multipliers give, by lowering `level` until the floors make up the deficit.
    pub fn best_proof(&self, objective: &Objective, level: f64, mut multipliers: Multipliers) -> Option<Proof> {
        multipliers.project(self.set);
        let (identity, constant) = objective.floor(&multipliers.weights);
        if identity <= 0.0 || !level.is_finite() {
            return None;
        }
        // In these units of `t` the floor is a multiple of the identity.
        let unit = (identity / (identity + constant * self.rows[[0, 0]].powi(2))).sqrt();
        let mut form = self.lagrangian(&objective.targets(level), &multipliers);
        form.matrix.row_mut(0).mapv_inplace(|entry| entry * unit);
        form.matrix.column_mut(0).mapv_inplace(|entry| entry * unit);
        let deficit = (-eigvalsh(form.matrix.view()).ok()?[0]).max(0.0);
        let shift = (1.001 * deficit + 4.0 * self.set.noise * form.size) / identity;
        self.prove(objective, level, shift, multipliers)
    }

    /// A proven `delta > 0` with `target >= delta |w|^2` on the region, and the multipliers that show it.
    pub fn prove_positive(&self, target: &Form, mut multipliers: Multipliers) -> Option<(f64, Proof)> {
        multipliers.project(self.set);
        let weight = multipliers.weights.first().copied().filter(|&u| u > 0.0)?;
        let Form { matrix, size, .. } = self.lagrangian(std::slice::from_ref(target), &multipliers);
        let margin = self.set.noise * size;
        let factor = Cholesky::shifted(matrix.view(), -margin)?;
        let mut vector = Array1::from_shape_fn(matrix.nrows(), |i| (1.0 + i as f64).sin());
        let mut estimate = 0.0;
        for _ in 0..INVERSE_ITERATIONS {
            vector = factor.solve((&vector / norm(&vector)).view());
            estimate = norm(&vector).recip();
        }
        let confirmed = |&delta: &f64| Cholesky::shifted(matrix.view(), -margin - 1.01 * delta).is_some();
        let delta = CONFIRMED_FRACTIONS.iter().map(|fraction| fraction * estimate).find(confirmed)?;
        (delta > 0.0).then(|| (delta / weight, Proof { level: 0.0, shift: 0.0, multipliers, singular: false }))
    }
}
