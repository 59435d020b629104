//! What splits of each whole variable have gained so far (the pseudocosts of Benichou et al. 1971).

use qfrac_model::certificate::End;
use std::sync::{Mutex, MutexGuard, PoisonError};

/// The gains for each unit of distance, added up, and their number.
#[derive(Clone, Copy, Default)]
struct Record {
    total: f64,
    count: f64,
}

/// One record for each end of each variable, and a last one for all of them.
pub struct Costs(Mutex<Vec<Record>>);

fn place(end: End) -> usize {
    2 * end.variable() + usize::from(matches!(end, End::Upper(_)))
}

impl Costs {
    pub fn new(n: usize) -> Self {
        Self(Mutex::new(vec![Record::default(); 2 * n + 1]))
    }

    fn records(&self) -> MutexGuard<'_, Vec<Record>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Moving this end past the relaxed point by `distance` raised the relaxation's value by `gain`.
    pub fn learn(&self, end: End, distance: f64, gain: f64) {
        let (rate, mut records) = (gain.max(0.0) / distance, self.records());
        for place in [place(end), records.len() - 1].into_iter().filter(|_| rate.is_finite()) {
            records[place].total += rate;
            records[place].count += 1.0;
        }
    }

    /// The likely gain of such a move, and the number of moves of this end that it rests on.
    pub fn guess(&self, end: End, distance: f64) -> (f64, f64) {
        let records = self.records();
        let own = records[place(end)];
        let known = if own.count > 0.0 { own } else { records[records.len() - 1] };
        (distance * known.total / known.count.max(1.0), own.count)
    }
}
