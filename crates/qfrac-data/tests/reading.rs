//! Files as people save them give the clean file's numbers, or a message that names the cause.

use ndarray::{Array2, array};
use qfrac_data::{Decimal, Numbers, Options, Table, read_matrix};

const CLEAN: &str = "date,Café,b\n2020-01-31,1.5,-2.25\n2020-02-29,1234.5,0.5\n2020-03-31,0.7,4\n";

fn clean() -> Array2<f64> {
    array![[1.5, -2.25], [1234.5, 0.5], [0.7, 4.0]]
}

fn read_with(bytes: impl AsRef<[u8]>, change: impl FnOnce(&mut Options)) -> Result<(Vec<String>, Numbers), String> {
    let mut options = Options::default();
    options.is_series = true;
    change(&mut options);
    let table = Table::read(bytes.as_ref(), &options).map_err(|error| error.to_string())?.oldest_first();
    let (columns, rows) = (table.number_columns(), table.rows(None, None).unwrap());
    let numbers = table.numbers(&columns, &[rows]).map_err(|error| error.to_string())?;
    Ok((columns.iter().map(|&j| table.names()[j].clone()).collect(), numbers))
}

fn values(text: &str) -> Array2<f64> {
    read_with(text, |_| {}).unwrap_or_else(|error| panic!("{text}: {error}")).1.values
}

#[test]
fn encodings() {
    let utf16 = |bytes: fn(u16) -> [u8; 2]| CLEAN.encode_utf16().flat_map(bytes).collect::<Vec<_>>();
    let files = [
        format!("\u{FEFF}{CLEAN}").into_bytes(),
        [vec![0xFF, 0xFE], utf16(u16::to_le_bytes)].concat(),
        utf16(u16::to_le_bytes),
        utf16(u16::to_be_bytes),
        CLEAN.chars().map(|c| c as u8).collect(),
    ];
    for file in files {
        let (names, numbers) = read_with(file, |_| {}).unwrap();
        assert_eq!((names, numbers.values), (vec!["Café".into(), "b".into()], clean()));
    }
    let cyrillic = read_with(b"\xE4\xE0,b\n1,2\n", |options| options.encoding = Some("windows-1251".into()));
    assert_eq!(cyrillic.unwrap().0[0], "да");
    let named: [(&str, &[u8], &str); 7] = [
        ("latin-1", b"\xE9", "é"),
        ("ISO_8859_15", b"x\xA4", "x€"),
        ("utf-8-sig", b"\xEF\xBB\xBF\xC3\xA9", "é"),
        ("utf_8", b"\xC3\xA9", "é"),
        ("cp932", b"\x8A\x94", "株"),
        ("cp936", b"\xB9\xC9", "股"),
        ("mac_roman", b"\x8E", "é"),
    ];
    for (encoding, bytes, name) in named {
        let read = read_with([bytes, b",b\n1,2\n"].concat(), |options| options.encoding = Some(encoding.into()));
        assert_eq!(read.unwrap().0[0], name, "{encoding}");
    }
}

