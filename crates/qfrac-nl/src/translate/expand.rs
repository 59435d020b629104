//! From the model's graph to a polynomial for the objective and for each constraint.

use super::algebra::{Algebra, Expanded, Named, Refusal};
use super::atoms::Atom;
use super::polynomial::{ONE, Polynomial};
use crate::graph::{Node, NodeId, Operator};
use crate::model::{Model, Place};
use qfrac_model::InputError;

/// `lower <= body <= upper`.
#[derive(Clone)]
pub struct Row {
    pub body: Polynomial,
    pub lower: f64,
    pub upper: f64,
}

/// Something that the model divides by. The model is undefined where it is zero.
#[derive(Clone, Debug)]
pub struct Divisor {
    pub polynomial: Polynomial,
    /// Whether the model divides by its square.
    pub squared: bool,
    pub node: NodeId,
    pub place: Place,
}

pub struct Expansion {
    pub algebra: Algebra,
    /// The objective, times -1 if it is maximised.
    pub minimised: Polynomial,
    pub rows: Vec<Row>,
    pub divisors: Vec<Divisor>,
}

pub fn expand(model: &Model, named: Named) -> Result<Expansion, InputError> {
    let bodies = model.constraints.iter().enumerate().map(|(i, row)| (row.body, Place::Constraint(i)));
    let roots: Vec<_> = [(model.objective, Place::Objective)].into_iter().chain(bodies).collect();
    let (uses, places) = count_uses(model, &roots);
    let mut expander = Expander {
        algebra: Algebra::new(model.variables.len(), named),
        values: vec![Polynomial::default(); uses.len()],
        uses,
        divisors: Vec::new(),
    };
    let refuse = |id: NodeId, place: Place, refusal: Refusal| {
        InputError::new(model.describe(place), format!("{} {refusal}", model.expression(id)))
    };
    for (id, place) in places.into_iter().enumerate() {
        if let Some(place) = place {
            expander.values[id] = expander.node(&model.graph.nodes[id], place).map_err(|why| refuse(id, place, why))?;
        }
    }
    let mut polynomials = Vec::new();
    for &(id, place) in &roots {
        polynomials.push(expander.take(id).and_then(finite).map_err(|why| refuse(id, place, why))?);
    }
    let minimised = polynomials.remove(0).scaled(model.sense.sign());
    let rows = polynomials.into_iter().zip(&model.constraints);
    let rows = rows.map(|(body, row)| Row { body, lower: row.lower, upper: row.upper }).collect();
    Ok(Expansion { algebra: expander.algebra, minimised, rows, divisors: expander.divisors })
}

/// How often each node is used, and one root that it serves. A node that serves none is never expanded.
fn count_uses(model: &Model, roots: &[(NodeId, Place)]) -> (Vec<usize>, Vec<Option<Place>>) {
    let nodes = &model.graph.nodes;
    let (mut uses, mut places) = (vec![0; nodes.len()], vec![None; nodes.len()]);
    for &(id, place) in roots {
        uses[id] += 1;
        places[id] = Some(place);
    }
    for (id, node) in nodes.iter().enumerate().rev() {
        let Some(place) = places[id] else { continue };
        for &operand in node.operands() {
            uses[operand] += 1;
            places[operand] = Some(place);
        }
    }
    (uses, places)
}

fn finite(polynomial: Polynomial) -> Expanded {
    if polynomial.is_finite() { Ok(polynomial) } else { Err(Refusal::Undefined) }
}

struct Expander {
    algebra: Algebra,
    values: Vec<Polynomial>,
    uses: Vec<usize>,
    divisors: Vec<Divisor>,
}

impl Expander {
    /// A node's polynomial. Its last user gets it without a copy.
    fn take(&mut self, id: NodeId) -> Expanded {
        self.uses[id] -= 1;
        if self.uses[id] == 0 {
            return Ok(std::mem::take(&mut self.values[id]));
        }
        self.algebra.charge(self.values[id].size()).map(|()| self.values[id].clone())
    }

    /// The same, for an operation that goes through all its terms.
    fn operand(&mut self, id: NodeId) -> Expanded {
        self.algebra.charge(self.values[id].size())?;
        self.take(id).and_then(finite)
    }

    fn node(&mut self, node: &Node, place: Place) -> Expanded {
        match node {
            Node::Number(value) => Ok(Polynomial::constant(*value)),
            Node::Variable(j) => Ok(Polynomial::variable(*j)),
            Node::Linear(terms) => Ok(Polynomial::from_terms(terms.iter().map(|&(j, value)| ((j, ONE), value)))),
            Node::Apply(Operator::Add, operands) => Ok(self.take(operands[0])?.plus(self.take(operands[1])?)),
            Node::Apply(Operator::Subtract, operands) => Ok(self.take(operands[0])?.minus(self.operand(operands[1])?)),
            Node::Apply(operator, operands) => self.apply(operator, operands, place).and_then(finite),
        }
    }

    fn apply(&mut self, operator: &Operator, ids: &[NodeId], place: Place) -> Expanded {
        let mut operands = ids.iter().map(|&id| self.operand(id)).collect::<Result<Vec<_>, _>>()?;
        let algebra = &mut self.algebra;
        let mut note_divisor = |polynomial: &Polynomial, node, squared| {
            if polynomial.as_constant().is_none() {
                self.divisors.push(Divisor { polynomial: polynomial.clone(), squared, node, place });
            }
        };
        let take = std::mem::take;
        match (operator, operands.as_mut_slice()) {
            (Operator::Negate, [a]) => Ok(take(a).scaled(-1.0)),
            (Operator::Multiply, [a, b]) => algebra.multiply(a, b),
            (Operator::Divide, [a, b]) => {
                note_divisor(b, ids[1], false);
                algebra.divide(take(a), take(b))
            }
            (Operator::Power, [base, exponent]) => {
                let exponent = exponent.as_constant().ok_or(Refusal::Exponent)?;
                if exponent < 0.0 {
                    note_divisor(base, ids[0], exponent == -2.0);
                }
                algebra.power(take(base), exponent)
            }
            (Operator::Sqrt, [a]) => algebra.power(take(a), 0.5),
            (Operator::Abs, [a]) => Ok(match a.as_constant() {
                Some(constant) => Polynomial::constant(constant.abs()),
                None => algebra.atoms.add(Atom::Abs(take(a))),
            }),
            (Operator::Max, _) => Ok(algebra.atoms.max(operands)),
            (Operator::Min, pieces) => {
                Ok(algebra.atoms.max(pieces.iter_mut().map(|piece| take(piece).scaled(-1.0)).collect()).scaled(-1.0))
            }
            (Operator::Function(_, function), [a]) => {
                a.as_constant().map(|constant| Polynomial::constant(function(constant))).ok_or(Refusal::Function)
            }
            _ => Err(Refusal::Function),
        }
    }
}
