//! Narrows a few variables by the exact curvature of a sum of facts, of which a linear program sees only some tangents.
//!
//! Without its facts on those variables' products, the sum is `(x - c)'H(x - c)` plus the rest. If `H` is positive
//! definite, squares can take away all of it but `(x_j - c_j)^2 / (H^-1)_jj`, which bounds `x_j` as the ellipsoid does.

use crate::deduce::{Narrowing, Refuted};
use ndarray::{Array1, Array2};
use qfrac_linalg::Cholesky;
use qfrac_model::certificate::{Fact, Sum};

/// This share of a variable's own square stays with the others, so that they can be factored.
const MARGIN: f64 = 1e-6;

/// Returns whether the sum was convex in the user's variables.
pub fn narrow(narrowing: &mut Narrowing<'_>, sum: &Sum) -> Result<bool, Refuted> {
    let n = narrowing.model.given.n;
    let is_on_products = |fact: &Fact| match fact {
        Fact::Corner(first, second) => first.variable().max(second.variable()) < n,
        Fact::Square(..) => true,
        _ => false,
    };
    let curved: Sum = sum.iter().filter(|(_, fact)| !is_on_products(fact)).cloned().collect();
    let Some((hessian, factor, centre)) = complete_square(narrowing, &curved, n) else { return Ok(false) };
    for j in 0..n {
        let mut rest = hessian.clone();
        rest[[j, j]] -= (1.0 - MARGIN) / factor.solve(Array2::eye(n).row(j))[j];
        let Some(roots) = Cholesky::new(rest).map(|factor| factor.lower()) else { continue };
        let squares = roots
            .columns()
            .into_iter()
            .map(|root| (1.0, Fact::Square(root.iter().copied().enumerate().collect(), -root.dot(&centre))));
        narrowing.apply(&curved.iter().cloned().chain(squares).collect::<Sum>())?;
    }
    Ok(true)
}

/// `H`, its factor and `c`.
fn complete_square(narrowing: &Narrowing<'_>, sum: &Sum, n: usize) -> Option<(Array2<f64>, Cholesky, Array1<f64>)> {
    let polynomial = narrowing.model.facts.add_up(sum, &narrowing.bounds).ok()?;
    let expansion = polynomial.expand(&narrowing.bounds);
    // The parts are in order, so these are the user's variables.
    let own = expansion.parts.get(..n).filter(|parts| parts[n - 1].variable == n - 1)?;
    let mut hessian = Array2::from_diag(&own.iter().map(|part| part.square.low).collect::<Array1<f64>>());
    for &(a, b, c) in expansion.cross.iter().filter(|term| term.1 < n) {
        (hessian[[a, b]], hessian[[b, a]]) = (0.5 * c.low, 0.5 * c.low);
    }
    let factor = Cholesky::new(hessian.clone())?;
    let step = factor.solve(own.iter().map(|part| -0.5 * part.slope.low).collect::<Array1<f64>>().view());
    let centre = own.iter().zip(step).map(|(part, step)| part.anchor + step).collect();
    Some((hessian, factor, centre))
}
