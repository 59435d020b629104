"""Options, certificates, the generators, threads and Ctrl-C."""

import json
import signal
import subprocess
import sys
import threading

import pytest

import qfrac


def endless():
    """A problem that takes far longer than any test waits."""
    return qfrac.generate("amaral-bomze", 150, m=10, seed=1)


def test_generator_matches_the_command():
    printed = subprocess.check_output(["qfrac", "generate", "xu-zhou", "--n", "8", "--m", "3", "--seed", "5"])
    assert json.loads(qfrac.generate("xu-zhou", 8, m=3, seed=5).to_json()) == json.loads(printed)


def test_published_bound_and_optimum():
    problem = qfrac.example("amaral-bomze-3.1")
    assert qfrac.bound(problem, "amaral-bomze").bound == pytest.approx(0.5141, abs=1e-4)
    assert qfrac.solve(problem).objective == pytest.approx(0.5955, abs=1e-4)


def test_certificates(tmp_path):
    problem = qfrac.generate("xu-zhou", 10, seed=1)
    solution = qfrac.solve(problem, certificate=True)
    (tmp_path / "proof.json").write_text(solution.certificate)
    for certificate in (solution, solution.certificate, tmp_path / "proof.json"):
        assert qfrac.verify(problem, certificate).interval == pytest.approx((solution.bound, solution.objective))
    with pytest.raises(qfrac.NotProvenError):
        qfrac.verify(problem, json.dumps(json.loads(solution.certificate) | {"bound": solution.objective + 1}))
    with pytest.raises(qfrac.InputError):
        qfrac.verify(problem, solution.certificate[:-9])
    with pytest.raises(qfrac.InputError, match="certificate=True"):
        qfrac.verify(problem, qfrac.solve(problem))


def test_bad_options():
    problem = qfrac.example("amaral-bomze-3.1")
    for options in ({"method": "simplex"}, {"rel_gap": -1}, {"time_limit": -1}, {"threads": 0}, {"node_limit": -1}):
        with pytest.raises(qfrac.InputError, match=next(iter(options))):
            qfrac.solve(problem, **options)
    with pytest.raises(qfrac.UnsupportedError):
        qfrac.solve(problem, "xu-zhou")
    with pytest.raises(TypeError, match="timelimit"):
        qfrac.solve(problem, timelimit=1)


def test_limits_and_callbacks():
    assert qfrac.solve(endless(), time_limit=0).status == "time_limit"
    assert qfrac.solve(endless(), callback=lambda progress: progress.seconds >= 0).status == "interrupted"
    with pytest.raises(ZeroDivisionError):
        qfrac.solve(endless(), callback=lambda progress: 1 / 0)


def test_other_threads_run_during_a_solve():
    started, answered, results = threading.Event(), threading.Event(), []

    def callback(_):
        started.set()
        return answered.is_set()

    solver = threading.Thread(target=lambda: results.append(qfrac.solve(endless(), callback=callback, time_limit=60)))
    solver.start()
    started.wait()
    assert qfrac.solve(qfrac.example("amaral-bomze-3.2")).status == "optimal"
    answered.set()
    solver.join()
    assert results[0].status == "interrupted"


def test_ctrl_c_stops_a_solve():
    script = """
import signal, qfrac
signal.signal(signal.SIGINT, signal.default_int_handler)
problem = qfrac.generate("amaral-bomze", 150, m=10, seed=1)
try:
    qfrac.solve(problem, callback=lambda _: print("running", flush=True))
except KeyboardInterrupt:
    print(qfrac.solve(qfrac.example("amaral-bomze-3.2")).status)
"""
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE, text=True) as child:
        try:
            assert child.stdout.readline() == "running\n"
            child.send_signal(signal.SIGINT)
            assert child.communicate(timeout=60)[0].split()[-1] == "optimal"
        finally:
            child.kill()


def test_ctrl_c_stops_verify():
    """The signal comes once the checker's thread exists. That it is still there afterwards shows who gave way."""
    script = """
import os, signal, threading, qfrac
signal.signal(signal.SIGINT, signal.default_int_handler)
problem = qfrac.example("amaral-bomze-3.1")
proof = qfrac.solve(problem, certificate=True).certificate
slow = b'{"signs": [1' + b",1" * 100_000_000 + b"]}"
threads = lambda: set(os.listdir("/proc/self/task"))
def interrupt():
    known = threads()
    ready.set()
    while not checker:
        checker.update(threads() - known)
    os.kill(os.getpid(), signal.SIGINT)
ready, checker = threading.Event(), set()
threading.Thread(target=interrupt, daemon=True).start()
ready.wait()
try:
    qfrac.verify(problem, slow)
except KeyboardInterrupt:
    print(checker <= threads(), qfrac.verify(problem, proof).status)
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True, timeout=120) == "True optimal\n"
