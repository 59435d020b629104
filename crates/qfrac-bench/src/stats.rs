//! Summaries and confidence intervals. Each gives `None` where there are too few values.

use statrs::distribution::{Binomial, ContinuousCDF, DiscreteCDF, StudentsT};

/// The chance left on each side of a 95% interval.
const TAIL: f64 = 0.025;

/// A summary of a sample, such as its mean.
pub type Summary = fn(&[f64]) -> Option<f64>;

pub fn mean(values: &[f64]) -> Option<f64> {
    (!values.is_empty()).then(|| values.iter().sum::<f64>() / values.len() as f64)
}

pub fn largest(values: &[f64]) -> Option<f64> {
    values.iter().copied().reduce(f64::max)
}

pub fn smallest(values: &[f64]) -> Option<f64> {
    values.iter().copied().reduce(f64::min)
}

/// The sample standard deviation.
pub fn deviation(values: &[f64]) -> Option<f64> {
    let mean = mean(values).filter(|_| values.len() > 1)?;
    Some((values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / (values.len() - 1) as f64).sqrt())
}

pub fn geometric_mean(values: &[f64]) -> Option<f64> {
    shifted_geometric_mean(values, 0.0)
}

pub fn shifted_geometric_mean(values: &[f64], shift: f64) -> Option<f64> {
    Some(mean(&values.iter().map(|value| (value + shift).ln()).collect::<Vec<_>>())?.exp() - shift)
}

/// An estimate with its 95% confidence interval.
#[derive(Clone, Copy, Debug)]
pub struct Interval {
    pub estimate: f64,
    pub low: f64,
    pub high: f64,
}

/// The variance of one independent term of an estimate, and the degrees of freedom behind it.
#[derive(Clone, Copy)]
struct Noise {
    variance: f64,
    freedom: f64,
}

impl Noise {
    /// Of a mean of `count` values that spread as the sample does.
    fn of_mean(sample: &[f64], count: f64) -> Option<Self> {
        Some(Self { variance: deviation(sample)?.powi(2) / count, freedom: (sample.len() - 1) as f64 })
    }
}

impl Interval {
    /// Student's interval, with the Welch-Satterthwaite degrees of freedom of a sum of terms.
    fn around(estimate: f64, terms: &[Noise]) -> Option<Self> {
        let variance: f64 = terms.iter().map(|term| term.variance).sum();
        if !(estimate + variance).is_finite() {
            return None;
        }
        let mut half = 0.0;
        if variance > 0.0 {
            let freedom = 1.0 / terms.iter().map(|term| (term.variance / variance).powi(2) / term.freedom).sum::<f64>();
            half = variance.sqrt() * StudentsT::new(0.0, 1.0, freedom).ok()?.inverse_cdf(1.0 - TAIL);
        }
        Some(Self { estimate, low: estimate - half, high: estimate + half })
    }

    /// The same interval after an increasing function.
    pub fn map(self, function: impl Fn(f64) -> f64) -> Self {
        Self { estimate: function(self.estimate), low: function(self.low), high: function(self.high) }
    }

    /// Whether all of it is within `limit` of zero.
    pub fn is_within(self, limit: f64) -> bool {
        -limit <= self.low && self.high <= limit
    }

    /// Whether all of it is further than `limit` from zero.
    pub fn is_beyond(self, limit: f64) -> bool {
        self.low > limit || self.high < -limit
    }
}

pub fn mean_interval(sample: &[f64]) -> Option<Interval> {
    Interval::around(mean(sample)?, &[Noise::of_mean(sample, sample.len() as f64)?])
}

/// The logarithm of `summary` of the second members over that of the first, by the jackknife, which leaves out one
/// pair at a time. Unlike the F-test of spreads, it does not assume normal samples.
pub fn log_ratio_interval(pairs: &[(f64, f64)], summary: Summary) -> Option<Interval> {
    let without = |left_out: Option<usize>| {
        let kept = pairs.iter().enumerate().filter(|(index, _)| Some(*index) != left_out);
        let (first, second): (Vec<_>, Vec<_>) = kept.map(|(_, pair)| *pair).unzip();
        Some((summary(&second)? / summary(&first)?).ln())
    };
    let replicates = (0..pairs.len()).map(|index| without(Some(index))).collect::<Option<Vec<_>>>()?;
    let count = pairs.len() as f64;
    Interval::around(without(None)?, &[Noise::of_mean(&replicates, count / (count - 1.0).powi(2))?])
}

