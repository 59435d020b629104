use crate::Certificate;
use ndarray::Array1;
use serde::{Deserialize, Serialize, Serializer};
use std::fmt;

/// How a solve ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Status {
    /// The objective and the proven bound agree to the gap.
    Optimal,
    /// No point meets the constraints.
    Infeasible,
    /// The objective improves without limit along a ray.
    Unbounded,
    /// The best value, in the bound, is only approached as `x` grows.
    NotAttained,
    /// A heuristic's point, with no claim.
    Feasible,
    /// The time ran out.
    TimeLimit,
    /// The node limit was reached.
    NodeLimit,
    /// Going on would take more than the memory limit.
    MemoryLimit,
    /// The user cancelled.
    Interrupted,
    /// Double precision did not suffice to close the gap.
    NumericalLimit,
    /// A denominator is zero, or takes both signs, on the feasible set.
    IllPosed,
}

impl Status {
    /// The name used in results and certificates.
    pub fn name(self) -> &'static str {
        match self {
            Self::Optimal => "optimal",
            Self::Infeasible => "infeasible",
            Self::Unbounded => "unbounded",
            Self::NotAttained => "not_attained",
            Self::Feasible => "feasible",
            Self::TimeLimit => "time_limit",
            Self::NodeLimit => "node_limit",
            Self::MemoryLimit => "memory_limit",
            Self::Interrupted => "interrupted",
            Self::NumericalLimit => "numerical_limit",
            Self::IllPosed => "ill_posed",
        }
    }

    /// Whether the status answers the problem, as opposed to a limit or a point with no claim.
    pub fn is_conclusive(self) -> bool {
        matches!(self, Self::Optimal | Self::Infeasible | Self::Unbounded | Self::NotAttained | Self::IllPosed)
    }

    /// The exit code of `qfrac solve`.
    pub fn exit_code(self) -> u8 {
        match self {
            Self::Optimal | Self::Infeasible | Self::Unbounded | Self::NotAttained => 0,
            Self::IllPosed => 2,
            _ => 1,
        }
    }
}

impl fmt::Display for Status {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// The result of a solve. It serialises as the `--json` result.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Solution {
    /// How the solve ended.
    pub status: Status,
    /// The objective, recomputed at `x`.
    pub objective: Option<f64>,
    /// A proven bound: no feasible point is better.
    pub bound: Option<f64>,
    /// The best point found.
    #[serde(serialize_with = "as_list")]
    pub x: Option<Array1<f64>>,
    /// The method, or the path that `auto` took.
    pub method: String,
    /// Nodes of the search, or iterations of a parametric method.
    pub nodes: u64,
    /// Wall-clock time.
    pub seconds: f64,
    /// Why there is no optimum, or no answer, and what to try.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub message: Option<String>,
    /// The best value and bound after each step of a paper's method.
    #[serde(skip)]
    pub trace: Vec<crate::Progress>,
    /// The proof, if one was asked for.
    #[serde(skip)]
    pub certificate: Option<Certificate>,
}

impl Solution {
    /// A result with no point and no bound.
    pub fn new(status: Status, method: impl Into<String>) -> Self {
        Self {
            status,
            objective: None,
            bound: None,
            x: None,
            method: method.into(),
            nodes: 0,
            seconds: 0.0,
            message: None,
            trace: Vec::new(),
            certificate: None,
        }
    }
}

fn as_list<S: Serializer>(x: &Option<Array1<f64>>, serializer: S) -> Result<S::Ok, S::Error> {
    x.as_ref().map(|x| x.to_vec()).serialize(serializer)
}
