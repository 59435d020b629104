//! HiGHS's simplex method (Huangfu and Hall 2018), behind a safe interface. Nothing that it says is trusted.

use highs_sys::*;
use qfrac_model::Monitor;
use std::ffi::{CStr, c_void};
use std::ptr::null_mut;

/// The programs are scaled to entries of about 1.
const TOLERANCE: f64 = 1e-9;
/// Smaller entries are dropped.
const LEAST_ENTRY: f64 = 1e-12;
/// A solve may take this many iterations for each row and column. More means that it cycles.
const ITERATIONS_PER_LINE: usize = 3;
/// It pauses for the monitor after this many iterations times rows and columns: about a tenth of a second.
const WORK_BETWEEN_LOOKS: usize = 5_000_000;
const DUAL_SIMPLEX: HighsInt = 1;
const PRIMAL_SIMPLEX: HighsInt = 4;
const DEVEX_PRICING: HighsInt = 1;
const BASIC: HighsInt = 1;
const AT_UPPER: HighsInt = 2;

/// Rows `lower <= a'x <= upper`, stored one after another.
#[derive(Clone, Default)]
pub struct Rows {
    starts: Vec<HighsInt>,
    columns: Vec<HighsInt>,
    values: Vec<f64>,
    lower: Vec<f64>,
    upper: Vec<f64>,
}

impl Rows {
    /// No column may occur twice.
    pub fn push(&mut self, entries: impl IntoIterator<Item = (usize, f64)>, lower: f64, upper: f64) {
        self.starts.push(self.columns.len() as HighsInt);
        for (column, value) in entries.into_iter().filter(|entry| entry.1.abs() > LEAST_ENTRY) {
            self.columns.push(column as HighsInt);
            self.values.push(value);
        }
        self.lower.push(lower);
        self.upper.push(upper);
    }

    pub fn len(&self) -> usize {
        self.starts.len()
    }

    pub fn entries(&self) -> usize {
        self.values.len()
    }

    /// Each row's entries, lower bound and upper bound.
    pub fn iter(&self) -> impl Iterator<Item = (impl Iterator<Item = (usize, f64)>, f64, f64)> {
        (0..self.len()).map(|i| {
            let span = self.starts[i] as usize..self.starts.get(i + 1).map_or(self.values.len(), |&end| end as usize);
            (span.map(|k| (self.columns[k] as usize, self.values[k])), self.lower[i], self.upper[i])
        })
    }
}

/// Where a column or a row's value lies, numbered as in HiGHS.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Place {
    Lower = 0,
    Basic = 1,
    Upper = 2,
}

/// Which columns and rows are basic, or at which bound.
#[derive(Clone, Debug, Default)]
pub struct Basis {
    columns: Vec<HighsInt>,
    rows: Vec<HighsInt>,
}

impl Basis {
    /// The places of the columns and then the rows.
    pub fn of_places(places: &[Place], columns: usize) -> Self {
        let statuses = |places: &[Place]| places.iter().map(|&place| place as HighsInt).collect();
        Self { columns: statuses(&places[..columns]), rows: statuses(&places[columns..]) }
    }

    pub fn places(&self) -> Vec<Place> {
        let place = |&status: &HighsInt| match status {
            BASIC => Place::Basic,
            AT_UPPER => Place::Upper,
            _ => Place::Lower,
        };
        self.columns.iter().chain(&self.rows).map(place).collect()
    }

    /// One that says only which rows are tight.
    pub fn of_rows(are_tight: impl Iterator<Item = bool>) -> Self {
        Self { columns: Vec::new(), rows: are_tight.map(|is_tight| if is_tight { AT_UPPER } else { BASIC }).collect() }
    }

    pub fn is_slack(&self, row: usize) -> bool {
        self.rows.get(row).is_none_or(|&status| status == BASIC)
    }

    /// Forgets the slack rows from `first` on.
    pub fn drop_slack_rows(&mut self, first: usize) {
        let later = self.rows.split_off(first.min(self.rows.len()));
        self.rows.extend(later.into_iter().filter(|&status| status != BASIC));
    }

    pub fn bytes(&self) -> usize {
        size_of::<HighsInt>() * (self.columns.len() + self.rows.len())
    }
}

