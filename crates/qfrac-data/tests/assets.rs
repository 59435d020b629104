//! Prices, covariances and long tables are told from returns, and converted.

use ndarray::{Array2, array};
use qfrac_data::assets::{check_returns, moments, oldest_first, simple_returns};
use qfrac_data::{Options, Table};

fn strings(words: &str) -> Vec<String> {
    words.split_terminator(',').map(String::from).collect()
}

/// Independent values with this mean and deviation, near enough to normal.
fn noise(seed: u64, shape: (usize, usize), mean: f64, deviation: f64) -> Array2<f64> {
    let mut state = seed;
    let mut uniform = move || {
        state = state.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        (state >> 11) as f64 / (1_u64 << 53) as f64
    };
    Array2::from_shape_simple_fn(shape, || mean + deviation * ((0..12).map(|_| uniform()).sum::<f64>() - 6.0))
}

fn walk(seed: u64, shape: (usize, usize), start: f64, deviation: f64) -> Array2<f64> {
    let mut steps = noise(seed, shape, 0.0, deviation);
    steps.accumulate_axis_inplace(ndarray::Axis(0), |previous, step| *step += previous);
    steps.mapv(|log| start * log.exp())
}

fn refusal(values: &Array2<f64>) -> Option<String> {
    check_returns(values.view(), &[], &[]).err().map(|error| error.to_string())
}

#[test]
fn prices_and_gross_returns_are_refused() {
    for seed in 0..30 {
        for (rows, start, deviation) in
            [(3, 100.0, 0.02), (8, 4.0, 0.01), (30, 0.009, 0.005), (60, 1.0, 0.06), (40, 7.0, 0.2), (900, 5e4, 0.04)]
        {
            let error = refusal(&walk(seed, (rows, 4), start, deviation));
            assert!(error.is_some_and(|error| error.contains("--prices")), "{seed} {rows} {start}");
        }
        assert!(refusal(&noise(seed, (60, 4), 1.01, 0.05)).unwrap().contains("gross"));
    }
}

#[test]
fn returns_pass() {
    for seed in 0..30 {
        for rows in [2, 3, 4, 5, 12, 40, 500] {
            for (mean, deviation) in [(0.0005, 0.01), (0.8, 5.0), (12.0, 20.0), (0.05, 0.015), (80.0, 400.0)] {
                // Two or three returns of hundreds of basis points may well be prices.
                if rows > 5 || mean < 10.0 {
                    assert_eq!(refusal(&noise(seed, (rows, 4), mean, deviation)), None, "{seed} {rows} {mean}");
                }
            }
        }
        let mut with_deposit = noise(seed, (120, 2), 0.8, 5.0);
        with_deposit.column_mut(1).assign(&walk(seed, (120, 1), 0.4, 0.03).column(0));
        assert_eq!(refusal(&with_deposit), None);
    }
    let symmetric = array![[0.03, -0.01], [-0.01, 0.03]];
    assert!(refusal(&symmetric).unwrap().contains("--moments"));
    assert_eq!(check_returns(symmetric.view(), &strings("A,B"), &strings("2024-01,2024-02")), Ok(None));
    assert_eq!(check_returns(noise(1, (9, 3), 0.0, 1.0).view(), &strings("OPEN,LOW,High"), &[]), Ok(None));
}

#[test]
fn prices_become_returns() {
    let convert = |prices: Array2<f64>, names| simple_returns(prices.view(), &strings(names), &strings("May,June"));
    assert_eq!(convert(array![[8.0, 4.0], [10.0, 3.0]], "A,B"), Ok(array![[0.25, -0.25]]));
    for (prices, names, cause) in [
        (array![[8.0, 4.0], [10.0, 0.0]], "A,B", "row \"June\", column \"B\""),
        (array![[8.0, 4.0], [f64::NAN, 1.0]], "A,B", "column \"A\""),
        (array![[8.0, 4.0], [10.0, 3.0]], "A,A.Volume", "is a volume"),
        (array![[8.0, 4.0], [10.0, 3.0]], "Close,Adj Close", "one security"),
        (array![[8.0, 4.0]], "A,B", "two rows"),
    ] {
        assert!(convert(prices, names).unwrap_err().to_string().contains(cause), "{cause}");
    }
}

#[test]
fn moments_are_matched_by_name() {
    let table = array![[0.2, 1.0, 9.0], [0.1, 4.0, 1.0]];
    let read = |table: &Array2<f64>, names, labels| moments(table.view(), &strings(names), &strings(labels));
    let found = read(&table, "Mean,A,B", "B,A").unwrap();
    assert_eq!((found.mean, found.covariance), (array![0.1, 0.2], array![[4.0, 1.0], [1.0, 9.0]]));
    for (names, labels, cause) in
        [("mean,A,B", "", "across the diagonal"), ("mean,A,B", "B,C", "no row of that name"), ("mu,A,B", "B,A", "mean")]
    {
        assert!(read(&table, names, labels).unwrap_err().to_string().contains(cause), "{cause}");
    }
}

