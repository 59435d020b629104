//! The splitting's penalty: how far the multipliers move for each move of the lifted point.
//!
//! It balances the sizes of the two, less a discount. The Lagrangian misses being definite by the penalty times the
//! lifted point's last move. So once the value is positive, all that delays a proof is that point's slow drift to its
//! optimum, and a lower penalty ends it.

/// The balance is reviewed at this iteration and at each doubling of it.
const FIRST_BALANCING: usize = 20;
/// It aims to make the lifted point this many times as large as the multipliers over the penalty.
const BALANCE: f64 = 2.0;
/// A change costs the acceleration its history, so none is made by a factor in this range.
const NEAR_ENOUGH: std::ops::Range<f64> = 0.6..1.6;
/// The discount is reviewed at each such number of iterations.
const DISCOUNT_INTERVAL: usize = 20;
/// The penalty then falls by the first factor if the value is positive, and otherwise recovers by the second.
const FALL: f64 = 0.33;
const RECOVERY: f64 = 1.5;
/// Below this share of the balanced penalty, the lifted point no longer meets its constraints.
const DEEPEST_DISCOUNT: f64 = 0.05;

pub(super) struct Penalty {
    pub value: f64,
    /// The value over the balanced one.
    discount: f64,
    /// The least discount until the next balancing. Going back to one that has failed would only cycle.
    deepest: f64,
    next_balancing: usize,
}

impl Penalty {
    pub fn new(value: f64) -> Self {
        Self { value, discount: 1.0, deepest: DEEPEST_DISCOUNT, next_balancing: FIRST_BALANCING }
    }

    /// The value without its discount.
    pub fn balanced(&self) -> f64 {
        self.value / self.discount
    }

    /// Changes the penalty if that is due, and returns by what factor.
    /// `imbalance` gives the norm of the multipliers over the penalty, over that of the lifted point.
    pub fn review(&mut self, iteration: usize, is_positive: bool, imbalance: impl FnOnce() -> f64) -> Option<f64> {
        let change = self.balance(iteration, imbalance).or_else(|| self.rediscount(iteration, is_positive))?;
        self.value *= change;
        Some(change)
    }

    fn balance(&mut self, iteration: usize, imbalance: impl FnOnce() -> f64) -> Option<f64> {
        if iteration < self.next_balancing {
            return None;
        }
        (self.next_balancing, self.deepest) = (2 * iteration, DEEPEST_DISCOUNT);
        let change = (BALANCE * self.discount * imbalance()).clamp(0.1, 10.0);
        (change.is_finite() && !NEAR_ENOUGH.contains(&change)).then_some(change)
    }

    fn rediscount(&mut self, iteration: usize, is_positive: bool) -> Option<f64> {
        let before = self.discount;
        if !iteration.is_multiple_of(DISCOUNT_INTERVAL) {
            return None;
        }
        if is_positive {
            self.discount = (before * FALL).max(self.deepest);
        } else if before < 1.0 {
            self.discount = (before * RECOVERY).min(1.0);
            self.deepest = self.discount;
        }
        (self.discount != before).then(|| self.discount / before)
    }
}
