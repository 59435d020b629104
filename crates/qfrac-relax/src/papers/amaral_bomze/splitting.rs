//! Douglas-Rachford splitting between the semidefinite cone and the linear constraints of a [`Lifting`].
//!
//! Matrices are held as vectors, row by row, so `Y[0, 0]` is the first entry and `v^2` the last.

use super::bracket::Bracket;
use super::interior;
use super::lifting::Lifting;
use super::projection::project;
use crate::anderson::Anderson;
use ndarray::{Array1, Array2, ArrayView1, s};
use qfrac_linalg::{Failure, eigh, gram, matmul};
use qfrac_model::Monitor;

/// A proof costs a third of an iteration.
const PROOF_INTERVAL: usize = 10;
/// The penalty and the margin are first reviewed after this many iterations, and then ever more rarely.
const FIRST_REVIEW: usize = 20;
/// The penalty is this times the size of the dual solution over that of the primal. From 1 to 3 measured alike.
const PENALTY_FACTOR: f64 = 2.0;
/// An iteration of order `k` takes as long as this times `k^3` operations of a large factorisation.
const WORK_FACTOR: f64 = 50.0;
/// The face is solved once the iterate's `v` is within this many allowed gaps of the proven bound.
const NEARLY_SOLVED: f64 = 3.0;

pub(super) struct DouglasRachford<'a> {
    lifting: &'a Lifting,
    memory_limit: usize,
    monitor: &'a Monitor,
    state: Array1<f64>,
    /// The forms' multipliers, over the penalty.
    multipliers: Array1<f64>,
    penalty: f64,
    /// See [`Bracket::margin`].
    margin: f64,
    anderson: Anderson,
    iterations: usize,
    next_review: usize,
    /// The face last solved, and the work spent on all faces.
    last_face: Vec<usize>,
    face_work: f64,
}

impl<'a> DouglasRachford<'a> {
    pub fn new(lifting: &'a Lifting, memory_limit: usize, monitor: &'a Monitor) -> Self {
        let (length, forms) = lifting.forms.dim();
        Self {
            lifting,
            memory_limit,
            monitor,
            state: Array1::zeros(length),
            multipliers: Array1::zeros(forms),
            penalty: 1.0,
            margin: 0.0,
            anderson: Anderson::new(length),
            iterations: 0,
            next_review: FIRST_REVIEW,
            last_face: Vec::new(),
            face_work: 0.0,
        }
    }

    /// The cost of an iteration, in the units of [`interior::work`].
    pub fn iteration_work(&self) -> f64 {
        WORK_FACTOR * (self.lifting.basis.nrows() as f64).powi(3)
    }

    /// Narrows the bracket until it is settled, the iteration breaks down, or it has run `limit` times in all.
    pub fn run(&mut self, limit: usize, bracket: &mut Bracket<'_>) {
        while self.iterations < limit && bracket.verdict().is_none() && self.monitor.stop().is_none() {
            if self.step(bracket).is_err() {
                return;
            }
        }
    }

    fn step(&mut self, bracket: &mut Bracket<'_>) -> Result<(), Failure> {
        let (lifting, last) = (self.lifting, self.state.len() - 1);
        let diagonal = s![..;lifting.basis.nrows() + 1];
        self.iterations += 1;
        let factor = self.semidefinite_factor()?;
        let lifted = matmul(lifting.basis.view(), factor.view());
        let semidefinite = gram(lifted.t(), lifted.t()).into_flat();
        let reflected = 2.0 * &semidefinite - &self.state;
        let mut target = reflected.clone();
        target[last] -= 1.0 / self.penalty;
        target.slice_mut(diagonal).mapv_inplace(|entry| entry + self.margin / self.penalty);
        let linear = project(lifting.forms.view(), &target, &mut self.multipliers);
        let residual = &linear - &semidefinite;
        let distance = residual.dot(&residual).sqrt();

        if self.iterations.is_multiple_of(PROOF_INTERVAL) {
            let mut slack = (reflected - &linear) * self.penalty;
            slack.slice_mut(diagonal).mapv_inplace(|entry| entry + self.margin);
            bracket.offer_dual(&slack, &(&self.multipliers * self.penalty))?;
            let v = linear[last].sqrt();
            if (v - bracket.lower).abs() <= NEARLY_SOLVED * bracket.allowed(v) {
                bracket.offer_primal(&gram(factor.t(), factor.t()));
                self.solve_face(semidefinite.slice(diagonal), distance, bracket);
            }
            if self.iterations >= self.next_review {
                self.margin = bracket.margin(linear[last], linear.slice(diagonal).sum());
                self.rebalance(&semidefinite, (slack.dot(&slack) / linear.dot(&linear)).sqrt());
                return Ok(());
            }
        }
        self.anderson.advance(self.state.as_slice_mut().expect("an owned vector"), &residual.to_vec(), distance);
        Ok(())
    }

    /// `R`, where `B R R' B'` is the nearest matrix to the state that is semidefinite and meets the equalities.
    fn semidefinite_factor(&self) -> Result<Array2<f64>, Failure> {
        let eigen = eigh(self.lifting.compress(&self.state).view())?;
        let first = eigen.values.iter().take_while(|&&value| value <= 0.0).count();
        Ok(&eigen.vectors.slice(s![.., first..]) * &eigen.values.slice(s![first..]).sqrt())
    }

    /// Seeks a primal point where the diagonal entries of `Y` below the two iterates' distance are zero.
    /// Faces get no more work than the iteration had.
    fn solve_face(&mut self, squares: ArrayView1<'_, f64>, distance: f64, bracket: &mut Bracket<'_>) {
        let last = squares.len() - 1;
        let kept: Vec<_> = (0..=last).filter(|&i| i == 0 || i == last || squares[i] > distance).collect();
        let work = self.face_work + interior::work(self.lifting, &kept);
        if kept != self.last_face && work <= self.iterations as f64 * self.iteration_work() {
            interior::solve(self.lifting, &kept, bracket, self.memory_limit, self.monitor);
            (self.last_face, self.face_work) = (kept, work);
        }
    }

    /// Moves the penalty towards the size of the dual solution over that of the primal.
    fn rebalance(&mut self, semidefinite: &Array1<f64>, size_ratio: f64) {
        let balanced = (PENALTY_FACTOR * size_ratio).clamp(0.1 * self.penalty, 10.0 * self.penalty);
        let shrink = self.penalty / balanced;
        self.state = semidefinite + (&self.state - semidefinite) * shrink;
        self.multipliers *= shrink;
        self.penalty = balanced;
        self.next_review *= 2;
        self.anderson.reset();
    }
}
