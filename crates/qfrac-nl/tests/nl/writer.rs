//! Small `.nl` files for the tests.

use qfrac_model::InputError;
use qfrac_nl::{Model, Options, Translation};

/// A text file. Expressions are in prefix order, with blanks for line ends. Bounds are lines such as `0 -1 1`.
pub fn file(bounds: &[&str], objective: &str, constraints: &[(&str, &str)]) -> String {
    let (n, m) = (bounds.len(), constraints.len());
    let mut text =
        format!("g3 1 1 0\n{n} {m} 1 0 0\n{m} 1\n0 0\n{n} {n} {n}\n0 0 0 1\n0 0 0 0 0\n0 0\n0 0\n0 0 0 0 0\n");
    for (i, (body, _)) in constraints.iter().enumerate() {
        text += &format!("C{i}\n{}\n", body.replace(' ', "\n"));
    }
    text += &format!("O0 0\n{}\nr\n", objective.replace(' ', "\n"));
    constraints.iter().for_each(|(_, range)| text += &format!("{range}\n"));
    text + "b\n" + &bounds.join("\n") + "\n"
}

pub fn translate(file: impl AsRef<[u8]>) -> Result<Translation, InputError> {
    Model::from_bytes(file.as_ref())?.translate(Options::default())
}

/// Every kind of segment that qfrac takes, with each record's fields marked for [`binary`]:
/// `c` a character, `i` an integer, `h` a short one, `d` a double and `s` a name.
///
/// It maximises (2 x0 + x1^2) / (x2 + 3) + x3 with 1 <= x0 x1 + 4 x2 <= 9, x0 + x3 = 2, x1 and x3 integers
const RECORDS: &str = "cS i0 i1 spriority,i1 i5,cS i5 i1 sscaling_factor,i0 d0.5,\
    cV i4 i1 i0,i0 d2,co i5,cv i1,cs h2,cC i0,co i2,cv i0,cv i1,cC i1,cn d0,\
    cO i0 i1,co i3,cv i4,co i54,i2,cv i2,cl i3,cd i1,i0 d1.5,cx i2,i0 d0.25,i2 d1,\
    cr,c0 d1 d9,c4 d2,cb,c3,c0 d-2 d2,c2 d0,c1 d7,ck i3,i2,i3,i4,\
    cJ i0 i3,i0 d0,i1 d0,i2 d4,cJ i1 i2,i0 d1,i3 d1,cG i0 i1,i3 d1";

fn header(format: char, arithmetic: u8) -> String {
    format!(
        "{format}3 1 1 0\t# problem sample\n 4 2 1 1 1\n 1 1\n 0 0\n 2 3 2\n 0 0 {arithmetic} 1\n 0 1 1 0 0\n 5 1\n 0 0\n 0 0 1 0 0\n"
    )
}

pub fn sample() -> String {
    let line = |record: &str| {
        let fields: Vec<_> = record.split(' ').map(|field| &field[1..]).collect();
        let is_lettered = fields[0].starts_with(char::is_alphabetic);
        fields.join(" ").replacen(' ', if is_lettered { "" } else { " " }, 1) + "\n"
    };
    header('g', 0) + &RECORDS.split(',').map(line).collect::<String>()
}

/// The same model as [`sample`].
pub fn binary(big_endian: bool) -> Vec<u8> {
    let ordered = |bytes: &[u8]| if big_endian { bytes.iter().rev().copied().collect() } else { bytes.to_vec() };
    let field = |field: &str| match field.split_at(1) {
        ("c", letter) => letter.as_bytes().to_vec(),
        ("i", value) => ordered(&value.parse::<i32>().unwrap().to_le_bytes()),
        ("h", value) => ordered(&value.parse::<i16>().unwrap().to_le_bytes()),
        ("d", value) => ordered(&value.parse::<f64>().unwrap().to_le_bytes()),
        (_, name) => [ordered(&(name.len() as i32).to_le_bytes()), name.into()].concat(),
    };
    header('b', 1 + u8::from(big_endian)).bytes().chain(RECORDS.split([',', ' ']).flat_map(field)).collect()
}