/// How a solve ended. A row's multiplier is positive at its upper bound.
pub enum Solved {
    Optimal { x: Vec<f64>, multipliers: Vec<f64> },
    Infeasible { multipliers: Vec<f64> },
    Unbounded,
    Failed,
}

pub struct Simplex {
    highs: *mut c_void,
    columns: usize,
    rows: usize,
    /// No call has failed since the program was loaded.
    is_sound: bool,
}

// SAFETY: an instance has no tie to the thread that made it, and is used through `&mut` alone.
unsafe impl Send for Simplex {}

impl Drop for Simplex {
    fn drop(&mut self) {
        // SAFETY: the pointer is from `Highs_create`, and is not used again.
        unsafe { Highs_destroy(self.highs) }
    }
}

// SAFETY, for each call below: `highs` is live, names end in NUL, and each array is as long as the count beside it
// or as the loaded program, whose size `columns` and `rows` follow while `is_sound` holds.
impl Simplex {
    pub fn new() -> Self {
        let simplex = Self { highs: unsafe { Highs_create() }, columns: 0, rows: 0, is_sound: false };
        let highs = simplex.highs;
        let text =
            |name: &CStr, value: &CStr| unsafe { Highs_setStringOptionValue(highs, name.as_ptr(), value.as_ptr()) };
        let real = |name: &CStr, value: f64| unsafe { Highs_setDoubleOptionValue(highs, name.as_ptr(), value) };
        let flag = |name: &CStr, value: bool| unsafe { Highs_setBoolOptionValue(highs, name.as_ptr(), value.into()) };
        let codes = [
            flag(c"output_flag", false),
            text(c"presolve", c"off"),
            text(c"solver", c"simplex"),
            real(c"primal_feasibility_tolerance", TOLERANCE),
            real(c"dual_feasibility_tolerance", TOLERANCE),
            real(c"small_matrix_value", LEAST_ENTRY),
            simplex.set(c"threads", 1),
            simplex.set(c"simplex_scale_strategy", 0),
            simplex.set(c"simplex_dual_edge_weight_strategy", DEVEX_PRICING),
        ];
        assert!(codes.iter().all(|&code| code == STATUS_OK), "HiGHS refused an option: {codes:?}");
        simplex
    }

    fn set(&self, name: &CStr, value: HighsInt) -> HighsInt {
        unsafe { Highs_setIntOptionValue(self.highs, name.as_ptr(), value) }
    }

    fn note(&mut self, code: HighsInt) {
        self.is_sound &= code != STATUS_ERROR;
    }

    /// Replaces the program. Each column has a cost, a lower and an upper bound.
    pub fn load(&mut self, columns: &[[f64; 3]], rows: &Rows) {
        let [costs, lower, upper] = [0, 1, 2].map(|k| columns.iter().map(|column| column[k]).collect::<Vec<_>>());
        (self.columns, self.rows) = (columns.len(), rows.len());
        self.is_sound = costs.iter().chain(&rows.values).all(|value| value.is_finite());
        if !self.is_sound {
            return;
        }
        let code = unsafe {
            Highs_passLp(
                self.highs,
                self.columns as HighsInt,
                self.rows as HighsInt,
                rows.values.len() as HighsInt,
                MATRIX_FORMAT_ROW_WISE,
                OBJECTIVE_SENSE_MINIMIZE,
                0.0,
                costs.as_ptr(),
                lower.as_ptr(),
                upper.as_ptr(),
                rows.lower.as_ptr(),
                rows.upper.as_ptr(),
                rows.starts.as_ptr(),
                rows.columns.as_ptr(),
                rows.values.as_ptr(),
            )
        };
        self.note(code);
    }

    pub fn add(&mut self, rows: &Rows) {
        self.is_sound &= rows.values.iter().all(|value| value.is_finite());
        if !self.is_sound {
            return;
        }
        let code = unsafe {
            Highs_addRows(
                self.highs,
                rows.len() as HighsInt,
                rows.lower.as_ptr(),
                rows.upper.as_ptr(),
                rows.values.len() as HighsInt,
                rows.starts.as_ptr(),
                rows.columns.as_ptr(),
                rows.values.as_ptr(),
            )
        };
        self.rows += rows.len();
        self.note(code);
    }

    pub fn set_cost(&mut self, column: usize, cost: f64) {
        let code = unsafe { Highs_changeColCost(self.highs, column as HighsInt, cost) };
        self.note(code);
    }

