"""Distributions of times, as PyTensor expressions of their fields. Models and likelihoods share them."""

from relmodels.distributions.families import Distribution
from relmodels.distributions.slots import FAMILIES, PHASE_TYPES, Slot

__all__ = ["FAMILIES", "PHASE_TYPES", "Distribution", "Slot"]
