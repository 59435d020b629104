//! A model's expressions, as one list in which every node follows its operands.
//! Each pass over them is therefore a loop, and no depth of nesting can exhaust the stack.

/// A position in the [`Graph`].
pub type NodeId = usize;

#[derive(Clone, Debug)]
pub enum Operator {
    Add,
    Subtract,
    Multiply,
    Divide,
    Power,
    Negate,
    Abs,
    Sqrt,
    Min,
    Max,
    /// A function of one number, which is of use only on a constant.
    Function(&'static str, fn(f64) -> f64),
    /// Anything else, kept so that a refusal can name it.
    Foreign(Box<str>),
}

#[derive(Clone, Debug)]
pub enum Node {
    Number(f64),
    Variable(usize),
    /// Variables with their coefficients.
    Linear(Vec<(usize, f64)>),
    Apply(Operator, Box<[NodeId]>),
}

impl Node {
    pub fn operands(&self) -> &[NodeId] {
        if let Self::Apply(_, operands) = self { operands } else { &[] }
    }
}

#[derive(Clone, Debug, Default)]
pub struct Graph {
    pub nodes: Vec<Node>,
}

impl Graph {
    pub fn push(&mut self, node: Node) -> NodeId {
        self.nodes.push(node);
        self.nodes.len() - 1
    }

    pub fn apply(&mut self, operator: Operator, operands: impl Into<Box<[NodeId]>>) -> NodeId {
        self.push(Node::Apply(operator, operands.into()))
    }

    /// Every node's value at `x`. Whatever depends on a division by zero is NaN.
    pub fn values(&self, x: &[f64]) -> Vec<f64> {
        let mut values: Vec<f64> = Vec::with_capacity(self.nodes.len());
        let mut arguments = Vec::new();
        for node in &self.nodes {
            arguments.clear();
            arguments.extend(node.operands().iter().map(|&operand| values[operand]));
            values.push(match node {
                Node::Number(value) => *value,
                Node::Variable(j) => x[*j],
                Node::Linear(terms) => terms.iter().map(|&(j, coefficient)| coefficient * x[j]).sum(),
                Node::Apply(operator, _) => operator.value(&arguments),
            });
        }
        values
    }
}

impl Operator {
    /// The value, or NaN if there is none. A root's argument counts as at least 0, since a feasible point may
    /// miss that by the tolerance.
    fn value(&self, arguments: &[f64]) -> f64 {
        let value = match (self, arguments) {
            _ if arguments.iter().any(|argument| argument.is_nan()) => f64::NAN,
            (Self::Add, [a, b]) => a + b,
            (Self::Subtract, [a, b]) => a - b,
            (Self::Multiply, [a, b]) => a * b,
            (Self::Divide, [a, b]) => a / b,
            (Self::Power, [a, b]) if b.fract() == 0.0 => a.powf(*b),
            (Self::Power, [a, b]) => a.max(0.0).powf(*b),
            (Self::Negate, [a]) => -a,
            (Self::Abs, [a]) => a.abs(),
            (Self::Sqrt, [a]) => a.max(0.0).sqrt(),
            (Self::Min, _) => arguments.iter().copied().fold(f64::INFINITY, f64::min),
            (Self::Max, _) => arguments.iter().copied().fold(f64::NEG_INFINITY, f64::max),
            (Self::Function(_, function), [a]) => function(*a),
            _ => f64::NAN,
        };
        if value.is_finite() { value } else { f64::NAN }
    }
}