    pub fn set_bounds(&mut self, column: usize, lower: f64, upper: f64) {
        let code = unsafe { Highs_changeColBounds(self.highs, column as HighsInt, lower, upper) };
        self.note(code);
    }

    pub fn basis(&mut self) -> Option<Basis> {
        let mut basis = Basis { columns: vec![0; self.columns], rows: vec![0; self.rows] };
        let mut validity = 0;
        let is_read = self.is_sound
            && unsafe { Highs_getIntInfoValue(self.highs, c"basis_validity".as_ptr(), &mut validity) } == STATUS_OK
            && validity == 1
            && unsafe { Highs_getBasis(self.highs, basis.columns.as_mut_ptr(), basis.rows.as_mut_ptr()) } == STATUS_OK;
        is_read.then_some(basis)
    }

    /// If the basis does not fit, the next solve starts afresh.
    pub fn start_from(&mut self, basis: &Basis) {
        if self.is_sound
            && (basis.columns.len(), basis.rows.len()) == (self.columns, self.rows)
            && unsafe { Highs_setBasis(self.highs, basis.columns.as_ptr(), basis.rows.as_ptr()) } == STATUS_ERROR
        {
            self.note(unsafe { Highs_clearSolver(self.highs) });
        }
    }

    /// The primal method suits a change of costs, and the dual one anything else.
    pub fn solve(&mut self, is_primal: bool, monitor: &Monitor) -> Solved {
        let lines = self.rows + self.columns + 10;
        let stretch = (WORK_BETWEEN_LOOKS / lines).clamp(1, ITERATIONS_PER_LINE * lines);
        self.note(self.set(c"simplex_strategy", if is_primal { PRIMAL_SIMPLEX } else { DUAL_SIMPLEX }));
        self.note(self.set(c"simplex_iteration_limit", stretch as HighsInt));
        for _ in 0..ITERATIONS_PER_LINE * lines / stretch {
            if !self.is_sound || monitor.stop().is_some() || unsafe { Highs_run(self.highs) } == STATUS_ERROR {
                break;
            }
            match unsafe { Highs_getModelStatus(self.highs) } {
                MODEL_STATUS_REACHED_ITERATION_LIMIT => {}
                status => return self.read(status),
            }
        }
        Solved::Failed
    }

    fn read(&mut self, status: HighsInt) -> Solved {
        let (mut x, mut duals, mut has_ray) = (vec![0.0; self.columns], vec![0.0; self.rows], 0);
        let negated = |duals: Vec<f64>| duals.into_iter().map(|dual| -dual).collect();
        match status {
            MODEL_STATUS_OPTIMAL => {
                match unsafe {
                    Highs_getSolution(self.highs, x.as_mut_ptr(), null_mut(), null_mut(), duals.as_mut_ptr())
                } {
                    STATUS_OK => Solved::Optimal { x, multipliers: negated(duals) },
                    _ => Solved::Failed,
                }
            }
            MODEL_STATUS_INFEASIBLE => {
                match unsafe { Highs_getDualRay(self.highs, &mut has_ray, duals.as_mut_ptr()) } {
                    STATUS_OK if has_ray != 0 => Solved::Infeasible { multipliers: negated(duals) },
                    _ => Solved::Failed,
                }
            }
            MODEL_STATUS_UNBOUNDED | MODEL_STATUS_UNBOUNDED_OR_INFEASIBLE => Solved::Unbounded,
            _ => Solved::Failed,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn multipliers_are_positive_at_upper_bounds_in_optima_and_in_rays() {
        let (mut simplex, mut rows) = (Simplex::new(), Rows::default());
        rows.push([(0, 1.0), (1, 1.0)], f64::NEG_INFINITY, 1.0);
        simplex.load(&[[-2.0, 0.0, 5.0], [-1.0, 0.0, 5.0]], &rows);
        let Solved::Optimal { x, multipliers } = simplex.solve(false, &Monitor::unlimited()) else {
            panic!("not optimal")
        };
        assert_eq!((x, multipliers), (vec![1.0, 0.0], vec![2.0]));

        simplex.set_bounds(1, 2.0, 5.0);
        assert!(
            matches!(simplex.solve(false, &Monitor::unlimited()), Solved::Infeasible { multipliers } if multipliers[0] > 0.0)
        );
    }
}
