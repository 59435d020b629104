//! The reduced echelon form of the equalities, in plain floating point. Nothing here needs trust.

use crate::rows::Row;
use ndarray::Array2;
use qfrac_linalg::matmul;

/// An entry below this share of the terms that made it has cancelled.
const CANCELLED: f64 = 1e-12;
/// So many rows are reduced among themselves, and then cleared from all the others by matrix products.
const PANEL: usize = 64;

/// A row of the reduced echelon form.
pub struct Reduced {
    pub values: Vec<f64>,
    /// The size of the terms that went into each value.
    pub sizes: Vec<f64>,
    /// The weights of the original equalities: its own first, then those of the solved rows, in their order.
    pub recipe: Vec<(usize, f64)>,
    /// The variable that the row solves for.
    pub pivot: usize,
}

impl Reduced {
    /// Equality `number`, with a largest coefficient of 1 apart from that of `t`.
    fn new(number: usize, row: &Row, t: usize) -> Self {
        let largest = row.iter().filter(|term| term.0 < t).fold(0.0, |most: f64, term| most.max(term.1.middle.abs()));
        let weight = if largest > 0.0 { 1.0 / largest } else { 1.0 };
        let mut values = vec![0.0; t + 1];
        row.iter().for_each(|&(j, c)| values[j] = weight * c.middle);
        Self { sizes: values.iter().map(|v| v.abs()).collect(), values, recipe: vec![(number, weight)], pivot: t }
    }

    /// A value, or zero if it has cancelled.
    fn surviving(&self, j: usize) -> f64 {
        if self.values[j].abs() > CANCELLED * self.sizes[j] { self.values[j] } else { 0.0 }
    }

    /// The weight of the `k`th solved row's equality, all told.
    pub fn weight(&self, k: usize) -> f64 {
        let (own, listed) = (self.recipe[0], self.recipe[k + 1]);
        if own.0 == listed.0 { own.1 + listed.1 } else { listed.1 }
    }

    /// Subtracts the multiple of `row` that clears its pivot.
    fn clear(&mut self, row: &Self) {
        let factor = self.surviving(row.pivot);
        self.recipe.push((row.recipe[0].0, -factor * row.recipe[0].1));
        if factor != 0.0 {
            self.recipe[1..].iter_mut().zip(&row.recipe[1..]).for_each(|(own, other)| own.1 -= factor * other.1);
            self.values.iter_mut().zip(&row.values).for_each(|(own, other)| *own -= factor * other);
            self.sizes.iter_mut().zip(&row.sizes).for_each(|(own, other)| raise(own, factor.abs() * other));
        }
    }
}

/// Gauss-Jordan elimination, never on `t`. Returns the solved rows and the dependent ones.
pub fn reduce(equalities: &[Row], scales: &[f64]) -> (Vec<Reduced>, Vec<Reduced>) {
    let t = scales.len() - 1;
    let mut waiting: Vec<_> = equalities.iter().enumerate().map(|(i, row)| Reduced::new(i, row, t)).collect();
    let (mut solved, mut dependent) = (Vec::new(), Vec::new());
    while !waiting.is_empty() {
        let mut open = waiting.split_off(waiting.len().saturating_sub(PANEL));
        let panel = reduce_panel(&mut open, scales);
        if !panel.is_empty() && waiting.len() + solved.len() > 0 {
            clear_panel(&panel, waiting.chunks_mut(PANEL).chain(solved.chunks_mut(PANEL)));
        }
        solved.extend(panel);
        dependent.extend(open);
    }
    (solved, dependent)
}

/// With complete pivoting. Returns the solved rows, and leaves the dependent ones in `open`.
fn reduce_panel(open: &mut Vec<Reduced>, scales: &[f64]) -> Vec<Reduced> {
    let (t, mut solved) = (scales.len() - 1, Vec::new());
    loop {
        let mut best = (0.0, 0, 0);
        for (i, row) in open.iter().enumerate() {
            for (j, (value, scale)) in row.values[..t].iter().zip(scales).enumerate() {
                if value.abs() * scale > best.0 && value.abs() > CANCELLED * row.sizes[j] {
                    best = (value.abs() * scale, i, j);
                }
            }
        }
        if best.0 == 0.0 {
            return solved;
        }
        let mut row = open.swap_remove(best.1);
        let pivot = row.values[best.2];
        row.pivot = best.2;
        row.values.iter_mut().for_each(|value| *value /= pivot);
        row.sizes.iter_mut().for_each(|size| *size /= pivot.abs());
        row.recipe.iter_mut().for_each(|term| term.1 /= pivot);
        open.iter_mut().chain(&mut solved).for_each(|other| other.clear(&row));
        row.recipe.push((row.recipe[0].0, 0.0));
        solved.push(row);
    }
}

/// [`Reduced::clear`] for all rows of a reduced panel at once, on each group of other rows.
fn clear_panel<'a>(panel: &[Reduced], groups: impl Iterator<Item = &'a mut [Reduced]>) {
    let (order, solved) = (panel[0].values.len(), panel[0].recipe.len() - 1);
    let values = Array2::from_shape_fn((panel.len(), order), |(k, j)| panel[k].surviving(j));
    let weights = Array2::from_shape_fn((panel.len(), solved), |(k, e)| panel[k].weight(e));
    let sizes = values.abs();
    for group in groups {
        let factors = Array2::from_shape_fn((group.len(), panel.len()), |(i, k)| group[i].surviving(panel[k].pivot));
        let (values, weights) = (matmul(factors.view(), values.view()), matmul(factors.view(), weights.view()));
        let sizes = matmul(factors.abs().view(), sizes.view());
        for (i, row) in group.iter_mut().enumerate() {
            row.recipe.extend(panel.iter().map(|solved| (solved.recipe[0].0, 0.0)));
            line(&weights, i).iter().zip(&mut row.recipe[1..]).for_each(|(change, own)| own.1 -= change);
            line(&values, i).iter().zip(&mut row.values).for_each(|(change, own)| *own -= change);
            line(&sizes, i).iter().zip(&mut row.sizes).for_each(|(&size, own)| raise(own, size));
        }
    }
}

/// A row of a product as a slice, over which loops are vectorised.
fn line(product: &Array2<f64>, i: usize) -> &[f64] {
    product.row(i).to_slice().expect("a product is stored by rows")
}

/// Quicker than `max`, which must pass over a NaN on either side.
fn raise(size: &mut f64, least: f64) {
    *size = if least > *size { least } else { *size };
}
