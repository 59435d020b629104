//! The sign of a denominator: a lemma `sign g >= floor > 0`, from the bounds or from one convex program.

use super::Denominator;
use super::attempts::{ATTEMPTS, Attempt};
use super::offers::{Flow, Offers, leaf};
use crate::certificate::{Factor, Lemma, Node};
use crate::{Certificate, Matrix, Problem, Quadratic, Status};
use qfrac_relax::convex::{Demand, Dual, Function, Goal, Outcome, Settled, Stage};

/// The floor is this share of the bound that the multipliers seem to prove.
const FLOOR_SHARE: f64 = 0.75;
/// A bound below this share of its terms could be rounding.
const CLEAR: f64 = 1e-11;
/// Only the sign is wanted, so the first solve is rough.
const ROUGH: f64 = 1e-3;
/// The share of the denominator's least value that polishing may lose.
const SLACK_SHARE: f64 = 0.1;
/// An interior-point solver leaves a variable this share of its range from an active bound, if its multiplier is zero.
const ON_BOUND: f64 = 1e-5;
/// The secants bend a little more than they must, so that what is left is definite.
const OVERBEND: f64 = 1.001;

/// A candidate proof that `sign g >= floor`.
pub struct Sign {
    pub sign: f64,
    pub floor: f64,
    pub lemma: Lemma,
}

/// The least value of `sign g` within the bounds, for an affine `g`.
pub fn least_in_box(problem: &Problem, g: &Quadratic, sign: f64) -> f64 {
    let least = |(j, &c): (usize, &f64)| (sign * c * problem.lower()[j]).min(sign * c * problem.upper()[j]);
    sign * g.constant + g.lin.iter().enumerate().filter(|term| *term.1 != 0.0).map(least).sum::<f64>()
}

/// Whether each variable of the quadratic part has both bounds.
pub fn is_boxed(problem: &Problem, g: &Quadratic) -> bool {
    let has_both = |j: usize| problem.lower()[j].is_finite() && problem.upper()[j].is_finite();
    g.quad.entries().all(|(i, j, _)| has_both(i) && has_both(j))
}

/// Tries each of the `signs`. If none can be proven, offers the points that show the problem to be ill posed.
pub fn prove(offers: &mut Offers<'_>, denominator: &Denominator, signs: &[f64]) -> Flow<Option<Sign>> {
    let floors: Vec<Floor> = signs.iter().filter_map(|&sign| Floor::new(offers, denominator, sign)).collect();
    if let Some(sign) = floors.iter().find_map(|floor| floor.by_bounds(offers)) {
        return Flow::Continue(Some(sign));
    }
    let mut points = Vec::new();
    for floor in &floors {
        if let Some(sign) = floor.by_program(offers, &mut points)? {
            return Flow::Continue(Some(sign));
        }
    }
    // The other sign has no convex program, but its extreme point may show that both occur.
    if let (0.0, &[only]) = (denominator.curvature, signs)
        && let Some(other) = Floor::new(offers, denominator, -only)
        && other.by_program(offers, &mut points)?.is_some()
    {
        return Flow::Continue(None);
    }
    points.extend(offers.centre()?);
    offer_ill_posed(offers, denominator.index, &points)?;
    Flow::Continue(None)
}

/// Offers two points where the denominator has opposite signs, and then the one where it is nearest to zero.
fn offer_ill_posed(offers: &mut Offers<'_>, index: usize, points: &[Vec<f64>]) -> Flow {
    let g = &offers.problem.ratios()[index].denominator;
    let value = |x: &Vec<f64>| g.value(x[..].into());
    let by = |key: fn(f64) -> f64| points.iter().min_by(|a, b| key(value(a)).total_cmp(&key(value(b))));
    let (Some(lowest), Some(highest), Some(nearest)) = (by(|g| g), by(|g| -g), by(f64::abs)) else {
        return Flow::Continue(());
    };
    let mut claim = Certificate::new(Status::IllPosed);
    if value(lowest) < 0.0 && value(highest) > 0.0 {
        (claim.x, claim.opposite) = (Some(lowest.clone()), Some(highest.clone()));
        offers.offer(claim.clone())?;
    }
    for x in [on_bounds(offers.problem, nearest), nearest.clone()] {
        (claim.x, claim.opposite) = (Some(x), None);
        offers.offer(claim.clone())?;
    }
    let point = points.last().map(|x| offers.at(offers.limit(None), x)).filter(|claim| claim.x.is_some());
    point.map_or(Flow::Continue(()), |claim| offers.offer(claim))
}

/// The point with each entry that is very near a bound put on it.
fn on_bounds(problem: &Problem, x: &[f64]) -> Vec<f64> {
    let snap = |(j, &x): (usize, &f64)| {
        let (lower, upper) = (problem.lower()[j], problem.upper()[j]);
        let width = Some(upper - lower).filter(|width| width.is_finite()).unwrap_or(x.abs().max(1.0));
        [lower, upper].into_iter().find(|bound| (x - bound).abs() <= ON_BOUND * width).unwrap_or(x)
    };
    x.iter().enumerate().map(snap).collect()
}

/// A convex function that is at most `sign g` on the set, because it is that less some products of bounds.
struct Floor {
    index: usize,
    sign: f64,
    function: Function,
    products: Vec<(Factor, Factor)>,
}

impl Floor {
    fn new(offers: &Offers<'_>, denominator: &Denominator, sign: f64) -> Option<Self> {
        let (index, g) = (denominator.index, &offers.problem.ratios()[denominator.index].denominator);
        let (function, products) = match denominator.curvature * sign {
            0.0 => (Function::new(g, sign, offers.monitor)?, Vec::new()),
            bend if bend > 0.0 => (denominator.convex.clone(), Vec::new()),
            _ => Self::with_secants(offers, &g.scaled(sign))?,
        };
        Some(Self { index, sign, function, products })
    }

