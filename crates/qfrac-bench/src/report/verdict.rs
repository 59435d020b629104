//! Claims with their verdicts, and how they are shown. [`super::rules`] decides them.

use crate::markdown::{Page, cells};
use crate::results::sorted_groups;
use std::fmt;

/// In the order in which a summary lists them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Verdict {
    Holds,
    Agrees,
    /// The data show it on some groups of instances, and its opposite on others.
    HoldsInPart,
    DoesNotHold,
    Differs,
    /// The data allow both answers.
    Inconclusive,
    /// The generator was fitted to these values, so agreement shows nothing.
    Fitted,
    /// There are no data, or none that bear on the claim.
    NotTested,
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Holds => "holds",
            Self::Agrees => "agrees",
            Self::HoldsInPart => "holds in part",
            Self::DoesNotHold => "does not hold",
            Self::Differs => "differs",
            Self::Inconclusive => "inconclusive",
            Self::Fitted => "fitted, so no evidence",
            Self::NotTested => "not tested",
        })
    }
}

/// What a rule makes of some data.
#[derive(Clone, Debug)]
pub struct Finding {
    pub verdict: Verdict,
    pub evidence: String,
    /// The size of a difference, or a caveat, where the verdict should not be shown without it.
    pub size: Option<String>,
}

impl Finding {
    pub fn new(verdict: Verdict, evidence: impl Into<String>) -> Self {
        Self { verdict, evidence: evidence.into(), size: None }
    }

    pub fn no_data() -> Self {
        Self::new(Verdict::NotTested, "no data")
    }

    /// The same with one more remark in its evidence.
    pub fn noting(self, remark: impl AsRef<str>) -> Self {
        Self { evidence: format!("{}; {}", self.evidence, remark.as_ref()), ..self }
    }

    /// `label` is the few words that stand for `statement` in the opening table.
    pub fn about(self, label: &str, statement: impl Into<String>) -> Claim {
        Claim { label: label.into(), statement: statement.into(), finding: self, is_main: false }
    }
}

/// A statement, and what the data say of it.
pub struct Claim {
    label: String,
    pub statement: String,
    finding: Finding,
    /// Whether the README shows it.
    pub is_main: bool,
}

impl Claim {
    pub fn main(self) -> Self {
        Self { is_main: true, ..self }
    }

    /// The same with a caveat that goes wherever its verdict does.
    pub fn qualified(mut self, caveat: impl Into<String>) -> Self {
        let caveats: Vec<_> = self.finding.size.take().into_iter().chain([caveat.into()]).collect();
        self.finding.size = Some(caveats.join("; "));
        self
    }

    pub fn short_verdict(&self) -> String {
        format!("**{}**{}", self.finding.verdict, self.size())
    }

    fn size(&self) -> String {
        self.finding.size.as_ref().map(|size| format!(" ({size})")).unwrap_or_default()
    }
}

/// A published table, figure or example with its claims; or the project's own checks.
pub struct Item {
    pub name: String,
    pub claims: Vec<Claim>,
    pub is_own: bool,
}

impl Item {
    pub fn new(name: impl Into<String>, claims: impl IntoIterator<Item = Claim>) -> Self {
        Self { name: name.into(), claims: claims.into_iter().collect(), is_own: false }
    }

    /// Statements that the paper does not make.
    pub fn own(claims: impl IntoIterator<Item = Claim>) -> Self {
        Self { is_own: true, ..Self::new("", claims) }
    }

    /// Each verdict, with the labels of the claims that have it.
    pub fn summary(&self) -> String {
        let parts = sorted_groups(&self.claims, |claim| claim.finding.verdict).into_iter().map(|(verdict, claims)| {
            let labels: Vec<_> = claims.iter().map(|claim| claim.label.clone() + &claim.size()).collect();
            format!("**{verdict}**: {}", labels.join(", "))
        });
        parts.collect::<Vec<_>>().join("; ")
    }
}

/// The paper's claims with their evidence, and apart from them the project's own.
pub fn tables(page: &mut Page, items: &[Item]) {
    let line = |claim: &Claim| cells![claim.statement, claim.finding.evidence, claim.short_verdict()];
    let (own, published): (Vec<_>, Vec<_>) = items.iter().partition(|item| item.is_own);
    let named =
        published.iter().flat_map(|item| item.claims.iter().map(|claim| [cells![item.name], line(claim)].concat()));
    page.table("Item | Claim of the paper | Evidence | Verdict", named);
    page.table("Check of this project | Evidence | Verdict", own.iter().flat_map(|item| &item.claims).map(line));
}
