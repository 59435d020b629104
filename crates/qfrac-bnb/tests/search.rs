//! The tree search, on Lipschitz bounds for `|x - 0.3|` over intervals.

use ndarray::array;
use qfrac_bnb::{Brancher, Expansion, Incumbent, Limits, Outcome, search};
use qfrac_model::{Gap, Monitor, Status};

const LIMITS: Limits =
    Limits { gap: Gap { absolute: 1e-9, relative: 0.0 }, nodes: u64::MAX, bytes: usize::MAX, threads: 1 };

struct Intervals {
    /// Intervals narrower than this make the bounding panic.
    fails_below: f64,
}

impl Brancher for Intervals {
    type Node = (f64, f64);

    fn expand(&self, (low, high): (f64, f64), _: f64, _: f64) -> Expansion<(f64, f64)> {
        assert!(high - low >= self.fails_below, "a failure that the test asks for");
        let middle = 0.5 * (low + high);
        let value = (middle - 0.3).abs();
        let children = [(low, middle), (middle, high)].map(|half| (value - (high - low), half)).into();
        Expansion { children, settled: f64::INFINITY, candidate: Some(Incumbent { value, point: array![middle] }) }
    }

    fn bytes(&self, _: &(f64, f64)) -> usize {
        16
    }

    fn observe(&self, _: u64, _: f64, bound: f64) {
        assert!(bound <= 0.0);
    }
}

fn run(fails_below: f64, limits: Limits) -> Outcome {
    let root = Expansion { children: vec![(f64::NEG_INFINITY, (0.0, 1.0))], settled: f64::INFINITY, candidate: None };
    search(&Intervals { fails_below }, root, limits, &Monitor::unlimited())
}

#[test]
fn any_number_of_threads_finds_the_minimum() {
    for threads in [1, 2, 5] {
        let outcome = run(0.0, Limits { threads, ..LIMITS });
        assert_eq!(outcome.status, Status::Optimal);
        assert!((outcome.incumbent.unwrap().point[0] - 0.3).abs() < 1e-9);
    }
}

#[test]
fn limits_keep_a_valid_bound() {
    for (limits, status) in
        [(Limits { nodes: 5, ..LIMITS }, Status::NodeLimit), (Limits { bytes: 40, ..LIMITS }, Status::MemoryLimit)]
    {
        let outcome = run(0.0, limits);
        assert_eq!(outcome.status, status);
        assert!((-1.0..0.0).contains(&outcome.bound));
    }
}

#[test]
fn a_panic_in_a_node_reaches_the_caller() {
    for threads in [1, 3] {
        assert!(std::panic::catch_unwind(|| run(0.1, Limits { threads, ..LIMITS })).is_err());
    }
}
