"""The compiled inner loops of local search and tabu search.

``order[:p]`` are the open facilities and ``order[p:]`` the closed ones. Each search returns the
steps that it spent, its best set, and ``(step, cost)`` for each improvement. Compiled code has no
clock, so another thread sets ``late[0]`` when the time is up.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from .._compiled import njit


@njit()
def _survey(D: Any, c: Any, opened: Any) -> Any:
    """Return the cost of ``opened``, and what is needed to price an exchange.

    That is each facility's interaction with the open ones; and for each demand point its cheapest
    and second-cheapest cost, and the place in ``opened`` of its cheapest facility.
    """
    n, m = c.shape
    felt, first, second = np.zeros(n), np.full(m, np.inf), np.full(m, np.inf)
    server, total = np.zeros(m, np.int64), 0.0
    for place, i in enumerate(opened):
        total += felt[i]
        for k in range(n):
            felt[k] += D[i, k]
        for j in range(m):
            second[j] = min(second[j], max(first[j], c[i, j]))
            if c[i, j] < first[j]:
                first[j], server[j] = c[i, j], place
    return total + first.sum(), felt, first, second, server


@njit()
def descend(
    D: Any, c: Any, order: Any, p: int, budget: int, rounding: float, rng: Any, late: Any
) -> Any:
    """Make improving exchanges, tried in a random order, until none is left."""
    n, m = c.shape
    total, felt, first, second, server = _survey(D, c, order[:p])
    moves, failed, step, path = np.arange(p * (n - p)), 0, 1, [(1, total)]
    while failed < len(moves) and step < budget and not late[0]:
        pick = failed + int(rng.random() * (len(moves) - failed))
        moves[failed], moves[pick] = moves[pick], moves[failed]
        a, b = moves[failed] % p, p + moves[failed] // p
        out, new = order[a], order[b]
        change = felt[new] - felt[out] - D[out, new]
        for j in range(m):
            change += min(c[new, j], second[j] if server[j] == a else first[j]) - first[j]
        step, failed = step + 1, failed + 1
        if change < -rounding:
            order[a], order[b], failed = new, out, 0
            total, felt, first, second, server = _survey(D, c, order[:p])
            path.append((step, total))
    return step, order[:p].copy(), path


@njit()
def walk(
    D: Any, c: Any, order: Any, p: int, budget: int, rounding: float, rng: Any, late: Any, rule: Any
) -> Any:
    """Make the best exchange that is not forbidden, until progress has long stopped."""
    tenure, patience, dearest_pair, least_assignment = rule
    n, m = c.shape
    total, felt, first, second, server = _survey(D, c, order[:p])
    frozen_until, lost = np.zeros(n, np.int64), np.empty(p)
    best, opened, step, path = total, order[:p].copy(), 1, [(1, total)]
    while step < min(budget, path[-1][0] + patience) and not late[0]:
        step, least, move = step + 1, np.inf, (0, 0)
        most_saved = felt[order[:p]].max() + first.sum() - least_assignment + rounding
        for b in range(p, n):
            new, gained = order[b], 0.0
            if felt[new] - dearest_pair[new] - most_saved > least:
                continue  # No exchange that opens `new` can be the best.
            # Opening `new` gains the same whichever facility closes; `lost` is each one's own part.
            lost[:] = 0
            for j in range(m):
                nearest = min(c[new, j], first[j])
                gained += first[j] - nearest
                lost[server[j]] += min(c[new, j], second[j]) - nearest
            for a in range(p):
                out = order[a]
                change = felt[new] - felt[out] - D[new, out] + lost[a] - gained
                if change < least and (
                    max(frozen_until[new], frozen_until[out]) < step
                    or total + change < best - rounding
                ):
                    least, move = change, (a, b)
        if least < np.inf:
            a, b = move
            frozen_until[order[a]] = step + 1 + int(rng.random() * (n - p) * tenure)
            frozen_until[order[b]] = step + int(rng.random() * p * 2 * tenure)
            order[a], order[b] = order[b], order[a]
            total, felt, first, second, server = _survey(D, c, order[:p])
            if total < best - rounding:
                best, opened = total, order[:p].copy()
                path.append((step, total))
    return step, opened, path
