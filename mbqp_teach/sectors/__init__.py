"""The continuous integral: its domain, logarithm, mean and covariance. One file a sector."""

from .base import Sector
from .exponential import Exponential
from .gaussian import Gaussian
from .interval import Interval
from .product import Product

__all__ = ["Exponential", "Gaussian", "Interval", "Product", "Sector"]
