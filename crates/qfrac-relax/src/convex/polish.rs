//! Takes the Lagrangian's slopes from an interior-point solver's accuracy to that of rounding.
//!
//! It is Newton's method on the slopes alone. Each multiplier moves in proportion to itself, so it keeps its sign, and
//! the tangents slide along their functions. A cone adds the equation `axis - norm - room = 0`, with `room >= 0`.

use super::dual::Dual;
use super::least_change::{Column, LeastChange};
use qfrac_model::Monitor;

/// A variable with one bound gets this share of its terms as a slope towards it, so that the bound pays exactly.
/// It is above the multipliers' rounding, and within the backward error where no such slope is possible.
pub(super) const PUSH: f64 = 2e-14;
/// A residual below this share of its terms is rounding.
const CONVERGED: f64 = 2e-15;
/// The most factorisations, and the most steps with each. Another is needed when a multiplier reaches zero.
const ROUNDS: usize = 8;
const STEPS: usize = 8;
/// A multiplier that falls below this share of its stride is zero.
const VANISHED: f64 = 1e-11;
/// An equality's stride is at least this share of the multiplier that the solver saw as 1.
const LEAST_STRIDE: f64 = 1e-4;
/// Turning a cone's multiplier costs its angle squared, so that stride is this share of the multiplier.
const TURN: f64 = 1e-2;

/// What a column of the system moves.
#[derive(Clone, Copy)]
enum Knob {
    /// The multiplier of a row, and whether it must stay nonnegative.
    Row(usize, bool),
    Weight(usize),
    /// All of a cone's multiplier.
    Cone(usize),
    Room(usize),
    Form,
}

struct Polisher<'a, 's> {
    dual: &'a mut Dual<'s>,
    rooms: Vec<f64>,
    is_flat: Vec<bool>,
    /// A loss in the Lagrangian's constant that weighs as much as doubling one multiplier.
    slack: f64,
}

/// Improves the multipliers as far as it can. `slack` is the loss in the bound that would matter.
pub(super) fn polish(dual: &mut Dual<'_>, slack: f64, monitor: &Monitor) {
    let rooms = dual.set.cones.iter().enumerate().map(|(k, cone)| (dual.y[cone.start] - dual.norm(k)).max(0.0));
    let rooms = rooms.collect();
    let mut polisher = Polisher { dual, rooms, is_flat: Vec::new(), slack };
    for _ in 0..ROUNDS {
        if monitor.stop().is_some() || polisher.round().is_none() {
            break;
        }
    }
    dual.raise_axes();
}

impl Polisher<'_, '_> {
    /// The steps with one factorisation. `None` if another would not help.
    fn round(&mut self) -> Option<()> {
        self.is_flat = self.dual.curvatures(false).iter().map(|&c| c == 0.0).collect();
        let mut residual = self.residual()?;
        let (knobs, columns): (Vec<_>, Vec<_>) = self.knobs().into_iter().map(|k| (k, self.column(k))).unzip();
        let mut curvature = Vec::new();
        for tangent in self.dual.tangents().filter(|tangent| tangent.weight > 0.0) {
            let entry =
                |&(i, j, c): &(_, _, f64)| (i, j, self.slack * tangent.weight * if i == j { 2.0 * c } else { c });
            curvature.extend(tangent.function.square.terms.iter().map(entry));
        }
        let mut system = LeastChange::new(residual.len(), &curvature, &columns)?;
        for _ in 0..STEPS {
            let (slide, turns) = system.solve(&residual)?;
            let slide: Vec<f64> = slide.iter().map(|u| self.slack * u).collect();
            for tangent in self.dual.tangents_mut().filter(|t| t.weight > 0.0 && !t.function.is_affine()) {
                tangent.function.slide(&mut tangent.plane, &slide);
            }
            let vanished = knobs.iter().zip(turns).filter(|&(&knob, turn)| self.turn(knob, turn)).count();
            if vanished > 0 {
                return Some(());
            }
            residual = self.residual()?;
        }
        None
    }

    /// Each variable's slope less what its bounds take, and then each cone's equation. `None` if all is rounding.
    fn residual(&self) -> Option<Vec<f64>> {
        let (set, y) = (self.dual.set, &self.dual.y);
        let mut slopes = self.dual.slopes();
        slopes.values.pop();
        let (mut residual, mut sizes) = (slopes.values, slopes.sizes);
        sizes.pop();
        for j in (0..set.n()).filter(|&j| self.is_flat[j]) {
            let side = f64::from(set.lower[j].is_finite()) - f64::from(set.upper[j].is_finite());
            residual[j] -= side * PUSH * sizes[j];
        }
        for tangent in self.dual.tangents().filter(|tangent| !tangent.function.is_affine()) {
            sizes.iter_mut().zip(&tangent.function.affine).for_each(|(size, c)| *size += (tangent.weight * c).abs());
        }
        for r in set.bounds.clone() {
            set.rows[r].terms.iter().for_each(|&(j, c)| residual[j] -= y[r] * c);
        }
        set.fixed.clone().flat_map(|r| &set.rows[r].terms).for_each(|&(j, _)| residual[j] = 0.0);
        for (k, cone) in set.cones.iter().enumerate() {
            residual.push(y[cone.start] - self.dual.norm(k) - self.rooms[k]);
            sizes.push(y[cone.start]);
        }
        residual.iter().zip(sizes).any(|(r, size)| r.abs() > CONVERGED * size).then_some(residual)
    }

