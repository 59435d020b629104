//! A part of a problem: some of its variables, bounds and inequalities. The variables left out are 0.

use super::scaling::{Sizes, functions};
use crate::certificate::{Factor, Leaf, Node};
use crate::{Certificate, Matrix, Problem, Quadratic};
use ndarray::{Array1, Axis};

/// What is kept, by its index in the whole.
pub struct Selection {
    n: usize,
    variables: Vec<usize>,
    /// For each kept variable.
    lower: Array1<f64>,
    upper: Array1<f64>,
    inequalities: Vec<usize>,
    quadratics: Vec<usize>,
    /// For each row of the part's certificates, its number in the whole's; and the number of the whole's first split.
    rows: Vec<usize>,
    first_split: usize,
}

/// The number in a certificate of each variable's lower and upper bound, and of the first inequality.
pub fn row_numbers(problem: &Problem) -> ([Vec<Option<usize>>; 2], usize) {
    let mut next = 1;
    let numbers = [problem.lower(), problem.upper()].map(|bounds| {
        let number = |bound: &f64| {
            next += usize::from(bound.is_finite());
            bound.is_finite().then_some(next - 1)
        };
        bounds.iter().map(number).collect()
    });
    (numbers, next)
}

impl Selection {
    /// `keeps_bound` is asked with a variable and its bound's distance outwards from the origin.
    pub fn new(
        problem: &Problem,
        variables: Vec<usize>,
        keeps_bound: impl Fn(usize, f64) -> bool,
        inequalities: Vec<usize>,
        quadratics: Vec<usize>,
    ) -> Self {
        let kept =
            |j: usize, side: f64, bound: f64| if keeps_bound(j, side * bound) { bound } else { side * f64::INFINITY };
        let lower: Array1<f64> = variables.iter().map(|&j| kept(j, -1.0, problem.lower()[j])).collect();
        let upper: Array1<f64> = variables.iter().map(|&j| kept(j, 1.0, problem.upper()[j])).collect();
        let (numbers, first_inequality) = row_numbers(problem);
        let mut rows = vec![0];
        for (bounds, numbers) in [&lower, &upper].into_iter().zip(numbers) {
            rows.extend(
                variables.iter().zip(bounds).filter(|(_, bound)| bound.is_finite()).filter_map(|(&j, _)| numbers[j]),
            );
        }
        rows.extend(inequalities.iter().map(|i| first_inequality + i));
        let first_split = first_inequality + problem.inequalities().b.len();
        Self { n: problem.n(), variables, lower, upper, inequalities, quadratics, rows, first_split }
    }

    /// Leaves out variables that are fixed at 0 or unused, and bounds and constraints that are huge or say nothing.
    /// `None` if there are none.
    pub fn essentials(problem: &Problem, sizes: &Sizes) -> Option<Self> {
        let (lower, upper, is_used) = (problem.lower(), problem.upper(), used_variables(problem));
        let is_idle = |j: usize| (lower[j] == 0.0 && upper[j] == 0.0) || (!is_used[j] && lower[j] <= upper[j]);
        let mut variables: Vec<_> = (0..problem.n()).filter(|&j| !is_idle(j)).collect();
        if variables.is_empty() {
            variables.push(0);
        }

        let rows = problem.inequalities();
        let mut is_near: Vec<_> = rows.b.iter().map(|&b| b < 0.0).collect();
        rows.a.entries().for_each(|(i, j, a)| is_near[i] |= !is_idle(j) && !sizes.is_huge(j, rows.b[i] / a.abs()));
        let inequalities = (0..rows.b.len()).filter(|&i| is_near[i]).collect();
        let says_something = |h: &Quadratic| {
            h.constant > 0.0
                || h.quad.entries().any(|(i, j, _)| !is_idle(i) && !is_idle(j))
                || h.lin.iter().enumerate().any(|(j, &c)| c != 0.0 && !is_idle(j))
        };
        let all = problem.quadratic_sides();
        let quadratics = (0..all.len()).filter(|&k| says_something(&all[k])).collect();

        let selection = Self::new(problem, variables, |j, reach| !sizes.is_huge(j, reach), inequalities, quadratics);
        let is_whole = selection.variables.len() == problem.n()
            && selection.rows.len() == selection.first_split
            && selection.quadratics.len() == all.len();
        (!is_whole).then_some(selection)
    }

    pub fn variables(&self) -> &[usize] {
        &self.variables
    }

    /// The part, with the problem's own ratios or with these numerators over its first denominator.
    pub fn apply(&self, problem: &Problem, numerators: Option<&[Quadratic]>) -> Option<Problem> {
        let (equalities, inequalities) = (problem.equalities(), problem.inequalities());
        let mut builder = Problem::builder(self.variables.len())
            .sense(problem.sense())
            .lower(self.lower.clone())
            .upper(self.upper.clone())
            .equalities(self.matrix(&equalities.a, None)?, equalities.b.clone())
            .inequalities(
                self.matrix(&inequalities.a, Some(&self.inequalities))?,
                inequalities.b.select(Axis(0), &self.inequalities),
            );
        let ratios: Vec<_> = match numerators {
            Some(numerators) => numerators.iter().map(|f| (f, &problem.ratios()[0].denominator)).collect(),
            None => problem.ratios().iter().map(|ratio| (&ratio.numerator, &ratio.denominator)).collect(),
        };
        for (f, g) in ratios {
            builder = builder.ratio(self.function(f)?, self.function(g)?);
        }
        for &k in &self.quadratics {
            builder = builder.quadratic_constraint(self.function(&problem.quadratic_sides()[k])?);
        }
        for cone in problem.cones() {
            builder = builder.cone(
                self.matrix(&cone.a, None)?,
                cone.b.clone(),
                cone.c.select(Axis(0), &self.variables),
                cone.d,
            );
        }
        builder.build().ok()
    }

