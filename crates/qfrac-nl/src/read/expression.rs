//! Expressions, which the file has in prefix order.

use super::scanner::{Read, Scanner};
use crate::graph::{Graph, Node, NodeId, Operator};

/// Reads expressions into one graph, and knows what their references stand for.
pub struct Expressions {
    pub graph: Graph,
    pub variables: usize,
    /// The defined variables, which are numbered after the others.
    pub defined: Vec<Option<NodeId>>,
    /// The names of the imported functions.
    pub functions: Vec<Option<String>>,
}

/// An operator that waits for operands.
struct Open {
    operator: Operator,
    missing: usize,
    operands: Vec<NodeId>,
}

enum Token {
    Leaf(NodeId),
    Operator(Operator, usize),
}

impl Expressions {
    pub fn read(&mut self, scanner: &mut Scanner) -> Read<NodeId> {
        let mut open: Vec<Open> = Vec::new();
        loop {
            let token = self.token(scanner)?;
            scanner.end()?;
            let mut finished = match token {
                Token::Leaf(node) => Some(node),
                Token::Operator(Operator::Add, 0) => Some(self.graph.push(Node::Number(0.0))),
                Token::Operator(operator, 0) => Some(self.graph.apply(operator, [])),
                Token::Operator(operator, missing) => {
                    open.push(Open { operator, missing, operands: Vec::new() });
                    None
                }
            };
            while let Some(node) = finished {
                let Some(parent) = open.pop() else { return Ok(node) };
                finished = self.supply(parent, node, &mut open);
            }
        }
    }

    /// Gives an operator its next operand. Returns its node if that was the last, and else leaves it open.
    fn supply(&mut self, mut parent: Open, mut operand: NodeId, open: &mut Vec<Open>) -> Option<NodeId> {
        // A sum is added up as it goes, so that its terms' expansions need not all be held at once.
        let is_sum = matches!(parent.operator, Operator::Add);
        if is_sum && let Some(so_far) = parent.operands.pop() {
            operand = self.graph.apply(Operator::Add, [so_far, operand]);
        }
        parent.operands.push(operand);
        parent.missing -= 1;
        if parent.missing > 0 {
            open.push(parent);
            return None;
        }
        // The operator for a square leaves out its exponent.
        if matches!(parent.operator, Operator::Power) && parent.operands.len() == 1 {
            parent.operands.push(self.graph.push(Node::Number(2.0)));
        }
        Some(if is_sum { operand } else { self.graph.apply(parent.operator, parent.operands) })
    }

    /// Reads the number of a variable, which may be a defined one.
    pub fn variable(&mut self, scanner: &mut Scanner) -> Read<NodeId> {
        let j = scanner.index(self.variables + self.defined.len(), "variable")?;
        match j.checked_sub(self.variables) {
            None => Ok(self.graph.push(Node::Variable(j))),
            Some(k) => self.defined[k].ok_or_else(|| scanner.error(format!("v{j} is used before it is defined"))),
        }
    }

    fn token(&mut self, scanner: &mut Scanner) -> Read<Token> {
        let value = match scanner.letter().ok_or_else(|| scanner.cut_short())? {
            b'n' => scanner.number()?,
            b's' => scanner.short_integer()?.into(),
            b'l' => scanner.integer()?.into(),
            b'v' => return self.variable(scanner).map(Token::Leaf),
            b'o' => return operator(scanner),
            b'h' => return Ok(Token::Operator(Operator::Foreign(format!("{:?}", scanner.string()?).into()), 0)),
            b'f' => {
                let k = scanner.index(self.functions.len(), "function")?;
                let name = self.functions[k].as_ref().ok_or_else(|| scanner.error(format!("f{k} is not declared")))?;
                return Ok(Token::Operator(Operator::Foreign(name.as_str().into()), scanner.count()?));
            }
            other => return Err(scanner.error(format!("expected an expression, but found {:?}", char::from(other)))),
        };
        Ok(Token::Leaf(self.graph.push(Node::Number(value))))
    }
}

