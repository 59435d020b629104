//! What a search over boxes proves first: each denominator's sign and floor, and for a sum the ratios' ranges.

use super::search::Search;
use super::structure;
use crate::auto::certify::{Basis, Cause, Ledger};
use crate::auto::parts::{self, Solved, Solver};
use crate::auto::store::Point;
use crate::certificate::{Fact, Floor, Step};
use crate::{Certificate, Domain, Problem, Settings, Status};
use ndarray::{Array1, ArrayView1};
use qfrac_linalg::{Cholesky, norm};
use qfrac_linear::Relaxation;
use qfrac_verify::rules::{Bounds, Facts, Premises, Signed, floor_problem, range_problem};

/// Any positive bound proves a sign. Half the least value also makes a useful floor.
const SIGN_GAP: f64 = 0.5;
/// A positive domain does without a floor, so none is sought below this share of the denominator's terms.
const LEAST_FLOOR: f64 = 1e-6;
/// A first try at a sign, or at a range, takes at most this many nodes; and fewer, if they would cost over the second.
const MAX_NODES: u64 = 200;
const MAX_COST: f64 = 5e8;
const LEAST_NODES: u64 = 3;
/// Up to this many variables every node is cheap.
const FEW_VARIABLES: usize = 16;
/// The gaps of a ratio's range, which the search will tighten.
const RANGE_GAP: f64 = 1e-2;
const ABSOLUTE_RANGE_GAP: f64 = 1e-6;
/// Ranges that end at infinity may together use this share of the sum's gap.
const RANGES_SHARE: f64 = 0.25;
/// A floor from intervals alone lies this share below their value.
const RETREAT: f64 = 1e-9;
/// The range of a sum of squares starts this share of its coefficients below zero.
const BELOW_ZERO: f64 = 1e-8;
const UNIT: Signed = Signed { sign: 1.0, least: 1.0 };

/// Premises with their proofs.
#[derive(Clone, Default)]
pub struct Proven {
    pub premises: Premises,
    pub floors: Vec<Floor>,
    pub ranges: Vec<Floor>,
}

impl Proven {
    /// For a local search, which needs no proof.
    pub fn assumed(signs: Vec<Signed>) -> Self {
        Self { premises: Premises { signs, ..Premises::default() }, ..Self::default() }
    }

    /// The signs that the denominators have at `x`, if intervals or a few nodes of `solve` prove them.
    pub fn at_once(ledger: &Ledger<'_>, x: &Array1<f64>, solve: Solver) -> Option<Self> {
        let mut proven = Self::default();
        for (i, g) in ledger.problem.ratios().iter().map(|ratio| &ratio.denominator).enumerate() {
            if let Some(signed) = Signed::constant(g) {
                proven.premises.signs.push(signed);
                continue;
            }
            let sign = g.value(x.view()).signum();
            let problem = floor_problem(ledger.problem, i, sign)?;
            let settings = ledger.settings.clone().rel_gap(SIGN_GAP).abs_gap(0.0).node_limit(LEAST_NODES);
            let by_solving = || exact_floor(&problem, i, &parts::auxiliary(ledger, &problem, settings, solve));
            let floor = by_intervals(&problem, i).or_else(by_solving).filter(|floor| floor.least > 0.0)?;
            proven.premises.signs.push(Signed { sign, least: floor.least });
            proven.floors.push(floor);
        }
        Some(proven)
    }

    /// A claim that has these premises, and no steps yet.
    pub fn into_claim(self, status: Status) -> Certificate {
        let mut claim = Certificate::new(status);
        claim.signs = self.premises.signs.iter().map(|signed| signed.sign as i8).collect();
        (claim.floors, claim.ranges, claim.axes) = (self.floors, self.ranges, self.premises.axes);
        claim
    }
}

pub struct Prover<'l, 'a> {
    pub ledger: &'l mut Ledger<'a>,
    pub units: &'l Array1<f64>,
    /// What solves any problem. Without it, a sign that short searches do not prove is left to the lifted bound.
    pub solve: Option<Solver>,
}

