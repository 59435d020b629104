//! The papers' tables, from `experiments/published/`.

use crate::job::Instance;
use crate::results::{Case, only};
use serde::{Deserialize, de::DeserializeOwned};

fn parse<T: DeserializeOwned>(text: &str) -> Vec<T> {
    let rows = csv::Reader::from_reader(text.as_bytes()).into_deserialize();
    rows.collect::<Result<_, _>>().expect("the published tables are part of the program, and a test reads them")
}

/// Ends the name of a family whose distributions were fitted to a paper's values.
const FITTED: &str = "-fitted";

/// The instances of the fitted version of `family`; in results that have none, those of `family` itself.
fn closest_instances<'a>(cases: &[Case<'a>], family: &str) -> Vec<Case<'a>> {
    let fitted = only(cases, |case| case.instance.family.strip_suffix(FITTED) == Some(family));
    if fitted.is_empty() { only(cases, |case| case.instance.family == family) } else { fitted }
}

/// Whether the instances come from a fitted generator.
pub fn are_fitted(cases: &[Case<'_>]) -> bool {
    cases.iter().any(|case| case.instance.family.ends_with(FITTED))
}

/// A row of Tables 1 to 3 of Xu and Zhou.
#[derive(Clone, Deserialize)]
pub struct XuZhou {
    pub table: usize,
    pub n: usize,
    pub lb_socp: f64,
    pub opv: f64,
    pub nodes: f64,
    pub time1: f64,
    pub lb_cp: Option<f64>,
    pub time2: Option<f64>,
}

pub fn xu_zhou() -> Vec<XuZhou> {
    parse(include_str!("../../../experiments/published/xu-zhou.csv"))
}

/// One of their tables: `m` and `r` are `n` over these divisors.
#[derive(Clone, Copy)]
pub struct XuZhouTable {
    pub number: usize,
    m_divisor: usize,
    r_divisor: usize,
}

pub const XU_ZHOU_TABLES: [XuZhouTable; 3] = [
    XuZhouTable { number: 1, m_divisor: 2, r_divisor: 2 },
    XuZhouTable { number: 2, m_divisor: 4, r_divisor: 2 },
    XuZhouTable { number: 3, m_divisor: 2, r_divisor: 4 },
];

impl XuZhouTable {
    pub fn holds(self, instance: &Instance) -> bool {
        (instance.m, instance.r) == (Some(instance.n / self.m_divisor), Some(instance.n / self.r_divisor))
    }

    pub fn title(self) -> String {
        format!("Table {}: m = n/{}, r = n/{}", self.number, self.m_divisor, self.r_divisor)
    }

    pub fn rows(self) -> Vec<XuZhou> {
        xu_zhou().into_iter().filter(|row| row.table == self.number).collect()
    }
}

/// Whether an instance is on the grid of their Figure 2, which varies `r`.
pub fn in_xu_zhou_figure_2(instance: &Instance) -> bool {
    (instance.n, instance.m) == (200, Some(50))
}

/// A row of Tables 1 to 3 of Salahi and Zare: means of five instances.
#[derive(Clone, Deserialize)]
pub struct SalahiZare {
    pub table: usize,
    pub n: usize,
    pub density: f64,
    pub sdo_value: f64,
    pub sdo_time: f64,
    pub fmincon_time: Option<f64>,
    pub flag: Option<String>,
}

/// One of their tables.
#[derive(Clone, Copy)]
pub struct SalahiZareTable {
    pub number: usize,
    /// The paper's Example 1 or 2.
    pub example: usize,
    family: &'static str,
    pub method: &'static str,
    /// The same method with the stand-in for `fmincon`.
    pub local: &'static str,
}

pub const SALAHI_ZARE_TABLES: [SalahiZareTable; 3] = [
    SalahiZareTable { number: 1, example: 1, family: "salahi-zare-1", method: "bisection", local: "bisection-local" },
    SalahiZareTable { number: 2, example: 1, family: "salahi-zare-1", method: "newton", local: "newton-local" },
    SalahiZareTable { number: 3, example: 2, family: "salahi-zare-2", method: "newton", local: "newton-local" },
];

impl SalahiZareTable {
    pub fn title(self) -> String {
        format!("Table {}: {} on Example {}", self.number, self.method, self.example)
    }

    pub fn cases<'a>(self, all: &[Case<'a>]) -> Vec<Case<'a>> {
        closest_instances(all, self.family)
    }

    pub fn rows(self) -> Vec<SalahiZare> {
        let rows: Vec<SalahiZare> = parse(include_str!("../../../experiments/published/salahi-zare.csv"));
        rows.into_iter().filter(|row| row.table == self.number).collect()
    }
}

/// A row of Table 1 of Sadeghi et al. `value` restores the sign and point that `printed` lost.
#[derive(Deserialize)]
pub struct Sadeghi {
    pub method: String,
    pub stand_in: String,
    pub printed: String,
    pub value: f64,
    pub iterations: Option<f64>,
}

pub fn sadeghi() -> Vec<Sadeghi> {
    parse(include_str!("../../../experiments/published/sadeghi.csv"))
}

/// A row of Table 1 of Amaral and Bomze. Gaps are in per cent.
#[derive(Clone, Deserialize)]
pub struct AmaralBomze {
    pub n: usize,
    pub e1: String,
    pub baron_ub: f64,
    pub gap1: f64,
    pub gap2: f64,
    pub gap0: f64,
    pub time: f64,
}

/// The number of ratios in that table.
const AMARAL_BOMZE_RATIOS: usize = 5;
/// BARON's time limit there, in seconds.
pub const BARON_LIMIT: f64 = 250.0;

/// The instances in the shape of that table, by increasing `n`.
pub fn amaral_bomze_cases<'a>(all: &[Case<'a>]) -> Vec<Case<'a>> {
    let mut cases = only(&closest_instances(all, "amaral-bomze"), |case| case.instance.m == Some(AMARAL_BOMZE_RATIOS));
    cases.sort_by_key(|case| case.instance.n);
    cases
}

/// Whether (3.18) has nothing to solve on a worked example. A ratio with a quadratic denominator drops out of it,
/// and with none left its infimum is the constant 0.
pub fn has_constant_bound(instance: &Instance) -> bool {
    let problem = instance.example.as_ref().and_then(|_| instance.problem().ok());
    problem.is_some_and(|problem| problem.ratios().iter().all(|ratio| !ratio.denominator.is_affine()))
}

pub fn amaral_bomze() -> Vec<AmaralBomze> {
    parse(include_str!("../../../experiments/published/amaral-bomze.csv"))
}

/// A number printed with a worked example.
#[derive(Deserialize)]
pub struct Worked {
    pub example: String,
    pub method: String,
    pub value: f64,
    /// Why it cannot be reproduced, if that is known.
    pub known_difference: Option<String>,
}

pub fn worked() -> Vec<Worked> {
    parse(include_str!("../../../experiments/published/examples.csv"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_published_row_is_there() {
        assert_eq!(XU_ZHOU_TABLES.map(|table| table.rows().len()), [25; 3]);
        assert_eq!(SALAHI_ZARE_TABLES.map(|table| table.rows().len()), [39, 39, 38]);
        assert_eq!((sadeghi().len(), worked().len()), (5, 8));
        assert_eq!(amaral_bomze().iter().filter(|row| row.e1 == "MCPU").count(), 17);
    }
}
