use crate::{InputError, Progress, Sense};
use qfrac_model::{Callback, Gap, Monitor, named};
use std::{fmt, ops::ControlFlow, sync::Arc, time::Duration};

/// More threads than this is taken for a typing error.
const MAX_THREADS: usize = 1024;

named! {
    /// How to solve a problem.
    Method, "method" {
        /// Chooses by structure, and solves every problem globally.
        Auto = "auto",
        /// Algorithm 1 of Xu and Zhou (2021).
        XuZhou = "xu-zhou",
        /// The bisection of Salahi and Zare (2014).
        Bisection = "bisection",
        /// The generalized Newton method of Salahi and Zare (2014).
        Newton = "newton",
        /// One semidefinite problem: Salahi and Fallahi (2014), or Sadeghi et al. (2019) with cones.
        Sdo = "sdo",
        /// A linear ratio as one second-order cone problem: Sadeghi et al. (2019).
        CharnesCooper = "charnes-cooper",
        /// The weighted Dinkelbach method for min-max ratios in Amaral and Bomze (2019).
        Dinkelbach = "dinkelbach",
        /// Their Algorithm 1: the same without weights, which converges linearly.
        DinkelbachPlain = "dinkelbach-plain",
        /// The minimum-regret heuristic in Amaral and Bomze (2019).
        MinRegret = "min-regret",
        /// A local search, with no claim.
        Local = "local",
    }
}

named! {
    /// A relaxation whose value bounds the optimum.
    Relaxation, "relaxation" {
        /// Relaxation (6) of Xu and Zhou.
        SocpClassical = "socp-classical",
        /// Relaxation (8) of Xu and Zhou.
        SocpEnhanced = "socp-enhanced",
        /// The doubly nonnegative relaxation, (5) in Xu and Zhou, by a first-order method.
        Dnn = "dnn",
        /// The same relaxation of Xu and Zhou's problem on Clarabel, for small sizes.
        DnnClarabel = "dnn-clarabel",
        /// The semidefinite relaxation of Salahi and Fallahi, and of Sadeghi et al.
        Sdo = "sdo",
        /// Relaxation (3.18) of Amaral and Bomze.
        AmaralBomze = "amaral-bomze",
    }
}

/// The method, tolerances and limits of a solve.
///
/// ```
/// use std::time::Duration;
/// let settings = qfrac::Settings::default().rel_gap(1e-6).time_limit(Duration::from_secs(10));
/// assert_eq!(settings.rel_gap, 1e-6);
/// ```
#[derive(Clone)]
#[must_use]
#[non_exhaustive]
pub struct Settings {
    /// The default is [`Method::Auto`].
    pub method: Method,
    /// The gap relative to the objective at which a point is optimal. The default is 1e-4.
    pub rel_gap: f64,
    /// The absolute gap at which a point is optimal. The default is 1e-7.
    pub abs_gap: f64,
    /// The default is none.
    pub time_limit: Option<Duration>,
    /// The most nodes, or iterations of a parametric method. The default is none.
    pub node_limit: Option<u64>,
    /// The most bytes for open nodes, a certificate's records and all threads' working matrices. The default is 4 GiB.
    pub memory_limit: usize,
    /// Threads of a tree search. The default is 1, which gives repeatable results.
    pub threads: usize,
    /// Whether `auto` keeps its proof, in [`crate::Solution::certificate`].
    pub certificate: bool,
    callback: Option<Callback>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            method: Method::Auto,
            rel_gap: 1e-4,
            abs_gap: 1e-7,
            time_limit: None,
            node_limit: None,
            memory_limit: 4_usize.saturating_mul(1 << 30),
            threads: 1,
            certificate: false,
            callback: None,
        }
    }
}

impl Settings {
    /// Sets the method.
    pub fn method(self, method: Method) -> Self {
        Self { method, ..self }
    }

    /// Sets the relative gap.
    pub fn rel_gap(self, rel_gap: f64) -> Self {
        Self { rel_gap, ..self }
    }

    /// Sets the absolute gap.
    pub fn abs_gap(self, abs_gap: f64) -> Self {
        Self { abs_gap, ..self }
    }

    /// Sets the time limit.
    pub fn time_limit(self, limit: Duration) -> Self {
        Self { time_limit: Some(limit), ..self }
    }

    /// Sets the node limit.
    pub fn node_limit(self, limit: u64) -> Self {
        Self { node_limit: Some(limit), ..self }
    }

    /// Sets the memory limit, in bytes.
    pub fn memory_limit(self, memory_limit: usize) -> Self {
        Self { memory_limit, ..self }
    }

    /// Sets the number of threads.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads, ..self }
    }

    /// Asks for a certificate.
    pub fn certificate(self, certificate: bool) -> Self {
        Self { certificate, ..self }
    }

    /// Calls `callback` up to 20 times a second, also inside long subproblems.
    /// `ControlFlow::Break` ends the solve as [`crate::Status::Interrupted`].
    pub fn on_progress(self, callback: impl Fn(&Progress) -> ControlFlow<()> + Send + Sync + 'static) -> Self {
        Self { callback: Some(Arc::new(callback)), ..self }
    }

    pub(crate) fn can_be_stopped(&self) -> bool {
        self.time_limit.is_some() || self.callback.is_some()
    }

    pub(crate) fn gap(&self) -> Gap {
        Gap { absolute: self.abs_gap, relative: self.rel_gap }
    }

    pub(crate) fn limits(&self) -> qfrac_bnb::Limits {
        qfrac_bnb::Limits {
            gap: self.gap(),
            nodes: self.node_limit.unwrap_or(u64::MAX),
            bytes: self.memory_limit,
            threads: self.threads,
        }
    }

    /// Checks the settings and starts the clock.
    pub(crate) fn start(&self, sense: Sense) -> Result<Monitor, InputError> {
        if !(0.0..1.0).contains(&self.rel_gap) {
            return Err(InputError::new("rel_gap", format!("is {}, but must be at least 0 and below 1", self.rel_gap)));
        }
        if !(0.0..f64::INFINITY).contains(&self.abs_gap) {
            return Err(InputError::new("abs_gap", format!("is {}, but must be finite and at least 0", self.abs_gap)));
        }
        if !(1..=MAX_THREADS).contains(&self.threads) {
            return Err(InputError::new(
                "threads",
                format!("is {}, but must be from 1 to {MAX_THREADS}", self.threads),
            ));
        }
        Ok(Monitor::new(sense, self.time_limit, self.callback.clone()))
    }
}

impl fmt::Debug for Settings {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Settings")
            .field("method", &self.method)
            .field("rel_gap", &self.rel_gap)
            .field("abs_gap", &self.abs_gap)
            .field("time_limit", &self.time_limit)
            .field("node_limit", &self.node_limit)
            .field("memory_limit", &self.memory_limit)
            .field("threads", &self.threads)
            .field("certificate", &self.certificate)
            .finish_non_exhaustive()
    }
}
