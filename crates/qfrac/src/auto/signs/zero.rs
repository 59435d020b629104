//! From the lowest point of a denominator to a claim of `ill_posed` that the checker accepts.

use crate::auto::context::Context;
use crate::{Certificate, Status};
use ndarray::Array1;

/// A barrier method stops short of a zero on the boundary, or at the origin, by up to these distances.
const SHORTFALLS: [f64; 3] = [1e-9, 1e-7, 1e-4];
/// More halvings than a segment has doubles to tell apart.
const BISECTIONS: usize = 200;

/// `witness` and `lowest` are feasible points of the original problem.
pub fn find(context: &Context<'_>, i: usize, witness: &Array1<f64>, lowest: &Array1<f64>) -> Option<Certificate> {
    let (problem, units) = (context.presolved.original, &context.presolved.units);
    let denominator = &problem.ratios().get(i)?.denominator;
    let has_crossed = |x: &Array1<f64>| f64::from(context.signs[i]) * denominator.value(x.view()) < 0.0;
    let checked = |x: &Array1<f64>, opposite: Option<&Array1<f64>>| {
        let mut claim = Certificate::new(Status::IllPosed);
        (claim.x, claim.opposite) = (Some(x.to_vec()), opposite.map(|x| x.to_vec()));
        crate::verify(problem, &claim).is_ok().then_some(claim)
    };

    if has_crossed(lowest) {
        let (mut inside, mut outside) = (witness.clone(), lowest.clone());
        for _ in 0..BISECTIONS {
            let middle = (&inside + &outside) / 2.0;
            if has_crossed(&middle) { outside = middle } else { inside = middle }
        }
        // On a set that is not convex, the segment's zero may be infeasible.
        // A curved denominator's own zero takes an elimination, and a change of sign only two values.
        let crossing = denominator
            .is_affine()
            .then(|| checked(&inside, None))
            .flatten()
            .or_else(|| checked(&outside, Some(witness)));
        if let Some(claim) = crossing.or_else(|| checked(lowest, Some(witness))) {
            return Some(claim);
        }
    }
    let moved = SHORTFALLS.iter().filter_map(|&distance| {
        let cleared = Array1::from_shape_fn(lowest.len(), |j| {
            let marks = [problem.lower()[j], problem.upper()[j], 0.0].into_iter();
            marks.filter(|mark| (mark - lowest[j]).abs() < distance * units[j]).fold(lowest[j], |_, mark| mark)
        });
        context.store.feasible(&cleared, units)
    });
    std::iter::once(lowest.clone()).chain(moved).find_map(|x| checked(&x, None))
}