fn operator(scanner: &mut Scanner) -> Read<Token> {
    let code = scanner.count()?;
    let (operator, arity) = opcode(code).ok_or_else(|| scanner.error(format!("o{code} is not a known operator")))?;
    let mut listed = || scanner.end().and_then(|()| scanner.count());
    let operands = match arity {
        Arity::Fixed(count) => count,
        Arity::Listed => listed()?,
        Arity::Slopes => 2 * listed()?,
    };
    if operands == 0 && !matches!(operator, Operator::Add) {
        return Err(scanner.error(format!("o{code} has no operands")));
    }
    Ok(Token::Operator(operator, operands))
}

enum Arity {
    Fixed(usize),
    /// The count is on the next line.
    Listed,
    /// The next line counts slopes. Breakpoints lie between them, and a variable follows.
    Slopes,
}

fn opcode(code: usize) -> Option<(Operator, Arity)> {
    let function = |name, value: fn(f64) -> f64| (Operator::Function(name, value), Arity::Fixed(1));
    let foreign = |name: &str, arity| (Operator::Foreign(name.into()), arity);
    let binary = |name| foreign(name, Arity::Fixed(2));
    Some(match code {
        0 => (Operator::Add, Arity::Fixed(2)),
        1 => (Operator::Subtract, Arity::Fixed(2)),
        2 => (Operator::Multiply, Arity::Fixed(2)),
        3 => (Operator::Divide, Arity::Fixed(2)),
        5 | 76 | 78 => (Operator::Power, Arity::Fixed(2)),
        77 => (Operator::Power, Arity::Fixed(1)),
        11 => (Operator::Min, Arity::Listed),
        12 => (Operator::Max, Arity::Listed),
        15 => (Operator::Abs, Arity::Fixed(1)),
        16 => (Operator::Negate, Arity::Fixed(1)),
        39 => (Operator::Sqrt, Arity::Fixed(1)),
        54 => (Operator::Add, Arity::Listed),
        13 => function("floor", f64::floor),
        14 => function("ceil", f64::ceil),
        37 => function("tanh", f64::tanh),
        38 => function("tan", f64::tan),
        40 => function("sinh", f64::sinh),
        41 => function("sin", f64::sin),
        42 => function("log10", f64::log10),
        43 => function("log", f64::ln),
        44 => function("exp", f64::exp),
        45 => function("cosh", f64::cosh),
        46 => function("cos", f64::cos),
        47 => function("atanh", f64::atanh),
        49 => function("atan", f64::atan),
        50 => function("asinh", f64::asinh),
        51 => function("asin", f64::asin),
        52 => function("acosh", f64::acosh),
        53 => function("acos", f64::acos),
        4 => binary("mod"),
        6 => binary("less"),
        20 => binary("or"),
        21 => binary("and"),
        22 => binary("lt"),
        23 => binary("le"),
        24 => binary("eq"),
        28 => binary("ge"),
        29 => binary("gt"),
        30 => binary("ne"),
        48 => binary("atan2"),
        55 => binary("div"),
        56 => binary("precision"),
        57 => binary("round"),
        58 => binary("trunc"),
        62 | 68 => binary("atleast"),
        63 | 69 => binary("atmost"),
        66 | 67 => binary("exactly"),
        73 => binary("iff"),
        34 => foreign("not", Arity::Fixed(1)),
        35 | 65 => foreign("if", Arity::Fixed(3)),
        72 => foreign("implies", Arity::Fixed(3)),
        59 => foreign("count", Arity::Listed),
        60 | 61 => foreign("numberof", Arity::Listed),
        70 => foreign("forall", Arity::Listed),
        71 => foreign("exists", Arity::Listed),
        74 | 75 => foreign("alldiff", Arity::Listed),
        64 => foreign("piecewise_linear", Arity::Slopes),
        _ => return None,
    })
}
