//! The rank-one decomposition of Sturm and Zhang: Lemma 1 of Salahi and Zare.

use ndarray::{Array2, ArrayView2, s};

/// Rotates the columns `p` of `factor` until each has the same `p' form p`. `factor factor'` does not change.
///
/// So if `form . X <= 0` for `X = factor factor'`, every column has `p' form p <= 0`, and likewise for equality.
pub fn decompose(mut factor: Array2<f64>, form: ArrayView2<'_, f64>) -> Array2<f64> {
    let mut images = form.dot(&factor);
    let value = |factor: &Array2<f64>, images: &Array2<f64>, i, j| factor.column(i).dot(&images.column(j));
    let rank = factor.ncols();
    let mean = (0..rank).map(|i| value(&factor, &images, i, i)).sum::<f64>() / rank as f64;
    for i in 0..rank {
        let excess = |j| value(&factor, &images, j, j) - mean;
        let own = excess(i);
        let Some(j) = (i + 1..rank).min_by(|&a, &b| (own * excess(a)).total_cmp(&(own * excess(b)))) else { break };
        if own * excess(j) >= 0.0 {
            continue;
        }
        // The column `cos p_i + sin p_j` has the excess `own cos^2 + 2 cross cos sin + excess(j) sin^2`.
        let cross = value(&factor, &images, i, j);
        let root = cross + (cross * cross - own * excess(j)).sqrt().copysign(cross);
        let (cos, sin) = (root / root.hypot(own), -own / root.hypot(own));
        for matrix in [&mut factor, &mut images] {
            let (mut p, mut q) = matrix.multi_slice_mut((s![.., i], s![.., j]));
            p.iter_mut().zip(&mut q).for_each(|(p, q)| (*p, *q) = (cos * *p + sin * *q, cos * *q - sin * *p));
        }
    }
    factor
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_rank_keeps_the_matrix_and_shares_the_constraint_equally() {
        let form = Array2::from_shape_fn((7, 7), |(i, j)| ((i * j + i + j) as f64).cos());
        for rank in 1..=7 {
            let factor = Array2::from_shape_fn((7, rank), |(i, j)| ((i * i + 5 * j * (i + 1)) as f64).sin());
            let matrix = factor.dot(&factor.t());
            let columns = decompose(factor, form.view());
            assert!((columns.dot(&columns.t()) - &matrix).abs().sum() < 1e-12);
            for column in columns.columns() {
                assert!((form.dot(&column).dot(&column) - (&form * &matrix).sum() / rank as f64).abs() < 1e-12);
            }
        }
    }
}