#[test]
fn layouts() {
    let files = [
        CLEAN.replace('\n', "\r\n"),
        CLEAN.replace('\n', "\r"),
        CLEAN.replace('\n', "\n\n"),
        CLEAN.replace('\n', ",\n,,,\n"),
        CLEAN.replace(',', "\t"),
        CLEAN.replace(',', " ,\t "),
        CLEAN.replace(',', "   "),
        CLEAN.replace(',', ";").replace('.', ",").replace("1234", "1.234"),
        CLEAN.replace("1234.5", "\"1,234.5\"").replace("-2.25", "(2.25)"),
        CLEAN.replace("1.5", "150%").replace("1234.5", "123450 %").replace("0.7", "70%"),
        CLEAN.replace("2020-0", "20200").replace("-31", "").replace("-29", "").replace("date", ""),
        CLEAN.replace("date,", ""),
        CLEAN.replace("date", "# date"),
        CLEAN.replace("b\n", "b\n,(kg),(m)\n"),
        CLEAN.replace("b\n", "b\nday,kg,m/s^2\n"),
        CLEAN.replace("b\n", "b\nTS,Deg C,Volts\n"),
        CLEAN.replace("b\n", "b\n-,1,°C\n"),
        CLEAN.replace("4\n", "4\nTotal,1236.7,2.25\nSource: none\n"),
        CLEAN.replace("0.5\n", "0.5\ndate,Café,b\n# a remark\n"),
        CLEAN.replace("b\n", "b\n,-,-\n"),
        format!("sep=;\n{}", CLEAN.replace(',', ";")),
        format!("Report; of 2020, final\nRows,3\n\n,Group,\n{CLEAN}"),
        format!("Rows,3,\n{CLEAN}"),
        "date,Café,b\n2020-03-31,0.7,4\n2020-02-29,1234.5,0.5\n2020-01-31,1.5,-2.25".into(),
    ];
    for file in files {
        let (names, numbers) = read_with(&file, |_| {}).unwrap_or_else(|error| panic!("{file}: {error}"));
        assert_eq!((names, numbers.values), (vec!["Café".into(), "b".into()], clean()), "{file}");
    }
    assert_eq!(values(&CLEAN.replace("Café,b", "7203,6758")), clean());
    assert_eq!(values(&CLEAN.replace("Café", "NA")), clean());
    assert_eq!(values(&CLEAN.replace("date,Café,b\n", "")), clean());
    assert_eq!(values("a;b\n1,234;2,500\n"), array![[1.234, 2.5]]);
}

#[test]
fn faults_are_named() {
    let with = |cell: &str| CLEAN.replace("1234.5", cell);
    let missing = "line 3, column Café: ";
    let faults = [
        (with(""), missing),
        (with("NaN"), "is a missing value"),
        (with("#DIV/0!"), "is a missing value"),
        (with("inf"), "is not a finite number"),
        (with("about 3"), missing),
        (with("-999"), "--missing=-999"),
        (with("1,234.5"), "line 3: has 4 cells"),
        (with("\"1,5\""), "another decimal mark"),
        (with("\"3"), "line 3: a quotation mark"),
        (with("3%"), "has no percent sign"),
        (with("x").replace('\n', "\n\n"), "line 5, column Café"),
        (CLEAN.replace("1234.5,0.5", "NA,NA"), missing),
        (CLEAN.replace("2020-02-29,1234.5,0.5", "closed,for,repairs"), "line 3"),
        (CLEAN.replace("0.7,4", ","), "line 4, column Café"),
        (CLEAN.replace("0.7,4", "0.7"), "line 4: has 2 cells"),
        (CLEAN.replace("1.5,-2.25", "1.5"), "line 2: has 2 cells"),
        (CLEAN.replace("2020-03-31", "Since launch"), "is not a date"),
        ("a,b\n1,2 kg\n3,4 kg\n".into(), "line 2, column b"),
        ("a;b\n1.234;987\n".into(), "--decimal"),
        ("a,b\n".into(), "no rows"),
        ("PK\x03\x04".into(), "workbook"),
        ("MATLAB 5.0 MAT-file, Platform: GLNXA64".into(), "is a MATLAB file"),
        (String::new(), "is empty"),
    ];
    for (file, cause) in faults {
        let error = read_with(&file, |_| {}).expect_err(&file);
        assert!(error.contains(cause), "{file}: {error}");
    }
    let grouped = read_with("a;b\n1.234;987\n", |options| options.decimal = Some(Decimal::Comma));
    assert_eq!(grouped.unwrap().1.values, array![[1234.0, 987.0]]);
}

