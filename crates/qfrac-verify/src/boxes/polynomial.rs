//! A quadratic polynomial with interval coefficients, and what its sign says about a box.

use super::interval::{Interval, add_down, mul_down};
use qfrac_model::certificate::End;
use std::borrow::Cow;

/// Stands for the factor 1 in a term.
pub const ONE: usize = usize::MAX;

/// A table may have this many places for each term.
const FILING: usize = 4;

/// `(i, j, c)` with `i <= j` means `c x_i x_j`.
pub type Term = (usize, usize, Interval);

/// A box: each variable's interval.
#[derive(Clone, Debug, PartialEq)]
pub struct Bounds(pub Vec<Interval>);

impl Bounds {
    pub fn at(&self, end: End) -> f64 {
        match end {
            End::Lower(j) => self.0[j].low,
            End::Upper(j) => self.0[j].high,
        }
    }

    /// Moves an end to `value`, if that is inwards.
    pub fn narrow(&mut self, end: End, value: f64) {
        match end {
            End::Lower(j) => self.0[j].low = self.0[j].low.max(value),
            End::Upper(j) => self.0[j].high = self.0[j].high.min(value),
        }
    }

    /// The point of variable `j`'s interval that is nearest to zero.
    pub fn anchor(&self, j: usize) -> f64 {
        self.0[j].low.max(self.0[j].high.min(0.0))
    }
}

/// One variable's own terms `square x^2 + slope x`.
#[derive(Clone, Copy, Debug, Default)]
pub struct Part {
    pub variable: usize,
    pub square: Interval,
    pub slope: Interval,
    /// It takes only whole values, and its interval has whole ends.
    pub is_whole: bool,
    /// In an [`Expansion`]: the variable's anchor, and the range of its distance from that.
    pub anchor: f64,
    pub range: Interval,
}

impl Part {
    /// No larger than these terms in their range.
    fn least(&self) -> f64 {
        if self.square.low == 0.0 {
            return self.range.times(self.slope).low;
        }
        let least_of = if self.is_whole { Interval::least_of_whole } else { Interval::least_of };
        least_of(self.range, self.square.low, self.slope)
    }
}

#[derive(Clone, Debug)]
pub struct Polynomial {
    pub(super) constant: Interval,
    /// By increasing variable.
    pub(super) parts: Vec<Part>,
    /// Products of two variables, which are numbered as in `parts`.
    pub(super) cross: Vec<Term>,
}

impl Polynomial {
    /// The sum of the terms.
    pub fn new(mut terms: Vec<Term>, is_whole: &[bool]) -> Self {
        let n = is_whole.len();
        let add = |sum: &mut Option<Interval>, c: Interval| *sum = Some(sum.map_or(c, |sum| sum.plus(c)));
        // Terms are filed in a table where there are many for its size, and else sorted.
        let is_filed = |size: usize| FILING * terms.len() > size;
        let rows = if is_filed((n + 1) * (n + 1)) { n + 1 } else { usize::from(is_filed(n)) };
        let (mut table, mut filed) = (vec![None; rows * (n + 1)], Vec::new());
        let row_of = |j: usize| if j == ONE { 0 } else { j + 1 };
        terms.retain(|&(i, j, c)| table.get_mut(row_of(j) * (n + 1) + i.min(n)).map(|sum| add(sum, c)).is_none());
        for (row, sums) in table.chunks(n + 1).enumerate() {
            let term = |(i, sum): (usize, &Option<Interval>)| {
                Some((if i == n { ONE } else { i }, row.checked_sub(1).unwrap_or(ONE), (*sum)?))
            };
            filed.extend(sums.iter().enumerate().filter_map(term));
        }
        terms.sort_by_key(|&(i, j, _)| (i, j));
        terms.dedup_by(|next, kept| {
            let is_repeat = (next.0, next.1) == (kept.0, kept.1);
            kept.2 = if is_repeat { kept.2.plus(next.2) } else { kept.2 };
            is_repeat
        });
        terms.append(&mut filed);

        let mut variables: Vec<_> = terms.iter().flat_map(|&(i, j, _)| [i, j]).filter(|&j| j != ONE).collect();
        variables.sort_unstable();
        variables.dedup();
        let place = |j: usize| variables.partition_point(|&other| other < j);
        let part = |&variable: &usize| Part { variable, is_whole: is_whole[variable], ..Part::default() };
        let mut polynomial =
            Self { constant: Interval::default(), parts: variables.iter().map(part).collect(), cross: Vec::new() };
        for (i, j, c) in terms {
            match (i, j) {
                (ONE, _) => polynomial.constant = c,
                (_, ONE) => polynomial.parts[place(i)].slope = c,
                _ if i == j => polynomial.parts[place(i)].square = c,
                _ => polynomial.cross.push((place(i), place(j), c)),
            }
        }
        polynomial
    }

