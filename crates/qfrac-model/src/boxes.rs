//! A proof that narrows and splits the box of the variables' bounds. `docs/certificates.md` gives the argument.

use crate::Certificate;
use serde::{Deserialize, Serialize};

/// A step of a proof over boxes. The steps are listed in preorder, and start from the problem's own bounds.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case", deny_unknown_fields)]
#[non_exhaustive]
pub enum Step {
    /// The sum is positive beyond each of these bounds, so the box shrinks to them.
    Narrow(Sum, Vec<(End, f64)>),
    /// These ends lie within the radius of zero. Each sum is positive where its end is the furthest beyond it.
    Enclose(f64, Vec<(End, Sum)>),
    /// A variable and a value. The first subtree has `x <= value`, and the second `x >= value`.
    Split(usize, f64),
    /// This quadratic constraint is `c x y <= 0`, with `c` positive and neither variable negative in the box.
    /// The first subtree has `x = 0`, where `x` is the earlier variable, and the second `y = 0`.
    Either(usize),
    /// A whole variable and two numbers with no whole number between them. The first subtree has `x` at most the
    /// first, and the second `x` at least the second.
    Between(usize, f64, f64),
    /// The sum is positive throughout the box, which ends the subtree.
    Leaf(Sum),
    /// This equality has only whole variables, and a common divisor of its coefficients does not divide its
    /// right-hand side, which ends the subtree.
    Indivisible(usize),
}

/// One end of the interval of the variable with this index.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case", deny_unknown_fields)]
pub enum End {
    /// Its lower bound.
    Lower(usize),
    /// Its upper bound.
    Upper(usize),
}

impl End {
    /// The variable's index.
    pub fn variable(self) -> usize {
        let (Self::Lower(j) | Self::Upper(j)) = self;
        j
    }

    /// The direction from this end into the interval: 1 or -1.
    #[doc(hidden)]
    pub fn inwards(self) -> f64 {
        if matches!(self, Self::Lower(_)) { 1.0 } else { -1.0 }
    }
}

/// Weights and facts. A weight may be negative only where its fact is zero.
pub type Sum = Vec<(f64, Fact)>;

/// A function that is not positive at any feasible point of the box that beats the claimed bound.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case", deny_unknown_fields)]
#[non_exhaustive]
pub enum Fact {
    /// `sign_i (sense f_i - level g_i)`, for a ratio `i` and a level that supports the claim.
    Ratio(usize, f64),
    /// `least - sign_i g_i`, from the [`Floor`] of denominator `i`. In a positive domain that may be 0.
    Floor(usize),
    /// `a_i'x - b_i` of an equality. It is zero.
    Equality(usize),
    /// `(a_i'x - b_i) (x_j - centre)` for an equality `i`, a variable `j` and any centre. It is zero.
    Multiple(usize, usize, f64),
    /// `a_i'x - b_i` of an inequality.
    Inequality(usize),
    /// A quadratic constraint.
    Quadratic(usize),
    /// `y'(A x + b) - c'x - d` for a cone and a vector `y` no longer than 1.
    Cone(usize, Vec<f64>),
    /// Minus the product of the distances from two finite ends of the box (McCormick 1976).
    Corner(End, End),
    /// An inequality's `a_i'x - b_i` times the distance from a finite end of the box.
    Product(usize, End),
    /// `-(sum_j a_j x_j + b)^2`, given as the pairs `(j, a_j)` and `b`.
    Square(Vec<(usize, f64)>, f64),
    /// `-w (w - 1)` for `w = sum_j a_j x_j + b`, given likewise. The numbers and the variables must be whole.
    Whole(Vec<(usize, f64)>, f64),
    /// The number of a [`Bowl`], a level for its ratio, and the entries of a point `c` that are not zero.
    /// This is `h(c) + h'(c) (x - c) + sum_j diagonal_j (x_j - c_j)^2`, with `h` moved to that level.
    Tangent(usize, f64, Vec<(usize, f64)>),
}

/// A function `h` that stays convex when `sum_j diagonal_j x_j^2` is taken from it, and so lies above its tangents.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Bowl {
    /// The ratio and the level of a [`Fact::Ratio`] that is part of `h`, with the weight 1.
    pub ratio: Option<(usize, f64)>,
    /// The rest of `h`, within the problem's own bounds. It has no ratio and no tangent.
    pub sum: Sum,
    /// Variables and their entries.
    pub diagonal: Vec<(usize, f64)>,
}

impl Bowl {
    /// A function and its diagonal.
    pub fn new(ratio: Option<(usize, f64)>, sum: Sum, diagonal: Vec<(usize, f64)>) -> Self {
        Self { ratio, sum, diagonal }
    }
}

/// A lower bound that is proven first: on `sign_i g_i`, or on `sense f_i / g_i`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Floor {
    /// `i`.
    pub ratio: usize,
    /// The bound.
    pub least: f64,
    /// Its proof, for the problem of minimising that function alone.
    pub proof: Certificate,
}

impl Floor {
    /// A bound and its proof.
    pub fn new(ratio: usize, least: f64, proof: Certificate) -> Self {
        Self { ratio, least, proof }
    }
}
