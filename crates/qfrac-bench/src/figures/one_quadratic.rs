//! Times of the methods of Salahi and Zare, and of Salahi and Fallahi.

use super::chart::{Axis, Figure, Panel, Series, Style, trend};
use super::time_series;
use crate::published::{SALAHI_ZARE_TABLES, SalahiZare, SalahiZareTable};
use crate::results::{Case, Results, group_by, only};
use crate::stats::{geometric_mean, mean};

/// The densities shown: the one with the largest instances, and a denser one.
const DENSITIES: [f64; 2] = [0.001, 0.1];

pub fn figures(results: &Results) -> Vec<Figure> {
    let cases = results.cases("salahi-zare");
    let tables = DENSITIES.into_iter().flat_map(|density| SALAHI_ZARE_TABLES.map(|table| (table, density)));
    let families = group_by(results.cases("salahi-fallahi"), |case| case.instance.family.clone());
    let beside = families.into_iter().map(|(family, cases)| {
        let methods = ["auto", "bisection", "newton", "sdo"].into_iter().enumerate();
        let series = methods.map(|(ink, method)| time_series(&cases, method, method, ink, geometric_mean));
        Panel::new(family, Axis::n(), Axis::log("geometric mean time (s)"), series)
    });
    vec![
        Figure::new("salahi-zare-time", tables.filter_map(|(table, density)| times(&cases, table, density))),
        Figure::new("salahi-fallahi-time", beside),
    ]
}

fn times(cases: &[Case<'_>], table: SalahiZareTable, density: f64) -> Option<Panel> {
    let cases = only(&table.cases(cases), |case| case.instance.density == Some(density) && case.lists(table.method));
    let rows = only(&table.rows(), |row| row.density == density);
    let published = |label, ink, y: fn(&SalahiZare) -> Option<f64>| {
        Series::new(label, ink, Style::Published, trend(&rows, |row| row.n, y, mean))
    };
    let series = [
        time_series(&cases, table.method, "SDO by our two-variable dual", 1, mean),
        published("SDO, published", 1, |row| Some(row.sdo_time)),
        time_series(&cases, table.local, "local stand-in", 2, mean),
        published("fmincon, published", 2, |row| row.fmincon_time),
        time_series(&cases, "auto", "auto", 0, mean),
    ];
    let title = format!("Table {}: {}, density {density}", table.number, table.method);
    (!cases.is_empty()).then(|| Panel::new(title, Axis::n(), Axis::log("mean time (s)"), series))
}