    pub fn variables(&self) -> impl Iterator<Item = usize> {
        self.parts.iter().map(|part| part.variable)
    }

    /// The same function of `d = x - anchor`. In a small box its products then matter little.
    pub fn expand(&self, bounds: &Bounds) -> Expansion<'_> {
        let (mut constant, mut parts) = (self.constant, self.parts.clone());
        for part in &mut parts {
            part.anchor = bounds.anchor(part.variable);
            part.range = bounds.0[part.variable];
            if part.anchor != 0.0 {
                part.range = part.range.plus(Interval::exact(-part.anchor));
                let half = part.square.scaled(part.anchor);
                constant = constant.plus(part.slope.plus(half).scaled(part.anchor));
                part.slope = part.slope.plus(half).plus(half);
            }
        }
        for &(a, b, c) in &self.cross {
            let (first, second) = (parts[a].anchor, parts[b].anchor);
            constant = constant.plus(c.scaled(first).scaled(second));
            parts[a].slope = parts[a].slope.plus(c.scaled(second));
            parts[b].slope = parts[b].slope.plus(c.scaled(first));
        }
        let least_product = |&(a, b, c): &Term| parts[a].range.times(parts[b].range).times(c).low;
        let mut shared: Vec<_> = self.cross.iter().map(least_product).collect();
        let mut cross = Cow::Borrowed(&self.cross[..]);
        for (k, least) in shared.iter_mut().enumerate().filter(|entry| entry.1.is_infinite()) {
            if absorb(&mut parts, self.cross[k]) {
                (*least, cross.to_mut()[k].2) = (0.0, Interval::default());
            }
        }
        let own = parts.iter().map(Part::least).collect();
        Expansion { constant: constant.low, parts, cross, own, shared }
    }
}

/// Moves a product with no least value into its variables' own terms, if those then have one. Beside a bounded
/// variable it becomes a slope. Between two unbounded ones, `c x y >= -|c| (r x^2 + y^2 / r) / 2` for any `r > 0`.
fn absorb(parts: &mut [Part], (a, b, c): Term) -> bool {
    let is_bounded = |part: &Part| (part.range.high - part.range.low).is_finite();
    let (mut first, mut second) = (parts[a], parts[b]);
    if is_bounded(&first) {
        second.slope = second.slope.plus(first.range.times(c));
    } else if is_bounded(&second) {
        first.slope = first.slope.plus(second.range.times(c));
    } else {
        // A power of two has an exact reciprocal.
        let r = (0.5 * (first.square.low / second.square.low).log2()).round().clamp(-300.0, 300.0).exp2();
        let half = Interval::exact(c.high.max(-c.low)).scaled(-0.5);
        if !(r > 0.0 && r.mul_add(r.recip(), -1.0) == 0.0) {
            return false;
        }
        (first.square, second.square) = (first.square.plus(half.scaled(r)), second.square.plus(half.scaled(r.recip())));
    }
    let helps = first.least().is_finite() && second.least().is_finite();
    if helps {
        (parts[a], parts[b]) = (first, second);
    }
    helps
}

/// A polynomial around the anchors of a box.
pub struct Expansion<'a> {
    pub constant: f64,
    pub parts: Vec<Part>,
    pub cross: Cow<'a, [Term]>,
    /// No larger, in the box, than each part and each product.
    pub own: Vec<f64>,
    pub shared: Vec<f64>,
}

