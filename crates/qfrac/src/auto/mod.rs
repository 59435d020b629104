//! The default method: presolve, prove the denominators' signs, then take the cheapest proof that works.

mod acceptance;
mod attainment;
mod ball;
mod bounding;
mod context;
mod convex;
mod dnn;
mod ellipsoids;
mod implied;
mod paths;
mod points;
mod ray;
mod record;
mod reduction;
mod scaling;
mod sharpe;
mod signs;
mod task;
mod tree;

use crate::certificate::{Certificate, Leaf, Node};
use crate::{Problem, Settings, Solution, Status};
use context::Context;
use ndarray::Array1;
use points::Found;
use qfrac_model::Monitor;
use qfrac_relax::lifted::Objective;
use reduction::{Obstacle, Reduction};
use scaling::variable_scales;
use signs::Trouble;
use task::{Answer, Goal, Task};

/// A problem that is feasible and well posed.
struct Prepared<'a> {
    context: Context<'a>,
    objective: Objective,
    signs: Vec<i8>,
    centre: Array1<f64>,
}

/// Solves a problem globally.
pub(crate) fn solve(problem: &Problem, settings: &Settings, monitor: &Monitor) -> Solution {
    if let Some(solution) = crate::one_constraint::solve(problem, settings, monitor) {
        return solution;
    }
    if let Some(solution) = solve_convex(problem, settings, monitor) {
        return solution;
    }
    let scales = variable_scales(problem);
    let mut first = solve_scaled(problem, &scales, settings, monitor);
    if first.status == Status::NotAttained {
        attainment::look_nearby(problem, &scales, settings, monitor, &mut first);
    }
    // Precision often runs out only because the data hid the variables' true sizes.
    if first.status != Status::NumericalLimit {
        return first;
    }
    let nearest_corner = Array1::from_shape_fn(problem.n(), |j| problem.lower()[j].max(-problem.upper()[j]).max(0.0));
    let mut nodes = first.nodes;
    let retried =
        first.x.iter().chain([&nearest_corner]).filter_map(|x| scaling::scales_at(x, &scales)).find_map(|scales| {
            let mut settings = settings.clone();
            settings.node_limit = settings.node_limit.map(|limit| limit.saturating_sub(nodes));
            let solution = solve_scaled(problem, &scales, &settings, monitor);
            nodes += solution.nodes;
            (solution.status.exit_code() != 1).then_some(solution)
        });
    let mut solution = retried.unwrap_or(first);
    solution.nodes = nodes;
    solution
}

/// The sparse path's answer, where that is faster and the checker accepts it.
fn solve_convex(problem: &Problem, settings: &Settings, monitor: &Monitor) -> Option<Solution> {
    let convex = paths::convex::recognise(problem, monitor).filter(|convex| convex.is_faster_sparse())?;
    let mut proven = None;
    convex.solve(settings.gap(), monitor, &mut |claim| {
        proven = (claim.status.is_conclusive() && crate::verify(problem, &claim).is_ok()).then_some(claim);
        proven.is_some()
    });
    proven.map(|claim| conclude(claim, convex.name(), 1, settings))
}

fn solve_scaled(problem: &Problem, scales: &Array1<f64>, settings: &Settings, monitor: &Monitor) -> Solution {
    let Prepared { context, objective, signs, centre } = match prepare(problem, scales, settings, monitor) {
        Ok(prepared) => prepared,
        Err(solution) => return *solution,
    };
    let Answer { status, method, best, bound, nodes, tree, ray } =
        Task::new(&context, objective, Goal::Optimum, settings.gap(), centre).run();
    let nodes = context.nodes + nodes;
    if let Some(claim) = ray {
        return conclude(claim, "ray", nodes, settings);
    }
    let mut claim = Certificate::new(status);
    claim.objective = best.as_ref().map(|best| problem.objective(best.x.view()));
    claim.x = best.map(|best| best.x.to_vec());
    claim.bound = bound.is_finite().then(|| problem.sense().sign() * bound);
    (claim.signs, claim.lemmas, claim.tree) = (signs, context.lemmas, tree);
    ellipsoids::attach(&context.reduction, &mut claim);
    conclude(claim, method, nodes, settings)
}

/// One local search from the centre of the feasible set, with no claim.
pub(crate) fn local(problem: &Problem, settings: &Settings, monitor: &Monitor) -> Solution {
    let Prepared { context, objective, centre, .. } =
        match prepare(problem, &variable_scales(problem), settings, monitor) {
            Ok(prepared) => prepared,
            Err(solution) => return *solution,
        };
    let task = Task::new(&context, objective, Goal::Optimum, settings.gap(), centre);
    task.start();
    let mut solution = Solution::new(monitor.stop().unwrap_or(Status::Feasible), "local");
    solution.x = task.findings().best.take().map(|best| best.x);
    solution.objective = solution.x.as_ref().map(|x| problem.objective(x.view()));
    solution
}

