//! An open box, and the worker that bounds and splits it.

use crate::convex::Convex;
use crate::deduce::{Narrowing, Refuted};
use crate::dense::Dense;
use crate::lifted::{Lifted, Start};
use crate::model::{Model, Relaxation};
use crate::semidefinite::Semidefinite;
use crate::solver::Solver;
use crate::work::{Leaf, Origin, Points, Work};
use qfrac_model::Monitor;
use qfrac_model::certificate::{End, Step};
use qfrac_verify::rules::Bounds;
use std::sync::Arc;

/// Each time that tightening by programs does not pay, the box's descendants wait this many times as many generations
/// for the next try.
const BACKING_OFF: usize = 3;

/// An open box.
#[derive(Clone)]
pub struct Node {
    pub bounds: Bounds,
    pub depth: usize,
    /// The variables whose bounds have moved since the last propagation.
    moved: Vec<usize>,
    start: Option<Start>,
    origin: Option<Origin>,
    wait: Wait,
    /// The root's box, once it has been tightened.
    root: Option<Arc<Bounds>>,
}

/// The generations until the next tightening by linear programs, and the length of the whole wait.
#[derive(Clone, Copy, Default)]
struct Wait {
    left: usize,
    whole: usize,
}

impl Wait {
    fn is_over(self) -> bool {
        self.left == 0
    }

    fn next(self, has_paid: bool) -> Self {
        let longer = BACKING_OFF * self.whole.max(1);
        match self.is_over() {
            true if has_paid => Self::default(),
            true => Self { left: longer, whole: longer },
            false => Self { left: self.left - 1, ..self },
        }
    }
}

impl Node {
    pub fn root(bounds: Bounds) -> Self {
        Self {
            moved: (0..bounds.0.len()).collect(),
            bounds,
            depth: 0,
            start: None,
            origin: None,
            wait: Wait::default(),
            root: None,
        }
    }

    /// The root's box, as it was when it was split.
    pub fn root_bounds(&self) -> &Bounds {
        self.root.as_deref().unwrap_or(&self.bounds)
    }

    pub fn bytes(&self) -> usize {
        let start = self.start.as_ref().map_or(0, |start| start.0.bytes() + 2 * size_of_val(&start.1[..]));
        size_of::<Self>() + size_of_val(&self.bounds.0[..]) + start
    }
}

/// What became of a box.
pub struct Outcome {
    pub steps: Vec<Step>,
    pub leaf: Option<Leaf>,
    /// Absent if the box is closed, or cannot be split.
    pub children: Option<(Step, [Node; 2])>,
    /// The child that is likelier to hold good points.
    pub preferred: usize,
    pub is_closed: bool,
}

/// One thread's solver.
pub struct Worker(Engine);

enum Engine {
    Lifted(Box<dyn Solver>),
    Convex(Box<Convex>),
}

impl Worker {
    pub fn new(model: &Model) -> Self {
        Self(match model.relaxation {
            Relaxation::Linear => Engine::Lifted(Box::new(Dense::default())),
            Relaxation::Semidefinite => Engine::Lifted(Box::new(Semidefinite::default())),
            Relaxation::Convex => Engine::Convex(Box::default()),
        })
    }

    pub fn expand(&mut self, model: &Model, node: Node, points: &dyn Points, monitor: &Monitor) -> Outcome {
        let Node { bounds, depth, moved, mut start, origin, wait, root } = node;
        let narrowing = Narrowing { model, bounds, level: points.level(), steps: Vec::new(), moved };
        let mut work =
            Work { narrowing, points, monitor, root: root.as_deref(), origin, leaf: None, relaxed: None, branch: None };
        let ended = match &mut self.0 {
            Engine::Lifted(solver) => Lifted { work: &mut work, start: &mut start }.run(
                &mut **solver,
                depth == 0,
                wait.is_over() || model.is_sum(),
            ),
            Engine::Convex(convex) => convex.run(&mut work).map(|()| false),
        };
        let Work { narrowing: Narrowing { bounds, level, steps, moved, .. }, leaf, relaxed, branch, .. } = work;
        let wait = match ended {
            Ok(has_paid) => wait.next(has_paid),
            Err(Refuted(sum)) => {
                let leaf = Some(Leaf { bound: level, steps: steps.len(), sum });
                return Outcome { steps, leaf, children: None, preferred: 0, is_closed: true };
            }
        };
        let root = root.unwrap_or_else(|| Arc::new(bounds.clone()));
        let child = |(end, value): (End, f64)| {
            let (mut bounds, moved) = (bounds.clone(), [&moved[..], &[end.variable()]].concat());
            model.facts.narrow(&mut bounds, end, value);
            let origin = relaxed.as_ref().and_then(|relaxed| Origin::new(model, relaxed, end, value));
            Node { bounds, depth: depth + 1, moved, start: start.clone(), origin, wait, root: Some(root.clone()) }
        };
        let preferred = branch.as_ref().map_or(0, |branch| branch.preferred);
        let children = branch.map(|branch| (branch.step, branch.parts.map(child)));
        Outcome { steps, leaf, children, preferred, is_closed: false }
    }
}
