//! What all boxes share: the problem's functions, its products, and the rows of its linear relaxation.

use crate::convex::{Shapes, switches};
use crate::costs::Costs;
use crate::function::{Cone, Function};
use crate::given::Given;
use qfrac_model::Problem;
use qfrac_model::certificate::{Bowl, End, Fact};
use qfrac_verify::rules::{Bounds, Facts, Lattice, Polynomial, Premises, Signed};
use std::collections::BTreeMap;

/// Squares of sums are separated within groups of at most this many variables.
const MAX_GROUP: usize = 8;
/// Linear constraints times variables are limited to this many rows for each product.
const PRODUCT_ROWS: usize = 2;

/// A right-hand side this near a whole number may be one that was rounded.
const ROUNDED: f64 = 1e-6;

/// How a box is bounded.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Relaxation {
    /// A column for each product that occurs, held by linear rows.
    Linear,
    /// The same rows, and a semidefinite matrix of all products of the user's curved variables.
    Semidefinite,
    /// A convex quadratic function below the objective, over the linear constraints.
    Convex,
}

/// A constraint `h <= 0`, or `h = 0`.
pub(crate) struct Constraint {
    pub function: Function,
    pub fact: Fact,
    /// For an equality: the fact that stands for `-h`, with the weight that makes it so.
    pub opposite: Option<(f64, Fact)>,
}

/// The sides from which the relaxation must hold a product.
#[derive(Clone, Copy, Default)]
struct Needs {
    below: bool,
    above: bool,
}

pub struct Model {
    pub(crate) relaxation: Relaxation,
    pub(crate) facts: Facts,
    /// The user's problem, whose variables come first.
    pub(crate) given: Given,
    /// The box in which the search starts.
    pub(crate) whole: Bounds,
    pub(crate) whole_variables: Vec<usize>,
    lattice: Option<Lattice>,
    /// The denominators that have no floor but the domain's.
    pub(crate) open: Vec<usize>,
    pub(crate) costs: Costs,
    pub(crate) shapes: Shapes,
    /// The variables of the semidefinite matrix.
    pub(crate) block: Vec<usize>,
    /// The likely size of each variable.
    pub(crate) units: Vec<f64>,
    /// Numerators and positive denominators of a minimisation, and the denominators' proven least values.
    pub(crate) ratios: Vec<(Function, Function, f64)>,
    /// The equalities, the inequalities, and the quadratic constraints.
    pub(crate) constraints: Vec<Constraint>,
    pub(crate) equalities: usize,
    pub(crate) cones: Vec<Cone>,
    /// The pairs `i <= j` that have a column, in order.
    pub(crate) products: Vec<(usize, usize)>,
    /// For each variable, its partners in those pairs and the pairs' numbers.
    pub(crate) partners: Vec<Vec<(usize, usize)>>,
    is_curved: Vec<bool>,
    /// For the convex relaxation: a binary switches the variable off.
    pub(crate) is_switched: Vec<bool>,
    /// Rows that change with the box: McCormick's, and linear constraints times variables (Sherali and Adams 1990).
    pub(crate) product_rows: Vec<Fact>,
    /// Variables of which every product has a column, and whose squares something pushes down.
    pub(crate) groups: Vec<Vec<usize>>,
    /// The constraints `x y <= 0`.
    pub(crate) complementary: Vec<(usize, [usize; 2])>,
    /// Each side of each constraint as a sum of one fact, and those of them in which each variable occurs.
    pub(crate) sides: Vec<((f64, Fact), Polynomial)>,
    pub(crate) occurrences: Vec<Vec<usize>>,
}

