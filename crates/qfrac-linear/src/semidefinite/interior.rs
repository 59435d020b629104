//! A primal-dual interior-point method for one small semidefinite matrix `X` and bounded numbers `w`:
//!
//! ```text
//! minimise <C, X> + c'w   subject to   <A_i, X> + a_i'w = b_i,   X semidefinite,   lower <= w <= upper.
//! ```
//!
//! It takes the direction of Helmberg, Rendl, Vanderbei and Wolkowicz (1996), with Mehrotra's corrector (1992).
//! Nothing here needs trust.

use ndarray::{Array1, Array2};
use qfrac_linalg::kernels::{axpy, vectorised};
use qfrac_linalg::{Cholesky, matmul, symmetrise};

/// A step goes this share of the way to the boundary. It is cut by the second factor until the matrix stays definite.
const TO_BOUNDARY: f64 = 0.97;
const BACKTRACKING: f64 = 0.85;
const SHORTEST_STEP: f64 = 1e-6;
/// Each product of a variable and its multiplier starts at this.
const FIRST_PRODUCT: f64 = 1.0;
/// The Schur matrix's diagonal grows by these shares in turn, until it can be factored.
const DAMPINGS: [f64; 3] = [1e-13, 1e-10, 1e-7];

/// `(p, q, c)` means `c X_pq`.
pub type Entries = Vec<(usize, usize, f64)>;

/// One of the numbers `w`. It starts at `start`, strictly between its bounds. Only the upper may be infinite.
pub struct Number {
    pub cost: f64,
    pub lower: f64,
    pub upper: f64,
    pub start: f64,
    /// Its coefficients in the rows.
    pub column: Vec<(usize, f64)>,
}

pub struct Program {
    pub order: usize,
    pub cost: Entries,
    pub rows: Vec<(Entries, f64)>,
    pub numbers: Vec<Number>,
}

/// A point, or a direction. `Z`, `below` and `above` are the multipliers of `X` and of the bounds.
pub struct Point {
    pub x: Array2<f64>,
    pub w: Vec<f64>,
    pub y: Array1<f64>,
    pub z: Array2<f64>,
    below: Vec<f64>,
    above: Vec<f64>,
}

/// How far a point is from a solution.
pub struct Residuals {
    rows: Array1<f64>,
    matrix: Array2<f64>,
    numbers: Vec<f64>,
    pub value: f64,
    /// The sum of the products of the variables and their multipliers.
    pub gap: f64,
    pub primal: f64,
    pub dual: f64,
}

/// What the predictor and the corrector share.
struct Newton {
    z_inverse: Array2<f64>,
    /// `1 / (below / (w - lower) + above / (upper - w))`.
    spreads: Vec<f64>,
    schur: Cholesky,
}

fn inner(entries: &Entries, x: &Array2<f64>) -> f64 {
    entries.iter().map(|&(p, q, c)| c * x[[p, q]]).sum()
}

fn add_entries(sum: &mut Array2<f64>, weight: f64, entries: &Entries) {
    for &(p, q, c) in entries {
        sum[[p, q]] += 0.5 * weight * c;
        sum[[q, p]] += 0.5 * weight * c;
    }
}

fn largest<'a>(entries: impl IntoIterator<Item = &'a f64>) -> f64 {
    entries.into_iter().fold(0.0, |most, entry| most.max(entry.abs()))
}

impl Number {
    fn price(&self, y: &Array1<f64>) -> f64 {
        self.column.iter().map(|&(i, a)| a * y[i]).sum()
    }
}

impl Program {
    pub fn start(&self) -> Point {
        let multipliers =
            |distance: fn(&Number) -> f64| self.numbers.iter().map(|w| FIRST_PRODUCT / distance(w)).collect();
        Point {
            x: Array2::eye(self.order),
            w: self.numbers.iter().map(|w| w.start).collect(),
            y: Array1::zeros(self.rows.len()),
            z: Array2::eye(self.order) * FIRST_PRODUCT,
            below: multipliers(|w| w.start - w.lower),
            above: multipliers(|w| w.upper - w.start),
        }
    }

    pub fn residuals(&self, at: &Point) -> Residuals {
        let mut rows: Array1<f64> = self.rows.iter().map(|(entries, b)| b - inner(entries, &at.x)).collect();
        let (mut matrix, mut value) = (-&at.z, inner(&self.cost, &at.x));
        add_entries(&mut matrix, 1.0, &self.cost);
        self.rows.iter().zip(&at.y).for_each(|((entries, _), y)| add_entries(&mut matrix, -y, entries));
        let mut numbers = Vec::with_capacity(at.w.len());
        for (k, number) in self.numbers.iter().enumerate() {
            number.column.iter().for_each(|&(i, a)| rows[i] -= a * at.w[k]);
            numbers.push(number.cost - number.price(&at.y) - at.below[k] + at.above[k]);
            value += number.cost * at.w[k];
        }
        let (primal, dual) = (largest(&rows), largest(matrix.iter().chain(&numbers)));
        Residuals { rows, matrix, numbers, value, gap: self.gap(at, at, [0.0; 2]), primal, dual }
    }

