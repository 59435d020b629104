//! Summaries and tests. Each gives `None` where there are too few values.

use statrs::distribution::{ContinuousCDF, StudentsT};

/// A difference is significant if its adjusted p-value is below this.
pub const SIGNIFICANCE: f64 = 0.05;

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

/// The two-sided p-value of Welch's test that two samples have the same mean.
pub fn welch(a: &[f64], b: &[f64]) -> Option<f64> {
    let variance_of_mean = |sample: &[f64]| Some(deviation(sample)?.powi(2) / sample.len() as f64);
    let (va, vb) = (variance_of_mean(a)?, variance_of_mean(b)?);
    let freedom = (va + vb).powi(2) / (va * va / (a.len() - 1) as f64 + vb * vb / (b.len() - 1) as f64);
    two_sided(mean(a)? - mean(b)?, va + vb, freedom)
}

/// The same against a published mean of `count` values, whose spread is taken to be the sample's.
pub fn against_mean(sample: &[f64], published: f64, count: usize) -> Option<f64> {
    let variance = deviation(sample)?.powi(2) * (1.0 / sample.len() as f64 + 1.0 / count as f64);
    two_sided(mean(sample)? - published, variance, (sample.len() - 1) as f64)
}

fn two_sided(difference: f64, variance: f64, freedom: f64) -> Option<f64> {
    let t = Some(difference / variance.sqrt()).filter(|t| t.is_finite())?;
    Some(2.0 * StudentsT::new(0.0, 1.0, freedom).ok()?.sf(t.abs()))
}

/// How many of a family of tests are significant, by Holm's step-down rule.
pub fn holm_rejections(p_values: &[f64]) -> usize {
    let mut sorted = p_values.to_vec();
    sorted.sort_by(f64::total_cmp);
    sorted.iter().enumerate().take_while(|&(rank, p)| p * ((sorted.len() - rank) as f64) < SIGNIFICANCE).count()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn welch_matches_a_closed_form() {
        // With 2 degrees of freedom, p = 1 - t / sqrt(t^2 + 2); here t^2 = 8.
        assert!((welch(&[0.0, 2.0], &[4.0, 6.0]).unwrap() - (1.0 - 0.8_f64.sqrt())).abs() < 1e-9);
        assert_eq!(welch(&[1.0], &[1.0, 2.0]), None);
        assert_eq!(welch(&[1.0, 1.0], &[1.0, 1.0]), None);
    }

    #[test]
    fn holm_stops_at_the_first_test_that_passes() {
        assert_eq!(holm_rejections(&[0.04, 0.01, 0.03]), 1);
        assert_eq!(holm_rejections(&[0.04, 0.01, 0.02]), 3);
    }

    #[test]
    fn the_shift_is_taken_off_again() {
        assert!((shifted_geometric_mean(&[1.0, 7.0], 1.0).unwrap() - 3.0).abs() < 1e-12);
    }
}
