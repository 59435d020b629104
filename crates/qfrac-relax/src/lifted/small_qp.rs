//! A small convex quadratic problem over a simplex times an orthant, by an active-set method.

use qfrac_linalg::kernels::solve_small;

/// A fixed variable is freed only for a slope this large, relative to the gradient's size.
const SLOPE_TOLERANCE: f64 = 1e-10;

pub(super) struct SmallQp {
    /// The first variables keep their sum.
    simplex: usize,
    free: Vec<usize>,
    system: Vec<f64>,
    sides: Vec<f64>,
}

impl SmallQp {
    pub fn new(simplex: usize, n: usize) -> Self {
        Self { simplex, free: Vec::with_capacity(n), system: vec![0.0; n * n], sides: vec![0.0; 2 * n] }
    }

    /// Moves the feasible `x` to the minimiser of the model with this positive definite Hessian.
    /// `gradient` is the model's gradient at `x`, on entry and on return.
    pub fn minimise(&mut self, hessian: &[f64], gradient: &mut [f64], x: &mut [f64]) {
        let (n, simplex) = (x.len(), self.simplex);
        let tolerance = SLOPE_TOLERANCE * gradient.iter().fold(0.0, |size: f64, g| size.max(g.abs()));
        self.free.clear();
        self.free.extend((0..n).filter(|&i| x[i] > 0.0));
        for _ in 0..3 * n + 3 {
            let count = self.free.len();
            for (a, &i) in self.free.iter().enumerate() {
                self.free.iter().enumerate().for_each(|(b, &j)| self.system[a * count + b] = hessian[i * n + j]);
                (self.sides[a], self.sides[count + a]) = (-gradient[i], f64::from(i < simplex));
            }
            if solve_small(count, &mut self.system, &mut self.sides[..2 * count]).is_err() {
                return;
            }
            let (step, response) = self.sides[..2 * count].split_at_mut(count);
            let total = |v: &[f64]| self.free.iter().zip(v).filter(|&(&i, _)| i < simplex).map(|(_, v)| v).sum::<f64>();
            let price = if simplex > 0 { -total(step) / total(response) } else { 0.0 };
            step.iter_mut().zip(&*response).for_each(|(d, r)| *d += price * r);

            let reach = |a: usize| if step[a] < 0.0 { -x[self.free[a]] / step[a] } else { f64::INFINITY };
            let blocking = (0..count).min_by(|&a, &b| reach(a).total_cmp(&reach(b))).filter(|&a| reach(a) < 1.0);
            let length = blocking.map_or(1.0, reach);
            for (&i, d) in self.free.iter().zip(&*step) {
                x[i] = (x[i] + length * d).max(0.0);
                gradient.iter_mut().zip(&hessian[i * n..]).for_each(|(g, h)| *g += length * d * h);
            }
            if let Some(a) = blocking {
                x[self.free.swap_remove(a)] = 0.0;
                continue;
            }
            let slope = |i: usize| gradient[i] - if i < simplex { price } else { 0.0 };
            match (0..n).filter(|i| !self.free.contains(i)).min_by(|&i, &j| slope(i).total_cmp(&slope(j))) {
                Some(i) if slope(i) < -tolerance => self.free.push(i),
                _ => return,
            }
        }
    }
}
