//! Splits a list of jobs into parts of about equal cost.

use crate::job::{Job, Solver};
use qfrac::{Method, Relaxation};
use std::str::FromStr;

/// Seconds that any job costs: its process, its instance and its file.
const OVERHEAD: f64 = 0.05;

/// Part `index` of `count`, counted from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shard {
    index: usize,
    count: usize,
}

impl Shard {
    /// The only part of one.
    pub const WHOLE: Self = Self { index: 1, count: 1 };

    /// This shard's items, the most costly first. Each goes in turn to the shard with the least so far.
    ///
    /// It depends on nothing but the list, so every task of an array finds the same split.
    pub fn select<T>(self, mut items: Vec<T>, cost: impl Fn(&T) -> f64) -> Vec<T> {
        items.sort_by(|a, b| cost(b).total_cmp(&cost(a)));
        let mut loads = vec![0.0_f64; self.count.min(items.len())];
        items.retain(|item| {
            let lightest = (0..loads.len()).min_by(|&a, &b| loads[a].total_cmp(&loads[b])).unwrap_or(0);
            loads[lightest] += cost(item);
            lightest + 1 == self.index
        });
        items
    }
}

impl FromStr for Shard {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let parts = text.split_once('/').and_then(|(index, count)| index.parse().ok().zip(count.parse().ok()));
        let parts = parts.filter(|(index, count)| (1..=*count).contains(index));
        parts.map(|(index, count)| Self { index, count }).ok_or("expected I/N with I from 1 to N, such as 2/8".into())
    }
}

/// A rough guess of a job's seconds: a cubic in `n`, up to the time limit. It only orders and balances jobs.
pub fn expected_cost(job: &Job) -> f64 {
    let seconds_at_100 = match job.method.parse() {
        Ok(Solver::Peer("csdp")) => 0.03,
        Ok(Solver::Peer("dnn-cvxopt")) => 3.0,
        Ok(Solver::Peer(_) | Solver::Qfrac(Method::Dinkelbach | Method::DinkelbachPlain | Method::MinRegret)) => 100.0,
        Ok(Solver::Bound(Relaxation::DnnClarabel)) => 100.0,
        Ok(Solver::Qfrac(Method::XuZhou) | Solver::Bound(Relaxation::AmaralBomze) | Solver::Grid) => 6.0,
        Ok(Solver::Qfrac(Method::Auto)) if job.instance.family.starts_with("amaral-bomze") => 20.0,
        Ok(Solver::Qfrac(Method::Auto)) if job.instance.file.is_some() => 20.0,
        Ok(Solver::Bound(Relaxation::SocpClassical | Relaxation::SocpEnhanced)) => 0.3,
        _ if job.instance.family == "xu-zhou" => 0.003,
        _ if job.instance.family == "banded" => 1e-9,
        Ok(Solver::Qfrac(Method::Bisection) | Solver::Fmincon(_)) => 0.02,
        _ => 0.003,
    };
    OVERHEAD + (seconds_at_100 * (job.instance.n as f64 / 100.0).powi(3)).min(job.time_limit)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn shards_cover_each_item_once_and_are_balanced() {
        let items: Vec<u32> = (1..=40).map(|k| k * k).collect();
        let part = |index| Shard { index, count: 3 }.select(items.clone(), |&cost| cost.into());
        let parts = [part(1), part(2), part(3)];
        let mut together = parts.concat();
        together.sort_unstable();
        assert_eq!(together, items);
        let even = items.iter().sum::<u32>() / 3;
        assert!(parts.iter().all(|part| part.iter().sum::<u32>().abs_diff(even) < even / 100));
    }

    #[test]
    fn a_shard_outside_its_range_is_refused() {
        assert!(["0/2", "3/2", "1/0", "1", "a/b"].iter().all(|text| text.parse::<Shard>().is_err()));
    }
}
