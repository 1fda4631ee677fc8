"""Models in: PuLP, dimod and files. Those libraries are imported when first used."""

from .convert import ConvertedModel
from .files import read
from .modelling import from_cqm, from_pulp
from .sites import Sites

__all__ = ["ConvertedModel", "Sites", "from_cqm", "from_pulp", "read"]
