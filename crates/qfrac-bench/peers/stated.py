"""Any problem file whose denominators have evident signs, as a minimisation with positive denominators."""

from typing import Any

import numpy as np

from problem import Array, Unfit, form_of, value
from ranges import Range, Region

# Beyond this many variables the dense matrices and their eigenvalues take too long.
MAX_VARIABLES = 2000
# A bound on a denominator below this share of its largest coefficient may be the rounding of a zero.
LEAST_DENOMINATOR = 1e-9


class Stated:
    """Its ratios are homogenised matrices, as those of `Problem` are. Its constraints stay in the file."""

    def __init__(self, file: dict[str, Any]) -> None:
        self.file, self.n = file, int(file["n"])
        if self.n > MAX_VARIABLES:
            raise Unfit(f"ranges are found only up to {MAX_VARIABLES} variables")
        self.region = Region(file)
        self.rows = self.region.zero
        self.is_sum = file.get("combine") == "sum" and len(file["ratios"]) > 1
        self.is_boxed = bool(np.isfinite([self.region.lower, self.region.upper]).all())
        self.binaries = [j for j in file.get("integer", []) if (self.region.lower[j], self.region.upper[j]) == (0, 1)]
        self.ratios = [self._oriented(ratio) for ratio in file["ratios"]]

    def _oriented(self, ratio: dict[str, Any]) -> tuple[Array, Array]:
        f, g = form_of(ratio["numerator"], self.n), form_of(ratio["denominator"], self.n)
        f = -f if self.file["sense"] == "max" else f
        (low, high), least = self.range_of(g), LEAST_DENOMINATOR * np.abs(g).max()
        if low > least:
            return f, g
        if high < -least and self.file.get("domain") != "positive":
            return -f, -g
        raise Unfit("this formulation needs each denominator to be bounded away from zero")

    def range_of(self, form: Array) -> Range:
        return self.region.of_function(form)

    def level_range(self) -> Range:
        """Bounds on the largest ratio."""
        lows, highs = zip(*(self.region.of_ratio(f, g) for f, g in self.ratios), strict=True)
        return max(lows), max(highs)

    def objective(self, x: list[float]) -> float:
        values = [value(f, x) / value(g, x) for f, g in self.ratios]
        return sum(values) if self.is_sum else max(values)