    /// The gap after a primal and a dual step of these lengths.
    fn gap(&self, at: &Point, step: &Point, [primal, dual]: [f64; 2]) -> f64 {
        let matrix = ndarray::Zip::from(&at.x).and(&step.x).and(&at.z).and(&step.z);
        let numbers = self.numbers.iter().enumerate().map(|(k, number)| {
            let w = at.w[k] + primal * step.w[k];
            let above =
                if number.upper.is_finite() { (number.upper - w) * (at.above[k] + dual * step.above[k]) } else { 0.0 };
            (w - number.lower) * (at.below[k] + dual * step.below[k]) + above
        });
        matrix.fold(numbers.sum(), |sum, x, dx, z, dz| sum + (x + primal * dx) * (z + dual * dz))
    }

    /// One iteration. `None` if it cannot go on.
    pub fn advance(&self, at: &mut Point, residuals: &Residuals) -> Option<()> {
        let newton = self.factor(at)?;
        let predictor = self.direction(at, residuals, &newton, 0.0, None);
        let shrinkage = self.gap(at, &predictor, self.lengths(at, &predictor)) / residuals.gap;
        let pairs = self.order + self.numbers.iter().map(|w| 1 + usize::from(w.upper.is_finite())).sum::<usize>();
        let target = shrinkage.clamp(0.0, 1.0).powi(2) * residuals.gap / pairs as f64;
        let step = self.direction(at, residuals, &newton, target, Some(&predictor));
        let [primal, dual] = self.lengths(at, &step);
        (primal.max(dual) > SHORTEST_STEP && step.y.iter().all(|y| y.is_finite())).then_some(())?;

        at.x.scaled_add(primal, &step.x);
        axpy(&mut at.w, primal, &step.w);
        at.y.scaled_add(dual, &step.y);
        at.z.scaled_add(dual, &step.z);
        axpy(&mut at.below, dual, &step.below);
        axpy(&mut at.above, dual, &step.above);
        Some(())
    }

    /// The Schur matrix is `<A_i, X A_j Z^-1> + sum_k spread_k a_ik a_jk`.
    fn factor(&self, at: &Point) -> Option<Newton> {
        let (factor, mut z_inverse) = (Cholesky::new(at.z.clone())?, Array2::eye(self.order));
        factor.forward(z_inverse.view_mut());
        factor.backward(z_inverse.view_mut());
        let mut schur = self.matrix_terms(at.x.as_slice()?, z_inverse.as_slice()?);
        let mut spreads = Vec::with_capacity(at.w.len());
        for (k, number) in self.numbers.iter().enumerate() {
            spreads.push((at.below[k] / (at.w[k] - number.lower) + at.above[k] / (number.upper - at.w[k])).recip());
            for &(i, a) in &number.column {
                number.column.iter().for_each(|&(j, b)| schur[[i, j]] += spreads[k] * a * b);
            }
        }
        let schur = DAMPINGS.iter().find_map(|share| {
            let mut damped = schur.clone();
            damped.diag_mut().mapv_inplace(|entry| entry * (1.0 + share) + f64::MIN_POSITIVE.sqrt());
            Cholesky::new(damped)
        })?;
        Some(Newton { z_inverse, spreads, schur })
    }

    fn matrix_terms(&self, x: &[f64], z_inverse: &[f64]) -> Array2<f64> {
        let (k, m) = (self.order, self.rows.len());
        let mut schur = Array2::zeros((m, m));
        // `A_j Z^-1`, which has few rows that are not zero, and then `X` times that.
        let (mut half, mut product, mut touched) = (vec![0.0; k * k], vec![0.0; k * k], Vec::new());
        let add =
            |sum: &mut [f64], weight: f64, row: &[f64]| sum.iter_mut().zip(row).for_each(|(s, r)| *s += weight * r);
        vectorised(
            #[inline(always)]
            || {
                for (j, (entries, _)) in self.rows.iter().enumerate().filter(|row| !row.1.0.is_empty()) {
                    for (p, q, c) in entries.iter().flat_map(|&(p, q, c)| [(p, q, c), (q, p, c)]) {
                        add(&mut half[p * k..][..k], 0.5 * c, &z_inverse[q * k..][..k]);
                        touched.push(p);
                    }
                    touched.sort_unstable();
                    touched.dedup();
                    product.fill(0.0);
                    for p in touched.drain(..) {
                        product
                            .chunks_exact_mut(k)
                            .zip(&x[p * k..])
                            .for_each(|(row, &x)| add(row, x, &half[p * k..][..k]));
                        half[p * k..][..k].fill(0.0);
                    }
                    for (i, (entries, _)) in self.rows.iter().enumerate().skip(j) {
                        let sum: f64 =
                            entries.iter().map(|&(p, q, c)| c * (product[p * k + q] + product[q * k + p])).sum();
                        (schur[[i, j]], schur[[j, i]]) = (0.5 * sum, 0.5 * sum);
                    }
                }
            },
        );
        schur
    }

