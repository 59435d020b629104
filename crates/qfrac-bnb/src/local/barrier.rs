//! The two barrier terms whose inner variable has a closed form or a one-dimensional solve.

/// A constraint counts as violated beyond this many barrier widths.
const VIOLATED_WIDTHS: f64 = 10.0;

#[derive(Clone, Copy, Debug)]
pub struct Barrier {
    /// The barrier parameter.
    pub mu: f64,
    /// The price of a unit of violation.
    pub price: f64,
}

impl Barrier {
    /// How far a constraint with no interior is relaxed.
    pub fn width(self) -> f64 {
        self.mu / self.price
    }

    pub fn is_violated(self, value: f64) -> bool {
        value < -VIOLATED_WIDTHS * self.width()
    }

    /// For `c + e >= 0`, the slack `c + e` and the `e > 0` that minimise [`Self::cost`].
    pub fn elastic(self, value: f64) -> (f64, f64) {
        let (width, half) = (self.width(), 0.5 * value.abs());
        let small = width + width * width / ((half * half + width * width).sqrt() + half);
        if value > 0.0 { (small + value, small) } else { (small, small - value) }
    }

    /// `price e - mu log(c + e) - mu log e` at its best `e`.
    pub fn cost(self, value: f64) -> f64 {
        let (slack, excess) = self.elastic(value);
        self.price * excess - self.mu * (slack * excess / self.width()).ln()
    }

    /// The slacks `tau - r_i` at the `tau` that minimises `tau - mu sum log(tau - r_i)`, and that minimum.
    pub fn smooth_max(self, values: &[f64]) -> (Vec<f64>, f64) {
        let Some(top) = values.iter().copied().reduce(f64::max) else { return (Vec::new(), 0.0) };
        // Newton's method on the harmonic sum, which is concave, rises to the root from the left.
        let mut lift = self.mu;
        for _ in 0..50 {
            let inverses = values.iter().map(|value| self.mu / (lift + (top - value)));
            let (sum, squares) = inverses.fold((0.0, 0.0), |(sum, squares), u| (sum + u, squares + u * u));
            if sum <= 1.0 + 1e-14 {
                break;
            }
            lift += self.mu * sum * (sum - 1.0) / squares;
        }
        let slacks: Vec<_> = values.iter().map(|value| lift + (top - value)).collect();
        let minimum = top + lift - self.mu * slacks.iter().map(|slack| slack.ln()).sum::<f64>();
        (slacks, minimum)
    }
}