/// The status and the proven value of the root relaxation, as a minimisation.
pub(crate) fn dnn(problem: &Problem, settings: &Settings, monitor: &Monitor) -> (Status, f64) {
    match prepare(problem, &variable_scales(problem), settings, monitor) {
        Ok(Prepared { context, objective, centre, .. }) => {
            dnn::value(&Task::new(&context, objective, Goal::Optimum, settings.gap(), centre))
        }
        Err(solution) => (solution.status, f64::NEG_INFINITY),
    }
}

/// Presolves, finds a feasible point and proves the signs; or else gives the final result.
fn prepare<'a>(
    problem: &'a Problem,
    scales: &Array1<f64>,
    settings: &'a Settings,
    monitor: &'a Monitor,
) -> Result<Prepared<'a>, Box<Solution>> {
    let end = |claim, method, nodes| Box::new(conclude(claim, method, nodes, settings));
    if Reduction::bytes(problem) > settings.memory_limit as f64 {
        return Err(end(Certificate::new(Status::MemoryLimit), "presolve", 0));
    }
    let reduction = Reduction::new(problem, scales).map_err(|obstacle| match obstacle {
        Obstacle::Numerical => end(Certificate::new(Status::NumericalLimit), "presolve", 0),
        Obstacle::InconsistentEqualities => {
            let mut leaf = Leaf::default();
            leaf.singular = true;
            // Rows that are only nearly dependent have a distant solution. The checker tells the two apart.
            let claim =
                Some(infeasible(vec![Node::Leaf(leaf.into())])).filter(|claim| crate::verify(problem, claim).is_ok());
            end(claim.unwrap_or(Certificate::new(Status::NumericalLimit)), "presolve", 0)
        }
    })?;
    if let Some(limit) = monitor.stop() {
        return Err(end(Certificate::new(limit), "presolve", 0));
    }
    let bounded = implied::bounds(problem).iter().flatten().all(|bound| bound.is_finite());
    let mut context =
        Context { problem, settings, monitor, reduction, bounded, has_point: false, lemmas: Vec::new(), nodes: 0 };
    let witness = match first_point(&context) {
        Answer { best: Some(witness), nodes, .. } => {
            (context.nodes, context.has_point) = (nodes, true);
            witness
        }
        Answer { status: Status::Infeasible, method, nodes, tree, .. } => {
            let mut claim = infeasible(tree);
            ellipsoids::attach(&context.reduction, &mut claim);
            return Err(end(claim, method, nodes));
        }
        Answer { status, method, nodes, .. } => return Err(end(Certificate::new(status), method, nodes)),
    };
    match signs::objective(&mut context, &witness) {
        Ok((objective, signs)) => Ok(Prepared { context, objective, signs, centre: witness.local.point }),
        Err(trouble) => Err(end(unproven_signs(problem, witness, trouble), "denominator-sign", context.nodes)),
    }
}

/// A central feasible point, or the proof that there is none.
fn first_point(context: &Context<'_>) -> Answer {
    let centre = context.local_solver().centre(None);
    let nothing = Objective { ratios: Vec::new(), floors: Vec::new() };
    let task = Task::new(context, nothing, Goal::Point, context.settings.gap(), centre.point.clone());
    if task.offer(centre.clone()) {
        return task.finish(Status::Feasible, "local", f64::NEG_INFINITY, 0);
    }
    // Where the violation is least, the multipliers of convex constraints are a Farkas proof.
    let region = context.reduction.set.region(&[]);
    let candidates = [region.pruned(&[], &centre.multipliers), centre.multipliers];
    match candidates.into_iter().find_map(|multipliers| task.attempt(&region, f64::INFINITY, 0.0, multipliers)) {
        Some(proof) => {
            let bound = task.keep(0, &proof);
            task.finish(Status::Infeasible, "farkas", bound, 1)
        }
        None => {
            let centre = task.local.patient_centre();
            if task.offer(centre) { task.finish(Status::Feasible, "local", f64::NEG_INFINITY, 0) } else { task.run() }
        }
    }
}

fn infeasible(tree: Vec<Node>) -> Certificate {
    let mut claim = Certificate::new(Status::Infeasible);
    claim.tree = tree;
    claim
}

fn unproven_signs(problem: &Problem, witness: Found, trouble: Trouble) -> Certificate {
    let mut claim = Certificate::new(Status::IllPosed);
    match trouble {
        Trouble::IllPosed(x, opposite) => (claim.x, claim.opposite) = (Some(x.to_vec()), opposite.map(|x| x.to_vec())),
        Trouble::Limit(status, lowest) => {
            let x = lowest.unwrap_or(witness.x);
            claim.status = status;
            claim.objective = Some(problem.objective(x.view())).filter(|value| value.is_finite());
            claim.x = Some(x.to_vec());
        }
    }
    claim
}

fn conclude(claim: Certificate, method: &str, nodes: u64, settings: &Settings) -> Solution {
    let mut solution = Solution::new(claim.status, method);
    (solution.objective, solution.bound, solution.nodes) = (claim.objective, claim.bound, nodes);
    solution.x = claim.x.clone().map(Array1::from);
    solution.certificate = settings.certificate.then_some(claim);
    solution
}
