//! The problem restated in the user's own variables, sparsely, so that double precision suffices; and the way back.
//!
//! Nothing here needs trust. Each step keeps or relaxes the feasible set, points are judged in the original problem,
//! and whatever was proven in a restated problem is checked again in the original.

mod centre;
mod epigraph;
mod implied;
mod scaling;
mod selection;

pub use implied::{flat_variables, has_open_axis};
pub use scaling::{scales_at, variable_scales};

use crate::{Certificate, Problem};
use epigraph::Epigraph;
use ndarray::Array1;
use qfrac_verify::rules::shifted;
use scaling::Sizes;
use selection::Selection;
use std::borrow::Cow;

/// The shift is exact, and so slow: beyond this many coefficients it is left out.
const MAX_SHIFTED_ENTRIES: usize = 300_000;

/// A way to look at the problem. Where one fails, another may not.
#[derive(Clone, Debug, PartialEq)]
pub enum Frame {
    /// Around the centre of its data, without huge bounds, idle variables or an epigraph variable.
    Simplified,
    /// The same around this point.
    Around(Array1<f64>),
    /// The same, with these sizes for the variables. A size of 0 is left to the data.
    Sized(Array1<f64>),
    /// As it is, in the scales that its data suggest.
    Plain,
    /// As it is, in these scales.
    Scaled(Array1<f64>),
}

/// A restated problem.
pub struct Presolved<'a> {
    pub original: &'a Problem,
    pub problem: Cow<'a, Problem>,
    /// The size that each of its variables is likely to have, as a power of two.
    pub scales: Array1<f64>,
    /// The same for the original's variables, as distances from the origin.
    pub units: Array1<f64>,
    /// Its bounds and rows confine each variable.
    pub is_boxed: bool,
    /// The steps, in their order. An empty origin is zero.
    origin: Array1<f64>,
    selection: Option<Selection>,
    epigraph: Option<Epigraph>,
}

impl<'a> Presolved<'a> {
    pub fn new(original: &'a Problem, frame: &Frame) -> Self {
        let sizes = if let Frame::Sized(sizes) = frame { Sizes::given(original, sizes) } else { Sizes::of(original) };
        let simplified = match frame {
            Frame::Simplified | Frame::Sized(_) => Self::simplified(original, &sizes, None),
            Frame::Around(x) => Self::simplified(original, &sizes, Some(x)),
            Frame::Plain | Frame::Scaled(_) => None,
        };
        simplified.unwrap_or_else(|| {
            let bounds = implied::bounds(original);
            let scales =
                if let Frame::Scaled(scales) = frame { scales.clone() } else { sizes.scales(original, &bounds) };
            Self {
                original,
                problem: Cow::Borrowed(original),
                units: scales.clone(),
                scales,
                is_boxed: implied::is_boxed(&bounds),
                origin: Array1::zeros(0),
                selection: None,
                epigraph: None,
            }
        })
    }

    /// `None` if no step applies.
    fn simplified(original: &'a Problem, sizes: &Sizes, around: Option<&Array1<f64>>) -> Option<Self> {
        let (mut problem, mut sizes, mut origin) = (Cow::Borrowed(original), Cow::Borrowed(sizes), Array1::zeros(0));
        let mut units = Array1::ones(original.n());
        if let Some(chosen) =
            centre::origin(original, &sizes, around).filter(|_| entries(original) <= MAX_SHIFTED_ENTRIES)
        {
            let moved = shifted(original, &chosen.point.to_vec())?.problem;
            sizes = Cow::Owned(chosen.sizes(&moved));
            (problem, origin) = (Cow::Owned(moved), chosen.point);
        }
        let selection = Selection::essentials(&problem, &sizes);
        if let Some(selection) = &selection {
            (problem, sizes) =
                (Cow::Owned(selection.apply(&problem, None)?), Cow::Owned(sizes.select(selection.variables())));
        }
        let epigraph = Epigraph::find(&problem);
        if let Some(epigraph) = &epigraph {
            (problem, sizes) = (Cow::Owned(epigraph.apply(&problem)?), Cow::Owned(sizes.select(epigraph.variables())));
        }
        if let Cow::Borrowed(_) = problem {
            return None;
        }
        // A shift's sizes stand. Otherwise the data that were left out must no longer speak.
        let sizes = if sizes.is_local() { sizes.into_owned() } else { Sizes::of(&problem) };
        let bounds = implied::bounds(&problem);
        let scales = sizes.scales(&problem, &bounds);
        for (j, &scale) in scales.iter().enumerate() {
            let j = epigraph.as_ref().map_or(j, |epigraph| epigraph.variables()[j]);
            units[selection.as_ref().map_or(j, |selection| selection.variables()[j])] = scale;
        }
        Some(Self {
            original,
            problem,
            scales,
            units,
            is_boxed: implied::is_boxed(&bounds),
            origin,
            selection,
            epigraph,
        })
    }

    /// Whether this is the original problem.
    pub fn is_plain(&self) -> bool {
        matches!(self.problem, Cow::Borrowed(_))
    }

