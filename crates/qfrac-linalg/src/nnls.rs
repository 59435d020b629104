//! Nonnegative least squares by the active-set method of Lawson and Hanson, on the normal equations.

use ndarray::{Array1, ArrayView1, ArrayView2};

/// A slope below this, relative to the largest target, is rounding.
const SLOPE_TOLERANCE: f64 = 1e-12;
/// A column whose squared distance from the chosen ones is below this share of its own is dependent on them.
const DEPENDENCE: f64 = 1e-13;
/// The method ends within about one step a variable; more than this many means that it cycles.
const STEPS_PER_VARIABLE: usize = 5;

/// The `x >= 0` that minimises `|C x - d|`, given `gram = C'C` and `target = C'd`.
///
/// The result is always nonnegative. If `stop` returns true it is the latest iterate.
pub fn nonnegative_least_squares(
    gram: ArrayView2<'_, f64>,
    target: ArrayView1<'_, f64>,
    stop: impl Fn() -> bool,
) -> Array1<f64> {
    let n = target.len();
    let tolerance = SLOPE_TOLERANCE * target.fold(0.0, |largest: f64, v| largest.max(v.abs()));
    let (mut x, mut support) = (Array1::<f64>::zeros(n), Support::default());
    let mut rejected = Vec::new();
    for _ in (0..STEPS_PER_VARIABLE * n).take_while(|_| !stop()) {
        let mut slope = target.to_owned();
        support.columns.iter().for_each(|&j| slope.scaled_add(-x[j], &gram.row(j)));
        support.columns.iter().chain(&rejected).for_each(|&j| slope[j] = 0.0);
        let steepest = (0..n).filter(|&j| slope[j] > tolerance).max_by(|&i, &j| slope[i].total_cmp(&slope[j]));
        let Some(entering) = steepest else { break };
        if support.push(gram, entering) {
            descend(&mut x, &mut support, target);
        }
        if x[entering] > 0.0 { rejected.clear() } else { rejected.push(entering) }
    }
    x
}

/// Moves to the least-squares solution on the support, dropping each variable that reaches zero on the way.
fn descend(x: &mut Array1<f64>, support: &mut Support, target: ArrayView1<'_, f64>) {
    loop {
        let goal = support.solve(target);
        let pairs = || support.columns.iter().zip(&goal);
        let blocking = pairs()
            .enumerate()
            .filter(|(_, (_, goal))| **goal <= 0.0)
            .map(|(place, (&j, goal))| (place, if x[j] > 0.0 { x[j] / (x[j] - goal) } else { 0.0 }))
            .min_by(|a, b| a.1.total_cmp(&b.1));
        let step = blocking.map_or(1.0, |(_, step)| step);
        pairs().for_each(|(&j, goal)| x[j] = (x[j] + step * (goal - x[j])).max(0.0));
        let Some((place, _)) = blocking else { return };
        x[support.remove(place)] = 0.0;
    }
}

/// The columns in use, and the rows of their Gram matrix's lower Cholesky factor.
#[derive(Default)]
struct Support {
    columns: Vec<usize>,
    factor: Vec<Vec<f64>>,
}

impl Support {
    fn forward(&self, right: ArrayView1<'_, f64>) -> Vec<f64> {
        let mut solved = Vec::with_capacity(self.columns.len() + 1);
        for (i, (row, &j)) in self.factor.iter().zip(&self.columns).enumerate() {
            let known = ArrayView1::from(&row[..i]).dot(&ArrayView1::from(&solved));
            solved.push((right[j] - known) / row[i]);
        }
        solved
    }

    fn solve(&self, target: ArrayView1<'_, f64>) -> Vec<f64> {
        let mut x = self.forward(target);
        for (i, row) in self.factor.iter().enumerate().rev() {
            let value = x[i] / row[i];
            x[..i].iter_mut().zip(row).for_each(|(x, l)| *x -= l * value);
            x[i] = value;
        }
        x
    }

    /// Adds a column, unless it depends on the others.
    fn push(&mut self, gram: ArrayView2<'_, f64>, column: usize) -> bool {
        let mut row = self.forward(gram.row(column));
        let pivot = gram[[column, column]] - row.iter().map(|v| v * v).sum::<f64>();
        let independent = pivot > DEPENDENCE * gram[[column, column]];
        if independent {
            row.push(pivot.sqrt());
            self.factor.push(row);
            self.columns.push(column);
        }
        independent
    }

    /// Drops the column at `place`, and restores the triangle by Givens rotations.
    fn remove(&mut self, place: usize) -> usize {
        self.factor.remove(place);
        for i in place..self.factor.len() {
            let length = self.factor[i][i].hypot(self.factor[i][i + 1]);
            let (cos, sin) = (self.factor[i][i] / length, self.factor[i][i + 1] / length);
            for row in &mut self.factor[i..] {
                (row[i], row[i + 1]) = (cos * row[i] + sin * row[i + 1], cos * row[i + 1] - sin * row[i]);
            }
            self.factor[i].pop();
        }
        self.columns.remove(place)
    }
}
