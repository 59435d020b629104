//! A leaf's form as `Q(z) + sum_k a_k(z) b_k(z)`, with each `a_k` nonnegative on the region.

use super::correction::{self, MAX_CHANGE};
use super::matrix::Terms;
use super::slopes::Bounds;
use super::sum::{self, Sum};
use super::{MAX_TERMS, Source, Task, reach};
use crate::ball::Ball;
use crate::rows::{self, Row};
use qfrac_model::certificate::Factor;
use std::borrow::Cow;

/// A cone's multiplier may miss its cone by this share. It is then raised into it, so nothing is lost.
const CONE_ROUNDING: f64 = 1e-12;

/// Names a row, so that one listed twice is noticed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Name {
    Function(usize),
    Row(usize),
    Equality(usize),
    Cone(usize, usize),
}

/// A weighted row in a linear form.
pub struct Summand<'a> {
    name: Name,
    pub row: Cow<'a, Row>,
    pub weight: Ball,
    pub source: Source,
    /// Whether the weight would serve as well if it changed by [`MAX_CHANGE`] of itself.
    pub is_movable: bool,
}

/// One product `a(z) b(z)`.
struct Product<'a> {
    nonnegative: Row,
    summands: Vec<Summand<'a>>,
    /// `b`, the sum of the summands.
    slopes: Row,
    /// `b` under weights nearby, if the bounds can pay for that and not for the other.
    corrected: Option<Row>,
}

pub struct Parts<'a> {
    /// `Q`.
    quadratic: Terms,
    products: Vec<Product<'a>>,
    /// Whether each entry of `z` occurs in `Q` or in some `a_k`.
    curved: Vec<bool>,
    /// The number of `b_k` in whose summands it occurs.
    occurrences: Vec<usize>,
}

impl<'a> Parts<'a> {
    /// `None` if a cone's multiplier is outside its cone.
    pub fn new(task: &Task<'a>, bounds: &Bounds) -> Option<Self> {
        let t = task.problem.n();
        let (mut quadratic, mut curved) = (Terms::new(t + 1), vec![false; t + 1]);
        let mut beside_t = Vec::new();
        for (k, function) in task.functions.iter().enumerate().filter(|(_, function)| !function.factor.is_zero()) {
            let mut linear = Row::new();
            for &(i, j, c) in &function.terms {
                if i.max(j) == t {
                    linear.push((i.min(j), c));
                } else {
                    (curved[i], curved[j]) = (true, true);
                    quadratic.add(i, j, function.factor, c);
                }
            }
            let (weight, source) = (function.factor, function.source);
            beside_t.push(Summand {
                name: Name::Function(k),
                row: Cow::Owned(linear),
                weight,
                source,
                is_movable: false,
            });
        }
        let mut pairs = Vec::new();
        let only_t = Factor::row(0);
        for (left, right) in task.products {
            if *left == only_t || *right == only_t {
                beside_t.extend(summands(task, if *left == only_t { right } else { left }, -1.0)?);
            } else {
                let mut nonnegative = total(&summands(task, left, 1.0)?);
                nonnegative.iter().for_each(|&(j, _)| curved[j] = true);
                nonnegative.retain(|term| !term.1.is_zero());
                pairs.push((nonnegative, summands(task, right, -1.0)?));
            }
        }
        pairs.push((rows::exact([(t, 1.0)]), beside_t));
        curved[t] = true;
        let products: Vec<_> = pairs.into_iter().map(|(a, b)| Product::new(a, b, &curved, bounds)).collect();
        let mut occurrences = vec![0; t + 1];
        products.iter().flat_map(|product| &product.slopes).for_each(|&(j, _)| occurrences[j] += 1);
        Some(Self { quadratic, products, curved, occurrences })
    }