    /// For each variable, whether a certificate about the original may split it at its bounds.
    /// `sign` is that of the denominator.
    pub fn concave_variables(&self, sign: f64) -> Vec<bool> {
        if self.epigraph.is_some() {
            return vec![false; self.problem.n()];
        }
        let (original, is_concave) = (self.original, self.original.concave_variables(sign));
        let qualifies = |k: usize| {
            let j = self.selection.as_ref().map_or(k, |selection| selection.variables()[k]);
            let origin = self.origin.get(j).copied().unwrap_or(0.0);
            let is_kept = |bound: f64, given: f64| bound + origin == given && given - bound == origin;
            is_concave[j]
                && is_kept(self.problem.lower()[k], original.lower()[j])
                && is_kept(self.problem.upper()[k], original.upper()[j])
        };
        (0..self.problem.n()).map(qualifies).collect()
    }

    /// Whether a point of the original lies on or beyond a bound that this problem lacks.
    pub fn reaches_dropped_bound(&self, x: &Array1<f64>) -> bool {
        self.selection.as_ref().is_some_and(|selection| selection.reaches_dropped_bound(self.original, x))
    }

    /// A point in the original's variables.
    pub fn point(&self, x: Array1<f64>) -> Array1<f64> {
        let x = self.unselected(self.epigraph.as_ref().map_or(x.clone(), |epigraph| epigraph.point(&x)));
        let x = if self.origin.is_empty() { x } else { x + &self.origin };
        match &self.selection {
            Some(selection) => selection.with_idle_values(self.original, x),
            None => x,
        }
    }

    /// The direction of a ray from `x`, in the original's variables.
    pub fn direction(&self, x: &Array1<f64>, direction: Array1<f64>) -> Array1<f64> {
        self.unselected(self.epigraph.as_ref().map_or(direction.clone(), |epigraph| epigraph.direction(x, &direction)))
    }

    fn unselected(&self, x: Array1<f64>) -> Array1<f64> {
        self.selection.as_ref().map_or(x.clone(), |selection| selection.embed(&x))
    }

    /// A claim about this problem as one about the original. Its objective is left to be evaluated there.
    pub fn restore(&self, mut claim: Certificate) -> Certificate {
        if self.is_plain() {
            return claim;
        }
        let (x, opposite) = (claim.x.take().map(Array1::from), claim.opposite.take().map(Array1::from));
        claim.ray = claim.ray.take().zip(x.as_ref()).map(|(ray, x)| self.direction(x, ray.into()).to_vec());
        (claim.x, claim.opposite) = (x.map(|x| self.point(x).to_vec()), opposite.map(|x| self.point(x).to_vec()));
        self.restore_proof(claim)
    }

    /// The same for the signs, lemmas and tree alone.
    pub fn restore_proof(&self, mut claim: Certificate) -> Certificate {
        if let Some(epigraph) = &self.epigraph {
            epigraph.restore(&mut claim);
        }
        if let Some(selection) = &self.selection {
            selection.restore(&mut claim);
        }
        claim.origin = self.origin.to_vec();
        claim
    }
}

/// The number of nonzero coefficients, and of variables.
pub fn entries(problem: &Problem) -> usize {
    let quadratic = scaling::functions(problem).map(|function| &function.quad);
    let linear = [&problem.equalities().a, &problem.inequalities().a]
        .into_iter()
        .chain(problem.cones().iter().map(|cone| &cone.a));
    problem.n() + quadratic.chain(linear).map(|matrix| matrix.entries().count()).sum::<usize>()
}

#[cfg(test)]
mod tests {
    use super::*;
    use ndarray::array;

    fn simplify(text: &str) -> (Problem, Array1<f64>) {
        let original = Problem::from_json(text).unwrap();
        let presolved = Presolved::new(&original, &Frame::Simplified);
        let origin = presolved.point(Array1::zeros(presolved.problem.n()));
        (presolved.problem.into_owned(), origin)
    }

    #[test]
    fn a_distant_disc_comes_to_the_origin() {
        let (problem, origin) = simplify(
            r#"{"n": 2, "ratios": [{"numerator": {"lin": [3, 4]}}],
                "quadratic_constraints": [{"quad": [[1, 0], [0, 1]], "lin": [-2e6, -4e6], "const": 4999999999999}]}"#,
        );
        assert_eq!((origin, problem.quadratic_sides()[0].constant), (array![1e6, 2e6], -1.0));
    }

    #[test]
    fn fixed_and_unused_variables_and_huge_bounds_go() {
        let (problem, origin) = simplify(
            r#"{"n": 3, "ratios": [{"numerator": {"lin": [1, 1, 0]}}], "lower": [0, 2, 5], "upper": [1e20, 2, null],
                "inequalities": {"A": [[-1, -1, 0]], "b": [-3]}}"#,
        );
        assert_eq!((problem.n(), problem.upper()[0], problem.inequalities().b[0]), (1, f64::INFINITY, -1.0));
        assert_eq!(origin, array![0.0, 2.0, 5.0]);
    }

    #[test]
    fn an_epigraph_variable_gives_way_to_what_it_bounds() {
        let (problem, origin) = simplify(
            r#"{"n": 2, "ratios": [{"numerator": {"lin": [0, 3]}}], "lower": [-1, 0],
                "quadratic_constraints": [{"quad": [[1, 0], [0, 0]], "lin": [0, -2], "const": 4}]}"#,
        );
        assert_eq!((problem.n(), problem.ratios().len(), problem.quadratic_sides().len()), (1, 2, 0));
        assert_eq!((problem.objective(array![2.0].view()), origin), (12.0, array![0.0, 2.0]));
    }
}
