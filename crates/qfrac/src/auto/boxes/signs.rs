//! The denominators' signs for a search over boxes, each by a short search of the same kind.

use super::search::Search;
use crate::auto::certify::Ledger;
use crate::auto::store::Best;
use crate::certificate::Floor;
use ndarray::Array1;
use qfrac_verify::rules::{Bounds, Signed, floor_problem};

/// Any positive bound proves a sign. Half the least value also makes a useful floor.
const SIGN_GAP: f64 = 0.5;
/// A sign that takes more boxes than this is left to the lifted bound.
const MAX_NODES: u64 = 200;

/// Each denominator's sign, and the floors of those that are not constant.
pub fn prove(ledger: &Ledger<'_>, units: &Array1<f64>) -> Option<(Vec<Signed>, Vec<Floor>)> {
    let (problem, mut floors) = (ledger.problem, Vec::new());
    let signs = problem.ratios().iter().enumerate().map(|(i, ratio)| {
        if ratio.denominator.is_constant() {
            return Signed::constant(&ratio.denominator);
        }
        let bounds = Bounds::of(problem);
        let x = ledger.store.best().map_or_else(|| (0..problem.n()).map(|j| bounds.anchor(j)).collect(), |best| best.x);
        let likely = if ratio.denominator.value(x.view()) < 0.0 { -1.0 } else { 1.0 };
        let (sign, floor) =
            [likely, -likely].into_iter().find_map(|sign| Some((sign, floor(ledger, units, i, sign)?)))?;
        let least = floor.least;
        floors.push(floor);
        Some(Signed { sign, least })
    });
    Some((signs.collect::<Option<_>>()?, floors))
}

fn floor(whole: &Ledger<'_>, units: &Array1<f64>, i: usize, sign: f64) -> Option<Floor> {
    let problem = floor_problem(whole.problem, i, sign)?;
    let settings = whole.settings.clone().rel_gap(SIGN_GAP).abs_gap(0.0);
    let ledger = Ledger::for_part(&problem, &settings, whole.monitor, Best::default(), f64::INFINITY);
    let search = Search::new(&problem, &[Signed { sign: 1.0, least: 1.0 }], units.clone());
    // The root may already find a point of the other sign.
    if search.take_turn(&ledger, 1).1.is_none() && ledger.store.value() > 0.0 {
        search.take_turn(&ledger, MAX_NODES);
    }
    // Any floor holds on an empty set.
    let least = Some(search.bound()).map(|bound| if bound == f64::INFINITY { 1.0 } else { bound })?;
    let mut proof = crate::Certificate::new(crate::Status::NodeLimit);
    proof.boxes = search.proof(least);
    (least > 0.0).then(|| Floor::new(i, least, proof))
}
