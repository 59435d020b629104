//! The binary, as a script sees it.

use serde_json::Value;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

fn repository() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..")
}

/// Runs a shell script in a scratch folder that has `qfrac` on its path and the examples in it.
fn shell(script: &str) -> Output {
    let folder = tempfile::tempdir().unwrap();
    std::os::unix::fs::symlink(repository().join("examples"), folder.path().join("examples")).unwrap();
    let binaries = Path::new(env!("CARGO_BIN_EXE_qfrac")).parent().unwrap();
    let path = format!("{}:{}", binaries.display(), std::env::var("PATH").unwrap());
    Command::new("bash").args(["-c", script]).env("PATH", path).current_dir(&folder).output().unwrap()
}

fn json(output: &Output) -> Value {
    serde_json::from_slice(&output.stdout).unwrap()
}

#[test]
fn the_result_is_one_json_object() {
    let output = shell("qfrac solve - --json < examples/first.json");
    let result = json(&output);
    let keys: Vec<_> = result.as_object().unwrap().keys().collect();
    assert_eq!(keys.len(), 7);
    assert!(
        ["status", "objective", "bound", "x", "method", "nodes", "seconds"].iter().all(|key| result.get(key).is_some())
    );
    assert_eq!((output.status.code(), result["status"].as_str()), (Some(0), Some("optimal")));
    assert!((result["objective"].as_f64().unwrap() + 2.0 / 3.0).abs() < 1e-9);
}

#[test]
fn exit_codes_and_messages() {
    let certify = "qfrac solve examples/first.json --certificate c.json &&";
    let ill_posed = r#"echo '{"n": 1, "ratios": [{"numerator": {}, "denominator": {"lin": [1]}}]}' | qfrac solve -"#;
    for (script, code, text) in [
        ("qfrac solve missing.json", 2, "cannot read missing.json"),
        ("head -c 60 examples/first.json | qfrac solve -", 2, "truncated"),
        ("qfrac solve examples/first.json --method newton", 2, "does not fit"),
        ("qfrac solve examples/first.json --method local", 1, "feasible"),
        ("qfrac solve examples/first.json --time-limit -1", 2, "seconds"),
        ("qfrac solve examples/first.json --rel-gap nan", 2, "rel_gap"),
        ("qfrac solve examples/first.json --certificate no/such/c.json", 2, "cannot write"),
        ("cp examples/first.json p.json; qfrac solve p.json --certificate p.json", 2, "is the input file"),
        ("qfrac eicp examples/data/A.mtx --certificate no/such/c.json", 2, "cannot write"),
        ("qfrac eicp examples/data/A.mtx --certificate p.json --write-problem ./p.json", 2, "its own file"),
        ("printf 'a,b\\n2,0\\n0,2.00001\\n1,0.99999\\n' | qfrac portfolio - --rel-gap 1e-12", 1, "\nmessage "),
        ("qfrac generate xu-zhou --n 99999999 --seed 1", 2, "from 1 to 2000000"),
        (ill_posed, 2, "ill_posed"),
        (&format!("{certify} qfrac verify examples/first.json c.json"), 0, "proven"),
        (&format!("{certify} sed 's/-2/-3/g' examples/first.json | qfrac verify - c.json"), 1, "not proven"),
        ("qfrac verify examples/first.json examples/first.json", 2, "unknown key"),
    ] {
        let output = shell(script);
        let printed = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
        assert!(output.status.code() == Some(code) && printed.contains(text), "{script}: {printed}");
    }
}

#[test]
fn ctrl_c_and_sigterm_return_the_best_point_and_bound() {
    for signal in ["INT", "TERM"] {
        // The signal is sent when the solver log first shows a bound. With no gap allowed, the solve cannot end before.
        let output = shell(&format!(
            "set -m; qfrac generate amaral-bomze --n 150 --m 10 --seed 1 > p.json
             qfrac solve p.json --json --rel-gap 0 --abs-gap 0 --time-limit 300 2> log &
             until grep -qE 'e-?[0-9]+$' log || ! kill -0 $!; do sleep 0.1; done; kill -{signal} $!; wait $!"
        ));
        let result = json(&output);
        assert_eq!((output.status.code(), result["status"].as_str()), (Some(1), Some("interrupted")), "{signal}");
        assert!(result["bound"].as_f64().unwrap() < result["objective"].as_f64().unwrap());
    }
}

