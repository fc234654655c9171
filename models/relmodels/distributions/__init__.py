"""Distributions of times, as PyTensor expressions of their fields. Models and likelihoods share them."""

from relmodels.distributions.families import Distribution
from relmodels.distributions.slot_lists import SlotList
from relmodels.distributions.slots import ANY_TIME, FAMILIES, PHASE_TYPES, WITH_DENSITY, Slot

__all__ = ["ANY_TIME", "FAMILIES", "PHASE_TYPES", "WITH_DENSITY", "Distribution", "Slot", "SlotList"]
