"""What the method is compared with. Every baseline returns a :class:`~mbqp_teach.Result`."""

from .enumeration import brute_force
from .milp import cbc
from .penalties import penalty, penalty_qubo, safe_weights

__all__ = ["brute_force", "cbc", "penalty", "penalty_qubo", "safe_weights"]