#[test]
fn dates_are_ordered_as_they_are_written() {
    for dates in [
        "2024-02-01,2024-01-31,2023-12-31",
        "02/01/2024,01/31/2024,12/31/2023",
        "1.2.2024,31.1.2024,31.12.2023",
        "01/03/2024,01/02/2024,01/12/2023",
        "1/3/00,12/31/99,12/30/99",
        "Feb 1 2024,31-Jan-24,Dec-23",
        "2024Q2,2024Q1,2023Q4",
        "20240201,20240131,20231231",
        "2024-01-31 1:00 PM,2024-01-31 12:30 PM,2024-01-31 9:30 AM",
    ] {
        assert_eq!(oldest_first(&strings(dates)), Ok(Some(vec![2, 1, 0])), "{dates}");
    }
    assert_eq!(oldest_first(&strings("2024-03,2024-01,2024-02")), Ok(Some(vec![1, 2, 0])));
    assert_eq!(oldest_first(&strings("first,second")), Ok(None));
    for dates in ["01/02/2024,02/01/2024", "2024-01,2024-01", "2024-01,2024-02,soon", "13/01/2024,01/14/2024"] {
        assert!(oldest_first(&strings(dates)).is_err(), "{dates}");
    }
}

fn by_asset(text: &str, field: Option<&str>) -> Result<(Vec<String>, Array2<f64>), String> {
    let mut options = Options::default();
    options.is_series = true;
    let read = || {
        let table = Table::read(text.as_bytes(), &options)?.by_asset(field)?;
        table.needs_field().map_or(Ok(()), Err)?;
        let columns = table.number_columns();
        let values = table.numbers(&columns, &[table.rows(None, None)?])?.values;
        Ok((columns.iter().map(|&j| table.names()[j].clone()).collect(), values))
    };
    read().map_err(|error: qfrac_model::InputError| error.to_string())
}

#[test]
fn every_shape_gives_one_column_for_each_asset() {
    let rows = "2024-01,1.5,2.5,70,80\n2024-02,3.5,4.5,90,60\n";
    let by_ticker = "2024-01,1.5,70,2.5,80\n2024-02,3.5,90,4.5,60\n";
    for (file, field) in [
        ("date,ticker,r\n2024-01,A,1.5\n2024-01,B,2.5\n2024-02,A,3.5\n2024-02,B,4.5\n".into(), None),
        ("date,ticker,r\n2024-01,A,1.5\n,B,2.5\n2024-02,A,3.5\n,B,4.5\n".into(), None),
        ("A,2024-02,3.5\nA,2024-01,1.5\nB,2024-02,4.5\nB,2024-01,2.5\n".into(), None),
        (",date,who,r\n0,2024-01,A,1.5\n1,2024-01,B,2.5\n2,2024-02,B,4.5\n3,2024-02,A,3.5\n".into(), None),
        ("year,month,id,r\n2024,1,A,1.5\n2024,1,B,2.5\n2024,2,A,3.5\n2024,2,B,4.5\n".into(), None),
        ("date,symbol,v,r\n2024-01,A,7,1.5\n2024-01,B,,2.5\n2024-02,A,7,3.5\n2024-02,B,7,4.5\n".into(), Some("R")),
        (format!("Price,Close,Close,Volume,Volume\nTicker,A,B,A,B\nDate,,,,\n{rows}"), Some("close")),
        (format!(",Close,,Volume,\nDate,A,B,A,B\n{rows}"), Some("Close")),
        (format!("Ticker,A,A,B,B\nPrice,Close,Volume,Close,Volume\n{by_ticker}"), Some("Close")),
        (format!("Date,A.Close,A.Volume,B.Close,B.Volume\n{by_ticker}"), Some("Close")),
        ("year,mon,A,B\n2024,Jan,1.5,2.5\n2024,Feb,3.5,4.5\n".into(), None),
    ] {
        assert_eq!(by_asset(&file, field), Ok((strings("A,B"), array![[1.5, 2.5], [3.5, 4.5]])), "{file}");
    }
    let numbered =
        by_asset("date,firm,ret\n202401,10001,1.5\n202401,10002,2.5\n202402,10001,3\n202402,10002,4\n", None);
    assert_eq!(numbered.unwrap().0, strings("10001,10002"));
    let numbered = format!("Price,Close,Close,Volume,Volume\nTicker,7203,6758,7203,6758\nDate,,,,\n{rows}");
    assert_eq!(by_asset(&numbered, Some("Close")), Ok((strings("7203,6758"), array![[1.5, 2.5], [3.5, 4.5]])));
}

#[test]
fn faults_of_shape_are_named() {
    let long = "date,ticker,r\n2024-01,A,1.5\n2024-01,B,2.5\n2024-02,A,3.5\n";
    let two_rows = "Price,Close,Close,Open,Open\nTicker,A,B,A,B\n2024-01,1,2,3,4\n";
    for (file, field, cause) in [
        (long.into(), None, "B on 2024-02: has no row"),
        (format!("{long}2024-02,B,x\n"), None, "line 5, column B"),
        (format!("{long}2024-02,A,1\n"), None, "line 5: repeats \"A\" on 2024-02, which line 4 has"),
        (long.replace(".5", ".5,1").replace(",r", ",r,s"), None, "one of r, s with --field"),
        (two_rows.into(), None, "--field"),
        (two_rows.into(), Some("Last"), "the header has Close, Open, A, B"),
    ] {
        let error = by_asset(&file, field).unwrap_err();
        assert!(error.contains(cause), "{file}: {error}");
    }
}
