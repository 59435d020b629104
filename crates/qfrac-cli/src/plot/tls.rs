//! A fit among its data, and its residuals.

use super::chart::{Figure, Ink, Mark, Panel, extent};
use ndarray::{Array1, Array2, Axis, s};
use qfrac::applications::tls::Fit;

/// With more rows, error bars would only hide the data.
const MOST_ERROR_BARS: usize = 300;

/// The columns of a fit: the predictors, and the response last.
pub struct Observations {
    pub names: Vec<String>,
    pub values: Array2<f64>,
    /// The standard deviation of each value, if any was given.
    pub errors: Option<Array2<f64>>,
}

/// With one predictor, the response is drawn against that; with several, against its fitted value.
pub fn fit(fit: &Fit, data: &Observations) -> Figure {
    let n = data.names.len() - 1;
    let (response, observed) = (&data.names[n], data.values.column(n));
    let fitted =
        fit.coefficients.as_ref().map(|x| data.values.slice(s![.., ..n]).dot(x) + fit.intercept.unwrap_or(0.0));
    let (x_label, across) = match &fitted {
        Some(fitted) if n > 1 => (format!("fitted {response}"), fitted.view()),
        _ => (data.names[0].clone(), data.values.column(0)),
    };
    let against = |heights: &Array1<f64>| Vec::from_iter(across.iter().copied().zip(heights.iter().copied()));
    let points = against(&observed.to_owned());
    let mut line = fitted.as_ref().map(against).unwrap_or_default();
    line.sort_by(|a, b| a.0.total_cmp(&b.0));

    let errors =
        data.errors.iter().filter(|_| n == 1 && points.len() <= MOST_ERROR_BARS).flat_map(|errors| errors.rows());
    let bars =
        errors.zip(&points).flat_map(|(sd, &(x, y))| [(x - sd[0], y), (x + sd[0], y), (x, y - sd[1]), (x, y + sd[1])]);
    let among_data = Panel::new("Fit", &x_label, response)
        .with("one standard deviation each way", Mark::Segments, Ink::Faint, bars)
        .with("fit", Mark::Line, Ink::Accent, line.first().into_iter().chain(line.last()).copied())
        .with("data", Mark::Dots, Ink::Main, points.iter().copied());

    let residuals =
        fitted.as_ref().zip(fit.coefficients.as_ref()).map(|(fitted, x)| (&observed - fitted) / spreads(data, x));
    let y_label = if data.errors.is_some() { "residual, in standard deviations" } else { "distance from the fit" };
    let zero = extent(across.iter().copied()).into_iter().flat_map(|(low, high)| [(low, 0.0), (high, 0.0)]);
    let left_over = Panel::new("Residuals", x_label, y_label).with("", Mark::Line, Ink::Accent, zero);
    let left_over = left_over.with("", Mark::Dots, Ink::Main, residuals.as_ref().map(against).unwrap_or_default());
    Figure::new(&fit.solution, "sum of squares", [among_data, left_over])
}

/// The standard deviation of each row's residual. In these units the residuals' squares sum to the objective.
fn spreads(data: &Observations, x: &Array1<f64>) -> Array1<f64> {
    let normal: Array1<f64> = x.iter().copied().chain([-1.0]).collect();
    let errors = data.errors.clone().unwrap_or_else(|| Array2::ones(data.values.dim()));
    (errors * normal).pow2().sum_axis(Axis(1)).sqrt()
}
