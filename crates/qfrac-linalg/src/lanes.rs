//! Short vectors, padded with zeros to whole registers. A loop over them has no tail, which at some tens of entries
//! costs as much as the rest. Call these inside [`vectorised`].

use crate::kernels::vectorised;

/// The entries of one 512-bit register.
pub const LANES: usize = 8;

pub(crate) type Lanes = [f64; LANES];

/// The length with its padding.
pub fn padded(len: usize) -> usize {
    len.next_multiple_of(LANES)
}

#[inline(always)]
pub(crate) fn dot(a: &[Lanes], b: &[Lanes]) -> f64 {
    let mut sums = [0.0; LANES];
    for (a, b) in a.iter().zip(b) {
        sums = std::array::from_fn(|lane| sums[lane] + a[lane] * b[lane]);
    }
    // The compiler vectorises the loop by lanes only if it cannot see what becomes of them.
    let sums = std::hint::black_box(sums);
    ((sums[0] + sums[4]) + (sums[2] + sums[6])) + ((sums[1] + sums[5]) + (sums[3] + sums[7]))
}

#[inline(always)]
pub(crate) fn axpy(y: &mut [Lanes], alpha: f64, x: &[Lanes]) {
    for (y, x) in y.iter_mut().zip(x) {
        let (old, x) = (*y, *x);
        *y = std::array::from_fn(|lane| old[lane] + alpha * x[lane]);
        keep_by_lanes();
    }
}

/// `out = sum weights_i rows_i`, for rows that start `width` registers apart.
#[inline(always)]
pub(crate) fn combine(out: &mut [Lanes], weights: &[f64], rows: &[Lanes], width: usize) {
    out.fill([0.0; LANES]);
    let (fours, rest) = weights.as_chunks::<4>();
    for (&[p, q, r, s], rows) in fours.iter().zip(rows.chunks_exact(4 * width)) {
        let [a, b, c, d] = [0, 1, 2, 3].map(|i| &rows[i * width..][..out.len()]);
        for (j, out) in out.iter_mut().enumerate() {
            let (old, a, b, c, d) = (*out, a[j], b[j], c[j], d[j]);
            *out = std::array::from_fn(|l| old[l] + ((p * a[l] + q * b[l]) + (r * c[l] + s * d[l])));
            keep_by_lanes();
        }
    }
    for (&weight, row) in rest.iter().zip(rows[4 * fours.len() * width..].chunks_exact(width)) {
        axpy(out, weight, row);
    }
}

/// Stops the compiler from vectorising a loop across its registers, which takes gathers. It emits no instruction.
#[inline(always)]
pub(crate) fn keep_by_lanes() {
    std::hint::black_box(());
}

/// Takes from a padded vector its parts along orthonormal ones that follow one another: classical Gram-Schmidt, twice.
/// `overlaps` is scratch, with an entry for each of those.
pub fn orthogonalise(vector: &mut [f64], others: &[f64], overlaps: &mut [f64]) {
    let (vector, others) = (vector.as_chunks_mut::<LANES>().0, others.as_chunks::<LANES>().0);
    let width = vector.len();
    vectorised(
        #[inline(always)]
        || {
            for _ in 0..2 {
                for (other, overlap) in others.chunks_exact(width).zip(overlaps.iter_mut()) {
                    *overlap = dot(other, vector);
                }
                for (other, overlap) in others.chunks_exact(width).zip(overlaps.iter()) {
                    axpy(vector, -overlap, other);
                }
            }
        },
    );
}
