//! Problems in small whole numbers, built around their answers.

use super::case::{Case, FREE, Form, Row, entry, linear, one, outer};
use crate::random::Dice;
use ndarray::{Array1, Array2, Axis, stack};
use qfrac::Status;

pub fn whole(dice: &mut Dice, low: i32, high: i32) -> f64 {
    f64::from(low) + dice.below((high - low + 1) as usize) as f64
}

fn point(dice: &mut Dice, n: usize, low: i32, high: i32) -> Row {
    Array1::from_shape_fn(n + 1, |j| if j == 0 { 1.0 } else { whole(dice, low, high) })
}

/// A row that is not constant, and has this value at `z`.
fn plane(dice: &mut Dice, z: &Row, value: f64) -> Row {
    let mut row = point(dice, z.len() - 1, -4, 4);
    row[1 + dice.below(z.len() - 1)] = whole(dice, 1, 3);
    row[0] += value - row.dot(z);
    row
}

/// A sum of squares that vanishes at `z`.
fn squares(dice: &mut Dice, z: &Row, count: usize) -> Form {
    let planes = (0..count).map(|_| plane(dice, z, 0.0));
    planes.fold(Array2::zeros((z.len(), z.len())), |sum, row| sum + outer(&row, &row))
}

/// A polyhedron through `z`, mostly unbounded, and a slope at which `z` is its lowest point.
fn polyhedron(dice: &mut Dice, z: &Row) -> (Case, Row) {
    let n = z.len() - 1;
    let mut case = Case::free(n, whole(dice, -5, 5));
    for j in 0..n {
        let below = z[j + 1] - whole(dice, 0, 1);
        case.bounds[j] = [FREE, FREE, (below, f64::INFINITY), (below, below + 2.0)][dice.below(4)];
    }
    for _ in 0..dice.below(n + 1) {
        let slack = whole(dice, -1, 2).max(0.0);
        case.nonnegative.push(plane(dice, z, slack));
    }
    case.zero.extend((dice.below(3) == 0).then(|| plane(dice, z, 0.0)));
    let active = case.rows().into_iter().filter(|row| row.dot(z) == 0.0).chain(case.zero.clone());
    let slope = active.fold(Array1::zeros(n + 1), |slope, row| slope + row * whole(dice, 0, 3));
    (case, slope)
}

/// A linear, quadratic or second-order cone program, or the largest of two convex functions.
pub fn convex(dice: &mut Dice) -> Case {
    let n = 2 + dice.below(5);
    let z = point(dice, n, -3, 3);
    let (mut case, mut slope) = polyhedron(dice, &z);
    match dice.below(4) {
        0 => {
            let (normal, rank) = (plane(dice, &z, 0.0), 1 + dice.below(n));
            case.nonpositive.push(squares(dice, &z, rank) - linear(&normal));
            slope += &normal;
        }
        1 => {
            let [axis, a, b] = [13.0, 5.0, -12.0].map(|value| plane(dice, &z, value));
            slope += &(&axis * 13.0 - &a * 5.0 + &b * 12.0);
            case.cones.push(stack![Axis(0), axis, a, b]);
        }
        _ => {}
    }
    let other = plane(dice, &z, 0.0);
    for slope in if dice.below(4) == 0 { vec![&slope - &other, other] } else { vec![slope] } {
        let rank = dice.below(3);
        case.ratios.push((one(n) * case.value + linear(&slope) + squares(dice, &z, rank), one(n)));
    }
    case
}

/// Too few squares for its variables, with targets up to a million.
pub fn valley(dice: &mut Dice) -> Case {
    let (n, size) = (2 + dice.below(3), 10_i32.pow(2 + dice.below(4) as u32));
    let (z, mut case) = (point(dice, n, -size, size), Case::free(n, whole(dice, 0, 1)));
    case.ratios.push((squares(dice, &z, n - 1) + one(n) * case.value, one(n)));
    case
}

pub fn linear_ratio(dice: &mut Dice) -> Case {
    let n = 2 + dice.below(4);
    let (z, denominator) = (point(dice, n, 1, 4), linear(&point(dice, n, 0, 3)));
    let (mut case, slope) = polyhedron(dice, &z);
    case.bounds.iter_mut().for_each(|bounds| bounds.0 = bounds.0.max(0.0));
    case.ratios.push((&denominator * case.value + linear(&slope), denominator));
    case
}

/// A ratio on a sphere that is written as two inequalities.
pub fn sphere(dice: &mut Dice) -> Case {
    let n = 2 + dice.below(3);
    let (z, mut case) = (point(dice, n, 1, 3), Case::free(n, whole(dice, 1, 5)));
    let (surface, denominator) = (Form::eye(n + 1) - one(n) * z.dot(&z), Form::eye(n + 1));
    case.ratios
        .push((&denominator * case.value + squares(dice, &z, n + 1) + &surface * whole(dice, -5, 5), denominator));
    case.nonpositive = vec![surface.clone(), surface * -1.0];
    case
}