    /// `g - sum_j d_j (x_j - lower_j) (upper_j - x_j)`, with `d` large enough for diagonal dominance.
    fn with_secants(offers: &Offers<'_>, g: &Quadratic) -> Option<(Function, Vec<(Factor, Factor)>)> {
        let (n, lower, upper) = (offers.problem.n(), offers.problem.lower(), offers.problem.upper());
        let (mut scales, mut bends) = (vec![0.0; n], vec![0.0; n]);
        g.quad.entries().filter(|(i, j, _)| i == j).for_each(|(j, _, c)| scales[j] = c.abs().sqrt());
        for (i, j, c) in g.quad.entries().filter(|&(i, j, _)| scales[i] > 0.0 && scales[j] > 0.0) {
            bends[i] += 0.5 * OVERBEND * c.abs() * scales[i] / scales[j];
            bends[j] += 0.5 * OVERBEND * c.abs() * scales[j] / scales[i];
        }
        let (mut under, mut products) = (g.clone(), Vec::new());
        let bent = || bends.iter().copied().enumerate().filter(|bend| bend.1 > 0.0);
        for (j, bend) in bent() {
            let above = Factor::new(vec![(offers.set.bound_row(j, 1.0)?, bend)], Vec::new());
            products.push((above, Factor::row(offers.set.bound_row(j, -1.0)?)));
            under.lin[j] -= bend * (lower[j] + upper[j]);
            under.constant += bend * lower[j] * upper[j];
        }
        under.quad = Matrix::sparse((n, n), g.quad.entries().chain(bent().map(|(j, bend)| (j, j, bend)))).ok()?;
        Some((Function::new(&under, 1.0, offers.monitor)?, products))
    }

    fn by_bounds(&self, offers: &Offers<'_>) -> Option<Sign> {
        let settled = Dual::of_bounds(offers.set, &self.function).as_settled(Demand::default());
        (settled.is_paid() && is_clear(&settled)).then(|| self.lemma(offers, settled))
    }

    /// Minimises the function. The feasible points met on the way are added to `points`.
    fn by_program(&self, offers: &mut Offers<'_>, points: &mut Vec<Vec<f64>>) -> Flow<Option<Sign>> {
        let (problem, goal) = (offers.problem, Goal::Largest(vec![self.function.clone()]));
        let signed = |x: &[f64]| self.sign * problem.ratios()[self.index].denominator.value(x.into());
        let (mut last, mut doubtful) = (None::<Vec<f64>>, None);
        for attempt in ATTEMPTS {
            offers.go_on()?;
            let size = last.as_deref().map_or(0.0, |x| offers.gap.allowed(signed(x)));
            let Some(frame) = attempt.frame(last.as_deref(), size) else { continue };
            let stage = Stage::new(offers.set, &goal, frame);
            let tolerance = if attempt == Attempt::First { ROUGH } else { attempt.tolerance(offers.gap) };
            match stage.solve(tolerance, offers.monitor) {
                Outcome::Optimum(optimum) => {
                    let Some(x) = optimum.x.map(|x| offers.clipped(x)) else { continue };
                    let slack = SLACK_SHARE * signed(&x);
                    if slack > 0.0 {
                        let demand = Demand { constant: slack, slack, keeps_idle: true, ..Demand::default() };
                        let mut settled = optimum.dual.settle(demand, offers.monitor);
                        let suffices = settled.suffices();
                        settled.margin += slack;
                        if suffices && is_clear(&settled) {
                            return Flow::Continue(Some(self.lemma(offers, settled)));
                        }
                        doubtful = is_clear(&settled).then_some(settled).or(doubtful);
                    }
                    let is_feasible = attempt != Attempt::First && problem.is_feasible(x[..].into());
                    points.extend(is_feasible.then(|| x.clone()));
                    if is_feasible && slack <= 0.0 {
                        return Flow::Continue(None);
                    }
                    last = Some(x);
                }
                Outcome::Ray(direction) => {
                    if let Some(below) = offers.along(&direction, |_, x| signed(x) < 0.0)? {
                        let further = below.iter().zip(&direction).map(|(x, d)| x + d).collect();
                        points.extend([below, further]);
                        return Flow::Continue(None);
                    }
                }
                Outcome::Empty(_) | Outcome::Failed => last = offers.centre()?.or(last),
            }
        }
        Flow::Continue(doubtful.map(|settled| self.lemma(offers, settled)))
    }

    fn lemma(&self, offers: &Offers<'_>, settled: Settled) -> Sign {
        let floor = FLOOR_SHARE * settled.margin;
        let mut leaf = leaf(settled);
        leaf.weights = vec![1.0];
        leaf.products.extend(self.products.iter().cloned());
        let mut diagonal = vec![0.0; offers.problem.n() + 1];
        diagonal[0] = floor;
        Sign { sign: self.sign, floor, lemma: Lemma::new(Some(self.index), diagonal, vec![Node::Leaf(leaf.into())]) }
    }
}

fn is_clear(settled: &Settled) -> bool {
    settled.margin > CLEAR * settled.size
}

impl Sign {
    /// Adds the sign and its lemma to a claim that has those of the earlier ratios.
    pub fn attach(&self, claim: &mut Certificate) {
        claim.signs.push(if self.sign < 0.0 { -1 } else { 1 });
        claim.lemmas.push(self.lemma.clone());
    }
}