    /// A form in the curved variables alone that is no larger on the region, if every other slope can be paid.
    pub fn expand(&self, task: &Task<'_>, bounds: &Bounds, changes_slopes: bool) -> Option<Terms> {
        let t = task.problem.n();
        let mut terms = self.quadratic.clone();
        let mut room = MAX_TERMS;
        for product in &self.products {
            let slopes = product.corrected.as_ref().filter(|_| !changes_slopes).unwrap_or(&product.slopes);
            let (mut kept, flat): (Row, Row) =
                slopes.iter().filter(|term| !term.1.is_zero()).partition(|term| self.curved[term.0]);
            let allowed = match changes_slopes && !flat.is_empty() {
                true => reach::allowed_slopes(&product.summands, &kept, t),
                false => Vec::new(),
            };
            let mut paid = Sum::default();
            for (j, slope) in flat {
                // A change of a row would reach every product in which the variable occurs.
                if self.occurrences[j] == 1 && task.is_wide[j] && slope.magnitude() <= super::entry(&allowed, j) {
                    // The changed problem lacks `slope x_j`. Of `slope (x_j - origin_j)` that leaves the rest.
                    paid.add_product(slope, Ball::exact(-super::entry(task.origin, j)));
                } else {
                    bounds.pay(&mut paid, j, slope)?;
                }
            }
            kept.push((t, paid.ball()));
            room = room.checked_sub(product.nonnegative.len().saturating_mul(kept.len()))?;
            for &(i, a) in &product.nonnegative {
                kept.iter().for_each(|&(j, b)| terms.add(i, j, a, b));
            }
        }
        Some(terms)
    }
}

impl<'a> Product<'a> {
    fn new(nonnegative: Row, mut summands: Vec<Summand<'a>>, curved: &[bool], bounds: &Bounds) -> Self {
        // Any row may be left out. The bounds of variables without curvature get their best weights later.
        summands.retain(|summand| !summand.is_bound(curved));
        // A row that is listed twice could cancel against itself, which no change of its coefficients would imitate.
        summands.sort_by_key(|summand| summand.name);
        for run in summands.chunk_by_mut(|a, b| a.name == b.name).filter(|run| run.len() > 1) {
            run.iter_mut().for_each(|summand| summand.source = Source::Other);
        }
        let slopes = total(&summands);
        let is_paid = |&(j, slope): &(usize, Ball)| curved[j] || slope.is_zero() || bounds.can_pay(j, slope);
        let needs_correction = !slopes.iter().all(is_paid);
        let corrected = needs_correction.then(|| correction::corrected(&summands, &slopes, curved, bounds)).flatten();
        Self { nonnegative, summands, slopes, corrected }
    }
}

impl Summand<'_> {
    /// Whether it is a row with one variable, which is not `curved`.
    fn is_bound(&self, curved: &[bool]) -> bool {
        let variables = self.row.len() - usize::from(self.row.last().is_some_and(|term| term.0 + 1 == curved.len()));
        matches!(self.name, Name::Row(_)) && variables == 1 && !curved[self.row[0].0]
    }
}

fn total(summands: &[Summand<'_>]) -> Row {
    let mut terms = Vec::new();
    for summand in summands {
        terms.extend(summand.row.iter().map(|&(j, c)| (j, c, summand.weight)));
    }
    sum::collect(terms)
}

/// The summands of `sign` times a factor.
fn summands<'a>(task: &Task<'a>, factor: &Factor, sign: f64) -> Option<Vec<Summand<'a>>> {
    let mut summands = Vec::new();
    let mut add = |name, row: &'a Row, weight: f64, is_constraint: bool, is_movable: bool| {
        if weight != 0.0 {
            let source = if is_constraint { Source::Constraint } else { Source::Other };
            let (row, weight) = (Cow::Borrowed(row), Ball::exact(sign * weight));
            summands.push(Summand { name, row, weight, source, is_movable });
        }
    };
    for &(r, weight) in &factor.rows {
        add(Name::Row(r), task.rows.nonnegative.get(r)?, weight, task.inequalities.contains(&r), true);
    }
    for &(e, weight) in &factor.equalities {
        add(Name::Equality(e), task.rows.zero.get(e)?, weight, true, true);
    }
    for (k, y) in &factor.cones {
        let (&axis, under_norm) = y.split_first()?;
        let norm = norm_above(under_norm);
        (axis >= (1.0 - CONE_ROUNDING) * norm).then_some(())?;
        let has_room = axis >= (1.0 + 3.0 * MAX_CHANGE) * norm;
        let weights = [axis.max(norm)].into_iter().chain(under_norm.iter().copied());
        for (r, (row, weight)) in task.rows.cones.get(*k)?.iter().zip(weights).enumerate() {
            add(Name::Cone(*k, r), row, weight, *k < task.problem.cones().len(), has_room);
        }
    }
    Some(summands)
}

/// No smaller than the Euclidean norm.
fn norm_above(entries: &[f64]) -> f64 {
    let mut square = Sum::default();
    entries.iter().for_each(|&v| square.add_exact(v, v));
    let square = square.ball();
    if square.is_zero() { 0.0 } else { square.upper().sqrt().next_up() }
}
