//! Loops over slices in single precision, for histories that only steer an iteration.

use crate::kernels::vectorised;

/// Independent partial sums: enough to fill four 256-bit registers.
const LANES: usize = 32;
/// Sums move to double precision after this many entries, which keeps their error near that of the data.
const BLOCK: usize = 64 * LANES;

/// `[a'b, a'c]`, in one pass.
pub fn dots(a: &[f32], b: &[f32], c: &[f32]) -> [f64; 2] {
    vectorised(
        #[inline(always)]
        || {
            let mut totals = [0.0; 2];
            for ((a, b), c) in a.chunks(BLOCK).zip(b.chunks(BLOCK)).zip(c.chunks(BLOCK)) {
                totals[0] += block_dot(a, b);
                totals[1] += block_dot(a, c);
            }
            totals
        },
    )
}

#[inline(always)]
fn block_dot(a: &[f32], b: &[f32]) -> f64 {
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<LANES>(), b[..a.len()].as_chunks::<LANES>());
    let mut sums = [0.0; LANES];
    for (a, b) in a.iter().zip(b) {
        for lane in 0..LANES {
            sums[lane] += a[lane] * b[lane];
        }
    }
    // The compiler vectorises the loop by lanes only if it cannot see what becomes of them.
    let sums = std::hint::black_box(sums);
    let quarters: [f32; LANES / 4] = std::array::from_fn(|i| (sums[i] + sums[i + 8]) + (sums[i + 16] + sums[i + 24]));
    f64::from(quarters.iter().sum::<f32>() + a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum::<f32>())
}

/// `x -= sum weights_j vectors_j`, where the vectors are as long as `x` and follow one another.
pub fn subtract_combination(x: &mut [f64], weights: &[f32], vectors: &[f32]) {
    let len = x.len();
    vectorised(
        #[inline(always)]
        || {
            for (start, x) in (0..).step_by(BLOCK).zip(x.chunks_mut(BLOCK)) {
                let mut sums = [0.0; BLOCK];
                for (weight, vector) in weights.iter().zip(vectors.chunks_exact(len)) {
                    sums.iter_mut().zip(&vector[start..]).for_each(|(sum, entry)| *sum += weight * entry);
                }
                x.iter_mut().zip(sums.iter()).for_each(|(x, &sum)| *x -= f64::from(sum));
            }
        },
    );
}
