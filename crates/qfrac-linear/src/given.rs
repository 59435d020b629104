//! The user's problem beside its extension: its objective, and the values of the variables that it defines.

use crate::function::Function;
use qfrac_model::Problem;
use qfrac_verify::rules::{Premises, Signed};

pub struct Given {
    pub n: usize,
    /// Numerators and positive denominators of a minimisation.
    pub ratios: Vec<(Function, Function)>,
    pub is_sum: bool,
    pub axes: Vec<Function>,
}

impl Given {
    pub fn new(problem: &Problem, premises: &Premises) -> Self {
        let ratios = problem.ratios().iter().zip(&premises.signs).map(|(ratio, &Signed { sign, .. })| {
            (Function::new(&ratio.numerator, problem.sense().sign() * sign), Function::new(&ratio.denominator, sign))
        });
        let axes = premises.axes.iter().map(|axis| Function { linear: axis.clone(), ..Function::default() });
        Self { n: problem.n(), ratios: ratios.collect(), is_sum: problem.is_sum(), axes: axes.collect() }
    }

    /// Whether there are no more of the user's variables than ratios.
    pub fn has_few_variables(&self) -> bool {
        self.n <= self.ratios.len()
    }

    /// `sense * objective`; infinity outside the denominators' signs.
    pub fn value(&self, x: &[f64]) -> f64 {
        self.combine(self.ratios.iter().map(|(f, g)| (f.value(x), g.value(x))))
    }

    /// The same from the values of the numerators and denominators.
    pub fn combine(&self, values: impl Iterator<Item = (f64, f64)>) -> f64 {
        let ratios = values.map(|(f, g)| if g > 0.0 { f / g } else { f64::INFINITY });
        if self.is_sum { ratios.sum() } else { ratios.fold(f64::NEG_INFINITY, f64::max) }
    }

    /// The user's variables of `x`, followed by those that they define.
    pub fn extended(&self, x: &[f64]) -> Vec<f64> {
        self.extend(&x[..self.n], Function::value)
    }

    /// The likely sizes of all variables, from those of the user's.
    pub fn extended_units(&self, units: &[f64]) -> Vec<f64> {
        let sizes = self.extend(units, Function::size);
        sizes.into_iter().map(|size| if size.is_normal() { size } else { 1.0 }).collect()
    }

    fn extend(&self, x: &[f64], measure: fn(&Function, &[f64]) -> f64) -> Vec<f64> {
        let terms = self.ratios.iter().filter(|_| self.is_sum);
        let ratios = terms.clone().map(|(f, g)| measure(f, x) / measure(g, x));
        let mut all: Vec<_> = x.iter().copied().chain(ratios).chain(terms.map(|(_, g)| measure(g, x))).collect();
        all.extend(self.axes.iter().map(|axis| measure(axis, &all)).collect::<Vec<_>>());
        all
    }
}
