"""The method: the dual potential, projection, step rules, recovery and the one loop."""

from .bound import lower_bound
from .domain import interior_point, project
from .newton import Newton
from .potential import Potential
from .recovery import recover
from .solver import solve
from .steps import BarzilaiBorwein, FixedStep

__all__ = [
    "BarzilaiBorwein",
    "FixedStep",
    "Newton",
    "Potential",
    "interior_point",
    "lower_bound",
    "project",
    "recover",
    "solve",
]
