//! Xu and Zhou (2021): branch and bound on the enhanced second-order cone relaxation.

use crate::{Error, Method, Problem, Progress, Relaxation, Settings, Solution, Status};
use qfrac_bnb::{Brancher, Expansion, Incumbent, Limits, search};
use qfrac_model::Monitor;
use qfrac_relax::papers::xu_zhou::{Interval, Reduction, is_compact};
use std::sync::{Mutex, PoisonError};

/// Below this, `t_i - xi_i^2` is the conic solver's noise, and branching cannot raise the bound.
const LEAST_EXCESS: f64 = 1e-11;
/// A box on which the conic solver failed is halved until it is this narrow.
const LEAST_WIDTH: f64 = 1e-4;

/// Checks that the problem is the paper's (1), and reduces it to (7).
fn reduce(
    problem: &Problem,
    method: &'static str,
    settings: &Settings,
    monitor: &Monitor,
) -> Result<Result<Reduction, Status>, Error> {
    let require = |holds: bool, assumption: &str| super::subproblem::require(holds, method, assumption);
    require(problem.ratios().len() == 1, "there must be one ratio")?;
    let denominator = &problem.ratios()[0].denominator;
    let multiple = denominator.constant;
    let is_norm = denominator.lin.iter().all(|&c| c == 0.0)
        && denominator.quad.entries().eq((0..problem.n()).map(|i| (i, i, multiple)));
    require(is_norm, "the denominator must be |x|^2 + 1, or a multiple of it")?;
    let is_standard = problem.lower().iter().all(|&lower| lower == 0.0)
        && problem.upper().iter().all(|upper| upper.is_infinite())
        && problem.inequalities().b.is_empty()
        && problem.quadratic_sides().is_empty()
        && problem.cones().is_empty();
    require(is_standard, "the constraints must be Ax = a and x >= 0, and no others")?;
    let reduction = Reduction::new(problem, problem.sense().sign() / multiple, settings.memory_limit, monitor);
    require(reduction.is_err() || is_compact(problem, monitor), "Ax = 0 and x >= 0 must imply x = 0")?;
    Ok(reduction)
}

/// Relaxation (5), (6) or (8).
pub(crate) fn bound(
    problem: &Problem,
    relaxation: Relaxation,
    settings: &Settings,
    monitor: &Monitor,
) -> Result<(Status, f64), Error> {
    Ok(match reduce(problem, relaxation.name(), settings, monitor)? {
        Err(status) => (status, f64::NEG_INFINITY),
        Ok(reduction) if relaxation == Relaxation::SocpClassical => reduction.classical(monitor),
        Ok(reduction) if relaxation == Relaxation::SocpEnhanced => {
            let relaxed = reduction.enhanced(&reduction.initial_box(monitor), monitor);
            (relaxed.status, relaxed.bound)
        }
        Ok(reduction) => reduction.doubly_nonnegative(settings.memory_limit, monitor),
    })
}

/// Algorithm 1. Its count of nodes is 1 at the root, plus 1 for each branching.
pub(crate) fn solve(problem: &Problem, settings: &Settings, monitor: &Monitor) -> Result<Solution, Error> {
    let name = Method::XuZhou.name();
    let reduction = match reduce(problem, name, settings, monitor)? {
        Ok(reduction) => reduction,
        Err(status) => return Ok(Solution::new(status, name)),
    };
    let tree = Tree { problem, reduction, monitor, trace: Mutex::default() };
    let root = tree.relax([tree.reduction.initial_box(monitor)]);
    let best = root.candidate.as_ref().map_or(f64::INFINITY, |candidate| candidate.value);
    tree.observe(0, best, root.children.iter().fold(root.settled.min(best), |least, child| least.min(child.0)));
    let limits = settings.limits();
    let outcome = search(&tree, root, Limits { nodes: limits.nodes.saturating_sub(1), ..limits }, monitor);

    let point = outcome.incumbent.map(|incumbent| incumbent.point);
    let mut solution = super::subproblem::report(problem, name, outcome.status, point, outcome.bound);
    solution.nodes = 1 + outcome.expansions;
    solution.trace = tree.trace.into_inner().unwrap_or_else(PoisonError::into_inner);
    Ok(solution)
}

struct Tree<'a> {
    problem: &'a Problem,
    reduction: Reduction,
    monitor: &'a Monitor,
    trace: Mutex<Vec<Progress>>,
}

/// A box on which (8) has been solved, and the coordinate `j*` to halve.
struct Node {
    ranges: Vec<Interval>,
    coordinate: usize,
}

impl Tree<'_> {
    /// Solves (8) on each box: lines 1 to 5, and 17 to 40.
    fn relax(&self, boxes: impl IntoIterator<Item = Vec<Interval>>) -> Expansion<Node> {
        let mut expansion = Expansion { children: Vec::new(), settled: f64::INFINITY, candidate: None };
        for ranges in boxes {
            let relaxed = self.reduction.enhanced(&ranges, self.monitor);
            if let Some(point) = self.reduction.point(relaxed.xi.view()).filter(|x| self.problem.is_feasible(x.view()))
            {
                let value = self.problem.sense().sign() * self.problem.objective(point.view());
                if expansion.candidate.as_ref().is_none_or(|other| value < other.value) {
                    expansion.candidate = Some(Incumbent { value, point });
                }
            }
            let coordinate = match relaxed.status {
                Status::Optimal => largest_above(relaxed.excess.iter().copied(), LEAST_EXCESS),
                _ => largest_above(ranges.iter().map(|range| range.width()), LEAST_WIDTH),
            };
            match coordinate {
                Some(coordinate) => expansion.children.push((relaxed.bound, Node { ranges, coordinate })),
                None => expansion.settled = expansion.settled.min(relaxed.bound),
            }
        }
        expansion
    }
}

fn largest_above(values: impl Iterator<Item = f64>, threshold: f64) -> Option<usize> {
    values.enumerate().filter(|(_, value)| *value > threshold).max_by(|a, b| a.1.total_cmp(&b.1)).map(|(i, _)| i)
}

impl Brancher for Tree<'_> {
    type Node = Node;

    fn expand(&self, Node { ranges, coordinate }: Node, _bound: f64, _best: f64) -> Expansion<Node> {
        self.relax(ranges[coordinate].halves().map(|half| {
            let mut ranges = ranges.clone();
            ranges[coordinate] = half;
            ranges
        }))
    }

    fn bytes(&self, node: &Node) -> usize {
        size_of::<Node>() + size_of_val(node.ranges.as_slice())
    }

    fn observe(&self, expansions: u64, best: f64, bound: f64) {
        let progress = self.monitor.record(1 + expansions, best, bound);
        self.trace.lock().unwrap_or_else(PoisonError::into_inner).push(progress);
    }
}
