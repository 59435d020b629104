//! When a splitting takes in more triangle inequalities, and when they have stopped paying.

use qfrac_relax::lifted::{FeasibleCone, Splitting};

/// The iterations between two rounds.
const ROUND: usize = 20;
/// Progress is judged over this many rounds,
const WINDOW: usize = 3;
/// in which a negative value must rise by this share of itself. Slower than that, branching is the better bet.
const LEAST_GAIN: f64 = 0.25;

pub struct Rounds {
    /// There are triangles to look for.
    is_on: bool,
    /// The last round found new ones.
    is_cutting: bool,
    /// The splitting's value at each round so far.
    values: Vec<f64>,
}

impl Rounds {
    pub fn new(set: &FeasibleCone) -> Self {
        let is_on = set.intervals.len() >= 3;
        Self { is_on, is_cutting: is_on, values: Vec::new() }
    }

    /// For a splitting that keeps to the inequalities that it starts with.
    pub fn none() -> Self {
        Self { is_on: false, is_cutting: false, values: Vec::new() }
    }

    /// The iteration at which the splitting should next pause.
    pub fn next(&self, splitting: &Splitting) -> usize {
        if self.is_on { (splitting.iterations() + 1).next_multiple_of(ROUND) } else { usize::MAX }
    }

    pub fn hold_if_due(&mut self, splitting: &mut Splitting) {
        if self.is_on && splitting.iterations().is_multiple_of(ROUND) {
            self.values.push(splitting.value());
            self.is_cutting = splitting.separate();
        }
    }

    /// Whether new inequalities are still raising the value quickly.
    pub fn is_gaining(&self) -> bool {
        let window = self.values.last_chunk::<{ WINDOW + 1 }>();
        self.is_cutting && window.is_none_or(|[before, .., last]| last - before >= LEAST_GAIN * before.abs())
    }
}
