//! Many weighted sums of the same rows: a matrix product, with the running error bound of [`Ball::add_product`].
//!
//! Adding `w c` to a sum, for an exact `w` and an enclosed `c`, adds to its radius
//!
//! ```text
//! u ( |w| (radius(c) / u + |middle(c)|)  +  |the new sum| )
//! ```
//!
//! where `u` is the unit roundoff. The bracket is accumulated beside the sum, for a tile of entries that stays in
//! registers. Only products, sums and absolute values are used, so the result is the same on every processor.

use crate::ball::{Ball, ROUNDOFF};
use crate::rows::{self, Row};
use pulp::{Arch, Simd, WithSimd};
use std::ops::Range;

/// A tile is so many sums by so many columns.
const HEIGHT: usize = 4;
const WIDTH: usize = 8;
/// The weights of so many sums on so many rows are used together, and stay in the cache.
const BATCH: usize = 64;
const DEPTH: usize = 256;
/// With fewer rows than this, packing them costs more than it saves.
pub const FEW_ROWS: usize = 32;
/// Tiles multiply zeros too. They are the quicker from this share of nonzero terms.
const DENSE_SHARE: f64 = 0.05;
/// No size of a nonzero number is less, so that a product of sizes cannot underflow to zero.
const LEAST_SIZE: f64 = 1e-150;

/// Neighbouring numbers, and what each contributes to the bracket. A size is zero only for an exact zero.
#[derive(Clone, Copy)]
struct Packed<const N: usize> {
    values: [f64; N],
    sizes: [f64; N],
}

impl<const N: usize> Packed<N> {
    const ZERO: Self = Self { values: [0.0; N], sizes: [0.0; N] };

    fn set(&mut self, k: usize, number: Ball) {
        let size = number.radius / ROUNDOFF + number.middle.abs();
        // Unlike `max`, this keeps a NaN.
        self.sizes[k] = if size > 0.0 && size < LEAST_SIZE { LEAST_SIZE } else { size };
        self.values[k] = number.middle;
    }
}

/// For each `i` below `count`, the sum over `k` of `weight(i, k) rows[k]`, in `order` variables.
pub fn combine_all(
    order: usize,
    rows: &[&Row],
    count: usize,
    weight: impl Fn(usize, usize) -> f64,
) -> impl Iterator<Item = Row> {
    let terms = |(k, row): (usize, &&Row)| (row.len() * (0..count).filter(|&i| weight(i, k) != 0.0).count()) as f64;
    let all_terms = count as f64 * rows.len() as f64 * order as f64;
    let is_dense = rows.len() > FEW_ROWS && rows.iter().enumerate().map(terms).sum::<f64>() > DENSE_SHARE * all_terms;
    let strips = is_dense.then(|| strips(order, rows));
    pieces(count, BATCH).flat_map(move |batch| match &strips {
        Some(strips) => combine_batch(strips, batch, &weight),
        None => {
            batch.map(|i| rows::combine(order, rows.iter().enumerate().map(|(k, &row)| (row, weight(i, k))))).collect()
        }
    })
}

/// `0..len` in ranges of `step`.
pub fn pieces(len: usize, step: usize) -> impl Iterator<Item = Range<usize>> {
    (0..len).step_by(step).map(move |start| start..len.min(start + step))
}

/// For each `WIDTH` columns, those entries of every row.
fn strips(order: usize, rows: &[&Row]) -> Vec<Vec<Packed<WIDTH>>> {
    let mut strips = vec![vec![Packed::ZERO; rows.len()]; order.div_ceil(WIDTH)];
    for (k, row) in rows.iter().enumerate() {
        row.iter().for_each(|&(j, coefficient)| strips[j / WIDTH][k].set(j % WIDTH, coefficient));
    }
    strips
}

fn combine_batch(strips: &[Vec<Packed<WIDTH>>], batch: Range<usize>, weight: impl Fn(usize, usize) -> f64) -> Vec<Row> {
    let mut sums = vec![vec![Ball::default(); strips.len() * WIDTH]; batch.len()];
    for depth in pieces(strips[0].len(), DEPTH) {
        let mut weights = vec![vec![Packed::<HEIGHT>::ZERO; depth.len()]; batch.len().div_ceil(HEIGHT)];
        for (b, i) in batch.clone().enumerate() {
            for (d, k) in depth.clone().enumerate() {
                weights[b / HEIGHT][d].set(b % HEIGHT, Ball::exact(weight(i, k)));
            }
        }
        for (s, strip) in strips.iter().enumerate() {
            for (weights, sums) in weights.iter().zip(sums.chunks_mut(HEIGHT)) {
                let parts = Arch::new().dispatch(Tile { weights, strip: &strip[depth.clone()] });
                parts.iter().zip(sums).for_each(|(part, sum)| add_part(&mut sum[s * WIDTH..], part));
            }
        }
    }
    sums.into_iter().map(|sum| sum.into_iter().enumerate().filter(|term| !term.1.is_zero()).collect()).collect()
}

/// A part with no nonzero term is exactly zero. In the others, what `add_product` allows covers all underflow.
fn add_part(sum: &mut [Ball], part: &Packed<WIDTH>) {
    for ((entry, &middle), &bracket) in sum.iter_mut().zip(&part.values).zip(&part.sizes) {
        if bracket != 0.0 {
            entry.add_product(Ball { middle, radius: ROUNDOFF * bracket }, Ball::exact(1.0));
        }
    }
}

