//! One attempt in the dense form: a feasible point, the denominators' signs, and then the objective.

use super::certify::{Cause, Ledger};
use super::context::{Allowance, Context};
use super::lift::{Obstacle, Reduction, ellipsoids};
use super::minimise::minimise;
use super::points::{Found, Goal};
use super::presolve::Presolved;
use super::signs::{self, Trouble};
use super::task::{Answer, Task};
use crate::certificate::{Leaf, Node};
use crate::{Certificate, Status};
use ndarray::Array1;
use qfrac_relax::lifted::Objective;
use std::sync::atomic::Ordering;

/// How an attempt ended. Nothing in it is final: the ledger decides.
pub struct Ending {
    /// About the original problem. Its status is what the attempt believes, or the limit that it met.
    pub claim: Certificate,
    pub method: &'static str,
    pub nodes: u64,
    pub cause: Cause,
    /// Where the attempt got stuck, if not at the best point.
    pub stuck_at: Option<Array1<f64>>,
    /// The direction in which its best point was running away.
    pub runaway: Option<Array1<f64>>,
    /// Its proof rests on definite forms alone.
    pub is_definite: bool,
    /// A denominator keeps its sign up to the rounding of its coefficients.
    pub has_tolerant_sign: bool,
}

impl Ending {
    fn new(claim: Certificate, method: &'static str, nodes: u64, cause: Cause) -> Box<Self> {
        Box::new(Self {
            claim,
            method,
            nodes,
            cause,
            stuck_at: None,
            runaway: None,
            is_definite: true,
            has_tolerant_sign: false,
        })
    }
}

/// A problem that is feasible and well posed.
pub struct Prepared<'a> {
    pub context: Context<'a>,
    objective: Objective,
    centre: Array1<f64>,
}

impl Prepared<'_> {
    pub fn task(&self) -> Task<'_> {
        Task::new(&self.context, &self.objective, Goal::Optimum, self.context.settings.gap(), self.centre.clone())
    }
}

/// Its points go to the ledger's store as they are found.
pub fn attempt(ledger: &Ledger<'_>, presolved: &Presolved<'_>, allowance: Allowance) -> Box<Ending> {
    let prepared = match prepare(ledger, presolved, allowance) {
        Ok(prepared) => prepared,
        Err(ending) => return ending,
    };
    let Answer { status, method, findings, bound, nodes, tree, runaway } = minimise(prepared.task());
    let Context { reduction, signs, lemmas, nodes: earlier, problem, needs_checker, has_tolerant_sign, .. } =
        prepared.context;
    if let Some(claim) = findings.ray {
        return Ending::new(claim, "ray", earlier + nodes, Cause::Gap);
    }
    let mut claim = Certificate::new(status);
    claim.bound = bound.is_finite().then(|| problem.sense().sign() * bound);
    (claim.signs, claim.lemmas, claim.tree) = (signs, lemmas, tree);
    ellipsoids::attach(&reduction, &mut claim);

    let mut claim = presolved.restore_proof(claim);
    if has_tolerant_sign {
        claim.origin.clear();
    }

    let is_falling = findings.anchor.as_ref().is_some_and(|anchor| anchor.local.falling);
    let cause = if is_falling { Cause::Falling } else { Cause::Gap };
    let stuck_at = findings.miss.filter(|miss| miss.value < ledger.store.value()).map(|miss| miss.x);
    Box::new(Ending {
        claim,
        method,
        nodes: earlier + nodes,
        cause,
        stuck_at,
        runaway,
        is_definite: !needs_checker.into_inner(),
        has_tolerant_sign,
    })
}

