"""Total least squares against the SVD and against SciPy's local solver."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize

import qfrac


def sample(seed, rows=30, n=4, noise=0.1):
    rng = np.random.default_rng(seed)
    a = rng.normal(size=(rows, n))
    return a + noise * rng.normal(size=a.shape), a @ rng.normal(size=n) + noise * rng.normal(size=rows)


def by_svd(a, b):
    vector = np.linalg.svd(np.column_stack([a, b]))[2][-1]
    return -vector[:-1] / vector[-1]


@pytest.mark.parametrize("scale", [1, 1e-7, 1e7, np.array([1e4, 1, 1e-2, 1])])
@pytest.mark.parametrize("noise", [0, 1e-6, 0.1, 3])
def test_plain_fit_is_the_svd(scale, noise):
    a, b = sample(1, noise=noise)
    a, b = a * scale, b * np.median(scale)
    fit = qfrac.tls(a, b)
    assert fit.status == "optimal"
    assert fit.coefficients == pytest.approx(by_svd(a, b), rel=1e-8)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("scale", [1, 1e-6, 1e6])
@pytest.mark.parametrize("kind", ["identity", "differences", "second-differences", "matrix", "bounds", "sign", "both"])
def test_constrained_fit(seed, scale, kind):
    a, b = sample(seed)
    orders = {"differences": 1, "second-differences": 2, "matrix": 3}
    form = np.diff(np.eye(4), orders.get(kind, 0), axis=0)
    rho = 0.5 * np.sum((form @ by_svd(a, b)) ** 2)
    options = {
        "matrix": {"rho": rho, "regularizer": form},
        "bounds": {"lower": -0.5, "upper": 0.5},
        "sign": {"lower": 0, "upper": 100},
        "both": {"rho": rho, "lower": -0.3},
    }.get(kind, {"rho": rho, "regularizer": kind})
    constraints = [{"type": "ineq", "fun": lambda x: rho - np.sum((form @ x) ** 2)}] if "rho" in options else []
    local = optimize.minimize(
        lambda x: np.sum((a @ x - b) ** 2) / (1 + x @ x),
        np.zeros(4),
        method="SLSQP",
        tol=1e-13,
        bounds=[(options.get("lower"), options.get("upper"))] * 4,
        constraints=constraints,
    )
    fit = qfrac.tls(a * scale, b * scale, **options)
    assert fit.status == "optimal"
    assert fit.problem.is_feasible(fit.x)
    assert fit.objective / scale**2 <= local.fun * (1 + 1e-6)
    if fit.objective / scale**2 > local.fun * (1 - 1e-6):
        assert fit.coefficients == pytest.approx(local.x, rel=1e-4, abs=1e-4)


def test_labels_and_intercept():
    frame = pd.DataFrame({"y": [4.0, 3, 9, 8, 15], "u": [0, 1, 2, 3, 4], "v": [1, 0, 2, 1, 3]})
    frame["y"] = 7 + 2 * frame.u - 3 * frame.v
    for fit in (qfrac.tls(frame, "y", intercept=True), qfrac.tls(frame[["u", "v"]], frame.y[::-1], intercept=True)):
        assert fit.coefficients.to_dict() == pytest.approx({"u": 2, "v": -3})
        assert fit.intercept == pytest.approx(7)
    frame.loc[3, "v"] = None
    with pytest.raises(qfrac.InputError, match="3.*'v'.*nan"):
        qfrac.tls(frame, "y")


def test_degenerate_fits():
    vertical = qfrac.tls([[1, 0], [0, 0], [0, 0]], [1, 1, 0])
    assert (vertical.status, vertical.coefficients) == ("not_attained", None)
    short = qfrac.tls([[1, 1]], [2])
    assert short.status == "optimal"
    assert short.coefficients == pytest.approx([1, 1])
    assert "do not determine" in short.notes[0]
    a, b = sample(0)
    assert qfrac.tls(np.column_stack([a, a[:, 0]]), b).status == "not_attained"
    assert qfrac.tls(a, b, rho=1, lower=1).status == "infeasible"
    assert np.ptp(qfrac.tls(a, b, rho=0, regularizer="differences").coefficients) < 1e-9
