"""Every sample on the pages about the applications and Python runs."""

import re
import subprocess

import numpy as np
import pytest

PAGES = [
    "python.md",
    "cvxpy.md",
    "ampl.md",
    "data-files.md",
    "applications/tls.md",
    "applications/portfolio.md",
    "applications/eicp.md",
]


@pytest.mark.parametrize("page", PAGES)
def test_samples_run(page, in_scratch):
    samples = re.findall(
        r"^```(python|sh)\n(.*?)^```", (in_scratch / "docs" / page).read_text(), re.MULTILINE | re.DOTALL
    )
    assert samples
    names = {}
    for language, code in samples:
        if language == "python":
            exec(compile(code, page, "exec"), names)  # noqa: S102
        elif "pip install" not in code:
            subprocess.run(["bash", "-euo", "pipefail", "-c", code], check=True)


def test_the_readme_solves_its_ratio(in_scratch):
    (code,) = re.findall(r"^```python\n(.*?)^```", (in_scratch / "README.md").read_text(), re.MULTILINE | re.DOTALL)
    names = {}
    exec(compile(code, "README.md", "exec"), names)  # noqa: S102
    weights = np.linalg.solve(names["covariance"], names["mean"])
    assert names["problem"].value == pytest.approx(np.sqrt(weights @ names["mean"]), rel=1e-4)
    assert f"{names['problem'].value:.4f}" in code
