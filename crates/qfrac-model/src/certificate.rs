//! The proof of a result, in terms of the original problem. `docs/certificates.md` gives the argument.
//!
//! Everything is stated for `z = (t, x)` with `t = 1`, and each function is the quadratic form
//! of its homogenisation. The *rows* are the linear forms known to be nonnegative, numbered so:
//! `t`; `x_j - lower_j t` for each finite lower bound; `upper_j t - x_j` for each finite upper bound;
//! `b_i t - a_i'x` for each inequality; then the splits on the path from the root, the root's first.
//! The *equalities* are the problem's own, and `x_j = lower_j` wherever the two bounds coincide.

pub use crate::boxes::{Bowl, End, Fact, Floor, Step, Sum};

use crate::Status;
use serde::{Deserialize, Serialize};

/// The newest version of the certificate format. A certificate that needs nothing of it is written as version 1.
pub const CERTIFICATE_FORMAT: u32 = 2;

/// A claim and its proof.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Certificate {
    /// The format's version.
    pub format: u32,
    /// The claimed status.
    pub status: Status,
    /// The claimed objective at `x`.
    pub objective: Option<f64>,
    /// The claimed bound.
    pub bound: Option<f64>,
    /// The best point; the start of the ray; or where a denominator vanishes.
    pub x: Option<Vec<f64>>,
    /// The sign, 1 or -1, of each denominator. Each that is not constant needs a lemma.
    #[serde(default)]
    pub signs: Vec<i8>,
    /// Splits, ellipsoids and the lemmas' diagonals are stated for `x - origin`. Empty means zero.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub origin: Vec<f64>,
    /// Cones that quadratic constraints imply. They are numbered after the problem's own.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub ellipsoids: Vec<Ellipsoid>,
    /// Inequalities that hold on the feasible set. Each may use those before it.
    #[serde(default)]
    pub lemmas: Vec<Lemma>,
    /// The proof of the bound, or of infeasibility.
    #[serde(default)]
    pub tree: Vec<Node>,
    /// In place of `tree`: the feasible set taken apart, with a whole proof for each part.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub cases: Vec<Case>,
    /// In place of `tree`: a proof that narrows and splits the box of the variables' bounds.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub boxes: Vec<Step>,
    /// With `boxes`, in place of `lemmas`: the proofs of the denominators' signs.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub floors: Vec<Floor>,
    /// With `boxes`, for a sum: lower bounds on single ratios.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub ranges: Vec<Floor>,
    /// With `boxes`: linear functions, as variables with coefficients. Each becomes one more variable.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub axes: Vec<Vec<(usize, f64)>>,
    /// With `boxes`: the convex functions whose tangents are facts.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub bowls: Vec<Bowl>,
    /// `x + s ray` is feasible for all large `s`. For `unbounded` the objective has no limit there,
    /// and for `not_attained` it ends no worse than at `x`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub ray: Option<Vec<f64>>,
    /// For `ill_posed`: a feasible point where a denominator has the sign opposite to that at `x`.
    /// For `unbounded` in a positive domain, in place of `ray`: the pole that is approached from `x`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub opposite: Option<Vec<f64>>,
}

impl Certificate {
    /// A claim of `status` with nothing else in it.
    pub fn new(status: Status) -> Self {
        Self {
            format: 1,
            status,
            objective: None,
            bound: None,
            x: None,
            signs: Vec::new(),
            origin: Vec::new(),
            ellipsoids: Vec::new(),
            lemmas: Vec::new(),
            tree: Vec::new(),
            cases: Vec::new(),
            boxes: Vec::new(),
            floors: Vec::new(),
            ranges: Vec::new(),
            axes: Vec::new(),
            bowls: Vec::new(),
            ray: None,
            opposite: None,
        }
    }

