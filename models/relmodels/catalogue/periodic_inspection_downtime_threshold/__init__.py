"""One unit with hidden failure modes, where a buffer covers the first part of each outage (Pant 2022)."""

from relmodels.catalogue.periodic_inspection_downtime_threshold.model import ENTRY

__all__ = ["ENTRY"]
