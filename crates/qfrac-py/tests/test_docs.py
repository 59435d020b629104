"""Every sample on the pages about the applications and Python runs."""

import re
import subprocess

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
