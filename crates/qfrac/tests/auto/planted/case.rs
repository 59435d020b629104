//! A problem in `z = (1, x)` with its known answer, in a form that is easy to rewrite.

use ndarray::{Array1, Array2, Axis, s};
use qfrac::{Problem, Quadratic, Sense, Status};

pub type Row = Array1<f64>;
pub type Form = Array2<f64>;

#[derive(Clone)]
pub struct Case {
    pub sense: Sense,
    pub ratios: Vec<(Form, Form)>,
    /// The bounds of each variable.
    pub bounds: Vec<(f64, f64)>,
    pub nonnegative: Vec<Row>,
    pub zero: Vec<Row>,
    pub nonpositive: Vec<Form>,
    /// The first row is at least the norm of the others.
    pub cones: Vec<Form>,
    pub status: Status,
    /// The optimum of `sense * objective`.
    pub value: f64,
}

pub const FREE: (f64, f64) = (f64::NEG_INFINITY, f64::INFINITY);

pub fn outer(a: &Row, b: &Row) -> Form {
    &a.view().insert_axis(Axis(1)) * b
}

/// Entry `j` of `z`, which has `n + 1`.
pub fn entry(n: usize, j: usize) -> Row {
    Array1::from_shape_fn(n + 1, |k| f64::from(k == j))
}

/// A row as a form.
pub fn linear(row: &Row) -> Form {
    outer(&entry(row.len() - 1, 0), row)
}

pub fn one(n: usize) -> Form {
    linear(&entry(n, 0))
}

impl Case {
    pub fn free(n: usize, value: f64) -> Self {
        Self {
            sense: Sense::Min,
            ratios: Vec::new(),
            bounds: vec![FREE; n],
            nonnegative: Vec::new(),
            zero: Vec::new(),
            nonpositive: Vec::new(),
            cones: Vec::new(),
            status: Status::Optimal,
            value,
        }
    }

    pub fn n(&self) -> usize {
        self.bounds.len()
    }

    /// The bounds and the inequalities.
    pub fn rows(&self) -> Vec<Row> {
        let (n, mut rows) = (self.n(), self.nonnegative.clone());
        for (j, &(lower, upper)) in self.bounds.iter().enumerate() {
            rows.extend(lower.is_finite().then(|| entry(n, j + 1) - entry(n, 0) * lower));
            rows.extend(upper.is_finite().then(|| entry(n, 0) * upper - entry(n, j + 1)));
        }
        rows
    }

    /// The case in new variables with these bounds, where the old `z` is `map` times the new.
    pub fn substituted(&self, map: &Form, bounds: Vec<(f64, f64)>) -> Self {
        let form = |form: &Form| map.t().dot(form).dot(map);
        let rows = |rows: &[Row]| rows.iter().map(|row| row.dot(map)).collect();
        Self {
            ratios: self.ratios.iter().map(|(f, g)| (form(f), form(g))).collect(),
            bounds,
            nonnegative: rows(&self.nonnegative),
            zero: rows(&self.zero),
            nonpositive: self.nonpositive.iter().map(form).collect(),
            cones: self.cones.iter().map(|cone| cone.dot(map)).collect(),
            ..*self
        }
    }

    /// With one more variable, which occurs nowhere yet.
    pub fn widened(&self, bounds: (f64, f64)) -> Self {
        let map = Array2::from_shape_fn((self.n() + 1, self.n() + 2), |(i, j)| f64::from(i == j));
        self.substituted(&map, self.bounds.iter().copied().chain([bounds]).collect())
    }

    pub fn problem(&self) -> Problem {
        let function = |form: &Form| {
            Quadratic::new(form.slice(s![1.., 1..]), &form.slice(s![0, 1..]) + &form.slice(s![1.., 0]), form[[0, 0]])
        };
        let slopes = |row: &Row| -&row.slice(s![1..]).insert_axis(Axis(0));
        let (lower, upper): (Vec<_>, Vec<_>) = self.bounds.iter().copied().unzip();
        let mut builder = Problem::builder(self.n()).sense(self.sense).lower(lower).upper(upper);
        builder = self.ratios.iter().fold(builder, |builder, (f, g)| builder.ratio(function(f), function(g)));
        builder = self.nonnegative.iter().fold(builder, |builder, row| builder.inequalities(slopes(row), vec![row[0]]));
        builder = self.zero.iter().fold(builder, |builder, row| builder.equalities(slopes(row), vec![row[0]]));
        builder = self.nonpositive.iter().fold(builder, |builder, h| builder.quadratic_constraint(function(h)));
        for cone in &self.cones {
            let (offsets, axis) = (cone.slice(s![1.., 0]).to_owned(), cone.slice(s![0, 1..]).to_owned());
            builder = builder.cone(cone.slice(s![1.., 1..]), offsets, axis, cone[[0, 0]]);
        }
        builder.build().unwrap()
    }
}