/// One cell of a grid, as published and as reproduced.
#[derive(Clone)]
pub struct Cell {
    /// Each value is one instance, unless `averaged` says otherwise.
    pub published: Vec<f64>,
    /// If the paper gives only a mean, the number of instances in it. Their spread is taken to be ours.
    pub averaged: Option<usize>,
    pub ours: Vec<f64>,
}

impl Cell {
    /// Our mean less the published one.
    pub fn difference(&self) -> Option<f64> {
        Some(mean(&self.ours)? - mean(&self.published)?)
    }

    fn noise(&self) -> Option<Vec<Noise>> {
        let size = self.ours.len() as f64;
        Some(match self.averaged {
            Some(count) => vec![Noise::of_mean(&self.ours, 1.0 / (1.0 / size + 1.0 / count as f64))?],
            None => {
                vec![Noise::of_mean(&self.ours, size)?, Noise::of_mean(&self.published, self.published.len() as f64)?]
            }
        })
    }

    /// Whether both sides have enough values for an interval.
    pub fn is_comparable(&self) -> bool {
        self.difference().is_some() && self.noise().is_some()
    }
}

/// The mean over the cells of their differences. Each cell has the same weight.
pub fn pooled_difference(cells: &[Cell]) -> Option<Interval> {
    let differences = cells.iter().map(Cell::difference).collect::<Option<Vec<_>>>()?;
    let mut terms = cells.iter().map(Cell::noise).collect::<Option<Vec<_>>>()?.concat();
    terms.iter_mut().for_each(|term| term.variance /= (cells.len() as f64).powi(2));
    Interval::around(mean(&differences)?, &terms)
}

/// Whether `count` of `total` shows a share above `share`, by the exact binomial test.
pub fn shows_more_than(share: f64, count: usize, total: usize) -> bool {
    count > 0 && Binomial::new(share, total as u64).is_ok_and(|chance| chance.sf(count as u64 - 1) < TAIL)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Student's quantile for 2 degrees of freedom: `t / sqrt(t^2 + 2) = 0.95`.
    const T_2: f64 = 4.302_652_729_7;

    #[test]
    fn intervals_match_closed_forms() {
        let single = mean_interval(&[1.0, 2.0, 3.0]).unwrap();
        assert!((single.high - 2.0 - T_2 / 3.0_f64.sqrt()).abs() < 1e-6);
        let cell = Cell { published: vec![0.0, 2.0], averaged: None, ours: vec![4.0, 6.0] };
        assert!((pooled_difference(&[cell]).unwrap().low - (4.0 - T_2 * 2.0_f64.sqrt())).abs() < 1e-6);
        let cell = Cell { published: vec![0.0], averaged: Some(6), ours: vec![1.0, 2.0, 3.0] };
        assert!((pooled_difference(&[cell]).unwrap().high - (2.0 + T_2 * 0.5_f64.sqrt())).abs() < 1e-6);
        assert!(mean_interval(&[1.0]).is_none() && pooled_difference(&[]).is_none());
    }

    #[test]
    fn the_jackknife_of_a_geometric_mean_is_students_interval() {
        let pairs = [1.0_f64, 2.0, 3.0].map(|log| (1.0, log.exp()));
        let interval = log_ratio_interval(&pairs, geometric_mean).unwrap();
        assert!((interval.high - 2.0 - T_2 / 3.0_f64.sqrt()).abs() < 1e-6);
    }

    #[test]
    fn a_majority_needs_six_of_six() {
        assert!(shows_more_than(0.5, 6, 6) && shows_more_than(0.5, 9, 10));
        assert!(!shows_more_than(0.5, 5, 5) && !shows_more_than(0.5, 8, 10) && !shows_more_than(0.5, 0, 0));
    }

    #[test]
    fn the_shift_is_taken_off_again() {
        assert!((shifted_geometric_mean(&[1.0, 7.0], 1.0).unwrap() - 3.0).abs() < 1e-12);
    }
}
