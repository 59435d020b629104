//! Tables 1 to 3 of Xu and Zhou, beside the published ones.

use super::verdict::{Item, with_status};
use super::xu_zhou_claims;
use crate::markdown::{Page, cells, fixed, rounded};
use crate::published::{XU_ZHOU_TABLES, XuZhou, XuZhouTable, in_xu_zhou_figure_2};
use crate::results::{Case, group_by, only, values};
use crate::stats::{geometric_mean, mean, welch};

/// Five sizes, each with tests of the optimum, the root gap and the nodes.
const TESTS_PER_TABLE: usize = 15;

pub fn section(page: &mut Page, cases: &[Case<'_>]) -> Vec<Item> {
    let figure_items = xu_zhou_claims::write(page, cases);
    page.block(
        "In the tables, LB_CP is relaxation (5) by the first-order method (`dnn`), which also fills the cells that the \
         paper left blank, and Time2 is its time. \"Clarabel\" is the time of (5) by an interior-point method, as in the \
         paper. The comparisons give means as published / reproduced; nodes and times are geometric means, and the test \
         of nodes is on their logarithms.",
    );
    let mut items = Vec::new();
    for table in XU_ZHOU_TABLES {
        let cases = only(cases, |case| table.holds(case.instance));
        page.block(format!("### {}", table.title()));
        let p_values = comparison(page, table, &cases);
        instances(page, &cases);
        let cause = "the instances are other draws, and the paper gives neither c nor the law of x";
        items.push(Item::from_tests(&format!("Table {}", table.number), &p_values, TESTS_PER_TABLE, cause));
    }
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
    items.into_iter().chain(figure_items).collect()
}

fn shape(case: &Case<'_>) -> String {
    format!("({}, {}, {})", case.instance.n, case.instance.m.unwrap_or(0), case.instance.r.unwrap_or(0))
}

/// Writes each cell's means beside the published ones, and gives the tests' p-values.
fn comparison(page: &mut Page, table: XuZhouTable, cases: &[Case<'_>]) -> Vec<f64> {
    let (mut p_values, mut lines) = (Vec::new(), Vec::new());
    for (n, cell) in group_by(cases.iter().cloned(), |case| case.instance.n) {
        let rows = only(&table.rows(), |row| row.n == n);
        let pair = |theirs: fn(&XuZhou) -> Option<f64>, ours: &dyn Fn(&Case<'_>) -> Option<f64>| {
            [values(&rows, theirs), values(&cell, ours)]
        };
        let optimum = pair(|row| Some(row.opv), &|case| case.objective("xu-zhou"));
        let root = pair(|row| Some(row.lb_socp), &|case| case.bound("socp-enhanced"));
        let gap =
            pair(|row| Some(row.opv - row.lb_socp), &|case| Some(case.best_value()? - case.bound("socp-enhanced")?));
        let nodes = pair(|row| Some(row.nodes), &|case| case.nodes("xu-zhou"));
        let log_nodes = nodes.clone().map(|nodes| values(&nodes, |count| Some(count.ln())));
        let tests = [&optimum, &gap, &log_nodes].map(|[theirs, ours]| welch(theirs, ours));
        p_values.extend(tests.iter().flatten());

        let means = |pair: &[Vec<f64>; 2]| pair.each_ref().map(|sample| fixed(mean(sample), 3)).join(" / ");
        let typical = |pair: &[Vec<f64>; 2]| pair.each_ref().map(|sample| rounded(geometric_mean(sample))).join(" / ");
        lines.push(cells![
            shape(&cell[0]),
            means(&root),
            means(&optimum),
            fixed(tests[0], 3),
            means(&gap),
            fixed(tests[1], 3),
            typical(&nodes),
            fixed(tests[2], 3),
            typical(&pair(|row| Some(row.time1), &|case| case.seconds("xu-zhou"))),
            means(&pair(|row| row.lb_cp, &|case| case.bound("dnn"))),
            typical(&pair(|row| row.time2, &|case| case.seconds("dnn"))),
        ]);
    }
    page.table("(n, m, r) | LB_SOCP | Opv | p | Opv - LB_SOCP | p | Nodes | p | Time1 | LB_CP | Time2", lines);
    p_values
}

fn instances(page: &mut Page, cases: &[Case<'_>]) {
    let lines = cases.iter().map(|case| {
        let bound = |method| with_status(case, method, fixed(case.bound(method), 4));
        let objective = |method| with_status(case, method, fixed(case.objective(method), 4));
        let time = |method| rounded(case.seconds(method));
        cells![
            shape(case),
            case.instance.seed.unwrap_or(0),
            bound("socp-enhanced"),
            objective("xu-zhou"),
            fixed(case.nodes("xu-zhou"), 0),
            time("xu-zhou"),
            bound("dnn"),
            time("dnn"),
            with_status(case, "dnn-clarabel", time("dnn-clarabel")),
            objective("auto"),
            fixed(case.nodes("auto"), 0),
            time("auto"),
        ]
    });
    page.table(
        "(n, m, r) | Seed | LB_SOCP | Opv | Nodes | Time1 | LB_CP | Time2 | Clarabel | `auto` | Nodes | Time",
        lines,
    );
}