impl Prover<'_, '_> {
    /// The nodes of a first try. The lifted tree's rival has only quick linear programs.
    fn first_nodes(&self) -> u64 {
        let is_large = self.solve.is_some() && self.ledger.problem.n() > FEW_VARIABLES;
        let cost =
            is_large.then(|| structure::relaxations(self.ledger.problem).first().map(|entrant| entrant.cost)).flatten();
        cost.map_or(MAX_NODES, |cost| ((MAX_COST / cost) as u64).clamp(LEAST_NODES, MAX_NODES))
    }

    /// `None` if a sign is not proven. The ledger may then have its answer: a zero, or a ray.
    pub fn prove(mut self) -> Option<Proven> {
        let (problem, mut proven) = (self.ledger.problem, Proven::default());
        for (i, ratio) in problem.ratios().iter().enumerate() {
            let constant =
                Signed::constant(&ratio.denominator).filter(|own| own.sign > 0.0 || problem.domain() == Domain::All);
            let (signed, floor) = constant.map(|signed| (signed, None)).or_else(|| self.sign(i))?;
            proven.premises.signs.push(signed);
            proven.floors.extend(floor);
        }
        for i in (0..problem.ratios().len()).filter(|_| problem.is_sum()) {
            proven.ranges.extend(
                self.range(
                    i,
                    proven.floors.iter().find(|floor| floor.ratio == i && proven.premises.signs[i].sign > 0.0),
                ),
            );
        }
        proven.premises.ranges = proven.ranges.iter().map(|range| (range.ratio, range.least)).collect();
        (!self.ledger.is_over()).then_some(proven)
    }

    fn sign(&mut self, i: usize) -> Option<(Signed, Option<Floor>)> {
        let (problem, mut witnesses) = (self.ledger.problem, Vec::new());
        let signed = |sign: f64, floor: Floor| (Signed { sign, least: floor.least }, Some(floor));
        if problem.domain() == Domain::Positive {
            return Some(
                self.floor(i, 1.0, self.first_nodes(), &mut witnesses)
                    .map_or((Signed::OPEN, None), |floor| signed(1.0, floor)),
            );
        }
        let (bounds, g) = (Bounds::of(problem), &problem.ratios()[i].denominator);
        let x = self
            .ledger
            .store
            .best()
            .map_or_else(|| (0..problem.n()).map(|j| bounds.anchor(j)).collect(), |best| best.x);
        let likely = if g.value(x.view()) < 0.0 { -1.0 } else { 1.0 };
        let budgets = [self.first_nodes()].into_iter().chain(self.solve.map(|_| u64::MAX));
        for (nodes, sign) in budgets.flat_map(|nodes| [(nodes, likely), (nodes, -likely)]) {
            let is_refuted = witnesses.iter().any(|x: &Array1<f64>| sign * g.value(x.view()) <= 0.0);
            if let Some(floor) = (!is_refuted).then(|| self.floor(i, sign, nodes, &mut witnesses)).flatten() {
                return Some(signed(sign, floor));
            }
            if self.solve.is_some() && (self.shows_zero(i, &witnesses) || self.ledger.is_over()) {
                return None;
            }
        }
        if self.solve.is_some() {
            self.range(i, None);
            self.ledger.give_up(Status::NumericalLimit, Cause::Denominator(i), "denominator-sign");
        }
        None
    }

    /// Whether the checker finds a zero near one of these points, or a change of sign between two.
    fn shows_zero(&mut self, i: usize, witnesses: &[Array1<f64>]) -> bool {
        let value = |x: &Array1<f64>| self.ledger.problem.ratios()[i].denominator.value(x.view());
        let Some(nearest) = witnesses.iter().min_by(|a, b| value(a).abs().total_cmp(&value(b).abs())) else {
            return false;
        };
        let mut claim = Certificate::new(Status::IllPosed);
        claim.opposite = witnesses.iter().find(|x| value(x) * value(nearest) < 0.0).map(|x| x.to_vec());
        claim.x = Some(nearest.to_vec());
        self.ledger.consider(claim, "denominator-sign", Basis::Unproven)
    }

