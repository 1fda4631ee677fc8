"""What the baselines that are written for the QpMP share."""

from __future__ import annotations

from typing import Any

from ..problems.qpmp import QpMP


def require_qpmp(problem: Any) -> None:
    """Refuse anything but a QpMP."""
    if not isinstance(problem, QpMP):
        raise ValueError(
            f"problem must be a QpMP, but is a {type(problem).__name__}. The baselines for any "
            "problem are mt.baselines.cbc and mt.baselines.brute_force"
        )
