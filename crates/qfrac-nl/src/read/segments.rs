//! The segments after the header, and the check that none is missing.

use super::Header;
use super::expression::Expressions;
use super::scanner::{Read, Scanner};
use crate::graph::{Graph, Node, NodeId, Operator};
use crate::model::{Constraint, Model, Place, Variable};
use qfrac_model::{InputError, Sense};
use std::collections::HashSet;

/// Some writers give the largest double for a missing bound. No number of a problem may be this large.
const NO_BOUND: f64 = 1e100;

/// The two parts of a constraint's body or an objective.
#[derive(Clone, Default)]
struct Parts {
    nonlinear: Option<NodeId>,
    linear: Option<NodeId>,
}

struct Reader<'a> {
    scanner: Scanner<'a>,
    header: Header,
    expressions: Expressions,
    /// The letter and number of each segment so far.
    seen: HashSet<(u8, usize)>,
    constraints: Vec<Parts>,
    objectives: Vec<Parts>,
    sense: Sense,
    ranges: Vec<(f64, f64)>,
    bounds: Vec<(f64, f64)>,
    start: Vec<Option<f64>>,
    linear_entries: [usize; 2],
    foreign_constraint: Option<(Place, &'static str)>,
}

pub fn read(scanner: Scanner, header: Header) -> Read<Model> {
    let mut reader = Reader {
        scanner,
        expressions: Expressions {
            graph: Graph::default(),
            variables: header.variables,
            defined: vec![None; header.defined_variables],
            functions: vec![None; header.functions],
        },
        seen: HashSet::new(),
        constraints: vec![Parts::default(); header.constraints],
        objectives: vec![Parts::default(); header.objectives],
        sense: Sense::Min,
        ranges: Vec::new(),
        bounds: Vec::new(),
        start: vec![None; header.variables],
        linear_entries: [0; 2],
        foreign_constraint: None,
        header,
    };
    let mut last = None;
    while let Some(letter) = reader.scanner.letter() {
        reader.segment(letter)?;
        last = Some(letter);
    }
    reader.check_complete(last)?;
    Ok(reader.into_model())
}

