//! The frames and tolerances in which a program is tried, in order.

use qfrac_model::Gap;
use qfrac_relax::convex::Frame;

/// Clarabel's first tolerance is this share of the relative gap, within these limits.
const SHARE_OF_GAP: f64 = 1e-3;
const LOOSEST: f64 = 1e-8;
const TIGHTEST: f64 = 1e-12;
/// The objective's unit about a point, in allowed gaps. The gap is then well within Clarabel's reach.
const GAPS_IN_UNIT: f64 = 1e4;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Attempt {
    /// In balanced units. Nearly every problem ends here.
    First,
    /// The same, as accurately as Clarabel can.
    Tighter,
    /// With the last point as the origin, which removes constants that cancel.
    Shifted,
    /// In units of the last point's size, for data that hide it.
    Resized,
    /// In the problem's own units, for data with a few stray coefficients.
    Plain,
}

pub const ATTEMPTS: [Attempt; 7] = {
    use Attempt::{First, Plain, Resized, Shifted, Tighter};
    [First, Tighter, Shifted, Shifted, Resized, Plain, Shifted]
};

impl Attempt {
    /// `None` if it needs a point and there is none. `allowed` is the gap at that point.
    pub fn frame(self, last: Option<&[f64]>, allowed: f64) -> Option<Frame<'_>> {
        match self {
            Self::First | Self::Tighter => Some(Frame::Balanced),
            Self::Shifted => last.map(|point| Frame::About { point, change: GAPS_IN_UNIT * allowed }),
            Self::Resized => last.map(Frame::SizedBy),
            Self::Plain => Some(Frame::Plain),
        }
    }

    pub fn tolerance(self, gap: Gap) -> f64 {
        match self {
            Self::First if gap.relative == 0.0 => LOOSEST,
            Self::First => (SHARE_OF_GAP * gap.relative).clamp(TIGHTEST, LOOSEST),
            _ => TIGHTEST,
        }
    }
}
