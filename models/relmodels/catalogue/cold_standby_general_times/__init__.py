"""One working unit, a cold spare and one or two repairers, with any laws of life and repair (Chatterjee 2022)."""

from relmodels.catalogue.cold_standby_general_times.model import ENTRY

__all__ = ["ENTRY"]
