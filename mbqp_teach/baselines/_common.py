"""What the baselines that are written for the QpMP share."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._arrays import Matrix
from ..problems.qpmp import QpMP


def require_qpmp(problem: Any) -> None:
    """Refuse anything but a QpMP."""
    if not isinstance(problem, QpMP):
        raise ValueError(
            f"problem must be a QpMP, but is a {type(problem).__name__}. The baselines for any "
            "problem are mt.baselines.cbc and mt.baselines.brute_force"
        )


def kernel_data(problem: QpMP) -> tuple[Matrix, Matrix, float]:
    """Return ``D`` and ``c`` in the layout that is compiled, and the size of rounding errors."""
    require_qpmp(problem)
    D, c = np.array(problem.interaction, order="C"), np.array(problem.cost, order="C")
    largest = problem.p**2 * np.abs(D).max() + np.abs(c).max(axis=0).sum()
    return D, c, float(1e-14 * largest)
