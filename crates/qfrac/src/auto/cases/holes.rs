//! The intervals that single variables avoid, because a quadratic constraint in one variable fails there.

use crate::certificate::Hole;
use crate::{Problem, Quadratic};
use qfrac_model::Wide;

/// A root is moved by at most this many steps of a double, into the interval where its constraint fails.
const MAX_NUDGES: usize = 4;

/// The intervals that single variables avoid.
pub struct Holes {
    /// Those between two allowed parts.
    pub inner: Vec<Hole>,
    /// Those that bound the same variables.
    pub outer: Vec<Hole>,
}

impl Holes {
    pub fn of(problem: &Problem) -> Self {
        let constraints = problem.quadratic_sides().iter().enumerate();
        let holes = constraints.flat_map(|(k, h)| holes_of(k, h).unwrap_or_default());
        let (inner, mut outer): (Vec<_>, Vec<_>) = holes.partition(|hole| hole.below.is_some() && hole.above.is_some());
        outer.retain(|hole| inner.iter().any(|other| other.variable == hole.variable));
        Self { inner, outer }
    }

    pub fn is_empty(&self) -> bool {
        self.inner.is_empty()
    }
}

/// Where constraint `k` fails, if it is `a x^2 + b x + c <= 0` in one variable.
fn holes_of(k: usize, h: &Quadratic) -> Option<Vec<Hole>> {
    let mut entries = h.quad.entries();
    let (j, a) = entries.next().filter(|(i, j, _)| i == j).map(|(_, j, a)| (j, a))?;
    if entries.next().is_some() || h.lin.iter().enumerate().any(|(i, &b)| i != j && b != 0.0) {
        return None;
    }
    let (b, c) = (h.lin[j], h.constant);
    let half_sum = -0.5 * (b + (Wide::product(b, b) - Wide::product(4.0 * a, c)).high.sqrt().copysign(b));
    let (low, high) = ((half_sum / a).min(c / half_sum), (half_sum / a).max(c / half_sum));
    let fails_at = |x: &f64| ((Wide::product(a, *x) + b.into()) * (*x).into() + c.into()).high >= 0.0;
    let nudged = |root: f64, upwards: bool| {
        let next = |x: &f64| Some(if upwards { x.next_up() } else { x.next_down() });
        std::iter::successors(Some(root + 0.0), next).take(MAX_NUDGES).find(fails_at).filter(|_| low < high)
    };
    let (low, high) = (nudged(low, a < 0.0)?, nudged(high, a > 0.0)?);
    Some(match a < 0.0 {
        true => vec![Hole::new(j, k, Some(low), Some(high))],
        false => vec![Hole::new(j, k, None, Some(low)), Hole::new(j, k, Some(high), None)],
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use ndarray::array;

    #[test]
    fn a_hole_is_never_wider_than_its_constraint_allows() {
        let holes = |a: f64, b: f64, c: f64| holes_of(0, &Quadratic::new(array![[a]], array![b], c));
        assert_eq!(holes(-1.0, 1.0, 0.0), Some(vec![Hole::new(0, 0, Some(0.0), Some(1.0))]));
        assert_eq!(
            holes(1.0, 0.0, -4.0),
            Some(vec![Hole::new(0, 0, None, Some(-2.0)), Hole::new(0, 0, Some(2.0), None)])
        );
        assert_eq!(holes(-1.0, 0.0, 2.0).unwrap()[0].above, Some(2.0_f64.sqrt().next_down()));
        assert_eq!((holes(-1.0, 0.0, -1.0), holes(1.0, 0.0, 0.0)), (None, None));
    }
}
