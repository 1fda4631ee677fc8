"""The continuous integral: its domain, logarithm, mean and covariance. One file a sector."""

from .base import Sector
from .exponential import Exponential

__all__ = ["Exponential", "Sector"]
