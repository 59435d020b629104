//! Tables 1 to 3 of Xu and Zhou beside the published ones, and their figures.

use super::examples::with_status;
use super::xu_zhou_claims::{
    ALGORITHM_1, Column, ENHANCED, INTERIOR_POINT, NODES, OPTIMUM, ROOT_GAP, ROOT_OF_AUTO, cell,
};
use crate::markdown::{Page, cells, fixed, rounded};
use crate::published::{XU_ZHOU_TABLES, XuZhouTable, in_xu_zhou_figure_2};
use crate::results::{Case, only, sorted_groups};
use crate::stats::{Cell, geometric_mean, mean};

/// The paper lists this many instances a cell.
const LISTED_INSTANCES: usize = 5;

pub fn evidence(page: &mut Page, cases: &[Case<'_>]) {
    let with_root = only(cases, |case| case.bound(ROOT_OF_AUTO).is_some());
    let identical = with_root.iter().filter(|case| case.bound(ROOT_OF_AUTO) == case.bound("auto")).count();
    let convex = with_root.iter().filter_map(|case| case.row("auto")?.outcome.convex).filter(|&is| is).count();
    page.block(
        "LB_CP and Time2 are relaxation (5) by CVXOPT's interior-point method. Its Newton systems are built from the \
         structure of (5), which a general solver such as SeDuMi does not know. So (5) is a harder rival here than in \
         the paper.",
    );
    page.block(format!(
        "`{ROOT_OF_AUTO}` is not a method of the paper, nor a separate solver of (5): it is the root bound of `auto`. On \
         {identical} of its {} instances it equals the bound of `auto` bit for bit, and {convex} are convex at the \
         optimum, where no semidefinite iteration is needed.",
        with_root.len()
    ));
    page.block(
        "Each comparison gives means as published / reproduced, with our number of instances in brackets. Nodes and \
         times are geometric means. The optima are those that `auto` proves. A mean bound over fewer instances \
         can lie above the mean optimum. The first instances of each cell follow.",
    );
    for table in XU_ZHOU_TABLES {
        let sizes = sorted_groups(only(cases, |case| table.holds(case.instance)), |case| case.instance.n);
        page.block(format!("### {}", table.title()));
        let header = "(n, m, r) | LB_SOCP | Opv | Opv - LB_SOCP | Nodes | Time1 | LB_CP | Time2";
        page.table(header, sizes.iter().map(|(n, cases)| comparison(table, *n, cases)));
        let header =
            "(n, m, r) | Seed | LB_SOCP | Opv | Nodes | Time1 | LB_CP | Time2 | `auto` | Its root bound | Nodes | Time";
        page.table(header, sizes.iter().flat_map(|(_, cases)| cases.iter().take(LISTED_INSTANCES)).map(instance));
    }
    figures(page, cases);
}

fn figures(page: &mut Page, cases: &[Case<'_>]) {
    page.block("### Figures");
    let figures = [
        ("1", "Figure 1: relaxations (6) and (8) against n"),
        ("2", "Figure 2: relaxations (6) and (8) against r"),
        ("3", "Figure 3: mean times"),
        ("4", "Figure 4: standard deviations of the times"),
        ("5", "Figure 5: the lower bound of Algorithm 1"),
        ("root-gap", "The root gap against n"),
        ("time", "Time against n, with `auto`"),
    ];
    let has_figure_2 = cases.iter().any(|case| in_xu_zhou_figure_2(case.instance));
    for (name, caption) in figures.into_iter().filter(|(name, _)| has_figure_2 || *name != "2") {
        page.block(format!("{caption}."));
        page.figure(&format!("xu-zhou-{name}"), caption);
    }
}

fn shape(case: &Case<'_>) -> String {
    format!("({}, {}, {})", case.instance.n, case.instance.m.unwrap_or(0), case.instance.r.unwrap_or(0))
}

fn comparison(table: XuZhouTable, n: usize, cases: &[Case<'_>]) -> Vec<String> {
    let beside = |column: Column, show: fn(&[f64]) -> String| {
        let Cell { published, ours, .. } = cell(table, n, cases, column);
        let ours = if ours.is_empty() { "not run".into() } else { format!("{} ({})", show(&ours), ours.len()) };
        format!("{} / {ours}", show(&published))
    };
    let means = |column| beside(column, |sample| fixed(mean(sample), 3));
    let typical = |column| beside(column, |sample| rounded(geometric_mean(sample)));
    cells![
        shape(&cases[0]),
        means((|row| Some(row.lb_socp), |case| case.relaxed(ENHANCED))),
        means(OPTIMUM),
        means(ROOT_GAP),
        typical(NODES),
        typical((|row| Some(row.time1), |case| case.seconds(ALGORITHM_1))),
        means((|row| row.lb_cp, |case| case.relaxed(INTERIOR_POINT))),
        typical((|row| row.time2, |case| case.seconds(INTERIOR_POINT))),
    ]
}

fn instance(case: &Case<'_>) -> Vec<String> {
    let bound = |method| with_status(case, method, fixed(case.bound(method), 4));
    let objective = |method| with_status(case, method, fixed(case.objective(method), 4));
    let time = |method| with_status(case, method, rounded(case.seconds(method)));
    cells![
        shape(case),
        case.instance.seed.unwrap_or(0),
        bound(ENHANCED),
        objective(ALGORITHM_1),
        fixed(case.nodes(ALGORITHM_1), 0),
        time(ALGORITHM_1),
        bound(INTERIOR_POINT),
        time(INTERIOR_POINT),
        objective("auto"),
        bound(ROOT_OF_AUTO),
        fixed(case.nodes("auto"), 0),
        time("auto"),
    ]
}
