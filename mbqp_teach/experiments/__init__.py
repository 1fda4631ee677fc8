"""The QpMP experiments: their protocols, the runner, and the summaries of what it stores."""

from . import claims  # noqa: F401
from .runner import run
from .summaries import best_cbc, fits, load, machines, quality, time_to_target, timing

__all__ = ["best_cbc", "fits", "load", "machines", "quality", "run", "time_to_target", "timing"]