    pub fn function(&self, function: &Quadratic) -> Option<Quadratic> {
        let lin = function.lin.select(Axis(0), &self.variables);
        Some(Quadratic::new(self.matrix(&function.quad, Some(&self.variables))?, lin, function.constant))
    }

    /// The kept columns of these rows, or of all.
    fn matrix(&self, matrix: &Matrix, rows: Option<&[usize]>) -> Option<Matrix> {
        let row = |i: usize| rows.map_or(Some(i), |rows| rows.binary_search(&i).ok());
        let entries =
            matrix.entries().filter_map(|(i, j, a)| Some((row(i)?, self.variables.binary_search(&j).ok()?, a)));
        Matrix::sparse((rows.map_or(matrix.shape().0, <[usize]>::len), self.variables.len()), entries).ok()
    }

    /// A vector of the part as one of the whole.
    pub fn embed<'x>(&self, x: impl IntoIterator<Item = &'x f64>) -> Array1<f64> {
        let mut whole = Array1::zeros(self.n);
        self.variables.iter().zip(x).for_each(|(&j, &entry)| whole[j] = entry);
        whole
    }

    /// Moves the variables that were left out into the bounds of `original`.
    pub fn with_idle_values(&self, original: &Problem, mut x: Array1<f64>) -> Array1<f64> {
        for j in (0..self.n).filter(|j| self.variables.binary_search(j).is_err()) {
            x[j] = x[j].max(original.lower()[j]).min(original.upper()[j]);
        }
        x
    }

    pub fn reaches_dropped_bound(&self, original: &Problem, x: &Array1<f64>) -> bool {
        self.variables.iter().enumerate().any(|(k, &j)| {
            (self.lower[k].is_infinite() && x[j] <= original.lower()[j])
                || (self.upper[k].is_infinite() && x[j] >= original.upper()[j])
        })
    }

    /// Renumbers a proof about the part as one about the whole.
    pub fn restore(&self, claim: &mut Certificate) {
        for ellipsoid in &mut claim.ellipsoids {
            ellipsoid.quadratic = self.quadratics[ellipsoid.quadratic];
            ellipsoid.rows.iter_mut().for_each(|row| self.embed_form(row));
        }
        claim.lemmas.iter_mut().for_each(|lemma| self.embed_form(&mut lemma.diagonal));
        for node in claim.lemmas.iter_mut().flat_map(|lemma| &mut lemma.tree).chain(&mut claim.tree) {
            match node {
                Node::Split(normal) => self.embed_form(normal),
                Node::Ends(variable) => *variable = self.variables[*variable],
                Node::Leaf(leaf) => self.renumber(leaf),
                _ => {}
            }
        }
    }

    fn embed_form(&self, form: &mut Vec<f64>) {
        let whole = self.embed(&form[1..]);
        form.splice(1.., whole);
    }

    fn renumber(&self, leaf: &mut Leaf) {
        let multipliers = std::mem::take(&mut leaf.quadratics);
        for (&k, multiplier) in self.quadratics.iter().zip(multipliers) {
            leaf.quadratics.resize(k, 0.0);
            leaf.quadratics.push(multiplier);
        }
        let factors = leaf.products.iter_mut().flat_map(|(left, right)| [left, right]);
        for (row, _) in factors.flat_map(|factor: &mut Factor| &mut factor.rows) {
            *row = self.rows.get(*row).copied().unwrap_or_else(|| self.first_split + *row - self.rows.len());
        }
        leaf.triangles.iter_mut().flat_map(|(rows, _)| rows).for_each(|row| *row = self.rows[*row]);
        // What was left out is flat, or fixed by equalities.
        leaf.singular = true;
    }
}

/// Whether each variable occurs in anything but its bounds.
fn used_variables(problem: &Problem) -> Vec<bool> {
    let mut is_used = vec![false; problem.n()];
    let linear = functions(problem).map(|function| &function.lin).chain(problem.cones().iter().map(|cone| &cone.c));
    for coefficients in linear {
        is_used.iter_mut().zip(coefficients).for_each(|(is_used, &c)| *is_used |= c != 0.0);
    }
    if is_used.contains(&false) {
        for (i, j, _) in functions(problem).flat_map(|function| function.quad.entries()) {
            (is_used[i], is_used[j]) = (true, true);
        }
        let rows = [&problem.equalities().a, &problem.inequalities().a].into_iter();
        for (_, j, _) in rows.chain(problem.cones().iter().map(|cone| &cone.a)).flat_map(Matrix::entries) {
            is_used[j] = true;
        }
    }
    is_used
}
