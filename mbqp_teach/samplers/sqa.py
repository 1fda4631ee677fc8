r"""Simulated quantum annealing: OpenJij's Markov chain, compiled with Numba.

A read is a ring of :math:`\tau` Trotter slices that start from one random state. Sweep by sweep the
annealing fraction :math:`s` rises from 0 to 1, and each spin gets one Metropolis update under

.. math:: \frac{s \beta}{\tau} \sum_k E(x^{(k)})
          - J \sum_{k, i} \sigma_i^{(k)} \sigma_i^{(k+1)},
          \qquad J = -\tfrac12 \ln \tanh \frac{\beta \Gamma (1 - s)}{\tau} .

Even slices go first, then odd ones. The answer is the slice of least energy.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._arrays import Bits, Matrix, Seed, Vector, count, positive
from ._threads import spread, thread_count
from .base import Samples, checked, fields_and_couplings


def schedule(beta: float, gamma: float, trotter: int, sweeps: int) -> tuple[Vector, Vector]:
    """Return the energy's factor and J for each sweep but the last, in which J is infinite."""
    t = np.linspace(0, 1, sweeps)[:-1]
    # The quartic schedule is symmetric, which gives 1 - s without cancellation.
    s, rest = (v**4 * (35 - 84 * v + 70 * v**2 - 20 * v**3) for v in (t, 1 - t))
    return s * beta / trotter, -np.log(np.tanh(beta * gamma * rest / trotter)) / 2


def slice_order(trotter: int) -> Any:
    """Return the even slices, then the odd ones. An odd ring's last slice comes last."""
    paired = trotter - trotter % 2
    return np.r_[0:paired:2, 1:paired:2, paired:trotter].astype(np.uint64)


@dataclass(frozen=True)
class CompiledSQA:
    """The Markov chain of :class:`SQA`, many times faster, and on every core.

    Its reads have the distribution of ``SQA(uniform_start=True)``, though a seed gives other
    reads. ``threads`` defaults to Numba's thread count (``NUMBA_NUM_THREADS``) and never changes
    the result.

    Examples
    --------
    >>> CompiledSQA().sample([[-9, 0], [0, 9]], beta=5, num_reads=2, seed=0).states.tolist()
    [[1, 0], [1, 0]]
    """

    trotter: int = 2
    sweeps: int = 1000
    gamma: float = 1.0
    threads: int | None = None

    def __post_init__(self) -> None:
        for name in ("trotter", "sweeps"):
            object.__setattr__(self, name, count(name, getattr(self, name), least=2))
        positive("gamma", self.gamma)
        if self.threads is not None:
            object.__setattr__(self, "threads", count("threads", self.threads))

    def sample(
        self,
        Q: Matrix,
        *,
        beta: float,
        num_reads: int,
        seed: Seed = None,
        start: Samples | None = None,
    ) -> Samples:
        """See :meth:`Sampler.sample`."""
        Q, beta, num_reads, rng = checked(Q, beta, num_reads, seed)
        from . import _sqa_kernel as kernel

        size, order = len(Q), slice_order(self.trotter)
        unit = 16 * beta  # energies in sixteenths of the temperature lose little as integers
        fields, couplings = fields_and_couplings(unit * Q)
        # Single precision is faster, but a huge coupling would wipe out a small field.
        single = np.abs(couplings).max() < 2e5 and np.abs(fields).max() < 1e20
        real = np.float32 if single else np.float64
        scale, J = schedule(beta, self.gamma, self.trotter, self.sweeps)
        scale, bond = (scale / unit).astype(real), (2 * J).astype(real)

        width = -(-size // 32) * 32  # whole vectors, padded with bits that are dear to switch on
        padded = np.zeros((size + 1, width), real)
        padded[0], padded[0, :size], padded[1:, :size] = 1e30, fields, couplings
        noise = kernel.noise(width)
        # The share of flips at which the two loops cost the same, from their measured speeds.
        rows = _spin_rows(fields, couplings, real)
        counted, summed = np.diff(rows[2]).reshape(size, 2).mean(axis=0)
        even = (12 + counted / 5 + summed) / (2400 + 24 * width)

        states = rng.integers(2, size=(num_reads, size), dtype=np.int8)
        seeds = rng.integers(2**64, size=(2, num_reads), dtype=np.uint64)

        def anneal(first: int) -> None:
            block = slice(first, first + kernel.LANES)
            reads, t = len(states[block]), 0
            rings = np.ones((reads, self.trotter, width), real)
            rings[..., :size] = 1 - 2 * states[block, None]
            if reads >= 16 and np.exp(-4 * J[0]) > even:
                lanes = np.zeros((self.trotter, size + 1, -(-reads // 128) * 128), np.int8)
                lanes[:, :size, :reads] = rings[..., :size].transpose(1, 2, 0)
                t = kernel.side_by_side(
                    lanes, seeds[0, first], order, scale, bond, noise[0], rows, even
                )
                rings[..., :size] = lanes[:, :size, :reads].transpose(2, 0, 1)
            kernel.one_by_one(
                rings, seeds[1, block], order, scale[t:], bond[t:], noise, padded[0], padded[1:]
            )
            states[block] = _read_out(rings[..., :size] < 0, order, Q)

        # The blocks and their seeds are fixed, so it cannot matter which thread runs one.
        spread(anneal, range(0, num_reads, kernel.LANES), thread_count(self.threads))
        return Samples.of(states)


def _spin_rows(fields: Vector, couplings: Matrix, real: Any) -> tuple[Any, ...]:
    """Return the fields as functions of the spins, in the layout of ``side_by_side``."""
    size, parts = len(fields), []
    common = np.zeros(size)
    for i, row in enumerate(couplings):
        linked = np.flatnonzero(row)
        if len(linked):  # a value that fills half of the row is its median
            common[i] = np.sort(row[linked])[len(linked) // 2]
        alike = row[linked] == common[i]
        alike &= alike.cumsum() <= 124  # the count must fit a byte
        parts += [(i, linked[alike]), (i, linked[~alike])]
    starts = np.cumsum([0, *(-(-len(part) // 4) * 4 for _, part in parts)])
    columns, weights = np.full(starts[-1], size, np.uint32), np.zeros(starts[-1], real)
    for start, (i, part) in zip(starts, parts, strict=False):
        columns[start : start + len(part)] = part
        weights[start : start + len(part)] = -couplings[i, part] / 2
    constant = fields + couplings.sum(axis=1) / 2
    return constant.astype(real), (-common / 2).astype(real), starts, columns, weights


def _read_out(rings: Bits, order: Any, Q: Matrix) -> Bits:
    """Make the last sweep, in which a bit only follows two neighbours that agree; pick a slice."""
    for k in order.tolist():
        above, below = rings[:, k - 1], rings[:, (k + 1) % len(order)]
        rings[:, k] = np.where(above == below, above, rings[:, k])
    if (rings == rings[:, :1]).all():
        return rings[:, 0]
    return rings[np.arange(len(rings)), ((rings @ Q) * rings).sum(axis=2).argmin(axis=1)]
