//! Pairs of quadratic inequalities that state one equality.

use crate::{Problem, Quadratic, Wide};
use ndarray::Array1;

/// Two functions whose values at one point differ by more than this share of their terms are not opposite.
const SAME_VALUE: f64 = 1e-12;

/// For each quadratic side, the one that is exactly its negative, if there is one.
pub fn of(problem: &Problem) -> Vec<Option<usize>> {
    let sides = problem.quadratic_sides();
    let (own, equalities) = (problem.quadratic_constraints().len(), problem.quadratic_equalities().len());
    let mut opposites = vec![None; sides.len()];
    for k in own..own + equalities {
        (opposites[k], opposites[k + equalities]) = (Some(k + equalities), Some(k));
    }
    if own < 2 {
        return opposites;
    }
    let probe = Array1::from_shape_fn(problem.n(), |j| 2.0 + (1.0 + j as f64).sin());
    let mut probed: Vec<_> = (0..own).map(|k| (k, sides[k].rounded_value(probe.view()))).collect();
    probed.sort_by(|(_, (a, _)), (_, (b, _))| a.abs().total_cmp(&b.abs()));
    for (place, &(k, (value, size))) in probed.iter().enumerate() {
        let near = probed[place + 1..].iter().take_while(|(_, (v, _))| v.abs() - value.abs() <= SAME_VALUE * size);
        let mut unpaired = near.map(|entry| entry.0).filter(|&other| opposites[other].or(opposites[k]).is_none());
        if let Some(other) = unpaired.find(|&other| are_opposite(&sides[k], &sides[other])) {
            (opposites[k], opposites[other]) = (Some(other), Some(k));
        }
    }
    opposites
}

fn are_opposite(h: &Quadratic, other: &Quadratic) -> bool {
    h.constant == -other.constant && h.lin == -&other.lin && h.products() == other.scaled(-1.0).products()
}

impl Quadratic {
    /// The exact coefficient of each `x_i x_j` with `i <= j`, in order and without zeros.
    #[doc(hidden)]
    pub fn products(&self) -> Vec<(usize, usize, Wide)> {
        let mut entries: Vec<_> = self.quad.entries().map(|(i, j, q)| (i.min(j), i.max(j), q)).collect();
        entries.sort_by_key(|&(i, j, _)| (i, j));
        let merged = entries.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1)).map(|run| {
            let (i, j, q) = run[0];
            (i, j, Wide::sum(q, run.get(1).map_or(0.0, |mirrored| mirrored.2)))
        });
        merged.filter(|term| term.2.high != 0.0).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_exact_negatives_pair_up_however_they_are_stored() {
        let problem = Problem::from_json(
            r#"{"n": 2, "ratios": [{"numerator": {}}], "quadratic_equalities": [{"quad": [[1, 0], [0, 0]]}],
                "quadratic_constraints": [{"quad": [[0, 2], [0, 0]], "const": -1}, {"quad": [[0, -2], [0, 0]], "const": 1.0000000000001},
                    {"quad": [[0, -1], [-1, 0]], "const": 1}]}"#,
        );
        assert_eq!(problem.unwrap().opposite_sides(), [Some(2), None, Some(0), Some(4), Some(3)]);
    }
}
