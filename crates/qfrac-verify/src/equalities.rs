//! Makes a form that is positive where the equalities hold positive everywhere, by adding multiples of them.
//!
//! Only [`eliminate`], [`add_products`] and [`is_never_zero`] need trust: any combination of the equalities, times any linear form,
//! is zero on the feasible set. The rest chooses those numbers in plain floating point, and can at worst fail.

use crate::ball::{Ball, SAFETY};
use crate::echelon::{Reduced, reduce};
use crate::form::Form;
use crate::rows::{self, Row};
use crate::tiled::{FEW_ROWS, combine_all};
use ndarray::Array2;
use qfrac_linalg::gemm;
use qfrac_model::Problem;

/// A right-hand side above this share of the terms that made it has not cancelled.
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
    let sources: Vec<&Row> = solved.iter().map(|row| &equalities[row.recipe[0].0]).collect();
    let enclosed: Vec<Row> = combine_all(order, &sources, solved.len(), |i, k| solved[i].weight(k)).collect();
    let partners = partners(form, &solved, &enclosed, &scales);
    add_products(form, &enclosed, &partners);
    let mut suspects = dependent.iter().filter(|row| row.values[order - 1].abs() > SURVIVED * row.sizes[order - 1]);
    suspects.any(|row| is_never_zero(&enclose(row), problem))
}

/// Adds `sum_k r_k(z) w_k(z)`. With many rows it is summed as `sum_i z_i (sum_k w_ki r_k(z))`, a matrix product.
fn add_products(form: &mut Form, enclosed: &[Row], partners: &Array2<f64>) {
    if enclosed.len() <= FEW_ROWS {
        for (row, partner) in enclosed.iter().zip(partners.rows()) {
            form.add_product(1.0, row, &rows::exact(partner.iter().copied().enumerate()));
        }
        return;
    }
    let (order, enclosed) = (form.order(), enclosed.iter().collect::<Vec<_>>());
    for (i, sum) in combine_all(order, &enclosed, order, |i, k| partners[[k, i]]).enumerate() {
        form.add_multiple(i, &sum);
    }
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

/// For each solved row `r`, the linear form `w` to multiply it by. The products `r w` substitute for the pivots,
/// which leaves the form on the other variables, and then add a moderate multiple of each `r^2`.
fn partners(form: &Form, solved: &[Reduced], enclosed: &[Row], scales: &[f64]) -> Array2<f64> {
    let (count, order) = (solved.len(), form.order());
    let entry = |i: usize, j: usize| form.at(i, j).middle * if i == j { 1.0 } else { 0.5 };
    let values = Array2::from_shape_fn((count, order), |(k, j)| solved[k].values[j]);
    let couplings = Array2::from_shape_fn((count, count), |(k, l)| entry(solved[k].pivot, solved[l].pivot));
    let mut partners = Array2::from_shape_fn((count, order), |(k, j)| -2.0 * entry(solved[k].pivot, j));
    gemm(partners.view_mut(), true, 1.0, couplings.view(), values.view());

    let mut diagonal: Vec<f64> = (0..order).map(|j| entry(j, j)).collect();
    for (row, partner) in solved.iter().zip(partners.rows()) {
        (0..order).for_each(|j| diagonal[j] += row.values[j] * partner[j]);
    }
    solved.iter().for_each(|row| diagonal[row.pivot] = 0.0);
    for ((row, enclosed), mut partner) in solved.iter().zip(enclosed).zip(partners.rows_mut()) {
        let share = |&(j, c): &(usize, Ball)| (c.middle.abs() + RADIUS_WEIGHT * c.radius).powi(2) / diagonal[j];
        let load: f64 = enclosed.iter().filter(|term| diagonal[term.0] > 0.0).map(share).sum();
        let moderate = if load > 0.0 { 1.0 / load } else { scales[row.pivot].powi(-2).max(1.0) };
        let penalty = moderate.max(MIN_PENALTY * form.at(row.pivot, row.pivot).magnitude());
        partner.iter_mut().zip(&row.values).for_each(|(w, value)| *w += penalty * value);
    }
    partners
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::definite::is_positive;
    use ndarray::Array1;
    use qfrac_model::Quadratic;

    const N: usize = 200;
    const RANK: usize = 150;

    /// A whole number from -8 to 7.
    fn small(a: usize, b: usize) -> f64 {
        let mixed = ((a * 7919 + b + 1) as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        ((mixed ^ (mixed >> 29)).wrapping_mul(0xbf58_476d_1ce4_e5b9) as i64 >> 60) as f64
    }

    /// Dense rows that each sum to zero, so that `A x = 0` holds at `x = 1`. Those from `RANK` on depend on the others.
    fn matrix() -> Array2<f64> {
        let entry = |i: usize, j: usize| small(i, j) - small(i, (j + 1) % N);
        Array2::from_shape_fn((RANK + 20, N), |(i, j)| {
            if i < RANK { entry(i, j) } else { entry(i - RANK, j) - 3.0 * entry(i - 70, j) }
        })
    }

    /// Whether the equalities are found to hold nowhere, and whether `function` is then proven nonnegative.
    fn outcome(function: &Quadratic, sides: Array1<f64>) -> (bool, bool) {
        let ratio = Problem::builder(N).ratio(function.clone(), Quadratic::constant(N, 1.0));
        let problem = ratio.lower_all(-1.0).upper_all(1.0).equalities(matrix(), sides).build().unwrap();
        let mut form = Form::of_functions(N + 1, &[(function, Ball::exact(1.0))], false).unwrap();
        (eliminate(&mut form, &rows::Rows::new(&problem).zero, &problem), is_positive(&form, false))
    }

    /// `(N + margin) |x|^2 - (sum x)^2 - |A x|^2`, whose least curvature where `A x = 0` is `margin`.
    fn with_margin(margin: f64) -> Quadratic {
        Quadratic::form((N as f64 + margin) * Array2::<f64>::eye(N) - 1.0 - matrix().t().dot(&matrix()))
    }

    #[test]
    fn several_panels_of_dense_and_dependent_rows_leave_the_sign_as_it_is() {
        let sides = || Array1::zeros(RANK + 20);
        assert_eq!(outcome(&with_margin(1e-2), sides()), (false, true));
        assert_eq!(outcome(&with_margin(-1e-9), sides()), (false, false));
    }

    #[test]
    fn a_contradiction_between_panels_is_found() {
        let sides = Array1::from_shape_fn(RANK + 20, |i| f64::from(i == RANK));
        assert!(outcome(&with_margin(-1.0), sides).0);
    }
}
