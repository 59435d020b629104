//! Makes a form that is positive where the equalities hold positive everywhere, by adding multiples of them.
//!
//! Only [`eliminate`] and [`is_never_zero`] need trust: any combination of the equalities, times any linear form,
//! is zero on the feasible set. The rest chooses those numbers in plain floating point, and can at worst fail.

use crate::ball::{Ball, SAFETY};
use crate::form::Form;
use crate::rows::{self, Row};
use qfrac_model::Problem;

/// An entry below this share of the terms that made it has cancelled.
const CANCELLED: f64 = 1e-12;
/// A right-hand side above this share of the terms that made it has not.
const SURVIVED: f64 = 1e-10;
/// Each sweep halves the logarithm of the imbalance between the variables' scales.
const BALANCING_SWEEPS: usize = 8;
/// The scale of a variable that the form lacks. It is the best one to solve for.
const ABSENT: f64 = 1e100;
/// The square of an equality is weighted so that its radii stay below the reciprocal of this share of the diagonal.
const RADIUS_WEIGHT: f64 = 1e13;
/// That weight is at least this share of the diagonal entry it replaces, whose rounding it must outweigh.
const MIN_PENALTY: f64 = 1e-10;

/// Adds to `form` products that are zero wherever the `equalities` hold. Returns whether they hold nowhere.
pub fn eliminate(form: &mut Form, equalities: &[Row], problem: &Problem) -> bool {
    if equalities.is_empty() {
        return false;
    }
    let order = form.order();
    let enclose = |row: &Reduced| rows::combine(order, row.recipe.iter().map(|&(i, weight)| (&equalities[i], weight)));
    let scales = scales(form);
    let (solved, dependent) = reduce(equalities, &scales);
    let enclosed: Vec<Row> = solved.iter().map(enclose).collect();
    for (row, partner) in enclosed.iter().zip(partners(form, &solved, &enclosed, &scales)) {
        form.add_product(1.0, row, &rows::exact(partner.into_iter().enumerate()));
    }
    let mut suspects = dependent.iter().filter(|row| row.values[order - 1].abs() > SURVIVED * row.sizes[order - 1]);
    suspects.any(|row| is_never_zero(&enclose(row), problem))
}

/// Whether a combination of the equalities cannot be zero within the variables' bounds.
fn is_never_zero(row: &Row, problem: &Problem) -> bool {
    let Some((&(_, constant), variables)) = row.split_last().filter(|(last, _)| last.0 == problem.n()) else {
        return false;
    };
    let least = constant.lower().max(-constant.upper());
    let reach = |j: usize| problem.lower()[j].abs().max(problem.upper()[j].abs());
    let most: f64 = variables.iter().map(|&(j, c)| (c.magnitude() * reach(j)).next_up()).sum();
    least > SAFETY * most
}

/// A row of the reduced echelon form.
struct Reduced {
    values: Vec<f64>,
    /// The largest term that went into each value.
    sizes: Vec<f64>,
    /// The weights of the original equalities: its own first, then those of the solved rows, in their order.
    recipe: Vec<(usize, f64)>,
    /// The variable that the row solves for.
    pivot: usize,
}

impl Reduced {
    /// Subtracts the multiple of `row` that clears its pivot.
    fn clear(&mut self, row: &Self) {
        let factor = self.values[row.pivot];
        let factor = if factor.abs() > CANCELLED * self.sizes[row.pivot] { factor } else { 0.0 };
        self.recipe.push((row.recipe[0].0, -factor * row.recipe[0].1));
        if factor != 0.0 {
            self.recipe[1..].iter_mut().zip(&row.recipe[1..]).for_each(|(own, other)| own.1 -= factor * other.1);
            self.values.iter_mut().zip(&row.values).for_each(|(own, other)| *own -= factor * other);
            self.sizes.iter_mut().zip(&row.sizes).for_each(|(own, other)| *own = own.max(factor.abs() * other));
        }
    }
}

/// Units for the variables in which each row of the form has a largest entry near 1.
fn scales(form: &Form) -> Vec<f64> {
    let mut scales = vec![1.0; form.order()];
    for _ in 0..BALANCING_SWEEPS {
        let mut largest = vec![0.0_f64; form.order()];
        form.entries().for_each(|(i, j, entry)| {
            let size = (entry.middle.abs() + entry.radius) * scales[i] * scales[j];
            largest[i] = largest[i].max(size);
            largest[j] = largest[j].max(size);
        });
        for (scale, largest) in scales.iter_mut().zip(largest) {
            *scale = if largest > 0.0 { (*scale / largest.sqrt()).min(ABSENT) } else { ABSENT };
        }
    }
    scales
}

/// Gauss-Jordan elimination with complete pivoting, never on `t`. Returns the solved rows and the dependent ones.
fn reduce(equalities: &[Row], scales: &[f64]) -> (Vec<Reduced>, Vec<Reduced>) {
    let t = scales.len() - 1;
    let start = |(i, row): (usize, &Row)| {
        let largest = row.iter().filter(|term| term.0 < t).fold(0.0, |most: f64, term| most.max(term.1.middle.abs()));
        let weight = if largest > 0.0 { 1.0 / largest } else { 1.0 };
        let mut values = vec![0.0; t + 1];
        row.iter().for_each(|&(j, c)| values[j] = weight * c.middle);
        Reduced { sizes: values.iter().map(|v| v.abs()).collect(), values, recipe: vec![(i, weight)], pivot: t }
    };
    let (mut open, mut solved): (Vec<_>, Vec<Reduced>) =
        (equalities.iter().enumerate().map(start).collect(), Vec::new());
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
            return (solved, open);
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

/// For each solved row `r`, the linear form `w` to multiply it by. The products `r w` substitute for the pivots,
/// which leaves the form on the other variables, and then add a moderate multiple of each `r^2`.
fn partners(form: &Form, solved: &[Reduced], enclosed: &[Row], scales: &[f64]) -> Vec<Vec<f64>> {
    let order = form.order();
    let entry = |i: usize, j: usize| form.at(i, j).middle * if i == j { 1.0 } else { 0.5 };
    let mut diagonal: Vec<f64> = (0..order).map(|j| entry(j, j)).collect();
    let mut partners = Vec::new();
    for row in solved {
        let mut partner: Vec<f64> = (0..order).map(|j| -2.0 * entry(row.pivot, j)).collect();
        for other in solved {
            let coupling = entry(row.pivot, other.pivot);
            partner.iter_mut().zip(&other.values).for_each(|(w, value)| *w += coupling * value);
        }
        (0..order).for_each(|j| diagonal[j] += row.values[j] * partner[j]);
        partners.push(partner);
    }
    solved.iter().for_each(|row| diagonal[row.pivot] = 0.0);
    for ((row, enclosed), partner) in solved.iter().zip(enclosed).zip(&mut partners) {
        let share = |&(j, c): &(usize, Ball)| (c.middle.abs() + RADIUS_WEIGHT * c.radius).powi(2) / diagonal[j];
        let load: f64 = enclosed.iter().filter(|term| diagonal[term.0] > 0.0).map(share).sum();
        let moderate = if load > 0.0 { 1.0 / load } else { scales[row.pivot].powi(-2).max(1.0) };
        let penalty = moderate.max(MIN_PENALTY * form.at(row.pivot, row.pivot).magnitude());
        partner.iter_mut().zip(&row.values).for_each(|(w, value)| *w += penalty * value);
    }
    partners
}
