"""An asset with hidden failure modes, inspected on fixed dates (Pant 2022)."""

from relmodels.catalogue.calendar_inspection_competing_modes.model import ENTRY

__all__ = ["ENTRY"]
