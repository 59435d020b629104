//! What all boxes share: the problem's functions, its products, and the rows of its linear relaxation.

use crate::function::{Cone, Function};
use qfrac_model::Problem;
use qfrac_model::certificate::{End, Fact};
use qfrac_verify::rules::{Bounds, Facts, Polynomial, Signed};
use std::collections::BTreeMap;

/// Squares of sums are separated within groups of at most this many variables.
const MAX_GROUP: usize = 8;
/// Linear constraints times variables are limited to this many rows for each product.
const PRODUCT_ROWS: usize = 2;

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
    pub(crate) facts: Facts,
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
    /// `signs` must be proven, one for each ratio.
    pub fn new(problem: &Problem, signs: &[Signed], units: Vec<f64>) -> Self {
        let (n, facts, sense) = (problem.n(), Facts::new(problem, signs), problem.sense().sign());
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
            facts,
            units,
            ratios: ratios.collect(),
            constraints: constraints(problem),
            equalities: problem.equalities().b.len(),
            cones: cones.collect(),
            products: Vec::new(),
            partners: vec![Vec::new(); n],
            is_curved: Vec::new(),
            product_rows: Vec::new(),
            groups: Vec::new(),
            sides: Vec::new(),
            occurrences: vec![Vec::new(); n],
        };
        model.lift();
        model.index_sides(&Bounds::of(problem));
        model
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
        let under_norms = self.cones.iter().flat_map(|cone| &cone.rows).flat_map(|row| &row.linear);
        under_norms.for_each(|&(j, _)| self.is_curved[j] = true);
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

    fn index_sides(&mut self, bounds: &Bounds) {
        let sides = self.constraints.iter().flat_map(|c| [(1.0, c.fact.clone())].into_iter().chain(c.opposite.clone()));
        for side in sides {
            let Ok(polynomial) = self.facts.add_up(std::slice::from_ref(&side), bounds) else { continue };
            polynomial.variables().for_each(|j| self.occurrences[j].push(self.sides.len()));
            self.sides.push((side, polynomial));
        }
    }
}

fn constraints(problem: &Problem) -> Vec<Constraint> {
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
