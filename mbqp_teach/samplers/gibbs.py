"""The Gibbs sampler: one Markov chain a read, compiled with Numba."""

from __future__ import annotations

import os
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from .._arrays import Matrix, Seed, count
from .base import Samples, checked, fields_and_couplings

# Below this many multiplications a call, waking a second thread costs more than it saves.
_WORTH_A_THREAD = 2e7
# Random offsets are drawn for at most this many updates of a block at a time, to bound memory.
_BATCH = 2**16


@dataclass(frozen=True)
class Gibbs:
    """Each read is a chain of its own, which resamples every bit in turn ``sweeps`` times.

    Chains go on from ``start`` where it is given, and otherwise begin at random. ``threads``
    defaults to Numba's thread count (``NUMBA_NUM_THREADS``) and never changes the result.
    A flip less likely than one in 131,072 does not happen.

    Examples
    --------
    >>> Gibbs().sample([[-1, 0], [0, 1]], beta=50, num_reads=2, seed=0).states.tolist()
    [[1, 0], [1, 0]]
    """

    sweeps: int = 10
    threads: int | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "sweeps", count("sweeps", self.sweeps))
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
        from numba import config

        from ._kernel import LANES, NOISE, sweep_blocks

        size, blocks = len(Q), -(-num_reads // LANES)
        if start is None:
            first = rng.integers(2, size=(blocks * LANES, size), dtype=np.int8)
        elif start.states.shape[1] != size:
            raise ValueError(f"start has {start.states.shape[1]} variables; expected {size}, as Q")
        else:
            first = np.resize(start.states, (blocks * LANES, size))
        states = _aligned((blocks, size, LANES))
        states[:] = first.reshape(blocks, LANES, size).transpose(0, 2, 1)

        model = (NOISE, *_neighbour_lists(beta * Q))
        work = model[-1].size * blocks * LANES * self.sweeps
        threads = self.threads or (config.NUMBA_NUM_THREADS if work > _WORTH_A_THREAD else 1)  # type: ignore[attr-defined]
        batch = max(1, _BATCH // size)
        for done in range(0, self.sweeps, batch):
            # All randomness is drawn here, so it cannot depend on which thread takes which block.
            shape = (blocks, min(batch, self.sweeps - done), size)
            offsets = rng.integers(2**16, size=shape, dtype=np.uint16)
            cuts = np.linspace(0, blocks, min(threads, blocks) + 1).astype(int)
            own, *rest = [(states[a:b], offsets[a:b]) for a, b in zip(cuts, cuts[1:], strict=False)]  # noqa: RUF007
            jobs = [_workers(os.getpid()).submit(sweep_blocks, *part, *model) for part in rest]
            sweep_blocks(*own, *model)
            for job in jobs:
                job.result()
        return Samples.of(states.astype(np.int8).transpose(0, 2, 1).reshape(-1, size)[:num_reads])


@cache
def _workers(process: int) -> ThreadPoolExecutor:
    """Return the threads of ``process``: those of a parent do not survive a fork."""
    return ThreadPoolExecutor(thread_name_prefix="gibbs")


def _aligned(shape: tuple[int, ...]) -> Any:
    """Return an empty array that starts on a cache line, so no vector load straddles two."""
    size = int(np.prod(shape))
    buffer = np.empty(size + 16, np.float32)
    skip = -buffer.ctypes.data % 64 // 4
    return buffer[skip : skip + size].reshape(shape)


def _neighbour_lists(Q: Matrix) -> tuple[Any, ...]:
    """Return the kernel's ``fields, starts, others, couplings``."""
    fields, couplings = fields_and_couplings(np.clip(Q, -1e30, 1e30))
    linked = couplings != 0
    degree = linked.sum(axis=1)
    groups = -(-degree // 8)
    # Pad each row to whole groups, with zero couplings to bit 0.
    keep = np.hstack([linked, np.arange(7) < (8 * groups - degree)[:, None]])
    padded = np.zeros(keep.shape, np.float32)
    padded[:, : len(Q)] = couplings
    index = np.concatenate([np.arange(len(Q)), np.zeros(7)]).astype(np.uint32)
    others = np.broadcast_to(index, keep.shape)[keep]
    starts = np.concatenate([[0], np.cumsum(groups)])
    return fields.astype(np.float32), starts, others.reshape(-1, 8), padded[keep].reshape(-1, 8)
