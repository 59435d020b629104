//! The `.sol` file, in which a solver answers AMPL, Pyomo or JuMP.

use crate::Model;
use qfrac_model::{Solution, Status};

/// A stop with no point has this much added to its code, which puts it in AMPL's range for those.
const NO_POINT: u32 = 70;

/// AMPL's code for a result. Its hundreds mean solved (0), infeasible (2), unbounded (3), limit (4) and failure (5).
///
/// Pyomo reads the remaining range, "solved?" (1), as optimal, so nothing is put there.
pub fn solve_result_num(solution: &Solution) -> u32 {
    let limit = match solution.status {
        Status::Optimal => return 0,
        Status::Infeasible => return 200,
        Status::Unbounded => return 300,
        Status::IllPosed => return 510,
        Status::Interrupted => 401,
        Status::TimeLimit => 402,
        Status::NodeLimit => 404,
        Status::MemoryLimit => 405,
        Status::NumericalLimit => 420,
        Status::Feasible => 421,
        Status::NotAttained => 422,
        _ => return 500,
    };
    if solution.x.is_some() { limit } else { limit + NO_POINT }
}

impl Model {
    /// The text of the `.sol` file for a solution in the model's variables. It has no dual values.
    pub fn sol_file(&self, message: &str, solution: &Solution) -> String {
        // An empty line ends the message.
        let mut lines: Vec<_> = message.lines().filter(|line| !line.trim().is_empty()).map(String::from).collect();
        lines.extend([String::new(), "Options".into()]);

        // The header's options are echoed. A tolerance among them counts as two, and follows the four sizes.
        let header = &self.header;
        lines.push((header.options.len() + if header.tolerance.is_some() { 2 } else { 0 }).to_string());
        lines.extend(header.options.iter().map(usize::to_string));
        let x = solution.x.as_ref().filter(|x| x.iter().all(|v| v.is_finite()));
        lines.extend([header.constraints, 0, header.variables, x.map_or(0, |x| x.len())].map(|size| size.to_string()));
        lines.extend(header.tolerance.iter().chain(x.into_iter().flatten()).map(|value| format!("{value:?}")));

        lines.push(format!("objno 0 {}\n", solve_result_num(solution)));
        lines.join("\n")
    }
}
