"""The `qfrac` script of the package acts as the binary does."""

import json
import signal
import subprocess
import sys

import pytest

import qfrac

SCRIPT = [sys.executable, "-m", "qfrac"]


@pytest.mark.parametrize(
    ("arguments", "code"),
    [
        ("--version", 0),
        ("solve --help", 0),
        ("generate xu-zhou --n 100 --seed 1", 0),
        ("", 2),
        ("solve --no-such-option", 2),
        ("solve absent-\udcff.json", 2),
    ],
)
def test_same_output_and_exit_code(arguments, code):
    runs = [
        subprocess.run(start + arguments.split(), capture_output=True, check=False) for start in (SCRIPT, ["qfrac"])
    ]
    script, binary = ((run.returncode, run.stdout, run.stderr) for run in runs)
    assert script == binary
    assert script[0] == code


def test_standard_input():
    problem = qfrac.example("amaral-bomze-3.1").to_json()
    printed = subprocess.check_output([*SCRIPT, "solve", "-", "--json"], input=problem, text=True)
    assert json.loads(printed)["objective"] == pytest.approx(0.5955, abs=1e-4)


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_a_solve_with_its_result(stop, tmp_path):
    qfrac.generate("amaral-bomze", 150, m=10, seed=1).write(tmp_path / "endless.json")
    command = [*SCRIPT, "solve", tmp_path / "endless.json", "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as child:
        try:
            assert "best value" in child.stderr.readline()
            child.send_signal(stop)
            printed, log = child.communicate(timeout=60)
        finally:
            child.kill()
    assert (json.loads(printed)["status"], child.returncode) == ("interrupted", 1)
    assert "Traceback" not in log
