"""The application commands give what the functions give, and their options reach the model."""

import json
import subprocess
from pathlib import Path

import pytest
import scipy.io

import qfrac

pytestmark = pytest.mark.usefixtures("in_scratch")
RETURNS, SENSORS = "examples/data/returns.csv", "examples/data/sensors.csv"


def run(command):
    return subprocess.run(["qfrac", *command.split()], capture_output=True, text=True, check=False)


def result(command):
    done = run(f"{command} --json --write-problem model.json")
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def test_tls():
    Path("L.csv").write_text("1;-1;0\n0;0;0,5\n")
    printed = result(f"tls {SENSORS} --response LOAD --intercept --rho 0.2 --regularizer L.csv --bound south=-1..0.5")
    data, form = qfrac.read_table(SENSORS).to_pandas(), [[1, -1, 0], [0, 0, 0.5]]
    fit = qfrac.tls(data, "load", intercept=True, rho=0.2, regularizer=form, lower={"south": -1}, upper={"south": 0.5})
    assert printed["coefficients"] == pytest.approx(fit.coefficients.to_dict())
    assert printed["intercept"] == pytest.approx(fit.intercept)
    assert qfrac.solve("model.json").objective == pytest.approx(fit.objective, rel=1e-4)


def test_portfolio():
    data = qfrac.read_table(RETURNS, series=True).to_pandas()
    cases = {
        "--from 2012 --to 2015-06 --exclude Tech --risk-free -0.1 --min-weight -0.2": qfrac.portfolio(
            data["2012-01":"2015-06"].drop(columns="Tech"), risk_free=-0.1, min_weight=-0.2
        ),
        "--risk-free Bonds --period 2010..2012 --period 2016..": qfrac.portfolio(
            data.drop(columns="Bonds"), risk_free=data.Bonds, periods=[slice(None, "2012-12"), slice("2016-01", None)]
        ),
        "--objective predictability --predictors Tech,Energy": qfrac.portfolio(
            data[["Bonds", "Health", "Retail"]], objective="predictability", predictors=data[["Tech", "Energy"]]
        ),
    }
    for options, expected in cases.items():
        printed = result(f"portfolio {RETURNS} {options}")
        assert printed["objective"] == pytest.approx(expected.objective)
        assert printed["weights"] == pytest.approx(expected.weights.to_dict(), abs=1e-6)
        assert printed["periods"][-1]["to"] == expected.periods[-1].last


def test_eicp():
    pair = qfrac.eicp(*(scipy.io.mmread(f"examples/data/{name}.mtx") for name in "AB"), smallest=True)
    printed = result("eicp examples/data/A.mtx examples/data/B.mtx --smallest")
    assert (printed["eigenvalue"], printed["w"]) == (pytest.approx(pair.eigenvalue), pytest.approx(pair.w))


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("tls small.csv --response c", "the header on line 1 has a, b"),
        ("tls small.csv --response a --write-problem small.csv", "is the input file"),
        ("tls small.csv --response a --bound a=0..1", "not among the columns in use"),
        ("eicp small.csv", "--symmetrize"),
        (f"portfolio {RETURNS} --risk-free 0.3%", "no percent signs"),
        (f"portfolio {RETURNS} --from 1999", "from 2010-01 to 2019-12"),
        (f"portfolio {RETURNS} --columns Tech,tech", "twice"),
    ],
)
def test_refusals(command, message):
    Path("small.csv").write_text("a,b\n1,2\n3,5\n")
    done = run(command)
    assert (done.returncode, done.stdout) == (2, "")
    assert message in done.stderr


def test_certificates():
    returns = qfrac.read_table(RETURNS, series=True).to_pandas()
    sensors = qfrac.read_table(SENSORS).to_pandas()
    for answer in (
        qfrac.portfolio(returns, certificate=True),
        qfrac.portfolio(returns, risk_free=10, certificate=True),
        qfrac.tls(sensors, "load", rho=1, certificate=True),
        qfrac.eicp([[2, -3], [-3, 1]], certificate=True),
    ):
        assert (answer.status, answer.message) == ("optimal", None)
        assert qfrac.verify(answer.problem, answer).status == "optimal"
    unproven = qfrac.portfolio(returns)
    with pytest.raises(qfrac.InputError, match="certificate=True"):
        qfrac.verify(unproven.problem, unproven)


def test_a_limit_has_a_message():
    nearly_riskless = qfrac.portfolio([[2, 0], [0, 2.00001], [1, 0.99999]], rel_gap=1e-12)
    assert nearly_riskless.status == "numerical_limit"
    assert nearly_riskless.message