/// The values were computed independently of qfrac.
#[test]
fn the_applications_answer_awkward_data_and_claim_only_what_is_proven() {
    let data = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/data");
    for (command, status, expected) in [
        ("portfolio DATA/short-window-limit-a.csv", "optimal", Some(("/objective", 48.132_940_5))),
        ("portfolio DATA/short-window-limit-c.csv", "optimal", Some(("/objective", 2.426_445_52))),
        ("portfolio DATA/short-window-stall-a.csv", "unbounded", None),
        (
            "tls DATA/tls-collinear-a.csv --response staff --intercept",
            "optimal",
            Some(("/coefficients/season", 2_287.160_61)),
        ),
        (
            "tls DATA/tls-mixed-units-a.csv --response bond_yield --intercept",
            "optimal",
            Some(("/coefficients/inflation", 0.798_313_48)),
        ),
        ("eicp examples/data/A.mtx", "optimal", None),
    ] {
        let command = command.replace("DATA", &format!("'{}'", data.display()));
        let certify = format!("qfrac {command} --write-problem p.json --certificate c.json");
        let checked = shell(&format!("{certify} && qfrac verify p.json c.json"));
        assert!(checked.status.success(), "{command}: {}", String::from_utf8_lossy(&checked.stderr));
        let output = shell(&format!("qfrac {command} --json"));
        let result = json(&output);
        assert_eq!(result["status"], status, "{command}");
        if let Some((place, value)) = expected {
            assert!((result.pointer(place).unwrap().as_f64().unwrap() / value - 1.0).abs() < 1e-6, "{command}");
        }
    }
}

#[test]
fn the_commands_in_the_manual_run() {
    for page in [
        "README.md",
        "docs/tutorial.md",
        "docs/format.md",
        "docs/integers-sums-domains.md",
        "docs/command-line.md",
        "docs/certificates.md",
        "docs/methods.md",
    ] {
        let text = std::fs::read_to_string(repository().join(page)).unwrap();
        let blocks = text.split("```sh\n").skip(1).filter_map(|rest| rest.split("```").next());
        let script: String = blocks.filter(|block| block.starts_with("qfrac ") || block.starts_with("cat ")).collect();
        let output = shell(&format!("set -eo pipefail\n{script}"));
        assert!(output.status.success() && !script.is_empty(), "{page}: {}", String::from_utf8_lossy(&output.stderr));
    }
}

#[test]
fn the_domain_option_overrides_the_file_and_results_use_its_names() {
    let run = |domain: &str, command: &str| {
        let ratio = r#"{"numerator": {"const": 1}, "denominator": {"lin": [1]}}"#;
        let keys = format!(r#""n": 1, "lower": -1, "upper": 2, "names": ["rate"], "domain": "{domain}""#);
        shell(&format!(r#"echo '{{{keys}, "ratios": [{ratio}]}}' > p.json; {command}"#))
    };
    assert_eq!(json(&run("positive", "qfrac solve p.json --json --domain all"))["status"], "ill_posed");
    let result = json(&run("all", "qfrac solve p.json --json --domain positive"));
    assert!((result["variables"]["rate"].as_f64().unwrap() - 2.0).abs() < 1e-3);
    assert_eq!(result["variables"]["rate"], result["x"][0]);

    let proven =
        run("all", "qfrac solve p.json --domain positive --certificate c && qfrac verify p.json c --domain positive");
    assert!(proven.status.success() && String::from_utf8_lossy(&proven.stdout).contains("\nrate  "));
}
