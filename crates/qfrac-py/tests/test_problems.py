"""Arrays of every kind give the same problem, and bad ones a clear error."""

import json
import pickle
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import qfrac
from qfrac import Cone, Problem, Quadratic

# Not symmetric, so that a transposition shows. Its symmetric part is [[1, -2], [-2, 1]].
Q = np.array([[1, -4], [0, 1]])


def first(quad=Q, **changes):
    """The README's first example: the minimum is -2/3, at (1, 1)."""
    parts = {"lower": 0, "equalities": ([[1, 1]], [2])} | changes
    return Problem([(Quadratic(quad), Quadratic(np.eye(2), const=1))], **parts)


def unaligned():
    array = np.frombuffer(bytearray(33), np.float64, offset=1).reshape(2, 2)
    array[:] = Q
    return array


FORMS = [
    Q.tolist(),
    *(Q.astype(kind) for kind in (np.int8, np.float16, np.float32, np.longdouble, ">f8", complex, object)),
    np.asfortranarray(Q, float),
    np.array([[1.0, 0], [-4, 1]])[::-1, ::-1],
    np.kron(Q, np.ones((2, 3)))[::2, ::3],
    unaligned(),
    np.ma.masked_array(Q),
    [[Fraction(1), -4], [0, True]],
    pd.DataFrame(Q, dtype="Int64"),
    *(sparse.coo_array(Q).asformat(layout) for layout in ("csr", "csc", "coo", "lil", "dok", "dia", "bsr")),
    sparse.csr_matrix(Q, dtype=np.float32),
    sparse.csr_matrix(Q).todense(),
    sparse.coo_array((np.array([1, 100, 100, -102, -102, 1], np.int8), ([0, 0, 0, 0, 0, 1], [0, 1, 1, 1, 1, 1]))),
]


@pytest.mark.parametrize("quad", FORMS)
def test_any_layout_and_type(quad):
    problem = first(quad)
    stored = json.loads(problem.to_json())["ratios"][0]["numerator"]["quad"]
    assert isinstance(stored, dict) == sparse.issparse(quad)
    if isinstance(stored, dict):
        stored = sparse.coo_array((stored["values"], (stored["rows"], stored["cols"]))).toarray()
    assert np.array_equal(stored, Q)
    assert qfrac.solve(problem).objective == pytest.approx(-2 / 3)


def test_every_kind_of_constraint():
    # x + y is largest on the unit disc at the corner with x <= 0.6.
    gain = [(Quadratic(lin=[1, 1]), None)]
    for disc in ({"cones": [Cone(np.eye(2), d=1)]}, {"quadratic_constraints": [Quadratic(np.eye(2), const=-1)]}):
        for cap in ({"upper": [0.6, None]}, {"upper": {0: 0.6}}, {"inequalities": ([1, 0], 0.6)}):
            problem = Problem(gain, sense="max", **disc, **cap)
            assert qfrac.solve(problem, rel_gap=1e-7).x == pytest.approx([0.6, 0.8], abs=1e-5)
            assert not problem.is_feasible([0.7, 0])


def test_quadratic_equalities(tmp_path):
    # x^2 + 2 y^2 is least on the unit circle at (1, 0). On the disc it would be 0.
    circle = Quadratic(sparse.identity(2), const=-1)
    problem = Problem([(Quadratic(np.diag([1, 2])), None)], lower=0, upper=2, quadratic_equalities=[circle])
    problem.write(tmp_path / "circle.json")
    assert [json.loads(p.to_json())["format"] for p in (problem, first())] == [2, 1]
    for copy in (problem, Problem.read(tmp_path / "circle.json"), pickle.loads(pickle.dumps(problem))):
        assert copy.to_json() == problem.to_json()
        assert [copy.is_feasible([x, 0]) for x in (0.9, 1, 1.1)] == [False, True, False]
    solution = qfrac.solve(problem, certificate=True)
    assert qfrac.verify(problem, solution).interval == pytest.approx((1, 1), abs=2e-4)


def test_labels_are_matched_and_kept():
    quad = pd.DataFrame([[0.0, 2], [1, 0]], index=["b", "a"], columns=["a", "b"])
    problem = Problem([(Quadratic(quad, pd.Series({"a": -2, "b": -12})), None)], upper={"b": 2})
    for copy in (problem, pickle.loads(pickle.dumps(problem))):
        assert qfrac.solve(copy, rel_gap=1e-9).x.to_dict() == pytest.approx({"a": 1, "b": 2}, abs=1e-4)
    assert problem.objective(pd.Series({"a": 1, "b": 0})) == -1
    with pytest.raises(qfrac.InputError, match="'c' is not in both"):
        Problem([(Quadratic(quad, pd.Series({"a": 1, "c": 1})), None)])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"quad": Q * 1j}, "complex"),
        ({"quad": [["1", "2"], ["3", "4"]]}, "real numbers"),
        ({"quad": [[1, 2], [3]]}, "rectangular"),
        ({"quad": [[1, None], [3, 4]]}, r"quad\[0, 1\]: is None"),
        ({"quad": [[1, np.nan], [3, 4]]}, r"quad\[0, 1\]: is nan"),
        ({"quad": np.ma.masked_equal(Q, 0)}, "masked"),
        ({"quad": np.ones((2, 2, 2))}, "must be a matrix"),
        ({"quad": np.ones((3, 2))}, "is 3 by 2"),
        ({"lower": [0, 0, 0]}, "lower: has length 3"),
        ({"lower": np.nan}, "lower"),
        ({"equalities": np.ones((2, 2))}, "must be a pair"),
        ({"quadratic_equalities": [np.eye(2)]}, r"quadratic_equalities\[0\]: is of type ndarray"),
        ({"quadratic_equalities": [Quadratic(lin=[1, 2, 3])]}, r"quadratic_equalities\[0\].lin: has length 3"),
        ({"sense": "maximum"}, "sense"),
        ({"n": 10**12}, "at most"),
    ],
)
def test_bad_input(changes, message):
    with pytest.raises(qfrac.InputError, match=message):
        first(**changes)


def test_files(in_scratch):
    first().write("copy.json")
    assert qfrac.solve("copy.json").objective == pytest.approx(qfrac.solve("examples/first.json").objective)
    with pytest.raises(qfrac.InputError, match="lowr"):
        Problem.from_json('{"n": 1, "lowr": 0}')
    with pytest.raises(FileNotFoundError):
        qfrac.solve("absent.json")
