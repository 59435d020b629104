//! Small dense convex programs, solved one after another with other slopes and bounds. Nothing here needs trust.
//!
//! ```text
//! minimise u'Hu / 2 + q'u   subject to   bounds on u and on A u,   with H positive definite.
//! ```
//!
//! Most variables of a portfolio stay at zero and most rows stay slack, so the tableau has only those that have not.

mod tableau;

use ndarray::{Array2, s};
use qfrac_linalg::kernels::axpy;
use qfrac_verify::rules::Interval;
use tableau::{Solution, Tableau, VIOLATION, WRONG_SIGN};

/// Rounding and idle lines build up, so the tableau is made afresh after this many sweeps for each of its lines.
const SWEEPS_PER_LINE: usize = 10;
/// The tableau grows by this many of the lines that ask for it most, or by this share of itself.
const NEW_LINES: usize = 8;
const NEW_SHARE: usize = 4;

pub struct Quadratic {
    n: usize,
    /// `[H A'; A 0]`. Its lines are the variables and then the rows.
    matrix: Array2<f64>,
    tableau: Tableau,
    /// The lines of the tableau.
    members: Vec<usize>,
    is_member: Vec<bool>,
    /// Those that were not idle in the last solution.
    busy: Vec<usize>,
}

/// Multipliers are those of the variables and then the rows, and are positive at upper bounds.
pub enum Ending {
    Optimal { u: Vec<f64>, multipliers: Vec<f64> },
    Infeasible { multipliers: Vec<f64> },
    Failed,
}

impl Quadratic {
    pub fn new(hessian: &Array2<f64>, rows: &Array2<f64>) -> Self {
        let (n, lines) = (hessian.nrows(), hessian.nrows() + rows.nrows());
        let mut matrix = Array2::zeros((lines, lines));
        matrix.slice_mut(s![..n, ..n]).assign(hessian);
        matrix.slice_mut(s![n.., ..n]).assign(rows);
        matrix.slice_mut(s![..n, n..]).assign(&rows.t());
        Self {
            n,
            matrix,
            tableau: Tableau::default(),
            members: Vec::new(),
            is_member: vec![false; lines],
            busy: Vec::new(),
        }
    }

    fn admit(&mut self, k: usize) {
        if !std::mem::replace(&mut self.is_member[k], true) {
            let entries: Vec<_> = self.members.iter().map(|&other| self.matrix[[k, other]]).collect();
            self.tableau.push(&entries, self.matrix[[k, k]], k < self.n);
            self.members.push(k);
        }
    }

    fn reset(&mut self) {
        (self.tableau, self.members) = Default::default();
        self.is_member.fill(false);
        std::mem::take(&mut self.busy).into_iter().for_each(|k| self.admit(k));
    }

    /// `ranges` are those of the variables and then the rows.
    pub fn solve(&mut self, q: &[f64], ranges: &[Interval]) -> Ending {
        if self.tableau.sweeps > SWEEPS_PER_LINE * self.members.len() {
            self.reset();
        }
        let ending = self.attempt(q, ranges).or_else(|| {
            self.reset();
            self.attempt(q, ranges)
        });
        ending.unwrap_or(Ending::Failed)
    }

