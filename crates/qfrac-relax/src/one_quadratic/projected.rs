//! The exact solution of a small pair, given a dual point whose matrix `P` is positive definite.
//!
//! In coordinates where `P` is the identity, the ray from that point with `slope` units of multiplier
//! for each unit of level stays feasible for `1 / kappa` units, where `kappa` is the largest eigenvalue of
//! `G - slope H`. This is convex in the slope, and its eigenvector's `H` value shows the way down.

use super::DualPoint;
use ndarray::{Array1, Array2, Axis, s};
use qfrac_linalg::{Cholesky, eigh};

/// The search converges faster than linearly; this many steps mean that rounding has taken over.
const MAX_STEPS: usize = 40;
/// The primal and dual values agree to this share of their distance from the given point.
const TOLERANCE: f64 = 1e-12;

/// A primal and a dual solution.
pub(super) struct Projected {
    /// The rank-one solution, with `z'Pz = 1`.
    pub z: Array1<f64>,
    /// The ratio at `z`, and the optimal multiplier.
    pub optimum: DualPoint,
    /// The eigenvectors at the optimal slope, one a column, those nearest to the null space first.
    pub eigenvectors: Array2<f64>,
}

/// A unit vector with its `G` and `H` values.
struct Probe {
    vector: Array1<f64>,
    g: f64,
    h: f64,
    /// The slope at which it is the leading eigenvector.
    slope: f64,
}

/// `G` and `H` where `P` is the identity, and the multiplier in `P`.
struct Whitened {
    g: Array2<f64>,
    h: Array2<f64>,
    multiplier: f64,
}

impl Whitened {
    fn probe(&self, vector: Array1<f64>, slope: f64) -> Probe {
        let vector = &vector / vector.dot(&vector).sqrt();
        Probe { g: self.g.dot(&vector).dot(&vector), h: self.h.dot(&vector).dot(&vector), vector, slope }
    }

    /// The reciprocal of the distance from the given level up to the ratio at a feasible probe.
    fn merit(&self, probe: &Probe) -> f64 {
        probe.g / (1.0 - self.multiplier * probe.h)
    }

    /// The better term of the rank-one decomposition of the mixture of two probes that meets the constraint
    /// exactly, with its own slope. The probes may be nearly parallel, so their plane gets an orthonormal basis.
    fn mix(&self, outside: &Probe, inside: &Probe) -> Option<Probe> {
        let along = &outside.vector;
        let across = &inside.vector - along * along.dot(&inside.vector);
        let across = self.probe(&across - along * along.dot(&across), 0.0);
        let cross = self.h.dot(along).dot(&across.vector);
        let root = -cross - (cross * cross - outside.h * across.h).sqrt().copysign(cross);
        let term = |(cos, sin): (f64, f64)| {
            let mut term = self.probe(along * cos + &across.vector * sin, 0.0);
            let tangent = &across.vector * cos - along * sin;
            term.slope = self.g.dot(&term.vector).dot(&tangent) / self.h.dot(&term.vector).dot(&tangent);
            term
        };
        let terms = [(root, outside.h), (across.h, root)].map(term);
        terms.into_iter().filter(|term| term.g.is_finite()).max_by(|a, b| a.g.total_cmp(&b.g))
    }
}

/// Solves the pair of the small `forms`. `None` if rounding has lost `centre`'s definiteness or the feasible set.
pub(super) fn solve(forms: &[Array2<f64>; 3], centre: DualPoint) -> Option<Projected> {
    let [f, g, h] = forms;
    let factor = Cholesky::new(f - g * centre.level + h * centre.multiplier)?;
    let white = Whitened { g: factor.whiten(g.view()), h: factor.whiten(h.view()), multiplier: centre.multiplier };
    let last = f.nrows() - 1;
    let (mut outside, mut inside): (Option<Probe>, Option<Probe>) = (None, None);
    let mut primal = (0.0, Array1::zeros(last + 1));
    let mut dual = (f64::INFINITY, 0.0, Array2::zeros((0, 0)));
    let (mut slope, mut stride, mut was_outside) = (0.0, 1.0, None);
    for _ in 0..MAX_STEPS {
        let eigen = eigh((&white.g - &white.h * slope).view()).ok()?;
        let probe = white.probe(eigen.vectors.column(last).to_owned(), slope);
        if eigen.values[last] < dual.0 {
            dual = (eigen.values[last], slope, eigen.vectors);
        }
        // Steps that keep landing on one side are lengthened, so that both ends of the bracket move.
        let is_outside = probe.h > 0.0;
        stride = if was_outside.replace(is_outside) == Some(is_outside) { 2.0 * stride } else { 1.0 };
        *(if is_outside { &mut outside } else { &mut inside }) = Some(probe);
        if inside.is_none() {
            let deepest = eigh(white.h.view()).ok()?.vectors.column(0).to_owned();
            inside = Some(white.probe(deepest, f64::INFINITY)).filter(|probe| probe.h < 0.0);
        }
        let inside = inside.as_ref()?;
        let mixed = outside.as_ref().and_then(|outside| white.mix(outside, inside));
        for candidate in mixed.iter().chain([inside]) {
            if white.merit(candidate) > primal.0 {
                primal = (white.merit(candidate), candidate.vector.clone());
            }
        }
        if primal.0 >= dual.0 * (1.0 - TOLERANCE) {
            break;
        }
        // Newton's step towards the multiplier 0, which never passes it.
        let mut next = -centre.multiplier * white.merit(inside).max(0.0);
        if let Some(outside) = &outside {
            let aim = mixed.map_or(f64::NAN, |mixed| mixed.slope);
            let within = |guess: &f64| outside.slope < *guess && *guess < inside.slope;
            let middle = 0.5 * (outside.slope + inside.slope);
            let guesses = [slope + stride * (aim - slope), middle, aim];
            let Some(guess) = guesses.into_iter().find(within) else { break };
            next = next.max(guess);
        }
        if next == slope {
            break;
        }
        slope = next;
    }
    let ((merit, mut z), (kappa, slope, eigenvectors)) = (primal, dual);
    if !(merit > 0.0 && kappa > 0.0 && kappa.is_finite()) {
        return None;
    }
    let mut eigenvectors = eigenvectors.slice(s![.., ..;-1]).as_standard_layout().into_owned();
    factor.backward(eigenvectors.view_mut());
    factor.backward(z.view_mut().insert_axis(Axis(1)));
    let multiplier = (centre.multiplier + slope / kappa).max(0.0);
    Some(Projected { z, optimum: DualPoint { level: centre.level + 1.0 / merit, multiplier }, eigenvectors })
}