    /// Newton's step towards products of `target`, less the predictor's second-order terms:
    /// `dZ = R - sum_i dy_i A_i` and `dX = target Z^-1 - X - (X dZ + dX' dZ') Z^-1`, and likewise for the numbers.
    fn direction(
        &self,
        at: &Point,
        residuals: &Residuals,
        newton: &Newton,
        target: f64,
        predictor: Option<&Point>,
    ) -> Point {
        let second_order = predictor.map(|predictor| matmul(predictor.x.view(), predictor.z.view()));
        let matrix_step = |dz: &Array2<f64>| {
            let mut left = matmul(at.x.view(), dz.view());
            second_order.iter().for_each(|term| left += term);
            left.diag_mut().mapv_inplace(|entry| entry - target);
            let mut step = -matmul(left.view(), newton.z_inverse.view()) - &at.x;
            symmetrise(&mut step);
            step
        };
        // The changes of a number's two multipliers, if the number itself did not move.
        let drifts: Vec<_> = (self.numbers.iter().enumerate())
            .map(|(k, number)| {
                let [below, above] =
                    predictor.map_or([0.0; 2], |step| [step.w[k] * step.below[k], -step.w[k] * step.above[k]]);
                [
                    (target - below) / (at.w[k] - number.lower) - at.below[k],
                    (target - above) / (number.upper - at.w[k]) - at.above[k],
                ]
            })
            .collect();
        let number_step =
            |k: usize, price: f64| newton.spreads[k] * (price - residuals.numbers[k] + drifts[k][0] - drifts[k][1]);

        let unpriced = matrix_step(&residuals.matrix);
        let mut right =
            &residuals.rows - &self.rows.iter().map(|row| inner(&row.0, &unpriced)).collect::<Array1<f64>>();
        for (k, number) in self.numbers.iter().enumerate() {
            number.column.iter().for_each(|&(i, a)| right[i] -= a * number_step(k, 0.0));
        }
        let (y, mut z) = (newton.schur.solve(right.view()), residuals.matrix.clone());
        self.rows.iter().zip(&y).for_each(|((entries, _), y)| add_entries(&mut z, -y, entries));
        let numbers = || self.numbers.iter().enumerate();
        let w: Vec<_> = numbers().map(|(k, number)| number_step(k, number.price(&y))).collect();
        let below = numbers().map(|(k, number)| drifts[k][0] - at.below[k] * w[k] / (at.w[k] - number.lower)).collect();
        let above = numbers().map(|(k, number)| drifts[k][1] + at.above[k] * w[k] / (number.upper - at.w[k])).collect();
        Point { x: matrix_step(&z), w, y, z, below, above }
    }

    /// The primal and the dual length of a step that stays inside.
    fn lengths(&self, at: &Point, step: &Point) -> [f64; 2] {
        let (mut primal, mut dual) = (1.0 / TO_BOUNDARY, 1.0 / TO_BOUNDARY);
        let limit =
            |length: f64, room: f64, change: f64| if change < 0.0 { length.min(-room / change) } else { length };
        for (k, number) in self.numbers.iter().enumerate() {
            primal = limit(limit(primal, at.w[k] - number.lower, step.w[k]), number.upper - at.w[k], -step.w[k]);
            dual = limit(limit(dual, at.below[k], step.below[k]), at.above[k], step.above[k]);
        }
        [(primal, &at.x, &step.x), (dual, &at.z, &step.z)].map(|(mut length, matrix, change)| {
            while length > SHORTEST_STEP && Cholesky::new(change * length + matrix).is_none() {
                length *= BACKTRACKING;
            }
            if length > SHORTEST_STEP { TO_BOUNDARY * length } else { 0.0 }
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_least_eigenvalue_and_a_bounded_number_are_found() {
        // The least of <[2 1; 1 2], X> - w with trace X = w <= 3 is 0 for any w; with the cost -2 it is -3.
        let number = Number { cost: -2.0, lower: 0.0, upper: 3.0, start: 1.0, column: vec![(0, -1.0)] };
        let (cost, trace) = (vec![(0, 0, 2.0), (0, 1, 2.0), (1, 1, 2.0)], vec![(0, 0, 1.0), (1, 1, 1.0)]);
        let program = Program { order: 2, cost, rows: vec![(trace, 0.0)], numbers: vec![number] };
        let mut at = program.start();
        for _ in 0..10 {
            let residuals = program.residuals(&at);
            program.advance(&mut at, &residuals);
        }
        assert!((program.residuals(&at).value + 3.0).abs() < 1e-6 && (at.y[0] - 1.0).abs() < 1e-6);
    }
}
