//! The feasible set as a cone in null-space coordinates `w`, and its parts.

use ndarray::{Array1, Array2, ArrayView2, Axis};
pub(super) use qfrac_linalg::norm;

/// A matrix in the coordinates `w`.
#[derive(Clone, Debug)]
pub struct Form {
    pub matrix: Array2<f64>,
    /// The norm before the equalities were eliminated. Rounding errors are relative to it.
    pub size: f64,
}

impl Form {
    /// A matrix that was not projected.
    pub fn exact(matrix: Array2<f64>) -> Self {
        Self { size: norm(&matrix), matrix }
    }

    /// `self + factor other`.
    pub fn plus(&self, factor: f64, other: &Self) -> Self {
        let mut matrix = self.matrix.clone();
        matrix.scaled_add(factor, &other.matrix);
        Self { matrix, size: self.size + factor.abs() * other.size }
    }

    /// The same function in other orthonormal coordinates.
    pub fn with_matrix(&self, matrix: Array2<f64>) -> Self {
        Self { matrix, size: self.size }
    }
}

/// A variable with two bounds. Their rows sum to `width t`.
#[derive(Clone, Copy, Debug)]
pub struct Interval {
    pub variable: usize,
    /// The numbers of its lower and its upper bound among the set's rows.
    pub rows: [usize; 2],
    pub width: f64,
}

/// The cone over the feasible set. The feasible points are its slice `t = 1`.
#[derive(Clone, Debug)]
pub struct FeasibleCone {
    /// Linear forms that are nonnegative. The first is `t`, a positive multiple of `w[0]`.
    pub rows: Array2<f64>,
    /// The norm of each row before the equalities were eliminated.
    pub row_sizes: Array1<f64>,
    /// The pairs of rows that bound one variable.
    pub intervals: Vec<Interval>,
    /// Symmetric forms that are nonpositive.
    pub quadratics: Vec<Form>,
    /// Matrices whose product with `w` lies in a second-order cone, axis first.
    pub cones: Vec<Form>,
    /// How many of the last cones only restate a quadratic constraint, for the sake of their products with rows.
    pub implied_cones: usize,
    /// The relative error to allow for in a sum of forms and in its Cholesky factorisation.
    pub noise: f64,
}

impl FeasibleCone {
    /// The length of `w`.
    pub fn dim(&self) -> usize {
        self.rows.ncols()
    }

    /// Whether nothing but `t >= 0` confines `w`.
    pub fn is_whole_space(&self) -> bool {
        self.rows.nrows() == 1 && self.quadratics.is_empty() && self.cones.is_empty()
    }

    /// The form `t^2`.
    pub fn one(&self) -> Form {
        let mut matrix = Array2::zeros((self.dim(), self.dim()));
        matrix[[0, 0]] = self.rows[[0, 0]].powi(2);
        Form::exact(matrix)
    }

    /// The cones that are constraints in their own right.
    pub fn own_cones(&self) -> &[Form] {
        &self.cones[..self.cones.len() - self.implied_cones]
    }

    /// The cones' rows, counted together.
    pub fn cone_rows(&self) -> usize {
        self.cones.iter().map(|cone| cone.matrix.nrows()).sum()
    }

    /// The part where each of `splits` is nonnegative too.
    pub fn region<'a>(&'a self, splits: &[Array1<f64>]) -> Region<'a> {
        let mut rows = self.rows.clone();
        let mut row_sizes = self.row_sizes.to_vec();
        for split in splits {
            rows.push_row(split.view()).expect("a split is as long as a row");
            row_sizes.push(norm(split));
        }
        let mut cone_rows = Array2::zeros((0, self.dim()));
        let mut cone_sizes = Vec::new();
        for cone in &self.cones {
            cone_rows.append(Axis(0), cone.matrix.view()).expect("a cone is as wide as a row");
            cone_sizes.resize(cone_rows.nrows(), cone.size);
        }
        Region { set: self, rows, row_sizes: row_sizes.into(), cone_rows, cone_sizes: cone_sizes.into() }
    }
}

/// The feasible cone, cut by hyperplanes through the origin.
pub struct Region<'a> {
    pub(super) set: &'a FeasibleCone,
    /// The set's rows, then the splits.
    pub(super) rows: Array2<f64>,
    pub(super) row_sizes: Array1<f64>,
    /// The cones' matrices under one another.
    pub(super) cone_rows: Array2<f64>,
    pub(super) cone_sizes: Array1<f64>,
}

impl Region<'_> {
    /// The set's rows, then the splits.
    pub fn rows(&self) -> ArrayView2<'_, f64> {
        self.rows.view()
    }

    /// Every quadratic inequality: the set's own, then each cone squared.
    pub(super) fn quadratics(&self) -> impl Iterator<Item = std::borrow::Cow<'_, Form>> {
        let squared = self.set.own_cones().iter().map(|cone| {
            let mut signed = cone.matrix.clone();
            signed.row_mut(0).mapv_inplace(|v| -v);
            let size = cone.size.powi(2);
            Form { matrix: qfrac_linalg::gram(cone.matrix.view(), signed.view()), size }
        });
        self.set.quadratics.iter().map(std::borrow::Cow::Borrowed).chain(squared.map(std::borrow::Cow::Owned))
    }
}