    /// What can move, each with its stride.
    fn knobs(&self) -> Vec<(Knob, f64)> {
        let Dual { set, y, unit, .. } = &*self.dual;
        let sizes = self.dual.slopes().sizes;
        let free = |r: usize| (Knob::Row(r, false), y[r].abs().max(LEAST_STRIDE * unit[r]));
        let mut knobs: Vec<_> = set.equalities.clone().filter(|&r| y[r] != 0.0).map(free).collect();
        knobs.extend(set.fixed.clone().map(|r| (Knob::Row(r, false), sizes[set.rows[r].terms[0].0])));
        knobs.extend((set.bounds.start..set.inequalities.end).map(|r| (Knob::Row(r, true), y[r])));
        for (k, cone) in set.cones.iter().enumerate() {
            knobs.extend([(Knob::Cone(k), f64::from(y[cone.start] > 0.0)), (Knob::Room(k), self.rooms[k])]);
            knobs.extend(cone.clone().map(|r| (Knob::Row(r, false), TURN * y[cone.start])));
        }
        let movable = self.dual.tangents().enumerate().filter(|(_, tangent)| !tangent.is_held);
        knobs.extend(movable.map(|(i, tangent)| (Knob::Weight(i), tangent.weight)));
        knobs.extend(self.dual.form.map(|(_, multiplier)| (Knob::Form, multiplier.abs())));
        knobs.retain(|&(_, stride)| stride > 0.0);
        knobs
    }

    /// The change of the residual for one stride.
    fn column(&self, (knob, stride): (Knob, f64)) -> Column {
        let Dual { set, y, .. } = &*self.dual;
        let n = set.n();
        let dense = |slopes: &[f64], factor: f64| -> Column {
            slopes[..n].iter().enumerate().filter(|term| *term.1 != 0.0).map(|(j, c)| (j, factor * c)).collect()
        };
        match knob {
            Knob::Row(r, _) => {
                let mut column: Column = set.rows[r].terms.iter().map(|&(j, c)| (j, -stride * c)).collect();
                let k = set.cones.partition_point(|cone| cone.end <= r);
                if let Some(cone) = set.cones.get(k).filter(|cone| cone.contains(&r)) {
                    let norm = (y[cone.start] - self.rooms[k]).max(y[r].abs()).max(f64::MIN_POSITIVE);
                    column.push((n + k, if r == cone.start { stride } else { -stride * y[r] / norm }));
                }
                column
            }
            Knob::Cone(k) => {
                let terms =
                    set.cones[k].clone().flat_map(|r| set.rows[r].terms.iter().map(move |t| (t.0, -y[r] * t.1)));
                let mut terms: Column = terms.chain([(n + k, self.rooms[k])]).collect();
                terms.sort_by_key(|term| term.0);
                terms.chunk_by(|a, b| a.0 == b.0).map(|run| (run[0].0, run.iter().map(|t| t.1).sum())).collect()
            }
            Knob::Room(k) => vec![(n + k, -stride)],
            Knob::Weight(i) => self.dual.tangents().nth(i).map_or(Vec::new(), |tangent| dense(&tangent.plane, stride)),
            Knob::Form => self.dual.form.map_or(Vec::new(), |(form, _)| dense(form, -stride)),
        }
    }

    /// Moves a knob by some strides. Returns whether it has reached zero, and so left the system.
    fn turn(&mut self, (knob, stride): (Knob, f64), strides: f64) -> bool {
        let dual = &mut *self.dual;
        let (value, is_signed) = match knob {
            Knob::Row(r, is_signed) if r < dual.set.inequalities.end => (Some(&mut dual.y[r]), is_signed),
            Knob::Row(r, _) => {
                dual.y[r] += stride * strides;
                return false;
            }
            Knob::Cone(k) => {
                let factor = if 1.0 + strides > VANISHED { 1.0 + strides } else { 0.0 };
                dual.y[dual.set.cones[k].clone()].iter_mut().for_each(|y| *y *= factor);
                return false;
            }
            Knob::Room(k) => (Some(&mut self.rooms[k]), true),
            Knob::Weight(i) => (dual.tangents_mut().nth(i).map(|tangent| &mut tangent.weight), true),
            Knob::Form => (dual.form.as_mut().map(|form| &mut form.1), false),
        };
        let Some(value) = value else { return false };
        *value += stride * strides;
        let has_vanished = if is_signed { *value } else { value.abs() } < VANISHED * stride;
        if has_vanished {
            *value = 0.0;
        }
        has_vanished && !matches!(knob, Knob::Row(r, _) if dual.set.fixed.contains(&r))
    }
}