/// The work on one tile, for whichever vector instructions the processor has.
struct Tile<'a> {
    weights: &'a [Packed<HEIGHT>],
    strip: &'a [Packed<WIDTH>],
}

impl WithSimd for Tile<'_> {
    /// The sums as values, and their brackets as sizes.
    type Output = [Packed<WIDTH>; HEIGHT];

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Self::Output {
        const { assert!(WIDTH.is_multiple_of(size_of::<S::f64s>() / size_of::<f64>())) };
        let mut sums = [Packed::ZERO; HEIGHT];
        for v in 0..WIDTH / S::F64_LANES {
            let (mut values, mut brackets) = ([simd.splat_f64s(0.0); HEIGHT], [simd.splat_f64s(0.0); HEIGHT]);
            for (weight, row) in self.weights.iter().zip(self.strip) {
                let (middles, sizes) = (S::as_simd_f64s(&row.values).0[v], S::as_simd_f64s(&row.sizes).0[v]);
                for i in 0..HEIGHT {
                    values[i] = simd.add_f64s(values[i], simd.mul_f64s(simd.splat_f64s(weight.values[i]), middles));
                    let size = simd.mul_f64s(simd.splat_f64s(weight.sizes[i]), sizes);
                    brackets[i] = simd.add_f64s(brackets[i], simd.add_f64s(size, simd.abs_f64s(values[i])));
                }
            }
            for i in 0..HEIGHT {
                S::as_mut_simd_f64s(&mut sums[i].values).0[v] = values[i];
                S::as_mut_simd_f64s(&mut sums[i].sizes).0[v] = brackets[i];
            }
        }
        sums
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// An odd whole number of either sign and up to 46 bits, so that products round.
    fn whole(a: usize, b: usize) -> i128 {
        let mixed = ((a * 7919 + b + 1) as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        i128::from(((mixed ^ (mixed >> 29)).wrapping_mul(0xbf58_476d_1ce4_e5b9) as i64 >> 17) | 1)
    }

    fn dense_rows(depth: usize, order: usize, entry: impl Fn(usize, usize) -> Ball) -> Vec<Row> {
        (0..depth).map(|k| (0..order).map(|j| (j, entry(k, j))).filter(|term| !term.1.is_zero()).collect()).collect()
    }

    fn sums(order: usize, rows: &[Row], count: usize, weight: impl Fn(usize, usize) -> f64) -> Vec<Row> {
        combine_all(order, &rows.iter().collect::<Vec<_>>(), count, weight).collect()
    }

    #[test]
    fn the_worst_case_is_enclosed_as_tightly_as_term_by_term() {
        let shapes = [(FEW_ROWS + 1, 1, 1), (DEPTH, WIDTH, HEIGHT), (2 * DEPTH + 3, 2 * WIDTH + 5, BATCH + 3)];
        for ((depth, order, count), radius) in shapes.into_iter().flat_map(|shape| [(shape, 0), (shape, 3)]) {
            let rows = dense_rows(depth, order, |k, j| Ball { middle: whole(k, j) as f64, radius: radius as f64 });
            let weight = |i: usize, k: usize| whole(i + 1000, k);
            let sums = sums(order, &rows, count, |i, k| weight(i, k) as f64);
            assert_eq!(sums.iter().map(Vec::len).collect::<Vec<_>>(), vec![order; count]);
            for (i, sum) in sums.iter().enumerate() {
                let plain = rows::combine(order, rows.iter().enumerate().map(|(k, row)| (row, weight(i, k) as f64)));
                let width = |row: &Row| row.iter().map(|term| term.1.radius).sum::<f64>();
                assert!(width(sum) < 1.25 * width(&plain));
                for &(j, ball) in sum {
                    let middle: i128 = (0..depth).map(|k| weight(i, k) * whole(k, j)).sum();
                    let spread: i128 = (0..depth).map(|k| radius * weight(i, k).abs()).sum();
                    assert!(ball.lower() as i128 <= middle - spread && middle + spread <= ball.upper() as i128);
                }
            }
        }
    }

    /// Each small term is just under half a step of the sum, and so is lost.
    #[test]
    fn roundings_that_all_go_one_way_are_covered() {
        let (large, small) = (1_i128 << 63, 1023);
        let rows = dense_rows(DEPTH, 1, |k, _| Ball::exact(if k == 0 { large } else { small } as f64));
        let sum = sums(1, &rows, 1, |_, _| 1.0)[0][0].1;
        assert_eq!(sum.middle as i128, large);
        assert!(sum.upper() as i128 >= large + small * (DEPTH as i128 - 1));
    }

    #[test]
    fn zeros_stay_exact_and_neither_underflow_nor_overflow_is_lost() {
        let rows = dense_rows(FEW_ROWS + 1, 3, |_, j| Ball::exact([0.0, 1e-200, 1e200][j]));
        let [tiny, huge, none] = &sums(3, &rows, 3, |i, _| [1e-200, 1e200, 0.0][i])[..] else { panic!("three sums") };
        assert_eq!(tiny.iter().map(|term| term.0).collect::<Vec<_>>(), [1, 2]);
        assert!(tiny[0].1.middle == 0.0 && tiny[0].1.upper() > 0.0);
        assert!(!huge[1].1.magnitude().is_finite());
        assert!(none.is_empty());
    }
}
