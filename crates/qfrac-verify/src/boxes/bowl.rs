//! A function that is convex but for its diagonal, and its tangents.
//!
//! Write `h = x'(M + D)x + q'x + r`, where `D` is diagonal and `M` is proven positive semidefinite. For any point `c`,
//!
//! ```text
//! h(x) >= h(x) - (x - c)'M(x - c) = x'Dx + (q + 2 M c)'x + r - c'Mc.
//! ```
//!
//! The right side has no products, and costs only a product of `M` with a vector.

use super::interval::Interval;
use super::polynomial::{ONE, Polynomial, Term};
use crate::ball::{Ball, ROUNDOFF};
use crate::definite;
use crate::form::Form;
use crate::report::{Rejection, require};

/// The most variables in products and squares. `M` is stored densely.
const MAX_ORDER: usize = 3000;
/// More than all underflow in one entry of `M c`.
const UNDERFLOW: f64 = 1e-250;

pub struct Convex {
    /// The ratio that is part of `h`, and its level.
    pub ratio: Option<(usize, f64)>,
    /// `x'Dx + q'x + r`.
    separable: Vec<Term>,
    /// The variables of `M`, in order.
    curved: Vec<usize>,
    /// The middles of the entries of `2 M`, by rows.
    middles: Vec<f64>,
    /// Their radii, with the share of them that a row's product with a vector can lose to rounding.
    blurs: Vec<f64>,
}

fn ball(Interval { low, high }: Interval) -> Ball {
    let middle = 0.5 * (low + high);
    Ball { middle, radius: if low == high { 0.0 } else { (high - middle).max(middle - low).next_up() } }
}

impl Convex {
    /// `rest` is `h - x'Dx`.
    pub fn prove(rest: &Polynomial, diagonal: &[(usize, f64)], ratio: Option<(usize, f64)>) -> Result<Self, Rejection> {
        let variable = |place: usize| rest.parts[place].variable;
        let squares = rest.parts.iter().map(|part| (part.variable, part.variable, part.square));
        let products = squares.chain(rest.cross.iter().map(|&(a, b, c)| (variable(a), variable(b), c)));
        let products: Vec<_> = products.filter(|term| term.2 != Interval::default()).collect();
        let mut curved: Vec<_> = products.iter().flat_map(|&(i, j, _)| [i, j]).collect();
        curved.sort_unstable();
        curved.dedup();
        let order = curved.len();
        require(order <= MAX_ORDER, || format!("it curves in over {MAX_ORDER} variables"))?;

        let mut form = Form::of_functions(order + 1, &[], false)?;
        let (mut middles, mut blurs) = (vec![0.0; order * order], vec![0.0; order * order]);
        let lost = 4.0 * (order + 2) as f64 * ROUNDOFF;
        for (i, j, c) in products {
            let [i, j] = [i, j].map(|j| curved.partition_point(|&other| other < j));
            let (entry, position) = (ball(c), form.span(j).start + i);
            form.coefficients[position] = entry;
            for at in [i * order + j, j * order + i] {
                middles[at] += entry.middle;
                blurs[at] += 2.0 * entry.radius + lost * entry.middle.abs();
            }
        }
        require(definite::is_positive(&form, false), || "it could not be shown to be convex".into())?;

        let slopes = rest.parts.iter().map(|part| (part.variable, ONE, part.slope));
        let diagonal = diagonal.iter().map(|&(j, d)| (j, j, Interval::exact(d)));
        let separable = slopes.chain(diagonal).chain([(ONE, ONE, rest.constant)]).collect();
        Ok(Self { ratio, separable, curved, middles, blurs })
    }

    /// The numbers that it holds.
    pub fn size(&self) -> usize {
        2 * self.middles.len() + self.separable.len()
    }

    /// The terms of the tangent at `c`. A repeated entry is added up.
    pub fn tangent(&self, c: &[(usize, f64)]) -> Result<Vec<Term>, Rejection> {
        let order = self.curved.len();
        let c: Vec<_> = c.iter().filter_map(|&(j, entry)| Some((self.curved.binary_search(&j).ok()?, entry))).collect();
        require(c.len() <= order, || "a tangent's point repeats its variables".into())?;
        let (mut slopes, mut errors) = (vec![0.0; order], vec![0.0; order]);
        for &(k, entry) in &c {
            let row = k * order..(k + 1) * order;
            slopes.iter_mut().zip(&self.middles[row.clone()]).for_each(|(slope, middle)| *slope += middle * entry);
            errors.iter_mut().zip(&self.blurs[row]).for_each(|(error, blur)| *error += blur * entry.abs());
        }
        require(slopes.iter().chain(&errors).all(|entry| entry.is_finite()), || "a tangent overflows".into())?;
        let slope = |k: usize| {
            let error = errors[k] + UNDERFLOW;
            Interval::exact(slopes[k]).plus(Interval { low: -error, high: error })
        };
        let constant = c.iter().fold(Interval::default(), |sum, &(k, entry)| sum.plus(slope(k).scaled(entry)));
        let linear = self.curved.iter().enumerate().map(|(k, &j)| (j, ONE, slope(k)));
        Ok(self.separable.iter().copied().chain(linear).chain([(ONE, ONE, constant.scaled(-0.5))]).collect())
    }
}
