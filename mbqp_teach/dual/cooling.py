r"""The default method's schedule: its start, its two temperatures and its stopping rule.
"""

from __future__ import annotations

from collections.abc import Generator
from dataclasses import replace
import os

import numpy as np
from scipy.special import entr

from .._arrays import Vector
from ..problems.mbqp import MBQP
from ..samplers.base import fields_and_couplings
from .guides import Anchor, Tether
from .loop import Pass, Stage
from .pool import Pool

K=dict(pace=.3,ratio=1.,patience=3,lo=.04,hi=.4,fast=2,warm=.9,sweeps=10,reads=256,budget=30,ridge=.1)
K.update(eval("dict(%s)"%os.environ.get("K","")))

def cost_scale(problem: MBQP) -> float:
    """Return the size of a typical cost, from which the start takes its margin."""
    edges = np.abs(np.concatenate(problem.sector.domain))
    for costs in (edges[np.isfinite(edges)], np.abs(problem.Q).ravel()):
        if costs.any():
            return float(costs[costs > 0].mean())
    return 1.0


class Cooling:
    def __init__(self, problem: MBQP, start: Vector, ratio: float|None, pace: float = 1.0, patience=None) -> None:
        self.problem, self.start, self.pace = problem, start, pace*K['pace']
        self.ratio = ratio or max(1,K['ratio']*problem.M)
        self.patience = K['patience'] if patience is None else patience
        self.tether = Tether(problem)
        self._stages = None

    def next(self, last: Pass | None, pool: Pool) -> Stage | None:
        if self._stages is None:
            self._stages = self._rounds(pool)
        try:
            return self._stages.send(last)
        except StopIteration:
            return None

    def _rounds(self, pool):
        problem = self.problem
        fields, couplings = fields_and_couplings(problem.effective(self.start))
        typical = np.sqrt(np.mean((fields + couplings.sum(axis=1) / 2) ** 2 + (couplings**2).sum(axis=1) / 4))
        beta = 0.3 / max(typical, 1e-3*cost_scale(problem))
        self.coldest = 1e7 * beta
        hot = Stage(self.start, beta, self.ratio * beta)
        path = yield from self._cool(hot, pool, None, self.pace)
        idle = k = 0
        while idle < self.patience and k < 40:
            before = pool.objective
            top = max(s for s,_ in path)
            level = K.get('levels',(0.6, 0.9, 0.4))[k%3]
            first = [st for s,st in path if s >= level*top][-1]
            if pool.elite:
                yield from self._cool(first, pool, Anchor(K.get('dists',(6,3,10))[k % 3]), self.pace*K['fast'])
            else:
                yield from self._cool(replace(hot, barrier_beta=hot.barrier_beta/10**(k+1)), pool, None, self.pace)
            idle = idle + 1 if pool.objective >= before - 1e-9*abs(before) or not pool.elite else 0
            k += 1

    def _cool(self, stage, pool, anchor, pace):
        path, waited, stale = [], 0, 0
        self.tether.strength[:] = 0
        for _ in range(1000):
            guide = self.tether.matrix()
            if anchor:
                guide += anchor.matrix(pool.elite[0].x)
            best = pool.objective
            last = yield replace(stage, guide=guide / stage.beta)
            now = last.move.estimate
            self.tether.adapt(now.samples)
            if anchor:
                anchor.adapt(now.samples, pool.elite[0].x)
            stage = replace(stage, multipliers=last.move.multipliers)
            waited += 1
            if (last.move.damped or (anchor and pool.objective < best)) and waited < (10 if path else 30):
                continue
            waited = 0
            x = now.features[:64, : self.problem.N]
            mean = now.mean[:self.problem.N].clip(0,1)
            entropy = (entr(mean) + entr(1 - mean)).sum()
            path.append((entropy, stage))
            energy = stage.beta * np.einsum("si,si->s", x @ last.Q, x)
            spread = energy.std()
            size = abs(pool.objective - self.problem.offset) if pool.elite else 0
            stale = stale + 1 if last.intake.new < K.get('new',.03) else 0
            if stale >= 2 or entropy / stage.beta < K.get('tol',1e-3) * size or stage.beta > self.coldest:
                break
            factor = 1 + np.clip(pace / (spread+1e-9), K['lo']*pace/.3, K['hi'])
            stage = replace(stage, beta=stage.beta * factor, barrier_beta=stage.barrier_beta * factor)
        return path
