//! The number of assets and the least holding, with binaries.
//!
//! A weight is zero or lies in one of its pieces `[l_p, u_p]`: one piece, or a long and a short one if there is a
//! least holding. With a binary `z_p` for each piece, these rows are the convex hull of that choice:
//!
//! ```text
//! sum_p l_p z_p <= x_j <= sum_p u_p z_p,   sum_p z_p <= 1,   and over all assets   sum z <= K
//! ```

use super::{Ranges, Row};
use crate::InputError;
use ndarray::{Array1, ArrayView1};

const NO_RANGE: &str = "needs a limit on how large a weight can be, and short sales leave none; \
    give a least weight, a largest weight or a largest gross exposure";

#[derive(Clone, Copy, Debug)]
struct Piece {
    low: f64,
    high: f64,
}

/// The default has no assets, and stands for no limit.
#[derive(Clone, Debug, Default)]
pub struct Holdings {
    /// Each asset's pieces, the short one first.
    pieces: Vec<Vec<Piece>>,
    pub max_assets: Option<usize>,
    pub min_holding: f64,
}

impl Holdings {
    /// Takes the pieces from `ranges`, and narrows those to the pieces and zero.
    pub fn new(
        ranges: &mut Ranges,
        budget: f64,
        max_assets: Option<usize>,
        min_holding: f64,
    ) -> Result<Self, InputError> {
        let mut pieces = Vec::new();
        for (j, (low, high)) in ranges.if_held(budget, max_assets).into_iter().enumerate() {
            let mut own = match min_holding {
                0.0 => vec![Piece { low, high }],
                _ => vec![Piece { low, high: high.min(-min_holding) }, Piece { low: low.max(min_holding), high }],
            };
            own.retain(|piece| piece.low <= piece.high);
            if own.iter().any(|piece| piece.low.is_infinite() || piece.high.is_infinite()) {
                return Err(InputError::new(if max_assets.is_some() { "max_assets" } else { "min_holding" }, NO_RANGE));
            }
            let (low, high) =
                own.iter().fold((0.0, 0.0), |(low, high), piece| (piece.low.min(low), piece.high.max(high)));
            ranges.narrow(j, low, high);
            pieces.push(own);
        }
        Ok(Self { pieces, max_assets, min_holding })
    }

    /// The number of binaries.
    pub fn count(&self) -> usize {
        self.pieces.iter().map(Vec::len).sum()
    }

    /// The rows, where the binaries start at the variable `first`.
    pub fn rows(&self, first: usize) -> Vec<Row> {
        let at_most = |binaries: std::ops::Range<usize>, count: usize| Row {
            terms: binaries.map(|z| (z, 1.0)).collect(),
            end: count as f64,
        };
        let (mut rows, mut next) = (Vec::new(), first);
        for (j, pieces) in self.pieces.iter().enumerate() {
            let link = |sign: f64, end: fn(&Piece) -> f64| {
                let ends = (next..).zip(pieces).map(|(z, piece)| (z, -sign * end(piece))).filter(|term| term.1 != 0.0);
                Row { terms: std::iter::once((j, sign)).chain(ends).collect(), end: 0.0 }
            };
            // A row with no binary says only what the weight's range does, unless the asset cannot be held at all.
            let links = [link(1.0, |piece| piece.high), link(-1.0, |piece| piece.low)];
            rows.extend(links.into_iter().filter(|row| row.terms.len() > 1 || pieces.is_empty()));
            rows.extend((pieces.len() > 1).then(|| at_most(next..next + pieces.len(), 1)));
            next += pieces.len();
        }
        rows.extend(self.max_assets.filter(|_| next > first).map(|count| at_most(first..next, count)));
        rows
    }

    /// The binaries that hold the weights that are not exactly zero.
    pub fn binaries_at(&self, x: ArrayView1<'_, f64>) -> Vec<f64> {
        let own = |(pieces, &weight): (&Vec<Piece>, &f64)| {
            let sides = if pieces.len() == 1 { vec![weight != 0.0] } else { vec![weight < 0.0, weight > 0.0] };
            sides.into_iter().take(pieces.len()).map(f64::from)
        };
        self.pieces.iter().zip(x).flat_map(own).collect()
    }

    pub fn clear_unheld(&self, x: &mut Array1<f64>, mut binaries: impl Iterator<Item = f64>) {
        for (pieces, weight) in self.pieces.iter().zip(x) {
            if binaries.by_ref().take(pieces.len()).sum::<f64>() == 0.0 {
                *weight = 0.0;
            }
        }
    }

    pub fn resting_points(&self) -> impl Iterator<Item = f64> {
        [0.0, self.min_holding, -self.min_holding].into_iter().filter(|_| !self.pieces.is_empty())
    }
}
