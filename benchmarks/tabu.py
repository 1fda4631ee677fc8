"""Tune tabu search for large instances, on other instances than the stored experiments use."""

from itertools import product

import numpy as np

import mbqp_teach as mt

from . import report

TENURES, PATIENCES = (1 / 32, 1 / 16, 1 / 8, 1 / 4), (2, 10)
FAMILIES = {  # n, rho, and the factor on the assignment costs
    "n = 200": (200, 0.1, 1),
    "n = 500": (500, 0.1, 1),
    "n = 200, dear assignments": (200, 0.5, 10_000),
}


def errors(n: int, rho: float, factor: float) -> np.ndarray:
    """Return each setting's mean error, against the best that any setting found."""
    costs = []
    for seed in range(6):
        drawn = mt.QpMP.random(n, rho, seed)
        problem = mt.QpMP(drawn.interaction, factor * drawn.cost, drawn.p)
        costs.append(
            [
                mt.baselines.tabu(problem, 20_000, seed=seed, tenure=t, patience=k).objective
                for t, k in product(TENURES, PATIENCES)
            ]
        )
    return (np.array(costs) / np.min(costs, axis=1, keepdims=True) - 1).mean(axis=0)


def main() -> None:
    """Print the table."""
    columns = [errors(*family) for family in FAMILIES.values()]
    report.heading("Tabu search's mean error after 20,000 steps", "Tenure", "Patience", *FAMILIES)
    for (tenure, patience), *row in zip(product(TENURES, PATIENCES), *columns, strict=True):
        report.row(f"1/{1 / tenure:.0f}", str(patience), *(f"{error:.3%}" for error in row))
