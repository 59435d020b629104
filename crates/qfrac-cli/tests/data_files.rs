//! `qfrac portfolio` on files as people have them, against a closed form.

use serde_json::Value;
use std::process::Command;

/// The returns of A are 10%, 10%, -5%, -5%, and those of B are 20%, -10%, 20%, -10%.
const PRICES: [(&str, f64, f64); 5] = [
    ("01/29/2024", 100.0, 50.0),
    ("01/30/2024", 110.0, 60.0),
    ("01/31/2024", 121.0, 54.0),
    ("02/01/2024", 114.95, 64.8),
    ("02/02/2024", 109.2025, 58.32),
];

/// The assets are uncorrelated, so the squares of their Sharpe ratios add up, and each is 1/12.
fn best_sharpe_ratio() -> f64 {
    (2.0_f64 / 12.0).sqrt()
}

fn portfolio(file: &str, options: &str) -> Result<Value, String> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("table.csv");
    std::fs::write(&path, file).unwrap();
    let mut command = Command::new(env!("CARGO_BIN_EXE_qfrac"));
    let output = command.args(["portfolio", "--json"]).arg(path).args(options.split_whitespace()).output().unwrap();
    match output.status.code() {
        Some(2) => Err(String::from_utf8(output.stderr).unwrap()),
        _ => Ok(serde_json::from_slice(&output.stdout).unwrap()),
    }
}

fn table(header: &str, row: impl Fn(&str, f64, f64) -> String) -> String {
    PRICES.iter().fold(format!("{header}\n"), |text, &(date, a, b)| text + &row(date, a, b) + "\n")
}

fn wide() -> String {
    table("Date,A,B", |date, a, b| format!("{date},{a},{b}"))
}

#[test]
fn prices_in_every_shape() {
    let mut newest_first: Vec<_> = wide().lines().map(String::from).collect();
    newest_first[1..].reverse();
    let long = table("Date,Ticker,Close,Volume", |date, a, b| format!("{date},A,{a},900\n{date},B,{b},700"));
    let blocks = table("Price,Close,Close,Volume,Volume\nTicker,A,B,A,B", |date, a, b| format!("{date},{a},{b},9,7"));
    for (file, options) in [
        (wide(), ""),
        (newest_first.join("\n"), ""),
        (wide().replace("B\n", "B\n01/26/2024,null,49\n"), "--drop-missing"),
        (wide().replace("B\n", "B\n01/26/2024,,49\n"), "--from 01/29/2024"),
        (long, "--field Close"),
        (blocks, "--field Close --bound A=0.1.."),
    ] {
        let result = portfolio(&file, &format!("--prices {options}")).unwrap();
        assert!((result["objective"].as_f64().unwrap() - best_sharpe_ratio()).abs() < 1e-6, "{file}");
        assert!((result["weights"]["A"].as_f64().unwrap() - 2.0 / 3.0).abs() < 1e-3, "{file}");
        assert_eq!(result["periods"][0]["from"], "01/30/2024");
        assert!(portfolio(&file, options).unwrap_err().contains("--prices"), "{file}");
    }
}

#[test]
fn moments_give_the_closed_form() {
    let file = ",A,B,C,mean\nB,0,0.09,0,0.11\nA,0.04,0,0,0.1\nC,0,0,0.01,0.14\n";
    for (options, squared) in [("", 0.16_f64 + 0.09 + 1.44), ("--columns B,A", 0.16 + 0.09)] {
        let result = portfolio(file, &format!("--moments --risk-free 0.02 {options}")).unwrap();
        assert!((result["objective"].as_f64().unwrap() - squared.sqrt()).abs() < 1e-5, "{options}");
    }
    assert!(portfolio(file, "--moments --periods 2").unwrap_err().contains("cannot be used with"));
}

#[test]
fn a_period_has_only_the_returns_between_its_rows() {
    let options = "--prices --columns B --period ..01/31/2024 --period 01/31/2024.. --risk-free 1%";
    let result = portfolio(&wide(), options).unwrap();
    for period in result["periods"].as_array().unwrap() {
        assert_eq!(period["rows"], 2);
        assert!((period["mean"].as_f64().unwrap() - 0.04).abs() < 1e-12);
    }
}

#[test]
fn what_is_not_returns_is_refused_unless_the_user_insists() {
    let quotes = table("Date,Open,High,Low,Close", |date, a, b| format!("{date},{a},{},{b},{}", a + b, a - 1.0));
    let gross = "date,A,B\n2024-01,1.02,0.99\n2024-02,0.98,1.03\n2024-03,1.01,1.01\n";
    for (file, cause) in [(&quotes[..], "one security"), (gross, "gross"), (",A,B\nA,4,1\nB,1,9\n", "--moments")] {
        assert!(portfolio(file, "").unwrap_err().contains(cause), "{file}");
        assert!(portfolio(file, "--returns").is_ok(), "{file}");
    }
    assert!(portfolio(&wide().replace(",110,", ",,"), "").unwrap_err().contains("--prices"));
    assert!(portfolio(&quotes, "--prices").unwrap_err().contains("--field"));
    assert!(portfolio(&wide(), "--prices --returns").unwrap_err().contains("cannot be used with"));
}
