//! Expressions as a modeller would write them, for messages.

use crate::Model;
use crate::graph::{Node, NodeId, Operator};

/// An expression is cut short after this many bytes, or this deep. Both also bound the work.
const LONGEST: usize = 160;
const DEEPEST: usize = 24;

/// How tightly an expression holds together.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Binding {
    Sum,
    Product,
    Power,
    Whole,
}

impl Model {
    pub(crate) fn expression(&self, node: NodeId) -> String {
        let mut printer = Printer { model: self, text: String::new() };
        printer.operand(node, Binding::Sum, 0);
        if printer.text.len() > LONGEST {
            printer.text.truncate(printer.text.floor_char_boundary(LONGEST));
            printer.text += " ...";
        }
        printer.text
    }
}

struct Printer<'a> {
    model: &'a Model,
    text: String,
}

impl Printer<'_> {
    /// Prints a node, in parentheses if it binds less than `needed`.
    fn operand(&mut self, id: NodeId, needed: Binding, depth: usize) {
        if self.text.len() > LONGEST || depth > DEEPEST {
            self.text += "...";
        } else if binding(&self.model.graph.nodes[id]) < needed {
            self.text += "(";
            self.bare(id, depth + 1);
            self.text += ")";
        } else {
            self.bare(id, depth + 1);
        }
    }

    fn bare(&mut self, id: NodeId, depth: usize) {
        let model = self.model;
        let (operator, operands) = match &model.graph.nodes[id] {
            Node::Number(value) => return self.text += &number(*value),
            Node::Variable(j) => return self.text += &model.variable_name(*j),
            Node::Linear(terms) => return self.linear(terms),
            Node::Apply(operator, operands) => (operator, operands),
        };
        match operator {
            Operator::Add => self.sum(id, depth),
            Operator::Subtract => self.infix(operands, (Binding::Sum, " - ", Binding::Product), depth),
            Operator::Multiply => self.infix(operands, (Binding::Product, "*", Binding::Product), depth),
            Operator::Divide => self.infix(operands, (Binding::Product, "/", Binding::Power), depth),
            Operator::Power => self.infix(operands, (Binding::Whole, "^", Binding::Whole), depth),
            Operator::Negate => {
                self.text += "-";
                self.operand(operands[0], Binding::Product, depth);
            }
            Operator::Abs => self.call("abs", operands, depth),
            Operator::Sqrt => self.call("sqrt", operands, depth),
            Operator::Min => self.call("min", operands, depth),
            Operator::Max => self.call("max", operands, depth),
            Operator::Function(name, _) => self.call(name, operands, depth),
            Operator::Foreign(name) => self.call(name, operands, depth),
        }
    }

    fn linear(&mut self, terms: &[(usize, f64)]) {
        let term =
            |&(j, coefficient): &(usize, f64)| format!("{}*{}", number(coefficient), self.model.variable_name(j));
        self.text += &terms.iter().take(LONGEST).map(term).collect::<Vec<_>>().join(" + ");
    }

    /// A long sum leans to the left, and its first terms are the deepest.
    fn sum(&mut self, mut id: NodeId, depth: usize) {
        let mut later = Vec::new();
        while let Node::Apply(Operator::Add, operands) = &self.model.graph.nodes[id] {
            later.push(operands[1]);
            id = operands[0];
        }
        self.operand(id, Binding::Sum, depth);
        for &term in later.iter().rev().take(LONGEST) {
            self.text += " + ";
            self.operand(term, Binding::Sum, depth);
        }
    }

    fn infix(&mut self, operands: &[NodeId], (left, symbol, right): (Binding, &str, Binding), depth: usize) {
        self.operand(operands[0], left, depth);
        self.text += symbol;
        self.operand(operands[1], right, depth);
    }

    fn call(&mut self, name: &str, operands: &[NodeId], depth: usize) {
        self.text += name;
        for (k, &operand) in operands.iter().take(LONGEST).enumerate() {
            self.text += if k == 0 { "(" } else { ", " };
            self.operand(operand, Binding::Sum, depth);
        }
        self.text += if operands.is_empty() { "" } else { ")" };
    }
}

fn binding(node: &Node) -> Binding {
    match node {
        Node::Linear(_) | Node::Apply(Operator::Add | Operator::Subtract, _) => Binding::Sum,
        Node::Apply(Operator::Multiply | Operator::Divide | Operator::Negate, _) => Binding::Product,
        Node::Number(value) if *value < 0.0 => Binding::Product,
        Node::Apply(Operator::Power, _) => Binding::Power,
        _ => Binding::Whole,
    }
}

fn number(value: f64) -> String {
    if value == 0.0 || (1e-5..1e15).contains(&value.abs()) { value.to_string() } else { format!("{value:e}") }
}