    /// A variable outside the tableau rests on a lower bound of zero.
    fn attempt(&mut self, q: &[f64], ranges: &[Interval]) -> Option<Ending> {
        (0..self.n).filter(|&j| ranges[j].low != 0.0).for_each(|j| self.admit(j));
        loop {
            let slopes: Vec<_> = self.members.iter().map(|&k| q.get(k).copied().unwrap_or(0.0)).collect();
            let Solution { values, multipliers: own } =
                self.tableau.solve(&slopes, &self.members.iter().map(|&k| ranges[k]).collect::<Vec<_>>())?;

            // The matrix takes the variables and the rows' multipliers to the gradient and the rows' values.
            let (mut u, mut multipliers, mut image) =
                (vec![0.0; self.n], vec![0.0; ranges.len()], vec![0.0; ranges.len()]);
            for (at, &k) in self.members.iter().enumerate() {
                let value = values.as_ref().map_or(0.0, |values| values[at]);
                let input = if k < self.n { value } else { own[at] };
                multipliers[k] = own[at];
                u.get_mut(k).into_iter().for_each(|entry| *entry = value);
                if input != 0.0 {
                    axpy(&mut image, input, self.matrix.row(k).as_slice()?);
                }
            }
            let mut asking = Vec::new();
            for k in (0..ranges.len()).filter(|&k| !self.is_member[k]) {
                if k < self.n {
                    multipliers[k] = -image[k] - if values.is_some() { q[k] } else { 0.0 };
                    asking.extend((multipliers[k] > WRONG_SIGN && ranges[k].high > 0.0).then_some((multipliers[k], k)));
                } else if values.is_some() {
                    let excess = (image[k] - ranges[k].high).max(ranges[k].low - image[k]);
                    asking.extend((excess > VIOLATION).then_some((f64::INFINITY, k)));
                }
            }
            if asking.is_empty() && values.is_none() {
                return Some(Ending::Infeasible { multipliers });
            }
            if asking.is_empty() {
                self.busy = (0..ranges.len()).filter(|&k| *u.get(k).unwrap_or(&multipliers[k]) != 0.0).collect();
                return Some(Ending::Optimal { u, multipliers });
            }
            asking.sort_by(|a, b| b.0.total_cmp(&a.0));
            asking.truncate(NEW_LINES.max(self.members.len() / NEW_SHARE));
            asking.into_iter().for_each(|(_, k)| self.admit(k));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use ndarray::{Array1, array};
    use tableau::bound;

    #[test]
    fn each_of_a_run_of_solves_meets_the_conditions_of_an_optimum_or_of_emptiness() {
        let noise = |k: usize| (k as f64 * 12.9898).sin();
        let root = Array2::from_shape_fn((6, 6), |(i, j)| noise(7 * i * i + j * j + 1));
        let (hessian, rows) =
            (root.t().dot(&root) + Array2::<f64>::eye(6) * 0.1, array![[1.0; 6], [1.0, -1.0, 0.5, 0.0, 2.0, 0.0]]);
        let (mut tableau, mut empty) = (Quadratic::new(&hessian, &rows), 0);
        for round in 0..300 {
            let q: Vec<_> = (0..6).map(|j| 3.0 * noise(round * 11 + j)).collect();
            let range = |k: usize| Interval {
                low: noise(round + 5 * k),
                high: noise(round + 5 * k) + [1.0, 0.0, f64::INFINITY][(round / 2 + k) % 3],
            };
            let ranges: Vec<_> = (0..8).map(range).collect();
            let pull = |multipliers: &[f64]| {
                Array1::from(multipliers[..6].to_vec()) + rows.t().dot(&Array1::from(multipliers[6..].to_vec()))
            };
            let reach = |multipliers: &[f64]| {
                (0..8)
                    .filter(|&k| multipliers[k].abs() > 1e-9)
                    .map(|k| multipliers[k] * bound(ranges[k], multipliers[k]))
                    .sum::<f64>()
            };
            match tableau.solve(&q, &ranges) {
                Ending::Optimal { u, multipliers } => {
                    let u = Array1::from(u);
                    let values = u.iter().copied().chain(rows.dot(&u)).zip(&ranges);
                    assert!(
                        values
                            .into_iter()
                            .all(|(value, range)| range.low - 1e-8 <= value && value <= range.high + 1e-8)
                    );
                    assert!(
                        (hessian.dot(&u) + Array1::from(q) + pull(&multipliers)).iter().all(|slope| slope.abs() < 1e-7)
                    );
                    assert!((reach(&multipliers) - pull(&multipliers).dot(&u)).abs() < 1e-7);
                }
                Ending::Infeasible { multipliers } => {
                    assert!(pull(&multipliers).iter().all(|slope| slope.abs() < 1e-7) && reach(&multipliers) < 0.0);
                    empty += 1;
                }
                Ending::Failed => panic!("round {round}"),
            }
        }
        assert!((1..250).contains(&empty), "{empty}");
    }
}
