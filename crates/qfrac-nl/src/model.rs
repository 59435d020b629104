//! A model as its file states it, with the names from the files beside it.

use crate::graph::{Graph, NodeId};
use crate::read::Header;
use qfrac_model::{InputError, Sense, decode_text};
use std::collections::HashSet;
use std::io::ErrorKind;
use std::path::Path;

/// The contents of an `.nl` file.
#[derive(Clone, Debug)]
pub struct Model {
    pub(crate) header: Header,
    pub(crate) graph: Graph,
    pub(crate) variables: Vec<Variable>,
    pub(crate) constraints: Vec<Constraint>,
    /// The first objective, or the number 0.
    pub(crate) objective: NodeId,
    pub(crate) sense: Sense,
    /// The first constraint that is not an expression between two bounds, and what it is.
    pub(crate) foreign_constraint: Option<(Place, &'static str)>,
    pub(crate) variable_names: Option<Vec<String>>,
    /// Of the constraints, the logical constraints and the objectives, in that order.
    pub(crate) row_names: Option<Vec<String>>,
}

#[derive(Clone, Debug)]
pub(crate) struct Variable {
    pub lower: f64,
    pub upper: f64,
    pub integer: bool,
    pub start: Option<f64>,
}

#[derive(Clone, Debug)]
pub(crate) struct Constraint {
    pub body: NodeId,
    pub lower: f64,
    pub upper: f64,
}

/// What a message is about.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Place {
    Objective,
    Constraint(usize),
    Variable(usize),
}

impl Model {
    /// Reads a model in the text format or the binary one.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, InputError> {
        crate::read::model(bytes)
    }

    /// Whether the bytes begin as an `.nl` file does.
    pub fn is_nl(bytes: &[u8]) -> bool {
        matches!(bytes, [b'g' | b'b', b'0'..=b'9', ..])
    }

    /// Takes the names from the `.col` and `.row` files beside the model's file, where they exist.
    pub fn with_names_beside(mut self, path: impl AsRef<Path>) -> Result<Self, InputError> {
        let Header { variables, constraints, logical_constraints, objectives, .. } = self.header;
        let columns = path.as_ref().with_extension("col");
        self.variable_names = read_names(&columns, variables, "variables")?;
        let mut seen = HashSet::new();
        if let Some(name) = self.variable_names.iter().flatten().find(|&name| !seen.insert(name)) {
            return Err(InputError::new(columns.display().to_string(), format!("has the name {name} twice")));
        }
        let rows = constraints + logical_constraints + objectives;
        self.row_names = read_names(&path.as_ref().with_extension("row"), rows, "constraints and objectives")?;
        Ok(self)
    }

    /// The variables' names in the file's order, if a `.col` file gave them.
    pub fn names(&self) -> Option<&[String]> {
        self.variable_names.as_deref()
    }

    pub(crate) fn variable_name(&self, j: usize) -> String {
        self.variable_names.as_ref().map_or_else(|| format!("v{j}"), |names| names[j].clone())
    }

    pub(crate) fn describe(&self, place: Place) -> String {
        let row = |i: usize| self.row_names.as_ref().and_then(|names| names.get(i));
        match place {
            Place::Variable(j) => format!("variable {}", self.variable_name(j)),
            Place::Constraint(i) => row(i).map_or(format!("constraint c{i}"), |name| format!("constraint {name}")),
            Place::Objective => row(self.header.constraints + self.header.logical_constraints)
                .map_or("the objective".into(), |name| format!("objective {name}")),
        }
    }
}

/// One name a line; `None` if there is no such file.
fn read_names(path: &Path, count: usize, kind: &str) -> Result<Option<Vec<String>>, InputError> {
    let fault = |cause: String| InputError::new(path.display().to_string(), cause);
    let bytes = match std::fs::read(path) {
        Err(error) if error.kind() == ErrorKind::NotFound => return Ok(None),
        other => other.map_err(|error| fault(format!("cannot be read: {error}")))?,
    };
    let text = decode_text(&bytes).map_err(|error| fault(error.cause))?;
    let names: Vec<_> = text.split(['\n', '\r']).map(str::trim).filter(|name| !name.is_empty()).collect();
    if names.len() != count {
        let found = names.len();
        return Err(fault(format!("has {found} names, but the model has {count} {kind}; write it again or remove it")));
    }
    Ok(Some(names.into_iter().map(String::from).collect()))
}
