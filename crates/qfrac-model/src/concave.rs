//! Variables that some minimiser has at a bound.

use crate::{Matrix, Problem};

impl Problem {
    /// For each variable, whether it can move from any feasible point to one of its bounds and leave the objective
    /// no worse. `sign` is that of the denominator on the feasible set.
    ///
    /// That is so if there is one ratio, and the variable has two bounds, is in no other constraint, has no square
    /// in the denominator, and has none that curves up in the numerator. Along it, `sign (sense f - level g)` is
    /// then concave at every level.
    #[doc(hidden)]
    pub fn concave_variables(&self, sign: f64) -> Vec<bool> {
        let [ratio] = self.ratios() else { return vec![false; self.n()] };
        let bounds = self.lower().into_iter().zip(self.upper());
        let mut is_concave: Vec<_> = bounds.map(|(lower, upper)| lower.is_finite() && upper.is_finite()).collect();
        let mut exclude = |j: usize| is_concave[j] = false;

        let curves_up = |c: f64| sign * self.sense().sign() * c > 0.0;
        ratio.numerator.quad.entries().filter(|&(i, j, c)| i == j && curves_up(c)).for_each(|(j, ..)| exclude(j));
        ratio.denominator.quad.entries().filter(|&(i, j, _)| i == j).for_each(|(j, ..)| exclude(j));

        let (quadratics, cones) = (self.quadratic_sides(), self.cones());
        let rows = [&self.equalities().a, &self.inequalities().a].into_iter().chain(cones.iter().map(|cone| &cone.a));
        rows.flat_map(Matrix::entries).for_each(|(_, j, _)| exclude(j));
        quadratics.iter().flat_map(|h| h.quad.entries()).flat_map(|(i, j, _)| [i, j]).for_each(&mut exclude);
        for slopes in quadratics.iter().map(|h| &h.lin).chain(cones.iter().map(|cone| &cone.c)) {
            slopes.iter().enumerate().filter(|&(_, &slope)| slope != 0.0).for_each(|(j, _)| exclude(j));
        }
        is_concave
    }
}
