"""Distributions of times, as PyTensor expressions of their fields. Models and likelihoods share them."""

from relmodels.distributions.families import FAMILIES, Distribution
from relmodels.distributions.slots import Slot

__all__ = ["FAMILIES", "Distribution", "Slot"]