    /// By intervals; then, if the denominator is dense, by the lifted bound; then by boxes.
    fn floor(&mut self, i: usize, sign: f64, nodes: u64, witnesses: &mut Vec<Array1<f64>>) -> Option<Floor> {
        let problem = floor_problem(self.ledger.problem, i, sign)?;
        if let Some(floor) = self.solve.and_then(|_| by_intervals(&problem, i)) {
            return Some(floor);
        }
        let is_optional = self.ledger.problem.domain() == Domain::Positive;
        let terms = problem.ratios()[0].numerator.value_and_size(self.units.view()).1;
        let abs_gap = if is_optional { LEAST_FLOOR * terms } else { 0.0 };
        let settings = self.ledger.settings.clone().rel_gap(SIGN_GAP).abs_gap(abs_gap).node_limit(nodes);
        let relaxation = if self.solve.is_some() {
            structure::relaxations(&problem).first()?.relaxation
        } else {
            Relaxation::Linear
        };
        if let Some(solve) =
            self.solve.filter(|_| relaxation != Relaxation::Linear || has_unbounded_variable(&problem, 0))
        {
            let solved = parts::auxiliary(
                self.ledger,
                &parts::relaxed(&problem)?,
                settings.clone().node_limit(self.first_nodes()),
                solve,
            );
            witnesses.extend(solved.best.iter().map(|best| best.x.clone()).filter(|x| problem.is_feasible(x.view())));
            if let Some(floor) = exact_floor(&problem, i, &solved).filter(|floor| floor.least > 0.0) {
                return Some(floor);
            }
        }
        let (units, mut floor) = (self.units.clone(), None);
        let solved = parts::auxiliary(self.ledger, &problem, settings, |ledger| {
            let Some(search) = Search::new(&problem, Proven::assumed(vec![UNIT]), units, relaxation) else { return };
            // Any turn may find a point of the other sign.
            for turn in std::iter::successors(Some(1), |&turn| {
                (turn < nodes).then(|| turn.saturating_mul(MAX_NODES).min(nodes))
            }) {
                if search.take_turn(ledger, turn).1.is_some() || ledger.store.value() <= 0.0 || ledger.is_over() {
                    break;
                }
            }
            // Any floor holds on an empty set.
            let least = if search.bound() == f64::INFINITY { 1.0 } else { search.bound() };
            floor = (least > 0.0).then(|| Floor::new(i, least, search.claim(&problem)));
        });
        witnesses.extend(solved.best.map(|best| best.x));
        // A sign that is slow to prove should not leave a stopped run without a point.
        witnesses
            .last()
            .filter(|_| floor.is_none() && self.solve.is_some())
            .inspect(|x| self.ledger.store.offer(x, self.units));
        floor
    }

    /// A lower bound on one ratio of a sum. Its point is a start, and its ray or zero may be the whole problem's.
    fn range(&mut self, i: usize, floor: Option<&Floor>) -> Option<Floor> {
        let (problem, solve) = (range_problem(self.ledger.problem, i)?, self.solve?);
        (self.ledger.problem.is_sum() && !self.ledger.is_over()).then_some(())?;
        let is_one_of_many = problem.n() <= self.ledger.problem.ratios().len();
        if let Some(floor) = floor.filter(|_| is_one_of_many).and_then(|floor| as_squares(&problem, i, floor)) {
            return Some(floor);
        }
        let settings: Settings = self.ledger.settings.clone().rel_gap(RANGE_GAP).abs_gap(ABSOLUTE_RANGE_GAP);
        // Integers are needed only where the ratio has no bound between them.
        let continuous = problem.to_builder().integer([]).build().ok().filter(|_| !problem.integer().is_empty());
        continuous.iter().chain([&problem]).find_map(|part| {
            (!self.ledger.is_over()).then_some(())?;
            let solved = parts::auxiliary(self.ledger, part, settings.clone().node_limit(self.first_nodes()), solve);
            let solved = self.closer_at_infinity(part, &solved, solve).unwrap_or(solved);
            solved
                .best
                .iter()
                .filter(|_| solved.runaway.is_none())
                .for_each(|Point { x, .. }| self.ledger.store.offer(x, self.units));
            if solved.is_verdict() {
                self.ledger.consider(solved.claim, solved.method, Basis::Unproven);
                return None;
            }
            exact_floor(&problem, i, &solved)
        })
    }