/// Lifts the problem, finds a feasible point and proves the signs; or else ends the attempt.
pub fn prepare<'a>(
    ledger: &'a Ledger<'a>,
    presolved: &'a Presolved<'a>,
    allowance: Allowance,
) -> Result<Prepared<'a>, Box<Ending>> {
    let (problem, settings, monitor) = (&*presolved.problem, ledger.settings, ledger.monitor);
    let end = |claim| Ending::new(claim, "presolve", 0, Cause::NoPoint);
    if let Some(limit) =
        monitor.stop().or((Reduction::bytes(problem) > settings.memory_limit as f64).then_some(Status::MemoryLimit))
    {
        return Err(end(Certificate::new(limit)));
    }
    let reduction = Reduction::new(problem, &presolved.scales).map_err(|obstacle| match obstacle {
        Obstacle::Numerical => end(Certificate::new(Status::NumericalLimit)),
        // Rows that are only nearly dependent have a distant solution. The checker tells the two apart.
        Obstacle::InconsistentEqualities => {
            let mut leaf = Leaf::default();
            leaf.singular = true;
            end(infeasible(vec![Node::Leaf(leaf.into())]))
        }
    })?;
    let mut context = Context {
        presolved,
        problem,
        store: &ledger.store,
        settings,
        monitor,
        allowance,
        reduction,
        bounded: presolved.is_boxed,
        signs: Vec::new(),
        lemmas: Vec::new(),
        needs_checker: false.into(),
        has_tolerant_sign: false,
        nodes: 0,
    };
    let (witness, nodes) = first_point(&context)?;
    context.nodes = nodes;
    match signs::objective(&mut context, &witness) {
        Ok(objective) => Ok(Prepared { context, objective, centre: witness.local.point }),
        Err(Trouble::IllPosed(claim)) => Err(Ending::new(*claim, "denominator-sign", context.nodes, Cause::Gap)),
        Err(Trouble::Limit(status, i, lowest)) => {
            let mut ending =
                Ending::new(Certificate::new(status), "denominator-sign", context.nodes, Cause::Denominator(i));
            ledger.store.offer(&witness.point.x, &presolved.units);
            ending.stuck_at = Some(lowest);
            Err(ending)
        }
    }
}

/// A central feasible point and the nodes that it took; or the proof that there is none.
fn first_point(context: &Context<'_>) -> Result<(Found, u64), Box<Ending>> {
    let Answer { status, method, findings, nodes, tree, .. } = seek_point(context);
    if let Some(witness) = findings.anchor {
        return Ok((witness, nodes));
    }
    let mut claim = Certificate::new(status);
    if status == Status::Infeasible {
        claim = infeasible(tree);
        ellipsoids::attach(&context.reduction, &mut claim);
    }
    let mut ending = Ending::new(context.presolved.restore_proof(claim), method, nodes, Cause::NoPoint);
    ending.is_definite = !context.needs_checker.load(Ordering::Relaxed);
    ending.stuck_at = findings.miss.map(|miss| miss.x);
    Err(ending)
}

fn seek_point(context: &Context<'_>) -> Answer {
    let centre = context.local_solver().centre(None);
    let nothing = Objective { ratios: Vec::new(), floors: Vec::new() };
    let task = Task::new(context, &nothing, Goal::Point, context.settings.gap(), centre.point.clone());
    if task.points.offer(centre.clone()) {
        return task.finish(Status::Feasible, "local", f64::NEG_INFINITY, 0);
    }
    // Where the violation is least, the multipliers of convex constraints are a Farkas proof.
    let region = context.reduction.set.region(&[]);
    let candidates = [region.pruned(&[], &centre.multipliers), centre.multipliers];
    let definite = candidates.iter().find_map(|m| task.attempt(&region, f64::INFINITY, 0.0, m.clone()));
    let exact = || candidates.iter().find_map(|m| task.attempt_exactly(&region, f64::INFINITY, m.clone()));
    if let Some(proof) = definite.or_else(exact) {
        let bound = task.keep(0, &proof);
        return task.finish(Status::Infeasible, "farkas", bound, 1);
    }
    if task.points.offer(task.points.local.patient_centre()) {
        return task.finish(Status::Feasible, "local", f64::NEG_INFINITY, 0);
    }
    minimise(task)
}

fn infeasible(tree: Vec<Node>) -> Certificate {
    let mut claim = Certificate::new(Status::Infeasible);
    claim.tree = tree;
    claim
}