    /// The oldest version of the format that has all the keys in use.
    pub fn least_format(&self) -> u32 {
        let names_equalities = |(a, b): &(Factor, Factor)| !a.equalities.is_empty() || !b.equalities.is_empty();
        let is_new = |node: &Node| match node {
            Node::Leaf(leaf) => !leaf.triangles.is_empty() || leaf.products.iter().any(names_equalities),
            Node::Split(_) => false,
            Node::Ends(_) => true,
        };
        let mut nodes = self.lemmas.iter().flat_map(|lemma| &lemma.tree).chain(&self.tree);
        let has_pole = self.status == Status::Unbounded && self.opposite.is_some();
        let has_old_keys = self.origin.is_empty() && self.cases.is_empty() && self.boxes.is_empty() && !has_pole;
        if has_old_keys && !nodes.any(is_new) { 1 } else { 2 }
    }
}

/// A node of the tree of cases, which is listed in preorder.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case", deny_unknown_fields)]
#[non_exhaustive]
pub enum Case {
    /// An interval that a variable avoids. A subtree follows for each of its finite ends.
    Hole(Hole),
    /// A motion that changes nothing. One subtree follows, with the bounds that keep one image of each point.
    Symmetry(Symmetry),
    /// A whole variable and two numbers with no whole number between them. A subtree follows for each side.
    Between(usize, f64, f64),
    /// In a positive domain, scaling `x` changes no ratio. One subtree follows, for the problem that keeps only the
    /// constraints which scaling preserves, and has this size of `x` at 1.
    Scale(Size),
    /// A ratio `i` in a positive domain, and a constant `c` below that of its denominator `g`. Let `e` be their
    /// difference. The first subtree bounds `sense f_i` where `0 <= g <= e`, and the second has `g >= e`.
    Near(usize, f64),
    /// Ends of variables, and a proof over boxes whose open boxes all lie within them. One subtree
    /// follows, with these ends as bounds.
    Within(Vec<(End, f64)>, Box<Certificate>),
    /// The proof for the problem that the cases above it give. It has no cases of its own.
    Proof(Box<Certificate>),
}

/// A function that grows with the scale of `x`, and is positive in the domain.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case", deny_unknown_fields)]
#[non_exhaustive]
pub enum Size {
    /// The sum of the variables, none of which may be negative.
    Sum,
    /// The sum of their squares.
    Squares,
    /// The first denominator, which the problem then has as the constant 1.
    Denominator,
}

/// A motion of the variables that changes neither the objective nor the feasible set.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case", deny_unknown_fields)]
#[non_exhaustive]
pub enum Symmetry {
    /// These variables change sign together. The first is then held at or above zero.
    Sign(Vec<usize>),
    /// These pairs of real and imaginary parts turn by one angle. The first is then held real, and at or above zero.
    Phase(Vec<(usize, usize)>),
}

/// No feasible point has `below < x[variable] < above`, because a quadratic constraint in that variable alone fails
/// there. The first subtree has the bound `x <= below`, and the second `x >= above`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Hole {
    /// The variable's index.
    pub variable: usize,
    /// The number of the quadratic constraint.
    pub quadratic: usize,
    /// The lower end; none if the hole reaches to minus infinity.
    pub below: Option<f64>,
    /// The upper end; none if the hole reaches to infinity.
    pub above: Option<f64>,
}

impl Hole {
    /// The interval that constraint `quadratic` forbids.
    pub fn new(variable: usize, quadratic: usize, below: Option<f64>, above: Option<f64>) -> Self {
        Self { variable, quadratic, below, above }
    }
}

/// The cone constraint `|A z| <= radius t`, which follows from the quadratic constraint `H(z) <= 0`
/// because `radius^2 t^2 - |A z|^2 + H(z)` is positive where the equalities hold.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Ellipsoid {
    /// The number of the quadratic constraint.
    pub quadratic: usize,
    /// The rows of `A`, each with one number for each entry of `z`.
    pub rows: Vec<Vec<f64>>,
    /// Not negative.
    pub radius: f64,
}

impl Ellipsoid {
    /// The cone that constraint `quadratic` implies.
    pub fn new(quadratic: usize, rows: Vec<Vec<f64>>, radius: f64) -> Self {
        Self { quadratic, rows, radius }
    }
}

