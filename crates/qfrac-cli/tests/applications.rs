//! The applications' limits, errors and pictures, through the binary.

use serde_json::Value;
use std::process::Command;
use tempfile::TempDir;

/// Uncorrelated returns of equal variance, whose means are 4, 3 and 2. The best weights are in those proportions.
const RETURNS: &str = "date,A,<B&>,S+P\n2024-01,9,8,7\n2024-02,9,-2,-3\n2024-03,-1,8,-3\n2024-04,-1,-2,7\n";
const POINTS: &str = "x,sx,y,sy\n0,0,0,1\n1,0,2,1\n2,0,1,0.5\n";

struct Folder(TempDir);

impl Folder {
    fn new() -> Self {
        let folder = Self(tempfile::tempdir().unwrap());
        folder.write("r.csv", RETURNS);
        folder.write("p.csv", POINTS);
        folder
    }

    fn write(&self, name: &str, contents: &str) {
        std::fs::write(self.0.path().join(name), contents).unwrap();
    }

    fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.0.path().join(name)).unwrap()
    }

    /// The result, or the message of a refusal.
    fn run(&self, arguments: &str) -> Result<Value, String> {
        let mut command = Command::new(env!("CARGO_BIN_EXE_qfrac"));
        let output = command.args(arguments.split(' ')).arg("--json").current_dir(&self.0).output().unwrap();
        match output.status.code() {
            Some(0) => Ok(serde_json::from_slice(&output.stdout).unwrap()),
            Some(2) => Err(String::from_utf8(output.stderr).unwrap()),
            _ => panic!("{arguments}: {output:?}"),
        }
    }

    #[track_caller]
    fn assert_x(&self, arguments: &str, expected: &[f64]) {
        let x: Vec<f64> = serde_json::from_value(self.run(arguments).unwrap()["x"].take()).unwrap();
        let is_near = x.iter().zip(expected).all(|(value, expected)| (value - expected).abs() < 1e-3);
        assert!(x.len() == expected.len() && is_near, "{arguments}: {x:?}");
    }
}

#[test]
fn limits_name_assets_and_their_sums() {
    let folder = Folder::new();
    folder.assert_x("portfolio r.csv --bound S+P=..0", &[4.0 / 7.0, 3.0 / 7.0, 0.0]);
    folder.assert_x("portfolio r.csv --bound S+P+A=1..", &[2.0 / 3.0, 0.0, 1.0 / 3.0]);
    folder.assert_x("portfolio r.csv --max-assets 2 --min-holding 0.45", &[0.55, 0.45, 0.0]);
    let calm = folder.run("portfolio r.csv --max-volatility 3.4").unwrap();
    assert!((calm["periods"][0]["deviation"].as_f64().unwrap() - 3.4).abs() < 1e-4);
}

#[test]
fn moments_take_the_same_limits() {
    let folder = Folder::new();
    folder.write("m.csv", "asset,A,B,mean\nA,1,0,0.4\nB,0,1,0.1\n");
    folder.assert_x("portfolio m.csv --moments", &[0.8, 0.2]);
    folder.assert_x("portfolio m.csv --moments --min-holding 0.25", &[0.75, 0.25]);
}

#[test]
fn current_weights_come_in_any_usual_form() {
    let folder = Folder::new();
    for file in [
        "asset,weight\nS+P,0.75\nA,0.25\n",
        "a;25,0%\nS+P;75%\nsold;0%\n",
        "S+P,A\n0.75,0.25\n",
        "0.25\n0\n0.75\n",
        "asset,shares,weight\nA,10,0.25\nS+P,7,0.75\n",
        r#"{"status": "optimal", "weights": {"A": 0.25, "S+P": 0.75}}"#,
    ] {
        folder.write("held", file);
        folder.assert_x("portfolio r.csv --current held --max-turnover 0", &[0.25, 0.0, 0.75]);
    }
    for (file, message) in [
        ("A,0.5\nZ,0.5\n", "not among the assets"),
        ("A,0.5\nA,0.5\n", "twice"),
        ("0.5\n0.5\n", "3 assets"),
        ("A,half\nS+P,1\n", "heads a column"),
    ] {
        folder.write("held", file);
        let error = folder.run("portfolio r.csv --current held --max-turnover 1").unwrap_err();
        assert!(error.contains(message), "{file}: {error}");
    }
}

#[test]
fn exact_predictors_give_least_squares() {
    let folder = Folder::new();
    folder.assert_x("tls p.csv --response y --columns x --error x=0", &[4.0 / 5.0]);
    folder.assert_x("tls p.csv --response y --error x=sx --error y=sy", &[10.0 / 17.0]);
}

#[test]
fn bad_options_are_refused_by_name() {
    let folder = Folder::new();
    for (arguments, message) in [
        ("portfolio r.csv --bound A+Z=0..1", "\"Z\": is not there"),
        ("portfolio r.csv --bound A+A=0..1", "twice"),
        ("portfolio r.csv --max-turnover 1", "--current"),
        ("portfolio r.csv --max-volatility 3%", "percent signs"),
        ("portfolio r.csv --long-short --max-assets 2", "gross exposure"),
        ("portfolio r.csv --plot picture.png", ".svg"),
        ("portfolio r.csv --plot a.svg --certificate ./a.svg", "its own file"),
        ("portfolio r.csv --plot no/such/a.svg", "cannot write"),
        ("tls p.csv --response y --error x=-1", "at least 0"),
        ("tls p.csv --response y --error x=sz", "a number or a column"),
        ("tls p.csv --response y --error x=1 --error x=2", "already"),
        ("tls p.csv --response y --columns x --error sy=1", "not among the columns"),
        ("tls p.csv --response y --columns x --error x=sx --error y=0", "some column must have an error"),
    ] {
        let error = folder.run(arguments).unwrap_err();
        assert!(error.contains(message), "{arguments}: {error}");
    }
}

#[test]
fn pictures_keep_names_as_text() {
    let folder = Folder::new();
    folder.write("a.csv", "2,1\n1,2\n");
    folder.write("odd.csv", "x\u{1}<,y\n0,0\n1,2\n2,1\n");
    for (arguments, texts) in [
        ("portfolio r.csv --write-problem p.json", &["&lt;B&amp;&gt;", "S+P", "efficient frontier", "3 of 3"][..]),
        ("portfolio r.csv --max-volatility 1", &["infeasible", "S+P"]),
        ("tls odd.csv --response y", &["x &lt;", "Residuals"]),
        ("tls r.csv --response A", &["fitted A"]),
        ("eicp a.csv", &["eigenvalue 3"]),
        ("solve p.json", &["proven bound", "seconds"]),
    ] {
        folder.run(&format!("{arguments} --plot a.svg")).unwrap();
        let picture = folder.read("a.svg");
        assert!(picture.starts_with("<svg") && picture.contains("<circle") && !picture.contains("<B"), "{arguments}");
        assert!(texts.iter().all(|text| picture.contains(text)), "{arguments}: {picture}");
    }
}
