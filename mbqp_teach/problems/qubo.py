r"""The QUBO, :math:`E(x) = x^\top Q x + \text{offset}`, and its Ising form."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from .._arrays import Bits, Matrix, Vector, as_array, as_bits, as_square
from .base import Answer
from .mbqp import MBQP, as_Q


@dataclass(frozen=True, eq=False)
class QUBO:
    """A quadratic unconstrained binary problem. ``Q`` is stored as its symmetric part.

    Examples
    --------
    >>> qubo = QUBO([[-1, 3], [0, -2]])
    >>> qubo.energy([[0, 1], [1, 1]])
    array([-2.,  0.])
    >>> QUBO.from_ising(*qubo.to_ising()).energy([0, 1])
    -2.0
    """

    Q: Matrix
    offset: float = 0.0
    sense: ClassVar[int] = 1

    def __post_init__(self) -> None:
        object.__setattr__(self, "Q", as_Q(self.Q))
        object.__setattr__(self, "offset", float(as_array("offset", self.offset, 0)))

    def energy(self, x: Bits) -> Any:
        """Return the energy of one state, or of each row of a stack of states."""
        x = as_bits("x", x, len(self.Q))
        energy = ((x @ self.Q) * x).sum(axis=-1) + self.offset
        return energy if x.ndim == 2 else float(energy)

    def to_ising(self) -> tuple[Vector, Matrix, float]:
        """Return ``h, J, offset`` with energy ``h @ s + s @ J @ s + offset`` for ``s = 2 x - 1``.

        ``J`` is strictly upper triangular, so each pair of spins counts once.
        """
        offset = self.offset + (self.Q.sum() + np.trace(self.Q)) / 4
        return self.Q.sum(axis=1) / 2, np.triu(self.Q, 1) / 2, float(offset)

    @classmethod
    def from_ising(cls, h: Vector, J: Matrix, offset: float = 0.0) -> QUBO:
        """Return the QUBO with energy ``h @ s + s @ J @ s + offset`` for ``s = 2 x - 1``."""
        h, J = as_array("h", h, 1), as_square("J", J)
        if len(h) != len(J):
            raise ValueError(f"h has {len(h)} entries; expected {len(J)}, one for each row of J")
        linear = 2 * (h - J.sum(axis=0) - J.sum(axis=1))
        return cls(4 * J + np.diag(linear), offset + J.sum() - h.sum())

    def to_mbqp(self) -> MBQP:
        """Return the same problem as an MBQP with no constraints and no continuous variables."""
        return MBQP(Q=self.Q, offset=self.offset)

    def answer(self, x: Bits, y: Vector) -> Answer:
        """Return ``x`` with its energy: every state is feasible."""
        return Answer(self.energy(x), np.asarray(x, dtype=int), np.zeros(0))
