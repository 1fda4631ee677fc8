"""Two terms that the default method adds to the sampled QUBO. Neither adds a variable.

Multipliers enforce constraints on average only. These terms keep single samples useful, and each
sets its own strength by feedback from the samples. Strengths are in units of the temperature.
"""

from __future__ import annotations

import numpy as np

from .._arrays import Bits, Matrix
from ..problems.mbqp import MBQP
from ..samplers import Samples


class Tether:
    """A weak penalty on the linear equalities in the bits alone, as in an augmented Lagrangian.

    Without it, samples can straddle such a constraint and never meet it: half with too few bits on
    and half with too many. It is zero as long as enough samples meet the constraints anyway.
    """

    def __init__(self, problem: MBQP) -> None:
        self.A, self.u = problem.binary_equalities
        self.strength = np.zeros(len(self.u))

    def balanced(self, samples: Samples) -> bool:
        """Tell whether the samples meet the constraints on average, to within half a bit."""
        return bool((np.abs(self.A @ samples.mean() - self.u) < 0.5).all())

    def adapt(self, samples: Samples) -> None:
        """Tighten each constraint that the samples miss by too much, and relax the others."""
        misses = samples.weights @ (samples.states @ self.A.T - self.u) ** 2
        # A total mean square of 0.7 leaves about half of the samples feasible.
        excess = np.clip(np.log(misses * len(self.u) / 0.7 + 1e-9), -1, 1)
        self.strength = np.clip(self.strength + excess * (0.3 + 0.1 * self.strength), 0, 1e6)

    def matrix(self) -> Matrix:
        """Return the QUBO of ``sum(strength * (A @ x - u)**2) / 2``, less its constant."""
        weighted = self.A.T * self.strength
        return weighted @ self.A / 2 - np.diag(weighted @ self.u)


class Anchor:
    """A pull towards the best state so far, just strong enough to keep samples a few flips away.

    Where the relaxation is weak, the multipliers alone favour states far from any good one.
    """

    def __init__(self, distance: float) -> None:
        self.distance, self.strength = distance, 1.0

    def adapt(self, samples: Samples, best: Bits) -> None:
        """Pull harder if the samples are too far from ``best``, and less if they are too near."""
        distance = np.abs(samples.mean() - best).sum()
        excess = np.clip(np.log(distance / self.distance + 1e-9), -1, 2)
        self.strength = max(self.strength + excess * (0.7 + 0.05 * self.strength), 0)

    def matrix(self, best: Bits) -> Matrix:
        """Return the QUBO of ``strength`` times the number of bits that differ from ``best``."""
        return np.diag(self.strength * (1 - 2.0 * best))