impl Expansion<'_> {
    /// No larger than the polynomial in the box.
    pub fn least(&self) -> f64 {
        self.own.iter().chain(&self.shared).fold(self.constant, |sum, &term| add_down(sum, term))
    }

    /// Whether the polynomial is positive at each point of the box that lies strictly beyond `value` at this end.
    pub fn excludes(&self, end: End, value: f64) -> bool {
        let Ok(place) = self.parts.binary_search_by_key(&end.variable(), |part| part.variable) else { return false };
        let Part { square, mut slope, anchor, range, is_whole, .. } = self.parts[place];
        let others = self.own.iter().enumerate().filter(|&(other, _)| other != place);
        let mut rest = others.fold(self.constant, |sum, (_, &term)| add_down(sum, term));
        for (&(a, b, c), &term) in self.cross.iter().zip(&self.shared) {
            if a == place || b == place {
                slope = slope.plus(self.parts[a + b - place].range.times(c));
            } else {
                rest = add_down(rest, term);
            }
        }

        // An upper end is mirrored, so that the points in question have `low <= d < high`.
        let (inwards, slope) = (end.inwards(), slope.scaled(end.inwards()));
        let low = if inwards > 0.0 { range.low } else { -range.high };
        let high = -add_down(-inwards * value, inwards * anchor);
        if is_whole {
            let high = -add_down(-high.ceil(), 1.0);
            return high < low || add_down(rest, Interval { low, high }.least_of_whole(square.low, slope)) > 0.0;
        }
        if high <= low || add_down(rest, Interval { low, high }.least_of(square.low, slope)) > 0.0 {
            return true;
        }
        // A concave function that is positive at `low` may even reach zero at `high`.
        let concave = square.low.min(0.0);
        let at = |d: f64| add_down(rest, Interval::exact(d).least_of(concave, slope));
        at(high) >= 0.0 && if low.is_finite() { at(low) > 0.0 } else { concave == 0.0 && slope.high < 0.0 }
    }

    /// Let `m` be the furthest that any of `ends` reaches from zero. Where `attained` reaches that far, the polynomial
    /// is at least `constant + growth m`; these two are returned. Each of `ends` must be infinite in the box.
    pub fn growth(&self, attained: End, ends: &[End]) -> (f64, f64) {
        let mut constant = self.shared.iter().fold(self.constant, |sum, &term| add_down(sum, term));
        let mut growth = 0.0;
        for (part, &own) in self.parts.iter().zip(&self.own) {
            let both = [End::Lower(part.variable), End::Upper(part.variable)];
            if !both.iter().any(|end| ends.contains(end)) || part.square.low < 0.0 {
                constant = add_down(constant, own);
                continue;
            }
            // With `d = -inwards m - anchor` at a listed end, `slope d` is linear in `m`.
            let rate = |end: End| part.slope.scaled(-end.inwards()).low;
            let offset = part.slope.scaled(-part.anchor).low;
            if part.variable == attained.variable() {
                (constant, growth) = (add_down(constant, offset), add_down(growth, rate(attained)));
                continue;
            }
            // The least of the two ends' terms is no smaller than the sum of their negative parts.
            for (end, reach) in both.into_iter().zip([part.range.low, part.range.high]) {
                let term = if ends.contains(&end) { offset } else { part.slope.scaled(reach).low };
                constant = add_down(constant, term.min(0.0));
                growth = add_down(growth, if ends.contains(&end) { rate(end).min(0.0) } else { 0.0 });
            }
        }
        (constant, growth)
    }

    /// Whether the polynomial is positive wherever `attained` is the furthest of `ends`, and is beyond the radius.
    pub fn encloses(&self, attained: End, ends: &[End], radius: f64) -> bool {
        let (constant, growth) = self.growth(attained, ends);
        radius >= 0.0 && growth >= 0.0 && add_down(constant, mul_down(growth, radius)) > 0.0
    }
}
