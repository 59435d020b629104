//! Workbooks and packed files. Those in `data/` were written by openpyxl, xlwt and pandas.

use flate2::{Compression, write::GzEncoder};
use ndarray::array;
use qfrac_data::{Decimal, MAX_UNPACKED_BYTES, Numbers, Options, Table, read_matrix};
use std::io::{Cursor, Write};

const XLSX: &[u8] = include_bytes!("data/funds.xlsx");
const XLS: &[u8] = include_bytes!("data/funds.xls");
const ODS: &[u8] = include_bytes!("data/funds.ods");
const CSV: &[u8] = "date,Café,b\n2020-01-31,1.234,-2\n2020-02-29,0.3,987\n2020-03-31,1e-9,0.015\n".as_bytes();

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn zip(files: &[(&str, &[u8])]) -> Vec<u8> {
    let mut writer = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in files {
        writer.start_file(*name, zip::write::SimpleFileOptions::default()).unwrap();
        writer.write_all(bytes).unwrap();
    }
    writer.finish().unwrap().into_inner()
}

fn read(bytes: &[u8], change: impl FnOnce(&mut Options)) -> Result<(Table, Numbers), String> {
    let mut options = Options::default();
    change(&mut options);
    let table = Table::read(bytes, &options).map_err(|error| error.to_string())?;
    let numbers = table.numbers(&table.number_columns(), &[table.rows(None, None).unwrap()]);
    Ok((table, numbers.map_err(|error| error.to_string())?))
}

#[test]
fn every_container_gives_the_same_table() {
    let expected = array![[1.234, -2.0], [0.3, 987.0], [1e-9, 0.015]];
    let in_parts = [gzip(&CSV[..20]), gzip(&CSV[20..])].concat();
    for file in [XLSX, XLS, ODS, &gzip(CSV), &in_parts, &gzip(XLSX), &zip(&[("funds.csv", CSV)])] {
        let (table, numbers) = read(file, |_| {}).unwrap();
        assert_eq!(table.names(), ["date", "Café", "b"]);
        assert!(table.label(1).starts_with("2020-02-29"));
        assert_eq!(numbers.values, expected);
    }
    assert_eq!(read(XLSX, |options| options.decimal = Some(Decimal::Comma)).unwrap().1.values, expected);
    let matrix = gzip(b"%%MatrixMarket matrix array real general\n1 1\n7\n");
    assert_eq!(read_matrix(&matrix, &Options::default()).unwrap().0.to_dense(), array![[7.0]]);
}

#[test]
fn sheets_are_picked_and_named() {
    let sheet = |file, name: &str| read(file, |options| options.sheet = Some(name.into()));
    let notes = read(XLSX, |_| {}).unwrap().1.notes.join(" ");
    assert!(notes.contains("the sheet \"Returns\" of \"Cover\"") && notes.contains("lines 4 to 6"), "{notes}");
    for name in ["old", "2"] {
        assert_eq!(sheet(XLSX, name).unwrap().1.values, array![[1.0], [2.0]]);
    }
    assert!(sheet(XLSX, "Faulty").unwrap_err().contains("line 3, column b: \"#DIV/0!\" is a missing value"));
    assert!(sheet(XLSX, "5").unwrap_err().contains("is not among \"Cover\""));
    assert!(sheet(CSV, "1").unwrap_err().contains("needs a workbook"));
}

#[test]
fn damage_is_reported() {
    let mut wrong_sum = gzip(CSV);
    let checksum = wrong_sum.len() - 8;
    wrong_sum[checksum] ^= 1;
    for file in [&wrong_sum, &gzip(CSV)[..40], &XLSX[..2000], &XLS[..2000]] {
        assert!(read(file, |_| {}).unwrap_err().contains("damaged"));
    }
    assert!(read(&zip(&[("a.csv", CSV), ("b.csv", CSV)]), |_| {}).unwrap_err().contains("\"a.csv\", \"b.csv\""));
    assert!(read(&gzip(&gzip(&gzip(CSV))), |_| {}).unwrap_err().contains("unpack it first"));
}

#[test]
fn the_unpacked_size_is_limited() {
    let size = u32::try_from(MAX_UNPACKED_BYTES + 1).unwrap().to_le_bytes();
    // Only the last of these parts has its size at the end of the file.
    let in_parts = gzip(&[b'\n'; 1 << 20]).repeat((MAX_UNPACKED_BYTES >> 20) as usize + 1);
    let declared = [&in_parts[..in_parts.len() / 2], &size].concat();
    let mut workbook = XLSX.to_vec();
    let entry = workbook.windows(4).position(|bytes| bytes == b"PK\x01\x02").unwrap();
    workbook[entry + 24..entry + 28].copy_from_slice(&size);
    for file in [in_parts, declared, workbook] {
        assert!(read(&file, |_| {}).unwrap_err().contains("limit of 256 MiB"));
    }
}