/// The inequality `P(z) = sign_i G_i(z) - sum_j diagonal_j z_j^2 >= 0` on the feasible set.
///
/// With `diagonal[0] > 0` and no negative entry, it proves the sign of denominator `i`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Lemma {
    /// `i`. Without it the term `sign_i G_i` is absent, and the lemma bounds the set.
    pub denominator: Option<usize>,
    /// One number for each entry of `z`.
    pub diagonal: Vec<f64>,
    /// The proof. Its leaves have at most one weight, that of `P`, and no level.
    pub tree: Vec<Node>,
}

impl Lemma {
    /// A lemma and its proof.
    pub fn new(denominator: Option<usize>, diagonal: Vec<f64>, tree: Vec<Node>) -> Self {
        Self { denominator, diagonal, tree }
    }
}

/// A node of a tree, which is listed in preorder.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case", deny_unknown_fields)]
#[non_exhaustive]
pub enum Node {
    /// A vector `s`. The first subtree has the row `s'z`, and the second the row `-s'z`.
    Split(Vec<f64>),
    /// A variable that some minimiser has at a bound: see [`crate::Problem::concave_variables`]. The first subtree
    /// has the row `lower t - x`, and the second the row `x - upper t`. A lemma's tree has no such node.
    Ends(usize),
    /// The proof for one region.
    Leaf(Box<Leaf>),
}

/// Nonnegative multipliers that make this form positive where the equalities hold:
///
/// ```text
/// sum_i weights_i sign_i (sense F_i - level G_i)  +  sum_j quadratics_j H_j
///   + sum_k cones_k (|A_k z|^2 - (c_k'z)^2)  -  sum_l lemmas_l P_l  -  sum of products  -  sum of triangles
/// ```
///
/// Here `sense` is 1 for `min` and -1 for `max`. All terms after the first are nonpositive on
/// the region, so `sense * objective >= level` there; with no positive weight the region is empty.
/// A list shorter than its index set is padded with zeros.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Leaf {
    /// The lower bound on `sense * objective`. Absent in lemmas and for empty regions.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub level: Option<f64>,
    /// The weight of each ratio.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub weights: Vec<f64>,
    /// The multiplier of each quadratic constraint.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub quadratics: Vec<f64>,
    /// The multiplier of each squared cone constraint.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub cones: Vec<f64>,
    /// The multiplier of each lemma.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub lemmas: Vec<f64>,
    /// Pairs of nonnegative linear forms.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub products: Vec<(Factor, Factor)>,
    /// The numbers `[a, b, c]` of three rows that each bound a variable with two bounds, and a weight.
    /// With `a'` for the row opposite `a`, and `w_a` for the distance between the two bounds, the term is
    /// `weight (w_c a b + w_b a' c - w_a b c)`. At `t = 1` that equals `weight (a b c' + a' b' c)`.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub triangles: Vec<([usize; 3], f64)>,
    /// The form may be only semidefinite, or too close to that for floating point. The checker then repairs the
    /// multipliers and works in exact arithmetic, and as a last resort grants a backward error.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub singular: bool,
}

/// A linear form that is nonnegative on a region: a sum of rows, of cone terms and of equalities.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Factor {
    /// Row numbers, each with a nonnegative weight.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub rows: Vec<(usize, f64)>,
    /// Cone numbers, each with `y` such that `y[0] >= |y[1..]|`.
    /// The term is `y[0] (c'x + d t) + y[1..]'(A x + b t)`.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub cones: Vec<(usize, Vec<f64>)>,
    /// Numbers of the problem's equalities, each with a weight of any sign. The term is `weight (b t - a'x)`.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub equalities: Vec<(usize, f64)>,
}

impl Factor {
    /// A sum of rows and cone terms.
    pub fn new(rows: Vec<(usize, f64)>, cones: Vec<(usize, Vec<f64>)>) -> Self {
        Self { rows, cones, equalities: Vec::new() }
    }

    /// One row.
    pub fn row(index: usize) -> Self {
        Self::new(vec![(index, 1.0)], Vec::new())
    }
}
