//! Putting rows in the order of their dates, however those are written.

use crate::cell::{self, MONTHS};
use crate::quoted;
use qfrac_model::InputError;

/// Years of two digits from this one on are in the 1900s, as in POSIX's `strptime`.
const CENTURY_TURN: u64 = 69;

/// Year, month, day and the parts of the time, or as many of them as a label has.
type Moment = Vec<u64>;

/// The positions of the labels from oldest to newest; `None` if they are not dates.
///
/// `01/02/2024` is read with the day first and with the month first. A reading counts if it fits every label, and one
/// that finds the labels in order, either way, is preferred.
pub fn oldest_first(labels: &[String]) -> Result<Option<Vec<usize>>, InputError> {
    let read = |is_day_first| labels.iter().map(|label| moment(label, is_day_first)).collect::<Option<Vec<_>>>();
    let mut readings: Vec<_> = [true, false].into_iter().filter_map(read).collect();
    let is_ordered = |moments: &Vec<Moment>| moments.is_sorted() || moments.iter().rev().is_sorted();
    if readings.iter().any(is_ordered) {
        readings.retain(is_ordered);
    }
    let orders: Vec<_> = readings.iter().map(|moments| sorting(moments)).collect();
    let Some(order) = orders.first() else { return unreadable(labels).map_or(Ok(None), Err) };
    if orders.iter().any(|other| other != order)
        || !(is_ordered(&readings[0]) || labels.iter().all(|label| is_sure(label)))
    {
        return Err(InputError::new("dates", "can be put in order in more than one way; write them as 2024-01-31"));
    }
    match order.windows(2).find(|pair| readings[0][pair[0]] == readings[0][pair[1]]) {
        Some(pair) => Err(InputError::new(format!("date {}", quoted(&labels[pair[0]])), "has two rows; remove one")),
        None => Ok(Some(order.clone())),
    }
}

/// Whether the label's year cannot be mistaken, so that rows may be moved on its word.
fn is_sure(label: &str) -> bool {
    let runs = runs(label);
    let starts_with_year = runs.first().is_some_and(|run| run.len() == 4) && (runs.len() == 1 || !label.contains('.'));
    let has_year = runs.iter().take(3).any(|run| run.len() == 4);
    crate::cell::sortable_date(label).is_some() || starts_with_year || (crate::cell::is_date(label) && has_year)
}

fn sorting(moments: &[Moment]) -> Vec<usize> {
    let mut order: Vec<_> = (0..moments.len()).collect();
    order.sort_by_key(|&row| &moments[row]);
    order
}

/// The fault of labels that are mostly dates, but have no one reading.
fn unreadable(labels: &[String]) -> Option<InputError> {
    let is_odd = |label: &&String| moment(label, true).or_else(|| moment(label, false)).is_none();
    let odd: Vec<_> = labels.iter().filter(is_odd).collect();
    match odd.first() {
        None => Some(InputError::new("dates", "have the day first in some rows and the month in others")),
        Some(_) if 2 * odd.len() > labels.len() => None,
        Some(label) => Some(InputError::new(format!("row {}", quoted(label)), "is not a date; write it as 2024-01-31")),
    }
}

fn runs(label: &str) -> Vec<&str> {
    label.split(|c: char| !c.is_ascii_digit()).filter(|run| !run.is_empty()).collect()
}

fn moment(label: &str, is_day_first: bool) -> Option<Moment> {
    let (runs, lower) = (runs(label), label.to_lowercase());
    let mut parts: Moment = runs.iter().map(|run| run.parse().ok()).collect::<Option<_>>()?;
    let words: Vec<_> = lower.split(|c: char| !c.is_alphabetic()).filter(|word| !word.is_empty()).collect();
    let named = words.iter().find_map(|word| (1..).zip(MONTHS).find(|(_, month)| word.starts_with(month)));
    let year = |at: usize| match (runs[at].len(), parts[at]) {
        (4, year) => Some(year),
        (2, year) => Some(year + if year < CENTURY_TURN { 2000 } else { 1900 }),
        _ => None,
    };
    let starts_with_year = runs.first()?.len() >= 4;
    let (date, used) = match (named.map(|(month, _)| month), &parts[..]) {
        (Some(month), [_]) => ([year(0)?, month, 1], 1),
        (Some(month), &[_, day, ..]) if starts_with_year => ([year(0)?, month, day], 2),
        (Some(month), &[day, _, ..]) => ([year(1)?, month, day], 2),
        // A year, a count, or a date with no marks.
        (None, [_]) => return cell::is_digits(label).then_some(parts),
        // A month, a quarter or a week, and its year.
        (None, &[year, part]) if starts_with_year => return Some(vec![year, part]),
        (None, &[part, year]) if runs[1].len() == 4 => return Some(vec![year, part]),
        (None, [_, _, _, ..]) if runs[0].len() > 4 => return Some(parts),
        (None, &[year, month, day, ..]) if starts_with_year => ([year, month, day], 3),
        (None, &[day, month, _, ..]) if is_day_first => ([year(2)?, month, day], 3),
        (None, &[month, day, _, ..]) => ([year(2)?, month, day], 3),
        _ => return None,
    };
    if let Some(hour) = parts.get_mut(used).filter(|_| words.contains(&"am") || words.contains(&"pm")) {
        *hour = *hour % 12 + if words.contains(&"pm") { 12 } else { 0 };
    }
    ((1..=12).contains(&date[1]) && (1..=31).contains(&date[2])).then(|| [&date, &parts[used..]].concat())
}
