//! One quick pass over the certificate: lengths, indices, signs of multipliers, and covering.
//! Nothing later indexes or allocates by a number that has not passed here.

use crate::report::{Rejection, require};
use crate::rows::{self, End};
use qfrac_model::certificate::{CERTIFICATE_FORMAT, Case, Factor, Leaf, Node};
use qfrac_model::{Certificate, MAX_MAGNITUDE, Problem};

/// Far beyond any search in double precision.
const MAX_DEPTH: usize = 10_000;

type Checked = Result<(), Rejection>;

fn well_formed(condition: bool, cause: impl FnOnce() -> String) -> Checked {
    if condition { Ok(()) } else { Err(Rejection::Malformed(cause())) }
}

fn numbers<'a>(name: &str, values: impl IntoIterator<Item = &'a f64>) -> Checked {
    let finite = values.into_iter().all(|value| value.abs() <= MAX_MAGNITUDE);
    well_formed(finite, || format!("{name} must be finite and at most {MAX_MAGNITUDE:e} in size"))
}

fn vector(name: &str, values: &[f64], len: usize) -> Checked {
    well_formed(values.len() == len, || format!("{name} has length {}, but needs {len}", values.len()))?;
    numbers(name, values)
}

fn multipliers(name: &str, values: &[f64], most: usize) -> Checked {
    well_formed(values.len() <= most, || format!("{name} has length {}, but at most {most} apply", values.len()))?;
    numbers(name, values)?;
    require(values.iter().all(|&value| value >= 0.0), || format!("{name} has a negative multiplier"))
}

pub fn check(problem: &Problem, certificate: &Certificate) -> Checked {
    let Certificate { format, objective, bound, x, signs, ellipsoids, lemmas, tree, ray, opposite, .. } = certificate;
    let (n, ratios) = (problem.n(), problem.ratios().len());
    let known = (1..=CERTIFICATE_FORMAT).contains(format);
    well_formed(known, || format!("format is {format}, but this version reads 1 to {CERTIFICATE_FORMAT}"))?;
    if !certificate.origin.is_empty() {
        vector("origin", &certificate.origin, n)?;
    }
    let proofs = [certificate.cases.len(), certificate.boxes.len(), tree.len()].into_iter().filter(|&len| len > 0);
    well_formed(proofs.count() <= 1, || "there is more than one of cases, boxes and a tree".into())?;
    numbers("objective", objective)?;
    numbers("bound", bound)?;
    for (name, values) in [("x", x), ("ray", ray), ("opposite", opposite)] {
        values.as_ref().map_or(Ok(()), |values| vector(name, values, n))?;
    }
    let signed = (signs.is_empty() || signs.len() == ratios) && signs.iter().all(|sign| matches!(sign, 1 | -1));
    well_formed(signed, || format!("signs needs 1 or -1 for each of the {ratios} ratios"))?;
    for (e, ellipsoid) in ellipsoids.iter().enumerate() {
        let check = || {
            well_formed(ellipsoid.quadratic < problem.quadratic_sides().len(), || {
                "there is no such quadratic constraint".into()
            })?;
            well_formed(ellipsoid.rows.len() <= n, || format!("it has more than {n} rows"))?;
            ellipsoid.rows.iter().try_for_each(|row| vector("a row", row, n + 1))?;
            multipliers("radius", &[ellipsoid.radius], 1)
        };
        check().map_err(|fault| fault.at(format_args!("ellipsoids[{e}]")))?;
    }
    let cones =
        problem.cones().iter().map(|cone| cone.b.len()).chain(ellipsoids.iter().map(|ellipsoid| ellipsoid.rows.len()));
    let (rows, cones) = (rows::count(problem), &cones.collect::<Vec<_>>()[..]);
    let ends = &rows::ends(problem)[..];
    for (l, lemma) in lemmas.iter().enumerate() {
        let check = || {
            let known = lemma.denominator.is_none_or(|i| i < signs.len());
            well_formed(known, || "denominator has no entry in signs".into())?;
            vector("diagonal", &lemma.diagonal, n + 1)?;
            Scope { problem, rows, ends, cones, lemmas: l, in_lemma: true }.tree(&lemma.tree)
        };
        check().map_err(|fault| fault.at(format_args!("lemmas[{l}]")))?;
    }
    if tree.is_empty() {
        Ok(())
    } else {
        Scope { problem, rows, ends, cones, lemmas: lemmas.len(), in_lemma: false }.tree(tree)
    }
}

