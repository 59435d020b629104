//! Telling a row of units from a row of names.

use crate::records::Record;

const UNITS: &str = "m mm cm km nm um µm μm in ft s ms us µs μs ns sec min h hr day days yr years g kg mg t lb N kN Pa \
    kPa MPa GPa hPa bar mbar psi atm J kJ MJ eV keV MeV W kW MW Wh kWh MWh V mV kV mA Ω ohm Ohm Hz kHz MHz rpm K degC \
    degF deg rad mol mmol ml mL ppm ppb dB m2 m3 pct percent bp bps count counts USD EUR GBP JPY CHF $ € £ ¥";
/// In any letter case, and in the plural too.
const SPELLED_OUT: &str = "metre meter millimetre millimeter centimetre centimeter kilometre kilometer inch inches feet \
    mile gram kilogram tonne pound litre liter second minute hour newton pascal joule watt volt amp ampere kelvin \
    celsius fahrenheit deg degree radian dollar euro percent unitless";
/// These are as often names or placeholders, and count only beside a sure unit.
const DOUBTFUL: [&str; 9] = ["A", "C", "F", "L", "T", "d", "l", "-", "1"];

/// `kg`, `m/s^2`, `°C`, `%` or anything in brackets.
pub fn is_unit(cell: &str) -> bool {
    let is_known =
        |part: &str| UNITS.split(' ').any(|unit| unit == part) || DOUBTFUL.contains(&part) || is_spelled_out(part);
    let mut parts = cell.split(['/', '*', '·', ' ']).map(|part| part.split(['^', '²', '³']).next().unwrap_or(part));
    cell.starts_with(['(', '[', '%', '°']) || (!DOUBTFUL.contains(&cell) && parts.all(is_known))
}

fn is_spelled_out(word: &str) -> bool {
    let singular = word.strip_suffix('s').unwrap_or(word);
    SPELLED_OUT.split(' ').any(|unit| unit.eq_ignore_ascii_case(word) || unit.eq_ignore_ascii_case(singular))
}

/// Whether at least two thirds of the cells are units.
pub fn are_units(record: &Record) -> bool {
    let units = record.filled().filter(|cell| is_unit(cell) || DOUBTFUL.contains(cell)).count();
    record.filled().any(is_unit) && 3 * units >= 2 * record.filled().count()
}