/// A box problem that is not convex at its optimum, and large enough for the splitting to track eigenvectors.
pub fn large_box(dice: &mut Dice) -> Case {
    let n = 18 + dice.below(8);
    let (z, mut case) = (point(dice, n, 0, 1), Case::free(n, whole(dice, 1, 5)));
    case.bounds = vec![(0.0, 1.0); n];
    let (rows, denominator) = (case.rows(), Array2::eye(n + 1));
    let mut numerator = &denominator * case.value + squares(dice, &z, 2);
    for active in rows.iter().filter(|row| row.dot(&z) == 0.0) {
        for _ in 0..4 {
            numerator += &(outer(active, &rows[dice.below(2 * n)]) * whole(dice, 1, 9));
        }
    }
    case.ratios.push((numerator, denominator));
    case
}

/// One demand, met by the cheapest of some plants. Each has a binary that switches it on through a big-M.
pub fn plants(dice: &mut Dice) -> Case {
    let (count, big, demand) = (2 + dice.below(2), 10_f64.powi(2 + dice.below(11) as i32), whole(dice, 1, 9));
    let (n, mut case) = (2 * count, Case::free(2 * count, f64::INFINITY));
    let (mut cost, mut surplus) = (Array1::zeros(n + 1), entry(n, 0) * -demand);
    for j in 1..=count {
        let (output, is_on) = (entry(n, j), entry(n, count + j));
        (cost[j], cost[count + j]) = (whole(dice, 1, 9), whole(dice, 1, 30));
        (case.bounds[j - 1], case.bounds[count + j - 1]) = ((0.0, f64::INFINITY), (0.0, 1.0));
        case.value = case.value.min(demand * cost[j] + cost[count + j]);
        case.nonpositive.push(outer(&is_on, &(entry(n, 0) - &is_on)));
        case.nonnegative.push(is_on * big - &output);
        surplus += &output;
    }
    case.nonnegative.push(surplus);
    case.ratios.push((linear(&cost), one(n)));
    case
}

/// A convex problem that must beat its optimum.
pub fn infeasible(dice: &mut Dice) -> Case {
    let mut case = convex(dice);
    let (n, target) = (case.n(), case.value - [1.0, 0.015_625][dice.below(2)]);
    let cuts = std::mem::replace(&mut case.ratios, vec![(linear(&entry(n, 1)), one(n))]);
    case.nonpositive.extend(cuts.into_iter().map(|(f, _)| f - one(n) * target));
    Case { status: Status::Infeasible, value: f64::INFINITY, ..case }
}

pub fn unbounded(dice: &mut Dice) -> Case {
    let n = 2 + dice.below(4);
    let (z, mut case) = (point(dice, n, -3, 3), Case::free(n, f64::NEG_INFINITY));
    let ray = plane(dice, &entry(n, 0), 0.0);
    case.nonnegative = (0..n + 2).map(|k| plane(dice, &z, (k % 2) as f64)).filter(|row| row.dot(&ray) >= 0.0).collect();
    let across = plane(dice, &z, 0.0);
    let across = &across * ray.dot(&ray) - &ray * across.dot(&ray);
    case.ratios.push((outer(&across, &across) * whole(dice, 0, 1) - linear(&ray), one(n)));
    Case { status: Status::Unbounded, ..case }
}

/// A denominator that crosses or only touches zero in a box.
pub fn ill_posed(dice: &mut Dice) -> Case {
    let n = 1 + dice.below(4);
    let (z, mut case, rank) = (point(dice, n, -3, 3), Case::free(n, f64::NAN), dice.below(n + 1));
    case.bounds = (1..=n).map(|j| (z[j] - whole(dice, 0, 1), z[j] + 1.0)).collect();
    case.ratios.push((one(n), if rank == 0 { linear(&plane(dice, &z, 0.0)) } else { squares(dice, &z, rank) }));
    Case { status: Status::IllPosed, ..case }
}

/// A constant plus the reciprocal of a function that grows.
pub fn not_attained(dice: &mut Dice) -> Case {
    let n = 1 + dice.below(3);
    let (growth, mut case) = (point(dice, n, 1, 4), Case::free(n, whole(dice, 1, 4)));
    let denominator = if dice.below(2) == 0 { linear(&growth) } else { Array2::from_diag(&growth) };
    case.bounds = vec![(0.0, f64::INFINITY); n];
    case.ratios.push((&denominator * case.value + one(n), denominator));
    Case { status: Status::NotAttained, ..case }
}