impl Reader<'_> {
    fn segment(&mut self, letter: u8) -> Read<()> {
        let Header { variables, constraints, objectives, .. } = self.header;
        match letter {
            b'C' => {
                let i = self.numbered(letter, constraints, "constraint")?;
                self.constraints[i].nonlinear = Some(self.expression()?);
            }
            b'O' => {
                let i = self.numbered(letter, objectives, "objective")?;
                if self.scanner.count()? != 0 && i == 0 {
                    self.sense = Sense::Max;
                }
                self.objectives[i].nonlinear = Some(self.expression()?);
            }
            b'L' => {
                let i = self.numbered(letter, self.header.logical_constraints, "logical constraint")?;
                self.expression()?;
                self.foreign_constraint.get_or_insert((Place::Constraint(constraints + i), "is a logical constraint"));
            }
            b'J' => {
                let i = self.numbered(letter, constraints, "constraint")?;
                self.constraints[i].linear = Some(self.linear_part(0)?);
            }
            b'G' => {
                let i = self.numbered(letter, objectives, "objective")?;
                self.objectives[i].linear = Some(self.linear_part(1)?);
            }
            b'r' => self.ranges = self.intervals(letter, constraints)?,
            b'b' => self.bounds = self.intervals(letter, variables)?,
            b'x' => self.entries(variables, "variable")?.into_iter().for_each(|(j, value)| self.start[j] = Some(value)),
            b'd' => drop(self.entries(constraints, "constraint")?),
            b'k' => self.skip_column_lengths()?,
            b'V' => self.defined_variable()?,
            b'F' => self.function()?,
            b'S' => self.suffix()?,
            _ => return Err(self.scanner.error(format!("no segment begins with {:?}", char::from(letter)))),
        }
        Ok(())
    }

    /// Reads a segment's number, which must be new.
    fn numbered(&mut self, letter: u8, limit: usize, kind: &str) -> Read<usize> {
        let index = self.scanner.index(limit, kind)?;
        self.first_time(letter, index).map(|()| index)
    }

    fn first_time(&mut self, letter: u8, index: usize) -> Read<()> {
        if self.seen.insert((letter, index)) {
            return Ok(());
        }
        Err(self.scanner.error(format!("this {} segment repeats an earlier one", char::from(letter))))
    }

    /// The expression under a segment's first line.
    fn expression(&mut self) -> Read<NodeId> {
        self.scanner.end()?;
        self.expressions.read(&mut self.scanner)
    }

    /// A count, and that many lines of an index and a number.
    fn entries(&mut self, limit: usize, kind: &str) -> Read<Vec<(usize, f64)>> {
        let mut entries = Vec::new();
        for _ in 0..self.scanner.count()? {
            self.scanner.end()?;
            entries.push((self.scanner.index(limit, kind)?, self.scanner.number()?));
        }
        self.scanner.end().map(|()| entries)
    }

    fn linear_part(&mut self, tally: usize) -> Read<NodeId> {
        let entries = self.entries(self.header.variables, "variable")?;
        self.linear_entries[tally] += entries.len();
        Ok(self.expressions.graph.push(Node::Linear(entries)))
    }

    /// The bounds of all constraints or all variables. Each line begins with a digit for its kind.
    fn intervals(&mut self, letter: u8, count: usize) -> Read<Vec<(f64, f64)>> {
        self.first_time(letter, 0)?;
        let scanner = &mut self.scanner;
        let mut intervals = Vec::new();
        for i in 0..count {
            scanner.end()?;
            let (lower, upper) = match scanner.letter().ok_or_else(|| scanner.cut_short())? {
                b'0' => (scanner.bound()?, scanner.bound()?),
                b'1' => (f64::NEG_INFINITY, scanner.bound()?),
                b'2' => (scanner.bound()?, f64::INFINITY),
                b'3' => (f64::NEG_INFINITY, f64::INFINITY),
                b'4' => scanner.number().map(|value| (value, value))?,
                b'5' if letter == b'r' => {
                    self.foreign_constraint.get_or_insert((Place::Constraint(i), "is a complementarity condition"));
                    scanner.count().and_then(|_| scanner.count()).map(|_| (0.0, 0.0))?
                }
                other => return Err(scanner.error(format!("no kind of bound begins with {:?}", char::from(other)))),
            };
            if lower >= NO_BOUND || upper <= -NO_BOUND {
                return Err(scanner.error(format!("no number below {NO_BOUND:e} in size meets this bound")));
            }
            let or_none = |bound: f64| if bound.abs() < NO_BOUND { bound } else { bound * f64::INFINITY };
            intervals.push((or_none(lower), or_none(upper)));
        }
        scanner.end().map(|()| intervals)
    }

    fn skip_column_lengths(&mut self) -> Read<()> {
        for _ in 0..self.scanner.count()? {
            self.scanner.end()?;
            self.scanner.count()?;
        }
        self.scanner.end()
    }

    /// `V number terms use`, then the linear terms and an expression.
    fn defined_variable(&mut self) -> Read<()> {
        let variables = self.header.variables;
        let j = self.numbered(b'V', variables + self.header.defined_variables, "variable")?;
        let k = j.checked_sub(variables).ok_or_else(|| self.scanner.error(format!("v{j} is no defined variable")))?;
        let (count, _use) = (self.scanner.count()?, self.scanner.count()?);
        let mut terms = Vec::new();
        for _ in 0..count {
            self.scanner.end()?;
            let variable = self.expressions.variable(&mut self.scanner)?;
            let coefficient = self.expressions.graph.push(Node::Number(self.scanner.number()?));
            terms.push(self.expressions.graph.apply(Operator::Multiply, [coefficient, variable]));
        }
        let rest = self.expression()?;
        let is_zero = matches!(self.expressions.graph.nodes[rest], Node::Number(0.0));
        self.expressions.defined[k] = Some(self.sum(terms.into_iter().chain((!is_zero).then_some(rest))));
        Ok(())
    }

    /// `F number kind arguments name`.
    fn function(&mut self) -> Read<()> {
        let k = self.numbered(b'F', self.header.functions, "function")?;
        let (_kind, _arguments) = (self.scanner.count()?, self.scanner.integer()?);
        self.expressions.functions[k] = Some(self.scanner.name()?);
        self.scanner.end()
    }

    /// `S kind entries name`, then the entries. Suffixes are hints, except those that make special ordered sets.
    fn suffix(&mut self) -> Read<()> {
        let (kind, count, name) = (self.scanner.count()?, self.scanner.count()?, self.scanner.name()?);
        let (of_variables, is_real) = (kind & 3 == 0, kind & 4 != 0);
        for _ in 0..count {
            self.scanner.end()?;
            let j = self.scanner.index(if of_variables { self.header.variables } else { usize::MAX }, "variable")?;
            let value = if is_real { self.scanner.bound()? } else { self.scanner.integer()?.into() };
            if of_variables && value != 0.0 && matches!(name.as_str(), "sos" | "sosno") {
                self.foreign_constraint.get_or_insert((Place::Variable(j), "is in a special ordered set"));
            }
        }
        self.scanner.end()
    }

    fn check_complete(&self, last_segment: Option<u8>) -> Read<()> {
        let header = &self.header;
        let fault = |cause: String| Err(InputError::new("end of file", cause + "; is the file cut short?"));
        let wanted =
            [(b'C', header.nonlinear_constraints), (b'L', header.logical_constraints), (b'O', header.objectives)];
        for (letter, count) in wanted {
            if let Some(i) = (0..count).find(|&i| !self.seen.contains(&(letter, i))) {
                return fault(format!("the segment {}{i} is missing", char::from(letter)));
            }
        }
        if self.ranges.len() < header.constraints || self.bounds.is_empty() {
            return fault("the bounds of the constraints (r) or the variables (b) are missing".into());
        }
        // SCIP counts entries of J that it does not write. A file that reaches G, which comes last, has all of its J.
        for (k, letter) in ['J', 'G'].into_iter().enumerate().skip(usize::from(last_segment == Some(b'G'))) {
            let (found, counted) = (self.linear_entries[k], header.linear_entries[k]);
            if found < counted {
                return fault(format!("the {letter} segments have {found} entries, but the header counts {counted}"));
            }
        }
        Ok(())
    }

    fn sum(&mut self, terms: impl Iterator<Item = NodeId>) -> NodeId {
        let graph = &mut self.expressions.graph;
        let sum = terms.reduce(|sum, term| graph.apply(Operator::Add, [sum, term]));
        sum.unwrap_or_else(|| graph.push(Node::Number(0.0)))
    }

    fn whole(&mut self, parts: Parts) -> NodeId {
        self.sum(parts.nonlinear.into_iter().chain(parts.linear))
    }

    fn variable(&self, j: usize) -> Variable {
        let (mut lower, mut upper) = self.bounds[j];
        if self.header.binary.contains(&j) {
            (lower, upper) = (lower.max(0.0), upper.min(1.0));
        }
        let integer = self.header.integer.iter().any(|range| range.contains(&j));
        Variable { lower, upper, integer, start: self.start[j] }
    }

    fn into_model(mut self) -> Model {
        let rows = std::mem::take(&mut self.constraints).into_iter().zip(std::mem::take(&mut self.ranges));
        Model {
            constraints: rows
                .map(|(parts, (lower, upper))| Constraint { body: self.whole(parts), lower, upper })
                .collect(),
            objective: self.whole(self.objectives.first().cloned().unwrap_or_default()),
            variables: (0..self.header.variables).map(|j| self.variable(j)).collect(),
            sense: self.sense,
            foreign_constraint: self.foreign_constraint,
            graph: self.expressions.graph,
            header: self.header,
            variable_names: None,
            row_names: None,
        }
    }
}
