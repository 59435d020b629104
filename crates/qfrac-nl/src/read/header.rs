//! The ten lines of counts, which are text in both encodings.

use super::scanner::{Encoding, Read, Scanner};
use qfrac_model::{InputError, MAX_DIMENSION};
use std::ops::Range;

/// AMPL passes at most this many options on the first line.
const MOST_OPTIONS: usize = 9;

#[derive(Clone, Debug)]
pub struct Header {
    /// What the first line asks the `.sol` file to repeat.
    pub options: Vec<usize>,
    pub tolerance: Option<f64>,
    pub variables: usize,
    pub constraints: usize,
    pub nonlinear_constraints: usize,
    pub logical_constraints: usize,
    pub objectives: usize,
    pub defined_variables: usize,
    pub functions: usize,
    /// The entries of all `J` segments, and of all `G` segments.
    pub linear_entries: [usize; 2],
    /// The variables that take whole values.
    pub integer: [Range<usize>; 4],
    /// Those of them that are 0 or 1 whatever their bounds.
    pub binary: Range<usize>,
}

impl Header {
    /// Reads the header, and sets the scanner's encoding for the segments.
    pub fn read(scanner: &mut Scanner) -> Read<Self> {
        let format = scanner.letter();
        if !matches!(format, Some(b'g' | b'b')) {
            return Err(scanner.error("this is not an .nl file, which begins with g or b"));
        }
        let (options, tolerance) = options(scanner)?;
        let [variables, constraints, objectives, _, _, logical_constraints] = counts(scanner, 3)?;
        let [nonlinear_constraints] = counts(scanner, 1)?;
        let [_, _] = counts(scanner, 2)?;
        let nonlinear = counts(scanner, 3)?;
        let [_, functions, arithmetic] = counts(scanner, 2)?;
        let discrete = counts(scanner, 5)?;
        let linear_entries = counts(scanner, 2)?;
        let [_, _] = counts(scanner, 2)?;
        let defined_variables = counts::<5>(scanner, 5)?.iter().sum();

        if !(1..=MAX_DIMENSION).contains(&variables) {
            let cause = format!("the model has {variables} variables, but needs from 1 to {MAX_DIMENSION}");
            return Err(InputError::new("line 2", cause));
        }
        // Each of these takes a byte at the least, so no count can claim memory out of proportion to the file.
        if variables + constraints + objectives + defined_variables + functions > scanner.remaining() {
            return Err(InputError::new(
                "header",
                "its counts are more than the file can hold; is the file cut short?",
            ));
        }
        let integer = integer_ranges(variables, nonlinear, discrete)
            .ok_or_else(|| InputError::new("line 7", "the counts of variables of each kind do not add up"))?;
        let binary = integer[3].start..integer[3].start + discrete[0];
        scanner.encoding = match (format, arithmetic) {
            (Some(b'g'), _) => Encoding::Text,
            (_, 0 | 1) => Encoding::LittleEndian,
            (_, 2) => Encoding::BigEndian,
            _ => return Err(InputError::new("line 6", "the binary numbers are not IEEE; write the file as text")),
        };
        Ok(Self {
            options,
            tolerance,
            variables,
            constraints,
            nonlinear_constraints,
            logical_constraints,
            objectives,
            defined_variables,
            functions,
            linear_entries,
            integer,
            binary,
        })
    }
}

/// The first line: a count, that many options, and a tolerance if the second of them is 3.
fn options(scanner: &mut Scanner) -> Read<(Vec<usize>, Option<f64>)> {
    let count = if scanner.at_line_end() { 0 } else { scanner.count()? };
    if count > MOST_OPTIONS {
        return Err(scanner.error(format!("{count} options are more than the format's {MOST_OPTIONS}")));
    }
    let options = (0..count).map(|_| scanner.count()).collect::<Read<Vec<_>>>()?;
    let tolerance = (options.get(1) == Some(&3)).then(|| scanner.number()).transpose()?;
    scanner.skip_line();
    Ok((options, tolerance))
}

/// The first `N` counts of a line. Those after the `required` ones are 0 if they are left out.
fn counts<const N: usize>(scanner: &mut Scanner, required: usize) -> Read<[usize; N]> {
    let mut counts = [0; N];
    for (k, count) in counts.iter_mut().enumerate() {
        if k < required || !scanner.at_line_end() {
            *count = scanner.count()?;
        }
    }
    scanner.skip_line();
    Ok(counts)
}

/// The variables come in four groups: nonlinear in both constraints and objectives, in constraints only,
/// in objectives only, and linear. Each group ends with its integers.
fn integer_ranges(variables: usize, nonlinear: [usize; 3], discrete: [usize; 5]) -> Option<[Range<usize>; 4]> {
    let [in_constraints, in_objectives, in_both] = nonlinear;
    let [binary, linear, integer_in_both, integer_in_constraints, integer_in_objectives] = discrete;
    let all_nonlinear = in_constraints.max(in_objectives);
    let last =
        |count: usize, group: Range<usize>| (group.start + count <= group.end).then(|| group.end - count..group.end);
    Some([
        last(integer_in_both, 0..in_both)?,
        last(integer_in_constraints, in_both..in_constraints)?,
        last(integer_in_objectives, in_constraints..all_nonlinear)?,
        last(binary + linear, all_nonlinear..variables)?,
    ])
}
