"""One unit that degrades, wears out or is killed by a shock, with inspections at shrinking gaps (Pant 2022)."""

from relmodels.catalogue.sequential_inspection_degradation_shock.model import ENTRY

__all__ = ["ENTRY"]
