//! From a solver's multipliers to those of a leaf, polished only if they need it.

use super::dual::Dual;
use super::polish::{PUSH, polish};
use qfrac_model::Monitor;
use qfrac_model::certificate::Factor;

/// A slope below this share of its terms is within the checker's backward error.
const CANCELLED: f64 = 5e-14;
/// A slope `s` on a variable of curvature `c` costs `s^2 / (4 e c)`, where `e` is the least eigenvalue on a unit
/// diagonal. These are the shares of `sqrt(c slack)` that it may have: if definite, and if only raised by the checker.
const BESIDE_DEFINITE: f64 = 1e-3;
const BESIDE_SINGULAR: f64 = 1e-8;
/// Up to this many variables, polishing costs less than a failed check.
const ALWAYS_POLISHED: usize = 50;

/// What the multipliers should achieve.
#[derive(Clone, Copy, Debug, Default)]
pub struct Demand {
    /// The least constant that the Lagrangian may keep, for each unit of the goal's total weight.
    pub level: f64,
    /// The least constant beyond that.
    pub constant: f64,
    /// A loss in that constant that would matter.
    pub slack: f64,
    /// Whether to polish even multipliers that seem to suffice.
    pub polished: bool,
    /// Whether to prefer multipliers of slack constraints too. With more rows the checker can correct more slopes.
    pub keeps_idle: bool,
}

/// The multipliers of a leaf, and an estimate of whether they prove it.
#[derive(Clone, Debug)]
pub struct Settled {
    /// The weight of each of the goal's functions.
    pub weights: Vec<f64>,
    /// The multiplier of each quadratic constraint.
    pub quadratics: Vec<f64>,
    /// The weighted rows, cones and equalities.
    pub factor: Factor,
    /// The multiplier of a slice's form.
    pub form: f64,
    /// By how much the Lagrangian's constant exceeds the demand.
    pub margin: f64,
    /// The sum of the magnitudes of that constant's terms.
    pub size: f64,
    /// The largest slope that no bound pays, over what the checker can bear.
    pub unpaid: f64,
    /// Whether the Lagrangian may be flat in some direction.
    pub is_singular: bool,
}

impl Settled {
    /// Whether the checker can be expected to accept them.
    pub fn suffices(&self) -> bool {
        self.is_paid() && self.margin > 0.0
    }

    /// Whether they prove some bound, if not the one demanded.
    pub fn is_paid(&self) -> bool {
        self.unpaid <= 1.0 && self.margin.is_finite()
    }

    /// Whether they are nearer to sufficing than the others.
    pub fn beats(&self, other: &Self) -> bool {
        match (self.is_paid(), other.is_paid()) {
            (true, true) => self.margin > other.margin,
            (false, false) => self.unpaid < other.unpaid,
            (is_paid, _) => is_paid,
        }
    }
}

impl Dual<'_> {
    /// The first that suffices, or else the best, of: these multipliers; and polished, those of the active
    /// constraints and all of them.
    pub fn settle(&self, demand: Demand, monitor: &Monitor) -> Settled {
        let mut raised = self.clone();
        raised.raise_axes();
        let mut best = raised.as_settled(demand);
        let mut is_final = best.suffices() && !demand.polished && self.set.n() > ALWAYS_POLISHED;
        for drops_idle in [!demand.keeps_idle, demand.keeps_idle] {
            if is_final {
                break;
            }
            let mut dual = raised.clone();
            if drops_idle {
                dual.drop_idle();
            }
            polish(&mut dual, demand.slack, monitor);
            let settled = dual.as_settled(demand);
            is_final = settled.suffices();
            if is_final || settled.beats(&best) {
                best = settled;
            }
        }
        best
    }

    /// These multipliers, with each slope charged to the bound on its side.
    pub fn as_settled(&self, demand: Demand) -> Settled {
        let (set, t) = (self.set, self.set.n());
        let (slopes, curvatures, definite) = (self.slopes(), self.curvatures(false), self.curvatures(true));
        let mut factor = self.general_factor();
        let (mut constant, mut size, mut unpaid) = (slopes.values[t], slopes.sizes[t], 0.0_f64);
        let hub = self.form.and_then(|(form, _)| only_entry(&form[..t]));
        for j in (0..t).filter(|&j| slopes.values[j] != 0.0) {
            let (slope, terms) = (slopes.values[j], slopes.sizes[j]);
            let borne = BESIDE_DEFINITE * definite[j].sqrt() + BESIDE_SINGULAR * curvatures[j].sqrt();
            let borne = borne * demand.slack.sqrt() + if hub == Some(j) { BESIDE_SINGULAR * terms } else { 0.0 };
            let end = if slope > 0.0 { set.lower[j] } else { set.upper[j] };
            // Curvature answers a small slope at less cost than a distant bound does.
            let is_cheaper = slope.abs() <= borne && (slope * end).abs() > BESIDE_SINGULAR * demand.slack;
            match set.bound_row(j, slope).filter(|_| !is_cheaper) {
                Some(row) => {
                    // The checker pays the rest, which keeps the slope's sign.
                    let multiplier = slope.abs() - 0.5 * PUSH * terms;
                    factor.rows.extend((multiplier > 0.0).then_some((row, multiplier)));
                    (constant, size) = (constant + slope * end, size + (slope * end).abs());
                }
                None => unpaid = unpaid.max(slope.abs() / (CANCELLED * terms + borne)),
            }
        }
        if self.form.is_some() && constant > 0.0 {
            factor.rows.push((0, constant));
        }
        factor.rows.sort_by_key(|row| row.0);
        let weights = self.weights();
        Settled {
            margin: constant - demand.level * weights.iter().sum::<f64>() - demand.constant,
            weights,
            quadratics: self.constraints.iter().map(|tangent| tangent.weight.max(0.0)).collect(),
            factor,
            form: self.form_multiplier(),
            size,
            unpaid,
            is_singular: demand.polished || definite.contains(&0.0),
        }
    }

    /// The rows that are not bounds, in the certificate's numbers.
    fn general_factor(&self) -> Factor {
        let (set, y) = (self.set, &self.y);
        let numbered = |rows: &[f64], first: usize| -> Vec<(usize, f64)> {
            (first..).zip(rows.iter().copied()).filter(|row| row.1 != 0.0).collect()
        };
        let cones = set.cones.iter().enumerate().filter(|(_, cone)| y[cone.start] > 0.0);
        let cones = cones.map(|(k, cone)| (k, y[cone.clone()].to_vec())).collect();
        let mut factor = Factor::new(numbered(&y[set.inequalities.clone()], set.first_inequality), cones);
        factor.equalities = numbered(&y[set.equalities.clone()], 0);
        factor
    }
}

/// The place of a vector's one nonzero entry.
fn only_entry(vector: &[f64]) -> Option<usize> {
    let mut places = (0..vector.len()).filter(|&j| vector[j] != 0.0);
    places.next().filter(|_| places.next().is_none())
}