impl Model {
    /// The premises must be proven, and have a sign for each ratio. `units` are those of the user's variables.
    pub fn new(given: &Problem, premises: &Premises, units: &[f64], relaxation: Relaxation) -> Option<Self> {
        let facts = Facts::new(given, premises)?;
        let (problem, signs, given) = (&facts.problem, &facts.signs, Given::new(given, premises));
        let (n, sense) = (problem.n(), problem.sense().sign());
        let ratios = problem.ratios().iter().zip(signs).map(|(ratio, &Signed { sign, least })| {
            (Function::new(&ratio.numerator, sense * sign), Function::new(&ratio.denominator, sign), least)
        });
        let cones = problem.cones().iter().map(|cone| Cone {
            rows: Function::rows(&cone.a, cone.b.iter().copied()),
            axis: Function::new(&qfrac_model::Quadratic::affine(cone.c.clone(), cone.d), 1.0),
        });
        let is_complementary = |k| Some((k, facts.complementary(k).ok()??));
        let mut model = Self {
            complementary: (0..problem.quadratic_sides().len()).filter_map(is_complementary).collect(),
            relaxation,
            whole: facts.whole_box(),
            whole_variables: (0..n).filter(|&j| facts.is_whole[j]).collect(),
            lattice: Lattice::of(&facts),
            open: (0..premises.signs.len()).filter(|&i| premises.signs[i].least == 0.0).collect(),
            costs: Costs::new(n),
            shapes: Shapes::default(),
            block: Vec::new(),
            units: given.extended_units(units),
            given,
            ratios: ratios.collect(),
            constraints: constraints(problem),
            equalities: problem.equalities().b.len(),
            cones: cones.collect(),
            products: Vec::new(),
            partners: vec![Vec::new(); n],
            is_curved: Vec::new(),
            is_switched: vec![false; n],
            product_rows: Vec::new(),
            groups: Vec::new(),
            sides: Vec::new(),
            occurrences: vec![Vec::new(); n],
            facts,
        };
        model.lift();
        model.index_sides();
        Some(model)
    }

    /// The box in which the search starts.
    pub fn whole(&self) -> &Bounds {
        &self.whole
    }

    /// The bowls that the steps so far refer to.
    pub fn bowls(&self) -> Vec<Bowl> {
        self.shapes.bowls()
    }

    pub fn relaxation(&self) -> Relaxation {
        self.relaxation
    }

    pub fn is_sum(&self) -> bool {
        self.given.is_sum
    }

    /// An equality that plainly has no solution in whole numbers.
    pub fn indivisible(&self) -> Option<usize> {
        let fraction = |b: f64| (b - b.round()).abs();
        let is_plain =
            |i: usize| !(f64::MIN_POSITIVE..ROUNDED).contains(&fraction(self.constraints[i].function.constant));
        (0..self.equalities).find(|&i| is_plain(i) && self.facts.is_indivisible(i) == Ok(true))
    }

    pub fn has_whole_variables(&self) -> bool {
        !self.whole_variables.is_empty()
    }

    /// The level that a box must reach to hold no objective below `value`. It is less if the objective moves in steps.
    pub fn level_for(&self, value: f64) -> f64 {
        self.lattice.map_or(value, |lattice| lattice.below(value))
    }

    /// The bound that follows when boxes reach this level.
    pub fn bound_from(&self, level: f64) -> f64 {
        self.lattice.map_or(level, |lattice| lattice.above(level))
    }

    pub(crate) fn is_whole(&self, j: usize) -> bool {
        self.facts.is_whole[j]
    }

    /// Whether the variable is whole, and has at most two values in the box.
    pub(crate) fn is_binary(&self, bounds: &Bounds, j: usize) -> bool {
        self.is_whole(j) && bounds.0[j].high - bounds.0[j].low <= 1.0
    }

    pub(crate) fn n(&self) -> usize {
        self.units.len()
    }

    /// The number of the product `x_i x_j`, if it has a column.
    pub(crate) fn product(&self, i: usize, j: usize) -> Option<usize> {
        let partners = &self.partners[i];
        partners.binary_search_by_key(&j, |partner| partner.0).ok().map(|place| partners[place].1)
    }

    /// Whether the variable is in a product of the problem's own, or under a norm.
    pub(crate) fn is_curved(&self, j: usize) -> bool {
        self.is_curved[j]
    }

    /// Each function that must be small, and whether its negative must be so too.
    fn functions(&self) -> impl Iterator<Item = (&Function, bool)> {
        let ratios = self.ratios.iter().flat_map(|(f, g, _)| [(f, false), (g, true)]);
        ratios.chain(self.constraints.iter().map(|constraint| (&constraint.function, constraint.opposite.is_some())))
    }

