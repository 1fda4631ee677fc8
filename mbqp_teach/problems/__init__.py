"""What is solved."""

from .mbqp import MBQP
from .qpmp import QpMP
from .qubo import QUBO
from .town import Town, town

__all__ = ["MBQP", "QUBO", "QpMP", "Town", "town"]
