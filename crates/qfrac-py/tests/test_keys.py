"""The keys `integer`, `combine`, `domain`, `names` and `start`."""

import itertools
import json
import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import qfrac
from qfrac import Problem, Quadratic

CROPS = ["wheat", "rye", "oats"]


def farm(gain=(3, 2, 1), **keys):
    return Problem([(Quadratic(lin=gain), Quadratic(np.eye(3), const=4))], sense="max", lower=0, upper=3, **keys)


def stored(problem):
    return json.loads(problem.to_json())


def test_keys_reach_the_file_and_come_back():
    keys = {"integer": [0, 2], "combine": "sum", "domain": "positive", "names": CROPS, "start": [1, 0.5, 9]}
    problem = farm(**keys)
    assert {key: stored(problem)[key] for key in keys} == keys
    assert [stored(problem)["format"], stored(farm())["format"]] == [2, 1]
    for copy in (Problem.from_json(problem.to_json()), pickle.loads(pickle.dumps(problem))):
        assert (copy.to_json(), copy.names) == (problem.to_json(), CROPS)
        assert [copy.is_feasible([1, rye, oats]) for rye, oats in ((0.5, 1), (1, 0.5))] == [True, False]


@pytest.mark.parametrize(
    "integer",
    [
        [2, 0],
        {0, 2},
        range(0, 3, 2),
        np.array([0, 2], np.uint8),
        ["oats", "wheat"],
        np.array([True, False, True]),
        pd.Series({"rye": False, "wheat": True, "oats": True}),
    ],
)
def test_ways_to_mark_integers(integer):
    assert stored(farm(names=CROPS, integer=integer))["integer"] == [0, 2]


def test_all_or_no_integers():
    assert stored(farm(integer=True))["integer"] == [0, 1, 2]
    assert all("integer" not in stored(farm(integer=none)) for none in (False, None, []))


def test_names_survive_a_file(tmp_path):
    problem = farm(pd.Series([3, 2, 1], CROPS), names=CROPS, start={"oats": 3, "wheat": 1, "rye": 2})
    problem.write(tmp_path / "farm.json")
    assert (stored(problem)["names"], stored(problem)["start"]) == (CROPS, [1, 2, 3])
    # The best point is the gain's direction, at the length 2.
    best = dict(zip(CROPS, 2 * np.array([3, 2, 1]) / 14**0.5))
    assert qfrac.solve(tmp_path / "farm.json", rel_gap=1e-9).x.to_dict() == pytest.approx(best, abs=1e-3)
    assert Problem.read(tmp_path / "farm.json").objective(pd.Series({"oats": 1, "rye": 0, "wheat": 0})) == 0.2


def test_labels_that_are_not_text():
    years = pd.Series([3, 2, 1], [2, 2021, 0])
    problem = farm(years, integer=[0])
    assert stored(problem)["integer"] == [2]
    assert list(qfrac.solve(farm(years)).x.index) == [2, 2021, 0]
    named = farm(years, names=["2", "2021", "0"])
    assert Problem.from_json(named.to_json()).objective(years[::-1]) == problem.objective(years)


def test_labels_alone_leave_a_file_as_it_was():
    problem = farm(pd.Series([3, 2, 1], CROPS))
    assert (problem.names, problem.to_json()) == (None, farm().to_json())
    assert isinstance(qfrac.solve(Problem.from_json(problem.to_json())).x, np.ndarray)


def test_names_set_the_order():
    problem = farm(pd.Series({"oats": 1, "wheat": 3, "rye": 2}), names=CROPS)
    assert problem.to_json() == farm(names=CROPS).to_json()


def test_names_need_neither_pandas_nor_cvxpy():
    script = """
import sys
sys.modules.update(pandas=None, cvxpy=None, scipy=None)
import qfrac
problem = qfrac.Problem([(qfrac.Quadratic(lin=[1, 1]), None)], names=["a", "b"], lower={"a": 1, "b": 2})
print(dict(zip(problem.names, qfrac.solve(problem).x.round(3).tolist())))
try:
    import qfrac.cvxpy
except ImportError as error:
    print(error)
"""
    printed = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert printed == "{'a': 1.0, 'b': 2.0}\nqfrac.cvxpy needs CVXPY: pip install cvxpy\n"


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"integer": [3]}, r"integer\[0\]: is 3, but the variables are numbered from 0 to 2"),
        ({"integer": [-1]}, r"integer\[0\]: is -1"),
        ({"integer": [0.5]}, r"integer\[0\]: is 0.5"),
        ({"integer": [1, 0, 1]}, r"integer\[2\]: is 1, which repeats"),
        ({"integer": 1}, "integer: is 1, but must be a list"),
        ({"integer": [True, False]}, "integer: has 2 truth values, but needs 3"),
        ({"integer": ["barley"], "names": CROPS}, "'barley' is not one of the labels"),
        ({"combine": "max"}, "combine: 'max' is not one of worst, sum"),
        ({"domain": None}, "domain: None is not one of all, positive"),
        ({"names": "abc"}, "names: is 'abc'"),
        ({"names": ["a", "b"]}, "names: has length 2, but needs 3"),
        ({"names": ["a", "b", "a"]}, r"names\[2\]: is \"a\", which repeats"),
        ({"names": ["a", "b", 3]}, r"names\[2\]: is 3"),
        ({"names": ["a", "b", "c"], "gain": pd.Series([3, 2, 1], CROPS)}, "'wheat' is not in both"),
        ({"start": [1, 2]}, "start: has length 2, but needs 3"),
        ({"start": [1, 2, np.nan]}, r"start\[2\]: is nan"),
        ({"start": {"wheat": 1}, "names": CROPS}, "start: has no value for 'rye'"),
    ],
)
def test_bad_keys(keys, message):
    with pytest.raises(qfrac.InputError, match=message):
        farm(**keys)


def test_integers_are_solved():
    problem = farm(integer=True, start=[7, -1, 0.5])
    solution = qfrac.solve(problem, certificate=True)
    assert list(solution.x) == list(max(itertools.product(range(4), repeat=3), key=problem.objective))
    assert qfrac.verify(problem, solution).status == "optimal"


def test_a_sum_is_solved():
    # 4 / x + x is least at 2.
    ratios = [(Quadratic(const=4), Quadratic(lin=[1])), (Quadratic(lin=[1]), None)]
    assert qfrac.solve(Problem(ratios, combine="sum", lower=1, upper=5)).objective == pytest.approx(4, rel=1e-4)


def test_the_positive_domain_is_solved():
    rayleigh = [(Quadratic([[2, 1], [1, 3]]), Quadratic(np.eye(2)))]
    assert qfrac.solve(Problem(rayleigh, lower=0)).status == "ill_posed"
    assert qfrac.solve(Problem(rayleigh, lower=0, domain="positive")).objective == pytest.approx(2, rel=1e-4)
