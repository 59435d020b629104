//! Triangle inequalities, and the search for violated ones.
//!
//! For `p, q, r` in `[0, 1]`,
//!
//! ```text
//! p q + (1 - p) r - q r  =  p q (1 - r) + (1 - p) (1 - q) r  >=  0.
//! ```
//!
//! Each of the three is a variable's distance from either of its bounds, over its width. That gives four inequalities
//! for three variables: Padberg's facets of the Boolean quadric polytope, which no product of two rows implies.

use super::Interval;
use ndarray::{Array2, ArrayView2, Axis};
use qfrac_linalg::gram;

/// A smaller violation, or a smaller variance of a variable of width 1, is within the splitting's error.
const LEAST_VIOLATION: f64 = 1e-3;
/// The search is cubic, so it looks only at this many variables: those of the largest variance.
const MAX_SEARCHED: usize = 200;

/// The inequality for `p`, `q` and `r`. Each is twice an interval's number, plus 1 for its upper bound.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Triangle([u32; 3]);

/// The row of one bound, and its variable's width.
#[derive(Clone, Copy, Debug)]
pub struct End {
    pub row: usize,
    pub width: f64,
}

fn end(intervals: &[Interval], code: u32) -> End {
    let interval = &intervals[code as usize / 2];
    End { row: interval.rows[code as usize % 2], width: interval.width }
}

impl Triangle {
    /// The inequality `p q s + (1 - p) (1 - q) (1 - s) >= 0`.
    ///
    /// It can be written as three products in six ways. The choice is scattered, so that few triangles share a product.
    fn new(mut codes: [u32; 3]) -> Self {
        codes.sort_unstable();
        let flip = codes[0] % 2;
        codes = codes.map(|code| code ^ flip);
        let scatter = codes.iter().map(|code| code / 2).sum::<u32>();
        codes.rotate_left(scatter as usize % 3);
        let [p, q, s] = codes.map(|code| code ^ (scatter % 2));
        Self([p, q, s ^ 1])
    }

    /// The rows behind `p`, `q` and `r`.
    pub fn ends(self, intervals: &[Interval]) -> [End; 3] {
        self.0.map(|code| end(intervals, code))
    }

    /// Its three products: the two rows of each, and its coefficient.
    pub(super) fn products(self, intervals: &[Interval]) -> [([usize; 2], f64); 3] {
        let ([p, q, r], opposite) = (self.ends(intervals), end(intervals, self.0[0] ^ 1));
        [(p, q, 1.0), (opposite, r, 1.0), (q, r, -1.0)].map(|(a, b, sign)| ([a.row, b.row], sign / (a.width * b.width)))
    }
}

/// Up to `most` triangles that a lifted point violates, the worst first.
///
/// The point is the sum of the outer products of the rows of `heights`. Its first column is `t`, and the others are
/// each interval's distance from its lower bound, over its width.
pub(super) fn most_violated(heights: ArrayView2<'_, f64>, most: usize) -> Vec<Triangle> {
    let t = heights.column(0);
    let mass = t.dot(&t);
    let means = (t.dot(&heights) / mass).to_vec();
    let spread = |j: usize| means[j] * (1.0 - means[j]);
    let mut searched: Vec<_> = (1..means.len()).filter(|&j| spread(j) > LEAST_VIOLATION).collect();
    searched.sort_by(|&i, &j| spread(j).total_cmp(&spread(i)));
    searched.truncate(MAX_SEARCHED);

    // With `d_ij` for the lifted `p_i (1 - p_j) + (1 - p_i) p_j`, the inequalities are those of a metric.
    let chosen = heights.select(Axis(1), &searched);
    let products = gram(chosen.view(), chosen.view()) / mass;
    let distance = |(i, j): (usize, usize)| means[searched[i]] + means[searched[j]] - 2.0 * products[[i, j]];
    let distances = Array2::from_shape_fn(products.dim(), distance);

    let (mut found, mut least) = (Vec::new(), 2.0 * LEAST_VIOLATION);
    let keep_worst = |found: &mut Vec<(f64, [u32; 3])>| {
        let cutoff = found.select_nth_unstable_by(most, |a, b| b.0.total_cmp(&a.0)).1.0;
        found.truncate(most);
        cutoff
    };
    let code = |i: usize, is_upper: bool| 2 * (searched[i] as u32 - 1) + u32::from(is_upper);
    for (i, from_i) in distances.rows().into_iter().enumerate() {
        for (j, from_j) in distances.rows().into_iter().enumerate().take(i) {
            let ij = from_i[j];
            for (k, (&ik, &jk)) in from_i.iter().zip(from_j).enumerate().take(j) {
                let (sum, difference) = (ik + jk, ik - jk);
                if (sum - 1.0).abs() + ij - 1.0 > least || difference.abs() - ij > least {
                    let violations = [ij + sum - 2.0, -difference - ij, difference - ij, ij - sum];
                    let worst = (0..4).max_by(|&a, &b| violations[a].total_cmp(&violations[b])).unwrap_or(0);
                    found.push((violations[worst], [code(i, worst == 1), code(j, worst == 2), code(k, worst == 3)]));
                }
            }
            if found.len() > 2 * most {
                least = keep_worst(&mut found);
            }
        }
    }
    found.sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
    found.into_iter().take(most).map(|(_, codes)| Triangle::new(codes)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use ndarray::array;

    fn unit_intervals() -> Vec<Interval> {
        (0..3).map(|j| Interval { variable: j, rows: [1 + j, 4 + j], width: 1.0 }).collect()
    }

    /// The inequality's value at the sum of the points' outer products.
    fn value(triangle: Triangle, points: &Array2<f64>) -> f64 {
        let row =
            |a: usize| if a < 4 { points.column(a).to_owned() } else { &points.column(0) - &points.column(a - 3) };
        triangle.products(&unit_intervals()).iter().map(|&([a, b], c)| c * row(a).dot(&row(b))).sum()
    }

    #[test]
    fn each_of_the_four_is_found_and_holds_at_every_corner() {
        // Three unit vectors at 120 degrees, as variables of mean 1/2.
        let sine = 0.75_f64.sqrt() / 2.0;
        let star = array![[1.0, 0.5, 0.5, 0.5], [0.0, 0.5, -0.25, -0.25], [0.0, 0.0, sine, -sine]];
        for flipped in 0..4 {
            let mut points = star.clone();
            if flipped > 0 {
                points.column_mut(flipped).assign(&(&star.column(0) - &star.column(flipped)));
            }
            let [triangle] = most_violated(points.view(), 5)[..] else { panic!("one is violated") };
            assert!((value(triangle, &points) + 0.125).abs() < 1e-12);
            for corner in 0..8 {
                let point = Array2::from_shape_fn((1, 4), |(_, j)| f64::from((2 * corner + 1) >> j & 1));
                assert!(value(triangle, &point) >= 0.0);
            }
        }
    }
}