#[test]
fn several_tables_and_a_declared_code() {
    let file = "Made in 202201.\nMissing data are indicated by -99.99 or -999.\n\n  Monthly\n,A,B\n192607, 1, 2\n\
                192608,-99.99, 4\n192701, 5, 6\n\n\n  Annual\n,A,B\n1927, 7, 8\n\nCopyright 2022\n";
    assert!(read_with(file, |_| {}).unwrap_err().contains("line 7, column A: \"-99.99\" is a missing value"));
    let monthly = read_with(file, |options| options.drop_missing = true).unwrap().1;
    assert_eq!(monthly.values, array![[1.0, 2.0], [5.0, 6.0]]);
    assert!(monthly.notes[0].contains("table 1 of 2, \"Monthly\"") && monthly.notes[0].contains("192607 to 192701"));
    assert!(monthly.notes.iter().any(|note| note.contains("Dropped 1 of 3 rows")));
    for wanted in ["2", "annual"] {
        assert_eq!(
            read_with(file, |options| options.table = Some(wanted.into())).unwrap().1.values,
            array![[7.0, 8.0]]
        );
    }
    let table = Table::read(file.as_bytes(), &Options::default()).unwrap();
    assert_eq!(table.rows(Some("192608"), Some("1926")).unwrap(), 1..2);
    assert!(table.rows(Some("1930"), None).is_err());
}

#[test]
fn a_table_below_a_preamble() {
    let prose = "Bench record 7\nLayout:  Fitted values (lines 9 to 12)\n         Readings (lines 20 to 22)\n\n\
                 Source:  Lab 4, \"Springs under\n         load\", 1999, pp. 3-4.\n\n\
                 Term  Estimate  Error\n B0  0.25  0.5E-01\n B1  1.5  0.25\n\nR-Squared  0.99\nTaken from 3 runs\n\n";
    let settings: String = (0..600).map(|k| format!("Setting {k},{k}\n")).collect();
    let rows = "1.5 .5 7\n2.5E0 -3 9\n4 1 8\n";
    for (preamble, header, rows) in [
        (prose, "Data:  y  x  z\n", rows.into()),
        (prose, "y  x  z\nmm  s  kg\n", rows.into()),
        (prose, "y,x,z\n", rows.replace(' ', ",").replace(".5,", ".50000000000000,")),
        ("Readings taken on the long bench\n", "y x z\n", rows.into()),
        (&settings, "y,x,z\n", rows.replace(' ', ",")),
    ] {
        let (names, numbers) = read_with(format!("{preamble}{header}{rows}"), |_| {}).expect(header);
        assert_eq!(names, ["y", "x", "z"]);
        assert_eq!(numbers.values, array![[1.5, 0.5, 7.0], [2.5, -3.0, 9.0], [4.0, 1.0, 8.0]]);
        let last = preamble.trim_end().lines().count();
        assert!(numbers.notes.iter().any(|note| note.contains(&format!("{last}, above the table"))), "{header}");
    }
    // A short table, sound or not, is no preamble to a longer one.
    let longer = format!("\nMore\n{CLEAN}2020-04-30,1,1\n");
    assert_eq!(values(&format!("{CLEAN}{longer}")), clean());
    assert!(read_with(CLEAN.replace("0.7,4", "0.7") + &longer, |_| {}).unwrap_err().contains("line 4"));
}

