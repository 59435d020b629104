//! The papers' worked examples.

use ndarray::array;
use qfrac_model::{Problem, ProblemBuilder, Quadratic, Sense, named};

named! {
    /// A worked example. Sadeghi et al. define the cone with its axis first, and solve with its axis last.
    Example, "example" {
        /// Example 5.1 of Sadeghi et al. with `x1 >= |x2|`. The optimum is 2.
        Sadeghi51AxisFirst = "sadeghi-5.1-axis-first",
        /// Example 5.1 with `x2 >= |x1|`. The optimum is 6, as published.
        Sadeghi51AxisLast = "sadeghi-5.1-axis-last",
        /// Example 5.2 with `x1 >= |x2|`. The optimum is `-15 - sqrt(221)`.
        Sadeghi52AxisFirst = "sadeghi-5.2-axis-first",
        /// Example 5.2 with `x2 >= |x1|`. The optimum is -1, as published.
        Sadeghi52AxisLast = "sadeghi-5.2-axis-last",
        /// Example 3.1 of Amaral and Bomze. The optimum is 0.5955.
        AmaralBomze31 = "amaral-bomze-3.1",
        /// Their Example 3.2. The optimum is 2.0115.
        AmaralBomze32 = "amaral-bomze-3.2",
        /// Their Example 3.4, with quadratic denominators. The optimum is 0.4381.
        AmaralBomze34 = "amaral-bomze-3.4",
    }
}

impl Example {
    /// The example as a problem.
    pub fn problem(self) -> Problem {
        let axis_first = |builder: ProblemBuilder| builder.cone(array![[0.0, 1.0]], vec![0.0], vec![1.0, 0.0], 0.0);
        let axis_last = |builder: ProblemBuilder| builder.cone(array![[1.0, 0.0]], vec![0.0], vec![0.0, 1.0], 0.0);
        let builder = match self {
            Self::Sadeghi51AxisFirst => axis_first(sadeghi_linear()),
            Self::Sadeghi51AxisLast => axis_last(sadeghi_linear()),
            Self::Sadeghi52AxisFirst => axis_first(sadeghi_quadratic()),
            Self::Sadeghi52AxisLast => axis_last(sadeghi_quadratic()),
            Self::AmaralBomze31 => amaral_bomze_nonconvex([0.0; 3], [0.0; 3]).quadratic_constraint(function(
                [-1.0, 0.0, 4.0],
                [0.0, 0.0],
                -4.0,
            )),
            Self::AmaralBomze32 => Problem::builder(2)
                .ratio(function([3.0, -1.0, 2.0], [2.0, -4.0], 1.0), Quadratic::affine(vec![2.0, 2.0], 1.0))
                .ratio(function([4.0, -1.0, 3.0], [4.0, -4.0], 4.0), Quadratic::affine(vec![4.0, 0.0], 1.0))
                .lower_all(0.0)
                .equalities(array![[2.0, 5.0]], vec![10.0]),
            Self::AmaralBomze34 => amaral_bomze_nonconvex([1.0, 0.0, 1.0], [3.0, 1.0, 3.0]),
        };
        builder.build().expect("the examples are well formed")
    }
}

/// A function of two variables, from the upper triangle of its symmetric matrix.
fn function([q11, q12, q22]: [f64; 3], lin: [f64; 2], constant: f64) -> Quadratic {
    Quadratic::new(array![[q11, q12], [q12, q22]], lin.to_vec(), constant)
}

fn sadeghi_linear() -> ProblemBuilder {
    Problem::builder(2)
        .sense(Sense::Max)
        .ratio(Quadratic::affine(vec![1.0, 1.0], 2.0), Quadratic::affine(vec![1.0, 0.0], 1.0))
        .inequalities(array![[1.0, 1.0], [-1.0, 2.0]], vec![4.0, 2.0])
}

fn sadeghi_quadratic() -> ProblemBuilder {
    Problem::builder(2)
        .ratio(function([-1.0, 0.0, 0.0], [0.0, 0.0], -1.0), function([0.0, 0.0, 1.0], [0.0, 0.0], 1.0))
        .inequalities(array![[-1.0, 1.0], [0.0, 1.0], [1.0, 2.0]], vec![1.0, 2.0, 5.0])
}

/// Examples 3.1 and 3.4 differ in their denominators' quadratic parts.
fn amaral_bomze_nonconvex(first: [f64; 3], second: [f64; 3]) -> ProblemBuilder {
    Problem::builder(2)
        .ratio(function([-1.0, 2.0, -1.0], [-2.0, 4.0], 1.0), function(first, [2.0, 2.0], 1.0))
        .ratio(function([2.0, -1.0, 2.0], [4.0, -4.0], 4.0), function(second, [4.0, 8.0], 3.0))
        .lower_all(0.0)
        .equalities(array![[1.0, 2.0]], vec![2.0])
}
