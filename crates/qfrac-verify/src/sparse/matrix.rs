//! A sparse form, and the order and pattern of its Cholesky factor. Any order is sound.

use super::sum::{self, Sum};
use crate::ball::Ball;
use crate::form::MAX_ENTRIES;
use crate::rows::Row;

/// A quadratic form as a list of terms `a b z_i z_j`, each kept as `(j, a, b)` in row `i >= j`.
#[derive(Clone)]
pub struct Terms(Vec<Vec<(usize, Ball, Ball)>>);

impl Terms {
    pub fn new(order: usize) -> Self {
        Self(vec![Vec::new(); order])
    }

    pub fn order(&self) -> usize {
        self.0.len()
    }

    /// Adds `a b z_i z_j`.
    pub fn add(&mut self, i: usize, j: usize, a: Ball, b: Ball) {
        if !a.is_zero() && !b.is_zero() {
            self.0[i.max(j)].push((i.min(j), a, b));
        }
    }

    /// Encloses the form at `z`.
    pub fn value(&self, z: &[f64]) -> Ball {
        let mut value = Sum::default();
        for (row, &outer) in self.0.iter().zip(z) {
            for &(j, a, b) in row {
                value.add_term(a, b, outer, z[j]);
            }
        }
        value.ball()
    }

    /// For each variable, the sum of the magnitudes of the terms in its product with `t`, roughly.
    pub fn slope_sizes(&self) -> Vec<f64> {
        let mut sizes = vec![0.0; self.order()];
        self.0.last().into_iter().flatten().for_each(|&(j, a, b)| sizes[j] += (a.middle * b.middle).abs());
        sizes
    }

    /// The sum of the magnitudes of the terms in `z_j^2`, roughly.
    pub fn diagonal_size(&self, j: usize) -> f64 {
        self.0[j].iter().filter(|term| term.0 == j).map(|(_, a, b)| (a.middle * b.middle).abs()).sum()
    }
}

/// The form in the variables that occur in it, renumbered to keep its factor sparse.
pub struct Ordered {
    /// The coefficients of `z_i z_j` for `j < i`.
    pub below: Vec<Row>,
    pub diagonal: Vec<Ball>,
    /// Whether `t` occurs. It is then the last.
    pub has_t: bool,
    /// The new number of each entry of `z`, or `usize::MAX` if it does not occur.
    pub place: Vec<usize>,
}

impl Ordered {
    pub fn new(terms: Terms) -> Option<Self> {
        let mut rows: Vec<Row> = terms.0.into_iter().map(sum::collect).collect();
        rows.iter_mut().for_each(|row| row.retain(|term| !term.1.is_zero()));
        let mut present = vec![false; rows.len()];
        for (i, row) in rows.iter().enumerate() {
            row.iter().for_each(|&(j, _)| (present[i], present[j]) = (true, true));
        }
        let t = rows.len().checked_sub(1)?;
        let mut place = vec![usize::MAX; rows.len()];
        let mut count = 0;
        // A variable that the library's order lacked would keep no place, and end the check below.
        for j in fill_reducing(&rows[..t])?.into_iter().chain([t]).filter(|&j| present.get(j) == Some(&true)) {
            place[j] = count;
            count += 1;
        }
        let (mut below, mut diagonal) = (vec![Row::new(); count], vec![Ball::default(); count]);
        for (i, row) in rows.into_iter().enumerate() {
            for (j, c) in row {
                match (place[i].max(place[j]), place[i].min(place[j])) {
                    (later, earlier) if later == earlier => *diagonal.get_mut(later)? = c,
                    (later, earlier) => below.get_mut(later)?.push((earlier, c)),
                }
            }
        }
        Some(Self { below, diagonal, has_t: present[t], place })
    }

    /// The columns left of the diagonal in each row of the factor, in increasing order; `None` if there are too many.
    /// Row `i` has the nodes on the elimination tree's paths from its own entries up to `i`.
    pub fn pattern(&self) -> Option<Vec<Vec<u32>>> {
        let order = self.diagonal.len();
        let (mut parent, mut seen_in) = (vec![usize::MAX; order], vec![usize::MAX; order]);
        let (mut pattern, mut room) = (Vec::with_capacity(order), MAX_ENTRIES);
        for (i, row) in self.below.iter().enumerate() {
            let mut columns = Vec::new();
            seen_in[i] = i;
            for &(mut j, _) in row {
                while seen_in[j] != i {
                    seen_in[j] = i;
                    columns.push(u32::try_from(j).ok()?);
                    parent[j] = parent[j].min(i);
                    j = parent[j];
                }
            }
            room = room.checked_sub(columns.len())?;
            columns.sort_unstable();
            pattern.push(columns);
        }
        Some(pattern)
    }
}

/// The approximate minimum degree order, which puts the hub of an arrow last.
fn fill_reducing(rows: &[Row]) -> Option<Vec<usize>> {
    let (mut starts, mut indices) = (vec![0], Vec::new());
    for (i, row) in rows.iter().enumerate() {
        indices.extend(row.iter().map(|term| term.0).filter(|&j| j < i).chain([i]));
        starts.push(indices.len());
    }
    amd::order(rows.len(), &starts, &indices, &amd::Control::default()).ok().map(|(order, ..)| order)
}
