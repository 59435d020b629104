//! An objective that takes only the values `offset + k step` for whole `k`.

use super::facts::Facts;
use super::interval::Interval;
use qfrac_model::certificate::Fact;

/// Whole numbers below this are exact, and so are their neighbours.
pub const EXACT_WHOLE: f64 = 1e15;

#[derive(Clone, Copy, Debug)]
pub struct Lattice {
    offset: f64,
    step: f64,
}

/// Euclid's algorithm. A remainder of doubles is exact.
pub fn common_divisor(a: f64, b: f64) -> f64 {
    if b == 0.0 { a } else { common_divisor(b, a % b) }
}

impl Lattice {
    /// That of `sense * objective`, if it is one function of whole variables, over 1 or -1.
    pub fn of(facts: &Facts) -> Option<Self> {
        let [ratio] = facts.problem.ratios() else { return None };
        (ratio.denominator.is_constant() && ratio.denominator.constant.abs() == 1.0).then_some(())?;
        facts.is_whole.contains(&true).then_some(())?;
        let objective = facts.add_up(&[(1.0, Fact::Ratio(0, 0.0))], &facts.whole_box()).ok()?;
        objective.parts.iter().all(|part| part.is_whole).then_some(())?;
        let exact = |c: Interval| (c.low == c.high).then_some(c.low);
        let own = objective.parts.iter().flat_map(|part| [part.square, part.slope]);
        let mut coefficients = own.chain(objective.cross.iter().map(|term| term.2));
        let step = coefficients.try_fold(0.0, |step, c| Some(common_divisor(step, exact(c)?.abs())))?;
        (step > 0.0).then_some(Self { offset: exact(objective.constant)?, step })
    }

    fn value(self, k: f64) -> Interval {
        Interval::exact(self.step).scaled(k).plus(Interval::exact(self.offset))
    }

    /// An objective below `level` is at most this.
    pub fn below(self, level: f64) -> f64 {
        let k = ((level - self.offset) / self.step).ceil();
        if k.abs() < EXACT_WHOLE && self.value(k).low >= level { self.value(k - 1.0).high.min(level) } else { level }
    }

    /// The highest level that [`Self::below`] takes to `bound` or less.
    pub fn above(self, bound: f64) -> f64 {
        let next = self.value(((bound - self.offset) / self.step).floor() + 1.0).low;
        if next.is_finite() && bound.is_finite() && self.below(next) <= bound { next.max(bound) } else { bound }
    }
}