/// Each case is checked against the problem that those above it give.
pub fn case(problem: &Problem, case: &Case) -> Checked {
    match case {
        Case::Hole(hole) => {
            well_formed(hole.variable < problem.n(), || "there is no such variable".into())?;
            let is_known = hole.quadratic < problem.quadratic_sides().len();
            well_formed(is_known, || "there is no such quadratic constraint".into())?;
            numbers("the ends", hole.below.iter().chain(&hole.above))
        }
        // These are checked with their claims.
        Case::Symmetry(_) | Case::Between(..) | Case::Scale(_) | Case::Near(..) => Ok(()),
        Case::Within(ends, proof) => {
            well_formed(ends.iter().all(|(end, _)| end.variable() < problem.n()), || {
                "there is no such variable".into()
            })?;
            well_formed(proof.cases.is_empty() && proof.tree.is_empty(), || "its proof must be over boxes".into())?;
            numbers("the ends", ends.iter().map(|(_, value)| value))
        }
        // The rest of its shape depends on its bounds, and is checked once those are known.
        Case::Proof(proof) => well_formed(proof.cases.is_empty(), || "a case has cases of its own".into()),
        _ => Err(Rejection::Malformed("this kind of case is unknown".into())),
    }
}

/// What a tree may refer to.
struct Scope<'a> {
    problem: &'a Problem,
    rows: usize,
    ends: &'a [Option<End>],
    /// The rows under each cone's norm.
    cones: &'a [usize],
    lemmas: usize,
    in_lemma: bool,
}

impl Scope<'_> {
    fn tree(&self, tree: &[Node]) -> Checked {
        // The depths of the subtrees that are still to come.
        let mut pending = vec![0];
        for (k, node) in tree.iter().enumerate() {
            let checked = match (pending.pop(), node) {
                (None, _) => Err(Rejection::Malformed("the tree has ended before this node".into())),
                (Some(MAX_DEPTH), Node::Split(_) | Node::Ends(_)) => {
                    Err(Rejection::Malformed(format!("the tree is deeper than the limit of {MAX_DEPTH}")))
                }
                (Some(depth), Node::Split(normal)) => {
                    pending.extend([depth + 1; 2]);
                    vector("split", normal, self.problem.n() + 1)
                }
                (Some(depth), &Node::Ends(variable)) => {
                    pending.extend([depth + 1; 2]);
                    well_formed(!self.in_lemma, || "a lemma's tree cannot split at a variable's ends".into())
                        .and_then(|()| well_formed(variable < self.problem.n(), || "there is no such variable".into()))
                }
                (Some(depth), Node::Leaf(leaf)) => self.leaf(leaf, depth),
                _ => Err(Rejection::Malformed("this kind of node is unknown".into())),
            };
            checked.map_err(|fault| fault.at(format_args!("tree[{k}]")))?;
        }
        require(pending.is_empty(), || "a leaf is missing, so the tree does not cover the feasible set".into())
    }

    fn leaf(&self, leaf: &Leaf, depth: usize) -> Checked {
        numbers("level", &leaf.level)?;
        well_formed(!(self.in_lemma && leaf.level.is_some()), || "a lemma's leaf has no level".into())?;
        multipliers("weights", &leaf.weights, if self.in_lemma { 1 } else { self.problem.ratios().len() })?;
        multipliers("quadratics", &leaf.quadratics, self.problem.quadratic_sides().len())?;
        multipliers("cones", &leaf.cones, self.problem.cones().len())?;
        multipliers("lemmas", &leaf.lemmas, self.lemmas)?;
        for &(triangle, weight) in &leaf.triangles {
            let are_ends = rows::triangle(self.ends, triangle).is_some();
            well_formed(are_ends, || format!("the rows {triangle:?} are not all bounds of variables with two"))?;
            multipliers("triangles", &[weight], 1)?;
        }
        leaf.products.iter().enumerate().try_for_each(|(p, (left, right))| {
            let checked = self.factor(left, depth).and_then(|()| self.factor(right, depth));
            checked.map_err(|fault| fault.at(format_args!("products[{p}]")))
        })
    }

    fn factor(&self, factor: &Factor, depth: usize) -> Checked {
        for &(row, weight) in &factor.rows {
            let rows = self.rows + depth;
            well_formed(row < rows, || format!("there is no row {row}: this region has {rows}"))?;
            multipliers("rows", &[weight], 1)?;
        }
        for (e, weight) in &factor.equalities {
            well_formed(*e < self.problem.equalities().b.len(), || format!("there is no equality {e}"))?;
            numbers("equalities", [weight])?;
        }
        for (k, y) in &factor.cones {
            well_formed(*k < self.cones.len(), || format!("there is no cone {k}"))?;
            vector("a cone's multiplier", y, self.cones[*k] + 1)?;
        }
        Ok(())
    }
}
