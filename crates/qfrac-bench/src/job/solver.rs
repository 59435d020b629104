//! The methods that an experiment may name.

use anyhow::{Error, anyhow};
use nlopt::Algorithm;
use qfrac::{Method, Relaxation};
use std::str::FromStr;

/// The names that `peers/main.py` knows.
const PEERS: [&str; 12] = [
    "gurobi",
    "scip",
    "scip-epigraph",
    "scip-dinkelbach",
    "scip-run1",
    "scip-run2",
    "gurobi-epigraph",
    "gurobi-dinkelbach",
    "scs",
    "csdp",
    "dnn-cvxopt",
    "clarabel-convex",
];

/// What runs in a job.
#[derive(Clone, Copy, Debug)]
pub enum Solver {
    /// `qfrac solve`.
    Qfrac(Method),
    /// `qfrac bound`.
    Bound(Relaxation),
    /// Bisection or Newton, with a local solver for the subproblems.
    Fmincon(Method),
    /// An NLopt algorithm on the problem itself.
    StandIn(Algorithm),
    /// Another solver, through Python.
    Peer(&'static str),
    /// A grid of `auto` jobs, timed as a whole.
    Grid,
}

impl Solver {
    fn all() -> impl Iterator<Item = (&'static str, Self)> {
        let methods = Method::ALL.iter().map(|&method| (method.name(), Self::Qfrac(method)));
        // `sdo` names both a method and a relaxation.
        let name = |relaxation: Relaxation| if relaxation == Relaxation::Sdo { "sdo-bound" } else { relaxation.name() };
        let bounds = Relaxation::ALL.iter().map(move |&relaxation| (name(relaxation), Self::Bound(relaxation)));
        let others = [
            ("bisection-local", Self::Fmincon(Method::Bisection)),
            ("newton-local", Self::Fmincon(Method::Newton)),
            ("nlopt-mma", Self::StandIn(Algorithm::Mma)),
            ("nlopt-slsqp", Self::StandIn(Algorithm::Slsqp)),
            ("nlopt-cobyla", Self::StandIn(Algorithm::Cobyla)),
            ("nlopt-isres", Self::StandIn(Algorithm::Isres)),
            ("grid", Self::Grid),
        ];
        methods.chain(bounds).chain(others).chain(PEERS.map(|peer| (peer, Self::Peer(peer))))
    }
}

impl FromStr for Solver {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        Self::all().find(|(name, _)| *name == text).map(|(_, solver)| solver).ok_or_else(|| {
            let names: Vec<_> = Self::all().map(|(name, _)| name).collect();
            anyhow!("the method \"{text}\" is not one of {}", names.join(", "))
        })
    }
}