    /// No split tightens a range whose end lies at infinity, so it is solved again to its share of the sum's gap.
    fn closer_at_infinity(&self, part: &Problem, rough: &Solved, solve: Solver) -> Option<Solved> {
        (rough.runaway.is_some() && !rough.is_verdict()).then_some(())?;
        let whole = self.ledger.settings;
        let share = RANGES_SHARE / self.ledger.problem.ratios().len() as f64;
        let settings = whole.clone().rel_gap(share * whole.rel_gap).abs_gap(share * whole.abs_gap);
        let closer = parts::auxiliary(self.ledger, part, settings.node_limit(self.first_nodes()), solve);
        (closer.bound > rough.bound).then_some(closer)
    }
}

fn has_unbounded_variable(problem: &Problem, i: usize) -> bool {
    let (ratio, is_unbounded) =
        (&problem.ratios()[i], |j: usize| (problem.upper()[j] - problem.lower()[j]).is_infinite());
    [&ratio.numerator, &ratio.denominator].iter().any(|function| {
        let linear = (0..problem.n()).filter(|&j| function.lin[j] != 0.0);
        function.quad.entries().flat_map(|(i, j, _)| [i, j]).chain(linear).any(is_unbounded)
    })
}

fn by_intervals(problem: &Problem, i: usize) -> Option<Floor> {
    let facts = Facts::new(problem, &Proven::assumed(vec![UNIT]).premises)?;
    let (bounds, above) = (facts.whole_box(), |level: f64| vec![(1.0, Fact::Ratio(0, level))]);
    let least = |level: f64| facts.add_up(&above(level), &bounds).map_or(f64::NAN, |sum| sum.expand(&bounds).least());
    let level = (1.0 - RETREAT) * least(0.0);
    let mut proof = Certificate::new(Status::NodeLimit);
    proof.boxes = vec![Step::Leaf(above(level))];
    proof.format = proof.least_format();
    (level > 0.0 && level.is_finite() && least(level) > 0.0).then(|| Floor::new(i, level, proof))
}

/// A numerator that is a sum of squares, as a residual's is, puts the ratio just below zero with no search.
fn as_squares(problem: &Problem, i: usize, floor: &Floor) -> Option<Floor> {
    let [f, g] =
        [&problem.ratios()[0].numerator, &problem.ratios()[0].denominator].map(|function| function.homogenised());
    let level = -BELOW_ZERO * norm(&f) / floor.least;
    let factor = Cholesky::shifted((&f - &g * level).view(), RETREAT * BELOW_ZERO.sqrt() * norm(&f))?.lower();
    let square =
        |root: ArrayView1<'_, f64>| (1.0, Fact::Square(root.iter().skip(1).copied().enumerate().collect(), root[0]));
    let paid = [(1.0, Fact::Ratio(0, 2.0 * level)), (-level, Fact::Floor(0))];
    let mut proof = Certificate::new(Status::NodeLimit);
    proof.boxes = vec![Step::Leaf(factor.columns().into_iter().map(square).chain(paid).collect())];
    (proof.bound, proof.signs, proof.floors) =
        (Some(2.0 * level), vec![1], vec![Floor::new(0, floor.least, floor.proof.clone())]);
    proof.format = proof.least_format();
    crate::verify(problem, &proof).is_ok().then(|| Floor::new(i, 2.0 * level, proof))
}

/// The bound as a floor, if the checker accepts it for `problem` with no tolerance. Any holds on an empty set.
fn exact_floor(problem: &Problem, i: usize, solved: &Solved) -> Option<Floor> {
    let (least, proof) = (if solved.bound == f64::INFINITY { 1.0 } else { solved.bound }, solved.proof());
    let is_exact = least.is_finite() && crate::verify(problem, &proof).is_ok_and(|report| report.tolerant_leaves == 0);
    is_exact.then(|| Floor::new(i, least, proof))
}
