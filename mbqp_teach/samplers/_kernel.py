r"""The compiled inner loop of the Gibbs sampler.

Bit :math:`i` is set with probability :math:`1 / (1 + e^{\beta f_i})`, where :math:`f_i` is the cost
of switching it on. That is the chance that a logistic random number exceeds :math:`\beta f_i`, so
a comparison with ready-made logistic noise replaces the exponential. A block of chains is updated
side by side: every innermost loop runs over the chains and compiles to vector instructions.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numba import njit
from scipy.special import logit

LANES = 128
_LEVELS = 2**16

# Evenly spaced quantiles in a fixed random order. One random offset gives every chain of a block
# its own number, in a single contiguous read; the table wraps round so that all are equally likely.
NOISE = np.resize(
    np.random.default_rng(0).permutation(logit((np.arange(_LEVELS) + 0.5) / _LEVELS)),
    _LEVELS + LANES,
).astype(np.float32)


@njit(cache=True, nogil=True, fastmath=True, error_model="numpy")
def sweep_blocks(
    states: Any, offsets: Any, noise: Any, fields: Any, starts: Any, others: Any, couplings: Any
) -> None:
    """Update ``states[block, bit, chain]`` in place, one sweep for each ``offsets[block, sweep]``.

    ``fields`` and ``couplings`` are already multiplied by beta. The neighbours of bit ``i`` are
    ``others[starts[i]:starts[i + 1]]``, padded with zero couplings to a multiple of eight.
    """
    blocks, size, lanes = states.shape
    cost = np.empty(lanes, np.float32)
    for block in range(blocks):
        x = states[block]
        for sweep in range(offsets.shape[1]):
            for i in range(size):
                own = fields[i]
                for c in range(lanes):
                    cost[c] = own
                # Eight neighbours at a time, so that `cost` is read and written eight times less.
                for group in range(starts[i], starts[i + 1]):
                    j0, j1, j2, j3, j4, j5, j6, j7 = others[group]
                    w0, w1, w2, w3, w4, w5, w6, w7 = couplings[group]
                    for c in range(lanes):
                        cost[c] += (
                            w0 * x[j0, c] + w1 * x[j1, c] + w2 * x[j2, c] + w3 * x[j3, c]
                            + w4 * x[j4, c] + w5 * x[j5, c] + w6 * x[j6, c] + w7 * x[j7, c]
                        )  # fmt: skip
                threshold = noise[offsets[block, sweep, i] :]
                for c in range(lanes):
                    x[i, c] = cost[c] < threshold[c]
