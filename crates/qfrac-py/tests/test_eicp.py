"""Eigenvalue complementarity against the enumeration of all supports."""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import linalg, sparse

import qfrac


def values_on_all_supports(a, b):
    for size in range(1, len(a) + 1):
        for support in itertools.combinations(range(len(a)), size):
            values, vectors = linalg.eigh(a[np.ix_(support, support)], b[np.ix_(support, support)])
            yield from values[(vectors > 0).all(axis=0) | (vectors < 0).all(axis=0)]


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("smallest", [False, True])
def test_extreme_solution(seed, smallest):
    rng = np.random.default_rng(seed)
    a, root, scale = rng.normal(size=(7, 7)), rng.normal(size=(7, 12)), [1, 1e-7, 1e7][seed % 3]
    a, b = scale * (a + a.T), root @ root.T if seed % 2 else np.eye(7)
    pair = qfrac.eicp(sparse.csr_array(a), b, smallest=smallest)
    assert pair.status == "optimal"
    assert pair.eigenvalue == pytest.approx((min if smallest else max)(values_on_all_supports(a, b)), rel=1e-9)
    w = (a - pair.eigenvalue * b) @ pair.x * (1 if smallest else -1)
    assert pair.w / scale == pytest.approx(w / scale, abs=1e-12)
    assert max(-w.min(), abs(pair.x @ w), pair.residuals.dual, pair.residuals.complementarity) < 1e-12 * scale


@pytest.mark.parametrize(
    ("a", "value"), [(np.eye(3), 1), (np.zeros((3, 3)), 0), ([[5]], 5), (-np.ones((2, 2)), -1), ([[-1, 1], [1, -1]], 0)]
)
def test_degenerate_matrices(a, value):
    pair = qfrac.eicp(a)
    assert (pair.status, pair.eigenvalue) == ("optimal", pytest.approx(value))
    assert max(pair.residuals) < 1e-12


def test_asymmetry_and_labels():
    a = pd.DataFrame([[0, 2], [0, 0]], index=["p", "q"], columns=["p", "q"])
    with pytest.raises(qfrac.InputError, match=r"entry \(1, 2\) is 2 but entry \(2, 1\) is 0"):
        qfrac.eicp(a)
    pair = qfrac.eicp(a, symmetrize=True)
    assert (pair.eigenvalue, pair.x.to_dict()) == (pytest.approx(1), pytest.approx({"p": 0.5, "q": 0.5}))


def test_b_must_be_positive_on_the_simplex():
    with pytest.raises(qfrac.InputError, match="diagonal entry 1"):
        qfrac.eicp(np.eye(2), -np.eye(2))
    assert qfrac.eicp(np.eye(2), [[1, -3], [-3, 1]]).status == "ill_posed"
