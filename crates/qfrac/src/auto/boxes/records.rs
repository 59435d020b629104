//! The steps, bounds and splits of a search over boxes, from which its proof is cut.

use crate::certificate::{Fact, Step, Sum};
use qfrac_linear::Leaf;

/// The root is record 0, and children come after their parents.
pub struct Records {
    records: Vec<Record>,
    bytes: usize,
    /// A step that refutes the root outright.
    refutation: Option<Step>,
}

#[derive(Default)]
struct Record {
    steps: Vec<Step>,
    leaf: Option<Leaf>,
    /// With the first of its two children.
    split: Option<(Step, usize)>,
}

impl Records {
    pub fn new() -> Self {
        Self { records: vec![Record::default()], bytes: 0, refutation: None }
    }

    pub fn refute(&mut self, step: Step) {
        self.refutation = Some(step);
    }

    pub fn bytes(&self) -> usize {
        self.bytes + self.records.len() * size_of::<Record>()
    }

    /// Notes what became of a node, and returns the record of its first child.
    pub fn note(&mut self, node: usize, steps: Vec<Step>, leaf: Option<Leaf>, split: Option<Step>) -> usize {
        self.bytes +=
            steps.iter().map(step_bytes).sum::<usize>() + leaf.as_ref().map_or(0, |leaf| sum_bytes(&leaf.sum));
        let first = self.records.len();
        self.records.resize_with(first + 2 * usize::from(split.is_some()), Record::default);
        self.records[node] = Record { steps, leaf, split: split.map(|split| (split, first)) };
        first
    }

    /// The highest bound that they prove.
    pub fn bound(&self) -> f64 {
        let mut bounds = vec![f64::NEG_INFINITY; self.records.len()];
        for (node, Record { leaf, split, .. }) in self.records.iter().enumerate().rev() {
            let below = split.as_ref().map_or(f64::NEG_INFINITY, |&(_, first)| bounds[first].min(bounds[first + 1]));
            bounds[node] = leaf.as_ref().map_or(below, |leaf| leaf.bound.max(below));
        }
        if self.refutation.is_some() { f64::INFINITY } else { bounds[0] }
    }

    /// The shortest proof of a bound that is no higher than [`Self::bound`].
    pub fn proof(&self, bound: f64) -> Vec<Step> {
        if let Some(step) = &self.refutation {
            return vec![step.clone()];
        }
        let (mut proof, mut pending) = (Vec::new(), vec![0]);
        while let Some(node) = pending.pop() {
            match &self.records[node] {
                Record { steps, leaf: Some(leaf), .. } if leaf.bound >= bound => {
                    proof.extend(steps[..leaf.steps].iter().cloned().chain([Step::Leaf(leaf.sum.clone())]));
                }
                Record { steps, split: Some((split, first)), .. } => {
                    proof.extend(steps.iter().chain([split]).cloned());
                    pending.extend([first + 1, *first]);
                }
                _ => return Vec::new(),
            }
        }
        proof
    }
}

fn step_bytes(step: &Step) -> usize {
    size_of::<Step>()
        + match step {
            Step::Narrow(sum, ends) => sum_bytes(sum) + size_of_val(&ends[..]),
            Step::Enclose(_, sums) => sums.iter().map(|(_, sum)| sum_bytes(sum)).sum(),
            _ => 0,
        }
}

/// Twice what it takes, as the proof is a copy.
fn sum_bytes(sum: &Sum) -> usize {
    let held = sum.iter().map(|(_, fact)| match fact {
        Fact::Square(slopes, _) | Fact::Whole(slopes, _) | Fact::Tangent(_, _, slopes) => size_of_val(&slopes[..]),
        Fact::Cone(_, y) => size_of_val(&y[..]),
        _ => 0,
    });
    2 * (size_of_val(&sum[..]) + held.sum::<usize>())
}