    fn lift(&mut self) {
        let mut needs = BTreeMap::<_, Needs>::new();
        let mut groups = Vec::new();
        for (function, is_two_sided) in self.functions() {
            for &(i, j, c) in &function.products {
                let needs = needs.entry((i, j)).or_default();
                (needs.below, needs.above) =
                    (needs.below || is_two_sided || c > 0.0, needs.above || is_two_sided || c < 0.0);
            }
            groups.extend(curved_groups(function, is_two_sided));
        }
        if self.relaxation == Relaxation::Semidefinite {
            let is_own = |&&(i, j): &&(usize, usize)| i.max(j) < self.given.n;
            self.block = needs.keys().filter(is_own).flat_map(|&(i, j)| [i, j]).collect();
            self.block.sort_unstable();
            self.block.dedup();
            for (place, &i) in self.block.iter().enumerate() {
                needs.extend(self.block[place..].iter().map(|&j| ((i, j), Needs { below: true, above: true })));
            }
        }
        // The square of a binary is itself, which takes the row from above as an equality.
        let binaries = needs.iter_mut().filter(|&(&(i, j), _)| i == j && self.is_binary(&self.whole, i));
        binaries.for_each(|(_, needs)| *needs = Needs { below: false, above: true });
        groups.retain(|group| {
            self.relaxation == Relaxation::Linear && !group.iter().all(|&j| self.is_binary(&self.whole, j))
        });
        groups.sort();
        groups.dedup();
        for group in &groups {
            for (place, &i) in group.iter().enumerate() {
                group[place..].iter().for_each(|&j| _ = needs.entry((i, j)).or_default());
            }
        }
        self.groups = groups;
        self.index_products(&needs);
        self.is_curved = self.partners.iter().map(|partners| !partners.is_empty()).collect();
        if self.is_sum() && self.given.has_few_variables() {
            self.is_curved[..self.given.n].fill(true);
        }
        let under_norms = self.cones.iter().flat_map(|cone| &cone.rows).flat_map(|row| &row.linear);
        under_norms.for_each(|&(j, _)| self.is_curved[j] = true);
        let first_axis = self.n() - self.given.axes.len();
        self.is_curved[first_axis..].fill(true);
        if self.relaxation == Relaxation::Convex {
            switches(self).into_iter().for_each(|switch| self.is_switched[switch.x] = true);
            return;
        }
        self.multiply_rows(&mut needs);
        self.index_products(&needs);
        for ((i, j), needs) in needs {
            let below = [(End::Lower(i), End::Lower(j)), (End::Upper(i), End::Upper(j))];
            let above = [(End::Lower(i), End::Upper(j)), (End::Upper(i), End::Lower(j))];
            let corners = below[..2 * usize::from(needs.below)].iter();
            let corners = corners.chain(&above[..(1 + usize::from(i != j)) * usize::from(needs.above)]);
            self.product_rows.extend(corners.map(|&(first, second)| Fact::Corner(first, second)));
        }
    }

    fn index_products(&mut self, needs: &BTreeMap<(usize, usize), Needs>) {
        (self.products, self.partners) = (needs.keys().copied().collect(), vec![Vec::new(); self.n()]);
        for (number, &(i, j)) in self.products.iter().enumerate() {
            self.partners[i].push((j, number));
            self.partners[j].extend((i != j).then_some((i, number)));
        }
        self.partners.iter_mut().for_each(|partners| partners.sort_unstable());
    }