#[test]
fn matrix_market() {
    let read = |body: &str| {
        let text = format!("%%MatrixMarket matrix {body}");
        read_matrix(text.as_bytes(), &Options::default())
            .map(|read| read.0.to_dense())
            .map_err(|error| error.to_string())
    };
    let matrices = [
        (
            "coordinate real general\r\n% note\r\n\r\n2 2 2\r\n 1  2 -1.5D+1\r\n2\t2\t3",
            array![[0.0, -15.0], [0.0, 3.0]],
        ),
        ("coordinate pattern symmetric\n2 2 2\n1 1\n2 1\n", array![[1.0, 1.0], [1.0, 0.0]]),
        ("coordinate unsigned-integer symmetric\n2 2 3\n2 1 1\n1 1 5\n2 1 2\n", array![[5.0, 3.0], [3.0, 0.0]]),
        ("Array Integer General\n2 2\n1\n2\n3\n4\n", array![[1.0, 3.0], [2.0, 4.0]]),
        ("array real symmetric\n2 2\n1\n2\n3\n", array![[1.0, 2.0], [2.0, 3.0]]),
        ("array real skew-symmetric\n2 2\n5\n", array![[0.0, -5.0], [5.0, 0.0]]),
    ];
    for (body, matrix) in matrices {
        assert_eq!(read(body), Ok(matrix));
    }
    let faults = [
        ("coordinate complex general\n1 1 0\n", "line 1: the banner says \"complex\""),
        ("coordinate real general\n2 2 99999999999999\n1 1 1\n", "ends after 1 of"),
        ("coordinate real general\n99999999999 2 0\n", "over the limit"),
        ("coordinate real general\n2 2 1\n1 1 1\n2 2 1\n", "line 4: is one entry more"),
        ("coordinate real general\n2 2 1\n0 1 1\n", "line 3: the row \"0\""),
        ("coordinate real general\n2 2 1\n1 1 nan\n", "line 3: \"nan\""),
        ("coordinate real general\n2 2 1\n1 1 1,500\n", "decimal point"),
        ("coordinate real general\n1 1 2\n1 1 1e308\n1 1 1e308\n", "finite"),
        ("coordinate real symmetric\n2 2 2\n1 2 1\n2 1 1\n", "already set by line 3"),
    ];
    for (body, cause) in faults {
        assert!(read(body).unwrap_err().contains(cause), "{body}");
    }
    assert_eq!(read_matrix(b"1 -1\n0 2\n", &Options::default()).unwrap().0.to_dense(), array![[1.0, -1.0], [0.0, 2.0]]);
}

#[test]
fn no_cut_or_swap_panics() {
    let matrix = "%%MatrixMarket matrix array real symmetric\n2 2\n1\n2\n3\n";
    for file in [&format!("Title\n\n{CLEAN}\nMore\n{CLEAN}Total,1,2\n"), matrix] {
        for at in (0..file.len()).step_by(3) {
            for byte in *b"\n\",;#0e-\xFF" {
                let mut bytes = file.as_bytes().to_vec();
                bytes[at] = byte;
                for bytes in [&bytes[..], &bytes[..=at], &bytes[at..]] {
                    if let Ok((matrix, _)) = read_matrix(bytes, &Options::default()) {
                        assert!(matrix.entries().all(|entry| entry.2.is_finite()));
                    }
                }
            }
        }
    }
}

#[test]
fn a_label_with_empty_cells_is_a_row_also_under_the_header() {
    let files = [
        ("fund,weight\nF1,\nF2,3\nF3,4\n", None, 2),
        (",weight\nF1,\nF2,3\nF3,4\n", None, 2),
        ("fund,weight\nF1,\nF2,3\nF3,4\n", Some(1), 2),
        ("Holdings\n\nfund,weight\nF0,\nF1,\nF4,\nF5,\nF2,3\nF3,4\n", None, 4),
        ("weight,fund\n,F1\n3,F2\n4,F3\n", None, 2),
    ];
    for (text, header_line, line) in files {
        let error = read_with(text, |options| options.header_line = header_line).map(drop).unwrap_err();
        assert!(error.contains(&format!("line {line}, column weight")), "{text}: {error}");
        let dropped = read_with(text, |options| (options.header_line, options.drop_missing) = (header_line, true));
        assert_eq!(dropped.unwrap().1.values, array![[3.0], [4.0]], "{text}");
    }
    for first in ["F1", "F1,,pending", "F1,pending,tbd"] {
        let error = read_with(format!("fund,x,y\n{first}\nF2,1,2\nF3,3,5\nF4,4,4\n"), |_| {}).map(drop).unwrap_err();
        assert!(error.starts_with("line 2"), "{first}: {error}");
    }
    assert_eq!(values("field,Close,Close\nasset,A,B\nday,,\nmon,1,2\ntue,3,4\n"), array![[1.0, 2.0], [3.0, 4.0]]);
}
