"""Writes the sample files in this folder. They are synthetic: seeded random numbers, not measurements."""

import math
import random
from pathlib import Path

FOLDER = Path(__file__).parent
TITLE = "Synthetic data from generate.py"


def write(name: str, lines: list[str]) -> None:
    (FOLDER / name).write_text("\n".join(lines) + "\n", encoding="utf-8")


def sensors(rng: random.Random) -> None:
    """load = 2 + 1.5 north + 1 centre + 0.5 south, with the same noise on all four columns."""
    lines = [TITLE, "", "sample,north,centre,south,load"]
    for sample in range(1, 41):
        strains = [rng.gauss(5, 2) for _ in range(3)]
        load = 2 + 1.5 * strains[0] + strains[1] + 0.5 * strains[2]
        lines.append(",".join([f"S{sample}", *(f"{value + rng.gauss(0, 0.3):.3f}" for value in [*strains, load])]))
    write("sensors.csv", lines)


def calibration(rng: random.Random) -> None:
    """signal = 1 + 2 dose, where each value has an error of its own, whose standard deviation is beside it."""
    lines = [TITLE, "", "dose,dose_sd,signal,signal_sd"]
    for dose in range(1, 13):
        dose_sd, signal_sd = 0.05 * dose, round(rng.uniform(0.2, 1.2), 2)
        values = [rng.gauss(dose, dose_sd), dose_sd, rng.gauss(1 + 2 * dose, signal_sd), signal_sd]
        lines.append(",".join(f"{value:.2f}" for value in values))
    write("calibration.csv", lines)


def returns(rng: random.Random) -> None:
    """Ten years of monthly returns in percent, driven by one market factor with some momentum."""
    # Mean, exposure to the market, own deviation.
    assets = {
        "Bonds": (0.3, 0.1, 1),
        "Energy": (0.6, 1.1, 5),
        "Health": (0.9, 0.7, 3),
        "Tech": (1.2, 1.4, 4),
        "Retail": (0.5, 1, 3),
    }
    lines, market = [TITLE, "", ",".join(["month", *assets])], 0.0
    for month in range(120):
        market = 0.3 * market + rng.gauss(0, 3)
        values = [mean + beta * market + rng.gauss(0, own) for mean, beta, own in assets.values()]
        lines.append(",".join([f"{2010 + month // 12}-{month % 12 + 1:02}", *(f"{value:.2f}" for value in values)]))
    write("returns.csv", lines)


def matrices(rng: random.Random) -> None:
    """A symmetric band matrix with entries of both signs, and a positive diagonal one."""
    n = 12
    band = [(i, j, rng.gauss(0, 1)) for j in range(1, n + 1) for i in range(j, min(j + 3, n + 1))]
    diagonal = [(i, i, math.exp(rng.gauss(0, 0.3))) for i in range(1, n + 1)]
    for name, entries in [("A.mtx", band), ("B.mtx", diagonal)]:
        header = ["%%MatrixMarket matrix coordinate real symmetric", f"% {TITLE}", f"{n} {n} {len(entries)}"]
        write(name, header + [f"{i} {j} {value:.3f}" for i, j, value in entries])


if __name__ == "__main__":
    for make in (sensors, calibration, returns, matrices):
        make(random.Random(1))
