"""The QpMP experiments: their protocols, the runner, and the summaries of what it stores."""

from .runner import run

__all__ = ["run"]
