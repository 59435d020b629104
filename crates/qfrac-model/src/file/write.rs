//! Writes a problem, one top-level key a line, leaving out what has its default.

use crate::{Combine, Domain, Matrix, Problem, Quadratic};
use ndarray::ArrayView1;
use serde_json::{Value, json};

pub fn problem(problem: &Problem) -> String {
    let ratios = problem.ratios().iter();
    let ratios = ratios.map(|r| json!({"numerator": function(&r.numerator), "denominator": function(&r.denominator)}));
    let newer = keys_of_format_2(problem);
    let mut keys = vec![
        ("format", json!(if newer.iter().all(is_default) { 1 } else { 2 })),
        ("sense", json!(problem.sense())),
        ("n", json!(problem.n())),
        ("ratios", ratios.collect()),
        ("lower", bounds(problem.lower())),
        ("upper", bounds(problem.upper())),
    ];
    for (key, rows) in [("equalities", problem.equalities()), ("inequalities", problem.inequalities())] {
        if !rows.b.is_empty() {
            keys.push((key, json!({"A": matrix(&rows.a), "b": rows.b.to_vec()})));
        }
    }
    keys.push(("quadratic_constraints", problem.quadratic_constraints().iter().map(function).collect()));
    let cones = problem.cones().iter();
    keys.push((
        "cones",
        cones.map(|k| json!({"A": matrix(&k.a), "b": k.b.to_vec(), "c": k.c.to_vec(), "d": k.d})).collect(),
    ));
    keys.extend(newer);
    keys.retain(|key| !is_default(key));
    let lines: Vec<_> = keys.iter().map(|(key, value)| format!("  \"{key}\": {value}")).collect();
    format!("{{\n{}\n}}\n", lines.join(",\n"))
}

fn keys_of_format_2(problem: &Problem) -> [(&'static str, Value); 6] {
    let (combine, domain) = (problem.combine(), problem.domain());
    [
        ("quadratic_equalities", problem.quadratic_equalities().iter().map(function).collect()),
        ("integer", json!(problem.integer())),
        ("combine", json!((combine != Combine::default()).then(|| combine.name()))),
        ("domain", json!((domain != Domain::default()).then(|| domain.name()))),
        ("names", json!(problem.names())),
        ("start", json!(problem.start().map(|start| start.to_vec()))),
    ]
}

fn is_default((_, value): &(&str, Value)) -> bool {
    value.is_null() || *value == json!([])
}

fn function(function: &Quadratic) -> Value {
    let mut value = json!({"const": function.constant});
    if !function.is_affine() {
        value["quad"] = matrix(&function.quad);
    }
    if function.lin.iter().any(|&c| c != 0.0) {
        value["lin"] = json!(function.lin.to_vec());
    }
    value
}

fn matrix(matrix: &Matrix) -> Value {
    if let Some(dense) = matrix.as_dense() {
        return dense.rows().into_iter().map(|row| json!(row.to_vec())).collect();
    }
    let (rows, cols, values): (Vec<_>, Vec<_>, Vec<_>) = matrix.entries().collect();
    json!({"shape": matrix.shape(), "rows": rows, "cols": cols, "values": values})
}

/// serde_json writes an infinite number as `null`, which is what the format wants.
fn bounds(bounds: ArrayView1<'_, f64>) -> Value {
    if bounds.iter().all(|&b| b == bounds[0]) { json!(bounds[0]) } else { json!(bounds.to_vec()) }
}
