//! The targets for two threads against one.

use super::targets::ratio_line;
use crate::results::Case;
use crate::row::Row;

const SPEEDUP: f64 = 1.6;
/// Trees that one thread closes in fewer seconds measure the root, which is not shared, and the clock's noise.
const SHORTEST_TREE: f64 = 1.0;
/// A verdict on trees needs this many.
const FEWEST_TREES: usize = 10;

pub fn rows(cases: &[Case<'_>]) -> [Vec<String>; 2] {
    let mut trees = races(cases, "auto");
    trees.retain(|(_, one)| one.charged() >= SHORTEST_TREE && one.outcome.nodes > Some(1));
    let class = format!("Two threads, trees of {SHORTEST_TREE} s or more");
    let mut on_trees = ratio_line(&class, Some(SPEEDUP), "one thread", &trees);
    if trees.len() < FEWEST_TREES && !races(cases, "auto").is_empty() {
        on_trees.pop();
        on_trees.push(format!("inconclusive: fewer than {FEWEST_TREES} such trees"));
    }
    [on_trees, ratio_line("Two threads, grids", Some(SPEEDUP), "one thread", &races(cases, "grid"))]
}

/// The rows on two threads and on one, for each instance that one thread solved.
fn races<'a>(cases: &[Case<'a>], method: &str) -> Vec<(&'a Row, &'a Row)> {
    cases.iter().filter_map(|case| Some((case.threaded(method, 2)?, case.solved(method)?))).collect()
}
