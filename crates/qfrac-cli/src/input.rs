//! What `solve`, `bound`, `verify` and `convert` read: a problem file, or an AMPL model.

use crate::{files, output};
use clap::Args;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use qfrac::nl::{Model, Options, Translation};
use qfrac::{Domain, InputError, Problem, Settings, Solution, Status};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

/// The nodes for a solve on the side, such as that of a sign. A count, not a time, so that `verify` gets the same problem.
const SIDE_NODES: u64 = 1000;
/// The share of the gaps for a repair, whose point has only what the first solve left of them.
const REPAIR_GAP: f64 = 0.01;

#[derive(Args)]
pub struct Source {
    /// The problem file or .nl model, or - for standard input
    pub file: PathBuf,
    /// With `positive`, only points where every denominator is positive count. Overrides the file
    #[arg(long,
        value_parser = PossibleValuesParser::new(Domain::ALL.iter().map(|d| d.name())).try_map(|s| s.parse::<Domain>()))]
    domain: Option<Domain>,
}

pub enum Input {
    Problem(Box<Problem>),
    /// With the time that the translation took.
    Model(Box<Translation>, Duration),
}

impl Source {
    /// The settings limit the solves that a model's translation may need.
    pub fn read(&self, settings: Settings) -> Result<Input, String> {
        files::read(&self.file, |bytes| {
            if Model::is_nl(&bytes) || self.file.extension().is_some_and(|extension| extension == "nl") {
                return self.translate(&bytes, settings);
            }
            let problem = Problem::from_json(bytes)?;
            Ok(Input::Problem(Box::new(match self.domain {
                Some(domain) => problem.to_builder().domain(domain).build()?,
                None => problem,
            })))
        })
    }

    fn translate(&self, bytes: &[u8], settings: Settings) -> Result<Input, InputError> {
        let mut model = Model::from_bytes(bytes)?;
        if self.file != Path::new("-") {
            model = model.with_names_beside(&self.file)?;
        }
        let (start, settings) = (Instant::now(), settings.node_limit(SIDE_NODES).certificate(true));
        let solver = |problem: &Problem| checked_solve(problem, &shortened(settings.clone(), start.elapsed()));
        let options = Options::default().solver(&solver);
        let translation = model.translate(self.domain.map_or(options, |domain| options.domain(domain)))?;
        translation.note().iter().for_each(|note| output::log(&format!("Note: {note}.")));
        Ok(Input::Model(Box::new(translation), start.elapsed()))
    }
}

/// A solution whose claim, if it makes one, the checker has accepted.
fn checked_solve(problem: &Problem, settings: &Settings) -> Option<Solution> {
    if settings.time_limit == Some(Duration::ZERO) {
        return None;
    }
    let solution = qfrac::solve(problem, settings).ok()?;
    let is_claim = solution.status.is_conclusive() && solution.status != Status::IllPosed;
    (!is_claim || qfrac::verify(problem, solution.certificate.as_ref()?).is_ok()).then_some(solution)
}

/// The same claim at a point where the model is defined, if the solution's is none and the time allows.
fn repaired(translation: &Translation, solution: &Solution, settings: &Settings, start: Instant) -> Option<Solution> {
    let Settings { rel_gap, abs_gap, .. } = *settings;
    let sharper = settings.clone().rel_gap(REPAIR_GAP * rel_gap).abs_gap(REPAIR_GAP * abs_gap);
    let sharper = sharper.node_limit(solution.nodes + SIDE_NODES);
    let solver = |problem: &Problem| qfrac::solve(problem, &shortened(sharper.clone(), start.elapsed())).ok();
    let repaired = translation.repair(solution, rel_gap, abs_gap, &solver)?;
    let is_proven =
        repaired.certificate.as_ref().is_none_or(|proof| qfrac::verify(translation.problem(), proof).is_ok());
    is_proven.then_some(repaired)
}

fn shortened(mut settings: Settings, spent: Duration) -> Settings {
    settings.time_limit = settings.time_limit.map(|limit| limit.saturating_sub(spent));
    settings
}

impl Input {
    pub fn problem(&self) -> &Problem {
        match self {
            Self::Problem(problem) => problem,
            Self::Model(translation, _) => translation.problem(),
        }
    }

    pub fn model(&self) -> Option<&Translation> {
        if let Self::Model(translation, _) = self { Some(translation) } else { None }
    }

    /// The names of the user's variables.
    pub fn names(&self) -> Option<&[String]> {
        self.model().map_or(self.problem().names(), |translation| translation.model().names())
    }

    /// The settings, less the time that a translation took.
    pub fn with_time_left(&self, settings: Settings) -> Settings {
        if let Self::Model(_, spent) = self { shortened(settings, *spent) } else { settings }
    }

    /// The solution in the user's variables.
    pub fn solve(&self, settings: Settings) -> Result<Solution, qfrac::Error> {
        let settings = self.with_time_left(settings);
        let start = Instant::now();
        let solution = qfrac::solve(self.problem(), &settings)?;
        let Self::Model(translation, spent) = self else { return Ok(solution) };
        let mut solution = repaired(translation, &solution, &settings, start).unwrap_or(solution);
        solution.seconds = (*spent + start.elapsed()).as_secs_f64();
        Ok(translation.recover(solution, settings.rel_gap, settings.abs_gap))
    }
}
