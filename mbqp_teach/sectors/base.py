r"""What the method needs to know about the continuous variables.

A sector is a set :math:`Y` with a convex cost :math:`g_0(y)`. The multipliers reach it only through
the field :math:`h = V^\top \lambda`:

.. math:: I_y(h) = \int_Y \exp\{-\beta [g_0(y) - h^\top y]\}\, dy .
"""

from __future__ import annotations

from typing import Protocol, runtime_checkable

from .._arrays import Sparse, Vector, as_array


@runtime_checkable
class Sector(Protocol):
    r"""The continuous variables of a problem. Any class with these members works in ``solve``.

    ``field`` is :math:`V^\top \lambda`. A sector whose cost is :math:`y^\top P y / 2 + q^\top y`
    should also have a method ``coefficients()`` that returns a sparse ``P`` and an array ``q``.
    Without it recovery is slower, and there is no lower bound.
    """

    @property
    def bounds(self) -> tuple[Vector, Vector]:
        """The box :math:`Y`: the lower and upper limit of each variable, possibly infinite."""

    @property
    def domain(self) -> tuple[Vector, Vector]:
        """The open box of fields for which :math:`I_y` is finite, possibly infinite."""

    def energy(self, y: Vector) -> float:
        """Return the cost :math:`g_0(y)`."""

    def log_integral(self, field: Vector, beta: float) -> float:
        r"""Return :math:`\log I_y`."""

    def mean(self, field: Vector, beta: float) -> Vector:
        r"""Return :math:`\langle y \rangle`."""

    def covariance(self, field: Vector, beta: float) -> Sparse:
        r"""Return :math:`\operatorname{Cov}[y]` as a sparse matrix."""


def quadratic_cost(sector: Sector) -> tuple[Sparse, Vector] | None:
    r"""Return ``(P, q)`` with :math:`g_0(y) = y^\top P y / 2 + q^\top y`, if the sector has them.

    A sector offers them with a method ``coefficients()``. Recovery is then a linear or quadratic
    program; without them it falls back on a slower, general optimiser.
    """
    method = getattr(sector, "coefficients", None)
    return None if method is None else method()


def as_field(field: Vector, size: int) -> Vector:
    """Return ``field`` as a vector of ``size`` finite numbers, one for each variable."""
    field = as_array("field", field)
    if field.shape != (size,):
        raise ValueError(f"field has shape {field.shape}; expected {(size,)}")
    return field