    /// Multiplies linear constraints by variables. An equality may bring one new product, which it then defines by
    /// the others (Liberti and Pantelides 2006). The rows that need fewest come first.
    fn multiply_rows(&mut self, needs: &mut BTreeMap<(usize, usize), Needs>) {
        let mut candidates = Vec::new();
        for constraint in self.constraints.iter().filter(|constraint| constraint.function.linear.len() > 1) {
            let slopes = &constraint.function.linear;
            let mut partners: Vec<_> = slopes.iter().flat_map(|&(j, _)| &self.partners[j]).map(|pair| pair.0).collect();
            partners.sort_unstable();
            candidates
                .extend(partners.chunk_by(|a, b| a == b).map(|run| (slopes.len() - run.len(), constraint, run[0])));
        }
        candidates.sort_by_key(|&(missing, constraint, _)| (missing, constraint.opposite.is_none()));
        let most = PRODUCT_ROWS * self.products.len();
        // The matrix has no room for a product of a variable outside it.
        candidates.retain(|(_, constraint, _)| {
            constraint.function.linear.iter().all(|&(j, _)| j < self.n() - self.given.axes.len())
        });
        let fits = |j: usize| self.block.is_empty() || self.block.binary_search(&j).is_ok();
        candidates.retain(|&(_, constraint, k)| fits(k) && constraint.function.linear.iter().all(|&(j, _)| fits(j)));
        for (missing, Constraint { function, fact, .. }, k) in candidates {
            match *fact {
                _ if self.product_rows.len() >= most => break,
                Fact::Equality(i) if missing <= 1 => self.product_rows.push(Fact::Multiple(i, k, 0.0)),
                Fact::Inequality(i) if missing == 0 => {
                    self.product_rows.extend([End::Lower(k), End::Upper(k)].map(|end| Fact::Product(i, end)));
                }
                _ => continue,
            }
            let products = function.linear.iter().map(|&(j, _)| (j.min(k), j.max(k)));
            needs.extend(products.map(|product| (product, Needs { below: true, above: true })));
        }
    }

    fn index_sides(&mut self) {
        let sides = self.constraints.iter().flat_map(|c| [(1.0, c.fact.clone())].into_iter().chain(c.opposite.clone()));
        for side in sides {
            let Ok(polynomial) = self.facts.add_up(std::slice::from_ref(&side), &self.whole) else { continue };
            polynomial.variables().for_each(|j| self.occurrences[j].push(self.sides.len()));
            self.sides.push((side, polynomial));
        }
    }
}

pub(crate) fn constraints(problem: &Problem) -> Vec<Constraint> {
    let [equalities, inequalities] = [problem.equalities(), problem.inequalities()]
        .map(|rows| Function::rows(&rows.a, rows.b.iter().map(|b| -b)).into_iter().enumerate());
    let equalities = equalities.map(|(i, function)| Constraint {
        function,
        fact: Fact::Equality(i),
        opposite: Some((-1.0, Fact::Equality(i))),
    });
    let inequalities =
        inequalities.map(|(i, function)| Constraint { function, fact: Fact::Inequality(i), opposite: None });
    let sides = problem.quadratic_sides().iter().zip(problem.opposite_sides()).enumerate();
    let quadratics = sides.filter(|(k, (_, opposite))| opposite.is_none_or(|other| other > *k));
    let quadratics = quadratics.map(|(k, (h, opposite))| Constraint {
        function: Function::new(h, 1.0),
        fact: Fact::Quadratic(k),
        opposite: opposite.map(|other| (1.0, Fact::Quadratic(other))),
    });
    equalities.chain(inequalities).chain(quadratics).collect()
}

/// The variables whose squares the function pushes down, grouped by its products among them.
fn curved_groups(function: &Function, is_two_sided: bool) -> Vec<Vec<usize>> {
    let squares = function.products.iter().filter(|&&(i, j, c)| i == j && (is_two_sided || c > 0.0));
    let mut groups: Vec<Vec<usize>> = squares.map(|term| vec![term.0]).collect();
    let mut group_of: BTreeMap<_, _> = groups.iter().enumerate().map(|(number, group)| (group[0], number)).collect();
    for (i, j, _) in &function.products {
        let (Some(&kept), Some(&joined)) = (group_of.get(i), group_of.get(j)) else { continue };
        if kept != joined && groups[kept].len() + groups[joined].len() <= MAX_GROUP {
            let members = std::mem::take(&mut groups[joined]);
            group_of.extend(members.iter().map(|&member| (member, kept)));
            groups[kept].extend(members);
        }
    }
    groups.retain(|group| !group.is_empty());
    groups.iter_mut().for_each(|group| group.sort_unstable());
    groups
}
