"""One working unit, a cold spare and one or two repairers, with general life and repair times (Chatterjee 2022)."""

from relmodels.catalogue.cold_standby_general_times.model import ENTRY

__all__ = ["ENTRY"]
